"""A history of curves: a row of rates for each day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lmm_xl.conventions.calendars import Dates
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats

from .checks import refuse_other_units

HISTORY_TYPES = ("zero rate", "forward", "par")


@dataclass(frozen=True)
class HistoryColumn:
    """The rate that one column of a history holds. `name` is how messages call it.

    `tenor` is the rate's own, or the start of a forward or an FRA. `instrument` is deposit, swap or FRA where the user
    has said so, and otherwise empty. Only an FRA has a `length`.
    """

    name: str
    tenor: Tenor
    instrument: str = ""
    length: Tenor | None = None

    @property
    def years(self) -> float:
        """The tenor in years, or for an FRA the years to its end."""
        return self.tenor.years + (self.length.years if self.length else 0)


@dataclass(frozen=True, eq=False)
class History:
    """Past rates as decimals, [day, column], by increasing date and tenor. A missing rate, or hole, is NaN.

    `holds` is one of `HISTORY_TYPES`, or empty if the data does not say.
    """

    dates: Dates
    columns: Sequence[HistoryColumn]
    rates: Floats
    holds: str = ""

    def __post_init__(self) -> None:
        _check_shape(self.rates, len(self.dates), len(self.columns))
        if len(self.dates) < 2 or not self.columns:
            raise LmmError("it needs rates on at least two days. Add days.", "history")
        if self.holds not in ("", *HISTORY_TYPES):
            raise LmmError(f"{self.holds!r} is not a kind of rate. Give one of {', '.join(HISTORY_TYPES)}.", "history")
        disorder = "it is repeated or out of order. Give each once, in increasing order."
        for day in np.flatnonzero(~(self.dates[1:] > self.dates[:-1])):
            raise LmmError(disorder, f"history, {self.dates[day + 1]}")
        for c in np.flatnonzero(np.diff([column.years for column in self.columns]) <= 0).tolist():
            raise LmmError(disorder, f"history, {self.columns[c + 1].name}")

    @classmethod
    def of(
        cls, dates: ArrayLike, tenors: Sequence[str | Tenor | HistoryColumn], rates: ArrayLike, holds: str = ""
    ) -> "History":
        """A history from decimal rates, [day, tenor], with dates and tenors such as `3M` in any order.

        A day with no rate counts as absent. Rates that seem to be in percent, or in mixed units, are refused.
        """
        columns = [_column(tenor) for tenor in tenors]
        try:
            days, values = np.asarray(dates, "M8[D]").ravel(), np.asarray(rates, np.float64)
        except (TypeError, ValueError) as error:
            raise LmmError(f"it needs dates, and a table of numbers: {error}.", "history") from error
        _check_shape(values, len(days), len(columns))
        by_date = np.argsort(days, kind="stable")
        rows = by_date[~np.isnan(values[by_date]).all(axis=1)]
        order = [c for c in np.argsort([each.years for each in columns]).tolist() if not np.isnan(values[:, c]).all()]
        found = cls(days[rows], [columns[c] for c in order], values[rows][:, order], holds)
        if (largest := np.nanmax(abs(found.rates))) > 1:
            raise LmmError(f"its rates reach {largest:g}. Give decimals, such as 0.035 for 3.5%.", "history")
        refuse_other_units(found.dates, [each.name for each in found.columns], found.rates, [False] * len(order))
        return found


def _check_shape(rates: Floats, days: int, tenors: int) -> None:
    if rates.shape != (days, tenors):
        cause = f"its rates have the shape {rates.shape}, for {days} day(s) and {tenors} tenor(s)."
        raise LmmError(f"{cause} Give a row for each day and a column for each tenor.", "history")


def _column(given: str | Tenor | HistoryColumn) -> HistoryColumn:
    if isinstance(given, HistoryColumn):
        return given
    tenor = given if isinstance(given, Tenor) else Tenor.parse(str(given))
    if tenor is None:
        raise LmmError(f"{given!r} is not a tenor. Write it like 3M or 10Y.", "history")
    return HistoryColumn(str(given), tenor)
