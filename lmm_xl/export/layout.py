"""The dates and the tenors at which paths are written."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Log
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.portfolios import PAST_GRID
from lmm_xl.numerics.arrays import Flags, Floats, Ints
from lmm_xl.simulation.claims import Claims

USUAL_YEARS = 1, 2, 3, 5, 7, 10, 15, 20, 30
MOST_TENORS = 60
TIME_DECIMALS = 10


@dataclass(frozen=True, eq=False)
class Layout:
    """What each path has: a row for today, and one for each of the model's dates whose index is in `dates`.

    A row holds bonds. The first matures on the row's own date, and the others exactly one of `tenors` later, in
    years of the curve's day count.
    """

    periods: Periods
    dates: Ints
    tenors: tuple[Tenor, ...]

    @classmethod
    def of(
        cls, periods: Periods, step: Tenor | None, end: Tenor | None, tenors: Sequence[Tenor] | None, log: Log
    ) -> "Layout":
        """A date every `step` from spot, up to `end`. Each default that is used goes to the log."""
        period, horizon = periods.period, periods.tenor(len(periods))
        step, end = log.chosen("path step", step, period), log.chosen("path end", end, horizon)
        if not (every := step.count(period)):
            raise LmmError(f"the model has a date every {period}. Give a multiple of that.", "settings, path step")
        if end.years > horizon.years:
            remedy = "Shorten it, or calibrate with a longer 'horizon'."
            raise LmmError(f"the model's horizon is {horizon}. {remedy}", "settings, path end")
        if end.years < step.years:
            raise LmmError(f"the first date is after the last, {end}. Shorten it.", "settings, path step")
        if tenors is None:
            usual = dict.fromkeys([period, *(Tenor(12 * years) for years in USUAL_YEARS)])
            tenors = [tenor for tenor in usual if tenor.years <= horizon.years]
            log.chosen("path tenors", None, f"{len(tenors)} from {tenors[0]} to {tenors[-1]}")
        tenors = sorted({tenor.years: tenor for tenor in tenors}.values(), key=lambda tenor: tenor.years)
        if not 0 < len(tenors) <= MOST_TENORS or tenors[0].years <= 0:
            raise LmmError(f"give 1 to {MOST_TENORS} tenors, each longer than 0.", "settings, path tenors")
        if tenors[-1].years > horizon.years:
            remedy = "Leave it out, or calibrate with a longer 'horizon'."
            raise LmmError(f"{tenors[-1]} is past the model's horizon of {horizon}. {remedy}", "settings, path tenors")
        return cls(periods, np.arange(every, end.months // period.months + 1, every), tuple(tenors))

    @cached_property
    def grid_times(self) -> Floats:
        """The years to each of the model's dates, in the curve's day count."""
        return np.round(self.periods.timeline.curve_time(self.periods.points), TIME_DECIMALS)

    @cached_property
    def times(self) -> Floats:
        """The years to each row's date. The first is 0."""
        return np.append(0.0, self.grid_times[self.dates])

    @cached_property
    def years(self) -> Floats:
        """The length of each tenor."""
        return np.array([tenor.years for tenor in self.tenors])

    @cached_property
    def maturities(self) -> Floats:
        """The years from today to each bond's maturity, by row and bond."""
        return np.asarray(self.times[:, None] + np.append(0.0, self.years))

    @cached_property
    def known(self) -> Flags:
        """By row and bond, whether it matures within the model's horizon, or no more than a week after it."""
        return np.asarray(self.maturities <= self.grid_times[-1] + PAST_GRID / 365)

    @cached_property
    def today(self) -> Floats:
        """Today's price of each bond on the discount curve, by row and bond; NaN past the horizon."""
        times, discounts = self.grid_times, self.periods.discounts
        within = np.minimum(self.maturities, times[-1])
        last_rate = np.log(discounts[-2] / discounts[-1]) / (times[-1] - times[-2])
        prices = self.periods.curves.discounting.discount(within.ravel()).reshape(within.shape)
        return np.where(self.known, prices * np.exp(last_rate * (within - self.maturities)), np.nan)

    @cached_property
    def row_of(self) -> dict[int, int]:
        """The row of each of the model's dates that is written, by its index."""
        return {date: row for row, date in enumerate(self.dates.tolist(), 1)}

    def bonds(self, column: int) -> Claims:
        """One column's bond in each row after today's. A bond past the horizon is replaced by the last one.

        Between two of the model's dates a bond is a mix of theirs, scaled to today's curve, as in every price.
        """
        times, periods = self.grid_times, self.periods
        maturities = np.minimum(self.maturities[1:, column], times[-1])
        later = times.searchsorted(maturities)
        shares = (times[later] - maturities) / (times[later] - times[later - 1])
        weights, rows = np.zeros((len(later), len(times))), np.arange(len(later))
        weights[rows, later - 1], weights[rows, later] = shares, 1 - shares
        scales = np.nan_to_num(self.today[1:, column] / (weights @ periods.discounts), nan=1.0)
        # A term rate's last period is not simulated to its end, as the deflator there is known at its start.
        return Claims(periods.edges[np.minimum(self.dates, len(periods.edges) - 1)], weights * scales[:, None])
