"""Numbers, tenors and dates, as cells hold them."""

import datetime as dt
import math
import re
from functools import lru_cache

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import MAX_YEARS, Tenor
from lmm_xl.conventions.timeline import Timeline

from .notation import number_readings, plain_text
from .ranges import Cell, is_blank, show

SERIAL_ZERO = dt.date(1899, 12, 30)
SERIALS = (10_000, 110_000)  # 1927 to 2201: no count of years comes near
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
CENTURY_PIVOT = 80  # a two-digit year below this is in the 2000s
DATE_ORDERS = ("day first", "month first")

_NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?)\s*(%|bps?)?", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[ap]m|z|[+-]\d\d:\d\d)?$", re.IGNORECASE)
_DATE_NOISE = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b|\bof\b")
# English, German, French and Dutch.
_MONTH_SPELLINGS = (
    "january januar janv janvier januari",
    "february februar févr fév février februari",
    "march mär mrz märz mars mrt maart",
    "april avr avril",
    "mai mei",
    "june juni juin",
    "july juli juil juillet",
    "august août augustus",
    "september sept septembre",
    "october okt oktober octobre",
    "november novembre",
    "december dez dezember déc décembre",
)
MONTH_NAMES = {name: i + 1 for i, names in enumerate(_MONTH_SPELLINGS) for name in (MONTHS[i], *names.split())}
_HOLES = frozenset({"", ".", "..", "\N{EM DASH}", "na", "n/a", "n.a.", "nan", "nd", "null", "none", "#n/an/a", "#na"})
_EXPONENTS = {"": 0, "%": -2, "bp": -4, "bps": -4}


def rescale(number: float, exponent: int) -> float:
    """number x 10^exponent, rounded as if typed that way, so that 7.229% and 0.07229 are the same float."""
    if not exponent:
        return number
    digits, _, power = repr(number).partition("e")
    return float(f"{digits}e{int(power or 0) + exponent}")


def parse_number(cell: Cell) -> tuple[float, bool] | None:
    """The number in a cell, and whether it came with its own unit, as in `22.7%`."""
    if isinstance(cell, float):
        return cell, False
    match = _NUMBER.fullmatch(cell.replace("\N{MINUS SIGN}", "-")) if isinstance(cell, str) else None
    if not match or not math.isfinite(float(match[1])):
        return None
    return rescale(float(match[1]), _EXPONENTS[(match[2] or "").lower()]), bool(match[2])


def bare_number(cell: Cell) -> float | None:
    """The number in a cell, unless it has a unit."""
    parsed = parse_number(cell)
    return parsed[0] if parsed and not parsed[1] else None


