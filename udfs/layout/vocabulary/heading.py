"""What a desk writes at the top of its sheet in place of our settings: `COB`, `Ccy`, `Index`."""

import re

from ...cells.values import date_readings
from ...cells.words import squash
from .harmless import CURRENCY_HEADERS, INDEX_HEADERS

HEADING = "heading"  # the name of the table that such lines make
DATE, CURRENCY, INDEX, DISCOUNTING = "date", "currency", "index", "discounting"
LIKELY_DATE = "likely date"  # under a vague key, or in a title

_DATE_KEYS = (
    "cob, cob date, close of business, close of business date, as of, as of date, as at, as at date, eod, eod date, "
    "valuation date, val date, pricing date, evaluation date, business date, market date, market data date, "
    "curve date, mark date, mtm date, close date, closing date, position date, reval date"
)
_KEYS = {
    **dict.fromkeys(map(squash, _DATE_KEYS.split(",")), DATE),
    **dict.fromkeys(("date", "today", "reportdate", "reportingdate", "valuedate", "close"), LIKELY_DATE),
    **dict.fromkeys(CURRENCY_HEADERS, CURRENCY),
    **dict.fromkeys((*INDEX_HEADERS, "floatingrate", "floatrate", "projection", "forecastindex"), INDEX),
    **dict.fromkeys(("discounting", "discountindex", "csa", "collateral"), DISCOUNTING),
}
_MONTH = r"[^\W\d_]{3,9}\.?"
_DATE = re.compile(
    rf"(?<![\w.])(\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?(?:st|nd|rd|th)?[ -]?{_MONTH}[ ,-]*\d\d(?:\d\d)?|"
    rf"{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|20\d{{6}})(?!\w)"
)
_SAYS_WHEN = re.compile(r"\b(as (of|at)|cob|eod|close( of business)?|valuation( date)?|valued( at| on)?)\W*$")
_OTHER_DAY = re.compile(r"\b(prev\w*|prior|last|since|from|run|printed|created|generated|updated|saved|trade date)\b")
_BETWEEN_PAIRS = re.compile(r"[|;,\n]|\s{2,}|\s[-\N{EN DASH}]\s")


def heading_key(text: str) -> str:
    """What the cell beside this one would give, or the empty string."""
    return _KEYS.get(re.sub("[.:=]", "", squash(text)), "") if len(text) < 40 else ""


def said_in_line(text: str, is_title: bool) -> list[tuple[str, str]]:
    """What one cell says by itself, as `Ccy: EUR` and `Marks as of 15 Jun 2026` do: each kind, and its value.

    A date with no such words before it counts only in a title.
    """
    if len(text) > 200:
        return []
    pairs = (part.partition(":") for part in _BETWEEN_PAIRS.split(text))
    said = [(heading_key(key), value.strip()) for key, _, value in pairs if value.strip()]
    said = [(kind, value) for kind, value in said if kind in (CURRENCY, INDEX, DISCOUNTING)]
    dates = [match for match in _DATE.finditer(text) if date_readings(match[0])]
    for match in dates:
        before = _BETWEEN_PAIRS.split(text[: match.start()].casefold().rstrip(" -:"))[-1]
        is_titles = is_title and len(dates) == 1 and match[0] != text
        if not _OTHER_DAY.search(before) and (_SAYS_WHEN.search(before) or is_titles):
            said.append((DATE if heading_key(before) == DATE else LIKELY_DATE, match[0]))
    return said
