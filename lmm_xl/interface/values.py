"""One value that a Python caller gives: a number, a date, a tenor. Rates and vols are always decimals."""

import datetime as dt
import math
import numbers
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Note, warning
from lmm_xl.settings import as_tenor

TenorLike: TypeAlias = str | float  # such as "18M", or years
DateLike: TypeAlias = dt.date | str  # text is ISO, such as "2026-06-15"

LARGEST_RATE, DOUBTFUL_RATE = 1.0, 0.2


def is_blank(value: object) -> bool:
    """Whether a table has no entry here: None, NaN, or one of pandas' own missing values."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def as_number(value: object) -> float:
    """A finite number, as a float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise LmmError(f"{value!r} is not a number. Give one; a rate or a vol is a decimal, such as 0.035 for 3.5%.")
    return float(value)


def as_rate(value: object) -> float:
    """A rate or a strike as a decimal. One so large that it must be in percent is refused."""
    if abs(rate := as_number(value)) > LARGEST_RATE:
        raise LmmError(f"{rate:g} would be a rate of {rate:.0%}. Give a decimal, such as 0.035 for 3.5%.")
    return rate


def doubtful_rates(block: str, rates: Sequence[float]) -> list[Note]:
    """A warning if a table's rates are more likely low ones in percent than high ones in decimals."""
    if (largest := max(map(abs, rates), default=0.0)) <= DOUBTFUL_RATE:
        return []
    return [warning(block, f"its rates are decimals, so {largest:g} is read as {largest:.0%}. Check the unit.")]


def as_date(value: object) -> dt.date:
    """A date from a date, a datetime, a NumPy or pandas one, or ISO text."""
    if isinstance(value, np.datetime64):
        value = value.astype("M8[D]").item()
    if isinstance(value, str):
        try:
            return dt.datetime.strptime(value.strip(), "%Y-%m-%d").date()
        except ValueError:
            pass
    elif isinstance(value, dt.date) and not is_blank(value):
        return dt.date(value.year, value.month, value.day)
    raise LmmError(f"{value!r} is not a date. Give a datetime.date, or text such as '2026-06-15'.")


def as_date_or_tenor(value: object) -> dt.date | Tenor:
    """A date, or a tenor from spot."""
    is_date = isinstance(value, dt.date | np.datetime64) or (isinstance(value, str) and "-" in value.strip()[1:])
    return as_date(value) if is_date else as_tenor(value)


def shown(label: object) -> str:
    """A row's or a column's label, for the place in a message."""
    if isinstance(label, dt.date | np.datetime64):
        return str(as_date(label))
    return f"{label:.10g}" if isinstance(label, float) else str(label).strip()
