"""What people call their instruments, products and sides. A synonym for one of those goes here.

Every key and argument is squashed: in lower case, with no spaces.
"""

import re

from lmm_xl.products.catalogue import PRODUCTS

from ...cells.notation import plain_text
from ...cells.words import heading

INSTRUMENT_SYNONYMS = {
    **dict.fromkeys(("deposit", "depo", "dep", "cash", "mm", "moneymarket", "libor", "euribor", "jibar"), "deposit"),
    **dict.fromkeys(("fra", "forwardrateagreement"), "FRA"),
    **dict.fromkeys(("future", "fut", "stir", "3mfuture", "future3m", "3mfut"), "future"),
    **dict.fromkeys(("1mfuture", "future1m", "1mfut"), "1M future"),
    **dict.fromkeys(("ois", "oisswap", "overnightindexswap", "overnightindexedswap"), "OIS"),
    **dict.fromkeys(("swap", "irs", "parswap", "interestrateswap"), "swap"),
}
CAP_OR_FLOOR = "cap/floor"  # a product in some systems; another column says which
PRODUCT_SYNONYMS = {heading(name): name for name in PRODUCTS} | {
    **dict.fromkeys(("irs", "irswap", "interestrateswap", "vanillaswap"), "swap"),
    "forwardrateagreement": "fra",
    **dict.fromkeys(("zcb", "zerocouponbond"), "zero bond"),
    **dict.fromkeys(("europeanswaption", "swpt", "swptn", "swo"), "swaption"),
    "bermudanswaption": "bermudan",
    **dict.fromkeys(("swaptionstraddle", "straddleswaption"), "straddle"),
    **dict.fromkeys(("cms", "constantmaturityswap"), "cms swap"),
    "binarycap": "digital cap",
    "binaryfloor": "digital floor",
    **dict.fromkeys(("cap/floor", "capfloor"), CAP_OR_FLOOR),
}
SIDE_SYNONYMS = {
    **dict.fromkeys(("pay", "payfixed", "payfix", "paying", "payers"), "payer"),
    **dict.fromkeys(
        ("rec", "rcv", "recv", "receive", "receivefixed", "recfixed", "receiving", "receivers"), "receiver"
    ),
}
FRA_TENOR = re.compile(r"(\d{1,4})m?[xv*\N{MULTIPLICATION SIGN}](\d{1,4})m?")

_SIDE_FIRST = re.compile("^(payer|receiver)")
_INDEX_TENOR = re.compile(r"^\d\d?[mw](?=[a-z]+[ib][ao]r$)|(?<=[ib][ao]r)\d\d?[mw]$")  # as in 3M JIBAR


def instrument(squashed: str) -> str | None:
    """Our word for an instrument of the curve."""
    word = _INDEX_TENOR.sub("", plain_text(squashed).rstrip("."))
    return INSTRUMENT_SYNONYMS.get(word) or INSTRUMENT_SYNONYMS.get(word.removesuffix("s"))


def is_fra(squashed: str) -> bool:
    """Whether this is the tenor of a FRA, such as 3x6."""
    return FRA_TENOR.fullmatch(squashed) is not None


def term_of_fra(squashed: str) -> str | None:
    """The 3x6 of a product that is named `FRA 3x6` or `3x6 FRA`."""
    term = squashed.removeprefix("fra").removesuffix("fra")
    return term if term != squashed and is_fra(term) else None


def names_product(squashed: str) -> bool:
    """Whether this is a product, perhaps with a side before it."""
    return _SIDE_FIRST.sub("", squashed) in PRODUCT_SYNONYMS or term_of_fra(squashed) is not None


def is_overnight_deposit(squashed: str) -> bool:
    """Whether this is ON, TN or SN."""
    return squashed.replace("/", "") in ("on", "tn", "sn")
