"""Single values of a stored model: how they are written, and how they are read, also from the text of a CSV file."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError

Value = float | str | dt.date | None

_SEPARATORS = re.compile(r"[\s_\-\u200b\ufeff\u2010-\u2013]+")


def plain_value(value: Any) -> Value:
    """A number, flag, tenor, name or date as it is stored. A flag is `yes` or `no`, and a tenor is text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Tenor | str):
        return str(value)
    return value if isinstance(value, dt.date) else float(value)


def normal_key(value: object) -> str:
    """A name without its case, spaces, dashes and underscores. Anything but text gives the empty string."""
    return _SEPARATORS.sub("", value).casefold() if isinstance(value, str) else ""


def quoted(value: object) -> str:
    """A value as a message shows it, cut short so that the remedy still fits."""
    if value is None:
        return "a blank"
    if isinstance(value, str):
        return f"'{value}'" if len(value) <= 30 else f"'{value[:27]}...'"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _as_float(value: object) -> float:
    """NaN for what is not a number."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def _number(value: object) -> float:
    if not math.isfinite(number := _as_float(value)):
        raise LmmError(f"{quoted(value)} is not a number. Put a number there.")
    return number


def _count(value: object, lowest: int, highest: int) -> int:
    number = _as_float(value)
    if not (number.is_integer() and lowest <= number <= highest):
        raise LmmError(f"{quoted(value)} is not a whole number from {lowest} to {highest}. Put one there.")
    return int(number)


def _date(value: object) -> dt.date:
    if isinstance(value, dt.date):
        return value.date() if isinstance(value, dt.datetime) else value
    try:
        return dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise LmmError(f"{quoted(value)} is not a date. Write it like 2009-12-31.") from None


def _tenor(value: object) -> Tenor:
    tenor = Tenor.parse(value) if isinstance(value, str) else None
    if tenor is None:
        raise LmmError(f"{quoted(value)} is not a tenor. Write it like 3M, 6M or 1Y.")
    return tenor


def _choice(value: object, choices: Iterable[str]) -> str:
    by_key = {normal_key(choice): choice for choice in choices}
    if normal_key(value) not in by_key:
        raise LmmError(f"{quoted(value)} is not a choice here. Use one of: {', '.join(by_key.values())}.")
    return by_key[normal_key(value)]


def _flag(value: object) -> bool:
    return value if isinstance(value, bool) else _choice(value, ("yes", "no")) == "yes"


@dataclass(frozen=True)
class Parsers:
    """How each kind of value is read. Each parser raises LmmError for a value that is not of its kind.

    The defaults take Python's own values, and text with a decimal point or an ISO date. A host that holds values in
    other forms, such as serial dates, passes its own.
    """

    number: Callable[[Any], float] = _number
    count: Callable[[Any, int, int], int] = _count
    date: Callable[[Any], dt.date] = _date
    tenor: Callable[[Any], Tenor] = _tenor
    choice: Callable[[Any, Iterable[str]], str] = _choice
    flag: Callable[[Any], bool] = _flag
