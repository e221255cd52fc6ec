"""The words in brackets after a block's name or a header. One that is not understood may change the numbers."""

import re
from collections.abc import Collection, Sequence

from lmm_xl import LmmError
from lmm_xl.conventions.markets import MARKET_TABLE

from .ranges import show
from .values import date_readings

UNITS = {
    **dict.fromkeys(("%", "percent", "percents", "percentage", "percentages", "pct"), "%"),
    **dict.fromkeys(("bp", "bps", "b.p.", "basispoint", "basispoints"), "bp"),
    **dict.fromkeys(("decimal", "decimals", "fraction"), "decimal"),
}
NORMAL_IN_PROSE = "saidtobenormal"  # from a sentence near the title, which may mean something else
VOL_WORDS = {
    **dict.fromkeys(("lognormal", "black", "black76"), "lognormal"),
    **dict.fromkeys(("normal", "bachelier", NORMAL_IN_PROSE), "normal"),
    **dict.fromkeys(("shifted", "shiftedlognormal", "shiftedblack"), "shifted"),
}
# Vols are always for a year, whereas an annual rate has a compounding.
OF_VOLS = frozenset({*VOL_WORDS, "atm", "vol", "vols", "implied", "annual", "annualised", "annualized"})
TERM_RATES = frozenset(row.rate.lower() for row in MARKET_TABLE.values() if not row.conventions.arrears)
OVERNIGHT_RATES = frozenset({"eonia", *(row.rate.lower() for row in MARKET_TABLE.values())}) - TERM_RATES
CURRENCIES = frozenset({"nzd", "sek", "nok", "dkk", *(row.currency.lower() for row in MARKET_TABLE.values())})
HARMLESS = frozenset(
    {"y", "yr", "yrs", "year", "years", "in", "vs", "p.a.", "pa", "perannum"}
    | {"mid", "bid", "ask", "offer", "close", "last", "market", "quoted", "bloomberg", "reuters", "refinitiv"}
    | {"ois", *CURRENCIES, *TERM_RATES, *OVERNIGHT_RATES}
)
_COMPOUNDINGS = ("continuous", "annual", "semiannual", "quarterly", "monthly", "simple")
_LONGEST_FIRST = sorted({*UNITS, *OF_VOLS, *HARMLESS, *_COMPOUNDINGS}, key=len, reverse=True)
_WORD = re.compile("|".join([*map(re.escape, _LONGEST_FIRST), r"\d+m", r"\d+y"]))


def qualifier_words(qualifiers: Sequence[str]) -> list[str]:
    """The separate words of some qualifiers. They come squashed, so `normalbp` is split again into known words."""
    words: list[str] = []
    for qualifier in qualifiers:
        parts = _WORD.findall(qualifier)
        words += parts if "".join(parts) == qualifier else [qualifier]
    return words


def check_qualifiers(qualifiers: Sequence[str], place: str, known: Collection[str] = ()) -> None:
    """Refuse a qualifier that is no unit, date or harmless word, and not among those `known` to the caller."""
    for word in qualifier_words(qualifiers):
        is_date = len(word) >= 8 and date_readings(word)
        if not (word in UNITS or word in HARMLESS or word in known or is_date):
            raise LmmError(
                f"({show(word)[1:-1]}) is not understood here. {_remedy(word)} If it is only a comment, remove it.",
                place,
            )


def _remedy(word: str) -> str:
    """What to do about a qualifier that is not understood, by what it seems to mean."""
    if word.startswith(("cont", *_COMPOUNDINGS)):
        return "Set 'compounding' for zero rates, or 'fixed period' for swaps."
    if re.fullmatch(r"(in)?(m|d|w|(month|mth|week|day)s?)", word):
        return "A bare number is in years: write tenors like 6M."
    if re.fullmatch(r"\d+[my]", word):
        return "If it is the period of the rate, set 'period' to it."
    return "The units are (%), (bp) and (decimal), and conventions go in the settings."
