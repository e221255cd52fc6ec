"""What central banks and vendors call their published rates, and the statistics that come with them."""

import re
from functools import lru_cache
from typing import NamedTuple

from lmm_xl.conventions.markets import MARKET_TABLE
from lmm_xl.conventions.tenor import MAX_YEARS, Tenor
from lmm_xl.market.curves.fixings import LONGEST_TERM_RATE

from ...cells.qualifiers import CURRENCIES, UNITS
from ...cells.words import squash, tokens

# By our name, in lower case: a pattern for its names and series codes. The first that is found in a text decides.
_PUBLISHED = {
    "estr": r"\u20acstr|\beste?r(on)?\b|euro short.?term rate|eu000a2|ecbestr",
    "eonia": r"\beonia",
    "sofr": r"\bsofr|secured overnight financing",
    "effr": r"\beffr|fed(eral)? funds|\bdff\b|\bfedl01",
    "obfr": r"\bobfr|overnight bank funding",
    "tgcr": r"\btgcr|tri.?party general",
    "bgcr": r"\bbgcr|broad general",
    "zaronia": r"zaronia|rand overnight index",
    "sabor": r"\b(sabor|zasfr)",
    "sonia": r"\bsoni[ao]|iudsoia|iudz[lo]|sterling overnight index",
    "euribor": r"euribor|\beur0\d\dm",
    "jibar": r"jibar|\bjiba\d",
    "libor": r"libor",
}
_POLICY = r"iudbedr|\b(bank|policy|prime|repo)( lending)? rate|^(policy|prime|repo)$|deposit facility"
# Any other market's rate goes by its names in the table of markets. A tenor may touch it, as in BBSW3M.
_RATES = dict(_PUBLISHED)
for _row in MARKET_TABLE.values():
    _names = "|".join(map(re.escape, (_row.rate, *_row.other_names))).lower()
    _RATES.setdefault(_row.rate.lower(), rf"(\b|(?<=\dm))({_names})(on)?(?![a-z])")
_RATES["policy"] = _POLICY
RATE_NAMES = frozenset(_RATES)
_STATISTIC = re.compile(
    r"percentile|\bvolume\b(?!.weighted)|nominal value|number of|share of|transactions|calculation method|"
    r"target rate|intra.?day|standard deviation|revision|footnote|publi\w+ (date|time)|compounded|proxy|"
    r"\d.?(day|week|month)s? av|(sofr|sonia|zaronia) (index|averages?)$|sofr(ai|index|\d+day|vol|\d\d?$)|iudz[lo]|"
    r"eu000a2qq|eu000a2x2a25\.(?!wt)"
)
_TENOR = re.compile(
    r"(?:(?<![a-z\d])|(?<=[ib][ao]r)|(?<=eur)|(?<=jiba)|(?<=bbsw))(\d{1,3})[ -]?(month|mth|mo|m|week|w|year|y)"
)
_AFTER_TENOR = re.compile(r"(s|d|k|ks|r|rs)?($|\b|euribor|jibar|libor|bbsw)")
# The headers of a column that says which rate each row is.
_SERIES = (
    "rate type, type, rate name, series, series key, series code, series id, series name, key, benchmark, "
    "benchmark name, indicator, index, index name, name, ticker, ric, description, tenor, term, maturity, "
    "cms tenor, swap tenor"
)
SERIES_HEADERS = frozenset(map(squash, _SERIES.split(",")))


class RateName(NamedTuple):
    """What a header or a cell says of a published series. A part that it leaves out is empty.

    A `statistic` is no fixing: a volume, a percentile, or an average over many days.
    """

    rate: str = ""
    tenor: Tenor | None = None
    statistic: bool = False


@lru_cache(1024)
def rate_name(text: str) -> RateName | None:
    """The series that some text names, or None if it names no rate, tenor or statistic."""
    plain = " ".join(text[:400].casefold().replace("_", " ").split())
    rate = next((name for name, pattern in _RATES.items() if re.search(pattern, plain)), "")
    match = next((each for each in _TENOR.finditer(plain) if _AFTER_TENOR.match(plain, each.end())), None)
    is_tenor = match and int(match[1]) <= 52 and (rate or _AFTER_TENOR.fullmatch(plain[len(match[0]) :]))
    tenor = Tenor.parse(match[1] + match[2]) if match and is_tenor else None
    found = RateName(rate, tenor, _STATISTIC.search(plain) is not None)
    return found if any(found) else None


class SwapName(NamedTuple):
    """What a header or a cell says of a published swap rate. `market` is any rate or currency that it names."""

    tenor: Tenor | None = None
    market: tuple[str, ...] = ()


_SWAP_WORDS = frozenset(("cms", "swap", "swaps", "irs", "isdafix"))
_BESIDE_SWAP = frozenset(("rate", "rates", "fixing", "fixings", "ice", "isda", "index", "in", "tenor", *UNITS))
_SWAP_TENOR = re.compile(r"(?<![\d.])(\d{1,3})[ -]?(y|yrs?|years?|m|months?)(?![a-z])|(?<=cms)[ -]?(\d\d?)(?![\w.])")


@lru_cache(1024)
def swap_name(text: str) -> SwapName | None:
    """The swap rate that text such as `CMS 10Y`, `EUR 10Y swap` or `10Y` names. Any unknown word makes it none."""
    plain = text[:100].casefold().replace("_", " ")
    found = _SWAP_TENOR.findall(plain)
    words = set(tokens(_SWAP_TENOR.sub(" ", plain)))
    market = sorted(word for word in words if word in RATE_NAMES or word in CURRENCIES)
    if len(found) > 1 or words - {*_SWAP_WORDS, *_BESIDE_SWAP, *market}:
        return None
    months = [int(bare or count) * (1 if unit.startswith("m") else 12) for count, unit, bare in found]
    if any(not 0 < each <= 12 * MAX_YEARS for each in months):
        return None
    if words & _SWAP_WORDS or (months and months[0] > LONGEST_TERM_RATE):
        return SwapName(Tenor(months[0]) if months else None, tuple(market))
    return None
