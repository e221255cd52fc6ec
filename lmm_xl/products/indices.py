"""Whether a currency or a floating rate, as a desk names it, is the market's own."""

import re
from dataclasses import dataclass
from functools import lru_cache
from unicodedata import normalize

from lmm_xl.conventions.markets import MARKET_RATES, MARKET_TABLE, Conventions, overnight
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError

_CURRENCY_NAMES = {
    **{row.currency: row.currency for row in MARKET_TABLE.values()},
    **dict.fromkeys(("EURO", "EUROS", "\N{EURO SIGN}"), "EUR"),
    **dict.fromkeys(("US$", "$", "USDOLLAR", "USDOLLARS"), "USD"),
    **dict.fromkeys(("STERLING", "STG", "\N{POUND SIGN}"), "GBP"),
    "RAND": "ZAR",
    "YEN": "JPY",
}
_RATE_NAMES = {name: row.rate for row in MARKET_TABLE.values() for name in (row.rate, *row.other_names)}
# Words in a rate's name that say where it is published, or what we assume of it anyway.
_ANY_RATE = ("INDEX", "RATE", "REUTERS", "TELERATE", "BLOOMBERG", "SAFEX", "EMMI", "BBA", "ICE")
_OVERNIGHT_ONLY = ("COMPOUND", "COMPOUNDED", "COMPOUNDING", "COMP", "OIS", "ON", "OVERNIGHT", "1D")
_WORDS = sorted({*_CURRENCY_NAMES, *_RATE_NAMES, *_ANY_RATE, *_OVERNIGHT_ONLY}, key=len, reverse=True)
_MONTHS = r"(\d{1,3})(?:MONTHS?|MTHS?|MO?)"
_PART = re.compile("|".join([*map(re.escape, _WORDS), _MONTHS, r"1Y(?:EAR|R)?"]))


@dataclass(frozen=True)
class _Name:
    """What the name of a floating rate says. A part that it leaves out is empty."""

    currencies: frozenset[str]
    rates: frozenset[str]
    periods: frozenset[Tenor]
    is_overnight: bool


def check_currency(name: str, conventions: Conventions) -> None:
    """Refuse a currency that is not the market's. The `simple` conventions have none, and so refuse none."""
    if not is_own_currency(name, conventions):
        own, _ = MARKET_RATES[conventions.name]
        raise LmmError(f"{name[:40]!r} is not {own}, the currency of the market. Price it on its own market.")


def is_own_currency(name: str, conventions: Conventions) -> bool:
    """Whether a currency could be the market's."""
    return (
        conventions.name not in MARKET_RATES or _CURRENCY_NAMES.get(_plain(name)) == MARKET_RATES[conventions.name][0]
    )


def check_index(name: str, conventions: Conventions) -> None:
    """Refuse a floating rate that is not the market's, or that is not known.

    The `simple` conventions name no rate, so only its period can be at odds with them.
    """
    if not is_own_index(name, conventions):
        cause = f"{name[:40]!r} is not the market's rate, {own_index(conventions)}."
        raise LmmError(f"{cause} Price it on its own market; or if it is that rate, write it so.")


def own_index(conventions: Conventions) -> str:
    """The name of the rate that a market projects, such as EURIBOR 6M or SOFR."""
    market = overnight(conventions) if conventions.arrears else conventions
    _, rate = MARKET_RATES.get(market.name, ("", ""))
    return (rate or "overnight") if conventions.arrears else f"{rate} {conventions.period}".strip()


def is_own_index(name: str, conventions: Conventions) -> bool:
    """Whether nothing in the name of a floating rate is at odds with the market's."""
    market = overnight(conventions) if conventions.arrears else conventions
    said = _taken_apart(name)
    if market.name not in MARKET_RATES:
        periods = {Tenor(int(months)) for months in re.findall(_MONTHS, _plain(name))}
        return conventions.arrears or periods <= {conventions.period}
    if said is None or not (said.rates or said.periods or said.is_overnight):
        return False
    currency, rate = MARKET_RATES[market.name]
    if not (said.currencies <= {currency} and said.rates <= {rate}):
        return False
    if market.arrears:
        return not said.periods  # SOFR 3M may be the term rate, which fixes in advance
    return not said.is_overnight and said.periods <= {conventions.period}


@lru_cache(256)  # a blotter repeats them in every row
def _plain(name: str) -> str:
    return re.sub(r"[\s_\-./:(),]+", "", normalize("NFKC", name)).upper()


@lru_cache(256)
def _taken_apart(name: str) -> _Name | None:
    """The parts of a name such as EUR-EURIBOR-6M or JIBAR3M, or None if one of them is not known."""
    text = _plain(name)[:80]
    matches = list(_PART.finditer(text))
    words = [match[0] for match in matches]
    if "".join(words) != text:
        return None
    return _Name(
        frozenset(_CURRENCY_NAMES[word] for word in words if word in _CURRENCY_NAMES),
        frozenset(_RATE_NAMES[word] for word in words if word in _RATE_NAMES),
        frozenset(Tenor(int(match[1] or 12)) for match in matches if match[1] or match[0].startswith("1Y")),
        any(word in _OVERNIGHT_ONLY for word in words),
    )
