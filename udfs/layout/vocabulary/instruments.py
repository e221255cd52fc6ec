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
PRODUCT_SYNONYMS = {heading(name): name for name in PRODUCTS} | {
    "irs": "swap",
    **dict.fromkeys(("zcb", "zerocouponbond"), "zero bond"),
    "europeanswaption": "swaption",
    "bermudanswaption": "bermudan",
}
SIDE_SYNONYMS = {
    **dict.fromkeys(("pay", "payfixed", "payfix", "paying", "payers"), "payer"),
    **dict.fromkeys(
        ("rec", "rcv", "recv", "receive", "receivefixed", "recfixed", "receiving", "receivers"), "receiver"
    ),
}
FRA_TENOR = re.compile(r"(\d{1,4})m?[xv*\N{MULTIPLICATION SIGN}](\d{1,4})m?")

_INDEX_TENOR = re.compile(r"^\d\d?[mw](?=[a-z]+[ib][ao]r$)|(?<=[ib][ao]r)\d\d?[mw]$")  # as in 3M JIBAR


def instrument(squashed: str) -> str | None:
    """Our word for an instrument of the curve."""
    word = _INDEX_TENOR.sub("", plain_text(squashed).rstrip("."))
    return INSTRUMENT_SYNONYMS.get(word) or INSTRUMENT_SYNONYMS.get(word.removesuffix("s"))


def is_fra(squashed: str) -> bool:
    """Whether this is the tenor of a FRA, such as 3x6."""
    return FRA_TENOR.fullmatch(squashed) is not None


def is_overnight_deposit(squashed: str) -> bool:
    """Whether this is ON, TN or SN."""
    return squashed.replace("/", "") in ("on", "tn", "sn")