def is_hole(cell: Cell) -> bool:
    """Whether a cell is blank, or holds what data vendors and statistics packages write where there is no rate."""
    return is_blank(cell) or (isinstance(cell, str) and "".join(cell.split()).strip("-_\N{EN DASH}").lower() in _HOLES)


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number in any notation, even if its value is in doubt."""
    return isinstance(cell, float) or (isinstance(cell, str) and bool(number_readings(cell) or parse_number(cell)))


def _in_doubt(cell: Cell) -> str:
    """The message for text that is two different numbers, such as `1,234`. For other cells it is empty."""
    readings = sorted(set(number_readings(cell).values())) if isinstance(cell, str) else []
    if len(readings) < 2:
        return ""
    return f"{show(cell)} could be {' or '.join(readings)}. Set 'decimal mark' to point or comma, or use a number cell."


def not_a_number(cell: Cell, remedy: str = "Put a number there.") -> str:
    """The message for a cell that should be a number."""
    return _in_doubt(cell) or f"{show(cell)} is not a number. {remedy}"


def read_number(cell: Cell) -> float:
    """The number in a cell, as a decimal: `7.2%` is 0.072. Anything else is refused."""
    parsed = parse_number(cell)
    if parsed is None and isinstance(cell, str) and len(readings := set(number_readings(cell).values())) == 1:
        parsed = parse_number(readings.pop())
    if parsed is None:
        raise LmmError(not_a_number(cell))
    return parsed[0]


def read_count(cell: Cell, lowest: int, highest: int) -> int:
    """A whole number from `lowest` to `highest`. Anything else is refused."""
    number = bare_number(cell)
    if number is None or not number.is_integer() or not lowest <= number <= highest:
        cause = f"{show(cell)} is not a whole number from {lowest} to {highest}. Put one there."
        raise LmmError(_in_doubt(cell) or cause)
    return int(number)


def plain_tenor(text: str) -> str:
    """`1,5Y` as `1.5Y`, and `10-year` as `10 year`. Other text is kept."""
    if text.isascii() and "," not in text and "-" not in text:
        return text
    plain = re.sub(r"(?<=\d)-(?=[a-zA-Z])", " ", re.sub(r"(?<=\d),(?=\d\d?\s*[a-zA-Z])", ".", plain_text(text)))
    return plain if bare_number(plain) is None and parse_tenor(plain) else text


def parse_tenor(cell: Cell) -> Tenor | None:
    """The tenor in a cell, or None. A bare number counts years."""
    years = bare_number(cell)
    if years is not None:
        return Tenor.from_years(years) if 0 <= years <= MAX_YEARS else None
    try:
        return Tenor.parse(cell) if isinstance(cell, str) else None
    except (LmmError, OverflowError):
        return None


def read_tenor(cell: Cell) -> Tenor:
    """The tenor in a cell, in any spelling. Anything else is refused."""
    tenor = parse_tenor(plain_tenor(cell) if isinstance(cell, str) else cell)
    if tenor is None:
        cause = f"{show(cell)} is not a tenor. Write it like 3M, 18M or 10Y, or as 0 to {MAX_YEARS} years."
        raise LmmError(_in_doubt(cell) or cause)
    return tenor


def full_year(year: int) -> int:
    """A year that may have two digits, with its century."""
    return year if year >= 100 else year + (2000 if year < CENTURY_PIVOT else 1900)


def date_readings(cell: Cell) -> set[dt.date]:
    """Every date that a cell could mean."""
    if isinstance(cell, dt.date):
        return {cell}
    number = bare_number(cell)
    if number is not None:
        if SERIALS[0] <= number <= SERIALS[1]:
            return {SERIAL_ZERO + dt.timedelta(int(number))}
        if number < 1e7:
            return set()
        cell = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", f"{number:.10g}")
    return set(dates_by_order(cell).values()) if isinstance(cell, str) else set()


@lru_cache(4096)
def dates_by_order(text: str) -> dict[str, dt.date]:
    """The date that some text is under each order that gives it one. With its year first or its month named, that
    is the same date under both."""
    if len(text) > 50 or number_readings(text):
        return {}
    parts = re.findall(r"[0-9]+|[^\W\d_]+", _DATE_NOISE.sub("", _MIDNIGHT.sub("", plain_text(text)).lower()))
    named = [part for part in parts if not part.isascii() or not part.isdigit()]
    if len(parts) != 3 or len(named) > 1 or (named and named[0] not in MONTH_NAMES):
        return {}
    a, b, c = (MONTH_NAMES[part] if part in named else int(part) for part in parts)
    if parts[0] not in named and len(parts[0]) == 4:
        orders = [(a, b, c)] * 2
    elif len(parts[2]) not in (2, 4) or parts[2] in named:
        return {}
    elif named:
        orders = [(c, a, b) if parts[0] in named else (c, b, a)] * 2
    else:
        orders = [(c, b, a), (c, a, b)]
    dates = {}
    for order, (year, month, day) in zip(DATE_ORDERS, orders, strict=True):
        try:
            dates[order] = dt.date(full_year(year), month, day)
        except (ValueError, OverflowError):
            continue
    return {order: date for order, date in dates.items() if 1900 <= date.year <= 2201}


def read_date(cell: Cell) -> dt.date:
    """The date in a cell. One that could be two dates is refused, like one that is none."""
    dates = sorted(date_readings(cell))
    if not dates:
        raise LmmError(_in_doubt(cell) or f"{show(cell)} is not a date. Use a date cell, or write it like 2009-12-31.")
    if len(dates) > 1:
        raise LmmError(
            f"{show(cell)} could be {dates[0]} or {dates[1]}. Set 'date order' to day first or month first, "
            "or write the year first."
        )
    return dates[0]


def read_tenor_or_date(cell: Cell) -> Tenor | dt.date:
    tenor = parse_tenor(cell)
    if tenor is not None:
        return tenor
    if not date_readings(cell):
        cause = f"{show(cell)} is neither a tenor nor a date. Write it like 18M, 1.5 or 2009-12-31."
        raise LmmError(_in_doubt(cell) or cause)
    return read_date(cell)


def read_start(cell: Cell, timeline: Timeline) -> tuple[float, Tenor]:
    """A tenor from spot, or a date, as a point and the tenor that follows it."""
    start = read_tenor_or_date(cell)
    return (timeline.spot, start) if isinstance(start, Tenor) else (timeline.point(start), Tenor())


def read_curve_time(cell: Cell, timeline: Timeline) -> float:
    """Years of curve time: a number is that already, and a tenor or a date is converted."""
    years = bare_number(cell)
    if years is not None and 0 <= years <= MAX_YEARS:
        return years
    point, tenor = read_start(cell, timeline)
    return float(timeline.curve_time(timeline.after(point, tenor) if tenor.years else point))


def label(cell: Cell) -> str:
    """A row or column label, for the place in a message."""
    return show(cell).strip("'")
