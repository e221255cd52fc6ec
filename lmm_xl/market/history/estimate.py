"""Vols and correlations of forwards from a history of curves (Klynsmith 2011, 8.4 and 8.5; Packham 2005, 3.3).

Every day's curve is laid on one schedule, that of the timeline. A forward is then the same function of the quotes
each day, and no change comes from how a date happened to roll.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.conventions.calendars import Dates
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError, located
from lmm_xl.market.curves import svensson
from lmm_xl.market.curves.bootstrap import bootstrap
from lmm_xl.market.curves.curve import Scheme
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import INTERPOLATIONS
from lmm_xl.market.curves.quoted import ParRates, ZeroRates
from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Floats, Ints

from .days import spells

SVENSSON = "svensson"
STARTS = 3  # of each day's Svensson fit, besides its neighbours' results
FEWEST_CHANGES = 3
STILL = 1e-10  # a standard deviation that is only the noise of the arithmetic


@dataclass(frozen=True, eq=False)
class DailyCurves:
    """A discount curve for each day of a history.

    `values` has a row for each day: log discount factors at the `pillars`, which are in years, or else Svensson's
    parameters. `errors` has the rms error of each Svensson fit, as a decimal rate.
    """

    dates: Dates
    pillars: Floats
    values: Floats
    scheme: Scheme
    errors: Floats | None = None

    def forwards(self, timeline: Timeline, leg: Leg, rows: Ints, days_early: Ints) -> Floats:
        """The leg's forwards on the days in `rows`, as decimals, [row, period].

        On each of those days, the leg's dates are `days_early` calendar days further off.
        """
        forwards, times = np.empty((len(rows), len(leg.accruals))), timeline.curve_time(leg.points)
        basis = 360 if timeline.conventions.curve_day_count == "ACT/360" and not timeline.conventions.textbook else 365
        for days in np.unique(days_early):
            values, later = self.values[rows[days_early == days]], times + days / basis
            if self.scheme.interpolation == SVENSSON:
                logs = svensson.log_discounts(values, later)
            else:
                logs = INTERPOLATIONS[self.scheme.interpolation](self.pillars, values, later, self.scheme.compounding)
            forwards[days_early == days] = np.expm1(-np.diff(logs)) / leg.accruals
        return forwards


def daily_curves(
    timeline: Timeline, dates: Dates, rates: Floats, quotes: Floats | Sequence[Instrument], scheme: Scheme
) -> DailyCurves:
    """A curve for each day, from decimal rates, [day, quote].

    `quotes` are the times of zero rates in years, or else instruments. Either way they are in order.
    """
    quoted = ZeroRates(quotes, scheme.compounding) if isinstance(quotes, np.ndarray) else ParRates(timeline, quotes)
    if scheme.interpolation == SVENSSON:
        with located("history"):
            parameters = svensson.fit(quoted, rates, starts=STARTS)
        misses = quoted.rates(svensson.log_discounts(parameters, quoted.times)) - rates
        return DailyCurves(dates, quoted.ends, parameters, scheme, np.sqrt((misses**2).mean(axis=1)))
    logs = quoted.pillar_logs(rates, scheme)
    unsolved = np.flatnonzero(~np.isfinite(logs).all(axis=1))
    for count, day in enumerate(unsolved):
        progress.report(count / len(unsolved))
        if isinstance(quotes, np.ndarray):
            raise LmmError(
                "a zero rate gives no discount factor. Check the row and its unit.", f"history, {dates[day]}"
            )
        # The general bootstrap solves the odd hard day, or names the quote at fault.
        named = [
            replace(quote, rate=rate, label=f"history, {dates[day]}, {quote.label}")
            for quote, rate in zip(quotes, rates[day], strict=True)
        ]
        logs[day] = bootstrap(timeline, named, scheme).log_discounts
    return DailyCurves(dates, quoted.ends, logs, scheme)


@dataclass(frozen=True, eq=False)
class Forwards:
    """Forward rates through a history, as decimals, [change, reset].

    Change i runs from `before[i]` on day i to `after[i]` on the next day.
    """

    dates: Dates
    resets: tuple[Tenor, ...]
    before: Floats
    after: Floats

    @property
    def levels(self) -> Floats:
        """The forwards on each day, [day, reset]."""
        return np.vstack([self.before, self.after[-1]])


def constant_maturity(curves: DailyCurves, timeline: Timeline, count: int) -> Forwards:
    """The forwards that reset 1 to `count` periods after each day."""
    rows, period = np.arange(len(curves.dates)), timeline.conventions.period
    levels = curves.forwards(timeline, timeline.leg(timeline.schedule(count + 1)[1:]), rows, 0 * rows)
    return Forwards(curves.dates, tuple(period * i for i in range(1, count + 1)), levels[:-1], levels[1:])


def fixed_dates(curves: DailyCurves, timeline: Timeline, count: int, roll: Tenor) -> Forwards:
    """Forwards that keep their dates for a spell of `roll`, at the end of which the first one fixes.

    Each is named by its time to reset at the start of a spell, as in Klynsmith 2011.
    """
    dates, period, leg = curves.dates, timeline.conventions.period, timeline.leg(timeline.schedule(count))
    ends, rows = dates[spells(dates, roll)], np.arange(len(dates) - 1)
    before, after = (curves.forwards(timeline, leg, at, (ends - dates[at]).astype(np.int64)) for at in (rows, rows + 1))
    return Forwards(dates, tuple(roll + period * i for i in range(count)), before, after)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The forwards' correlation matrix, their annual vols as decimals, and the number of changes behind both."""

    matrix: Floats
    vols: Floats
    changes: int

    def components(self) -> tuple[Floats, Floats]:
        """The principal components: eigenvalues from the largest, and unit vectors, [component, reset].

        Signs are fixed so that the first vector has a positive sum, and each other one ends positive.
        """
        values, columns = np.linalg.eigh(self.matrix)
        vectors = columns.T[::-1]
        lean = np.append(vectors[0].sum(), vectors[1:, -1])
        return np.maximum(values[::-1], 0), vectors * np.where(lean < 0, -1, 1)[:, None]


def estimate(forwards: Forwards, lengths: Floats, a_year: float, shift: float | None) -> Estimate:
    """Vols and correlations from changes in the log of forward + `shift`, or with None in the forward itself.

    Every pair of forwards has the same days, so the matrix is valid. `lengths` are as in a `Sample`, and `a_year` is
    the number of intervals in a year.
    """
    used = np.flatnonzero(lengths)
    if len(used) < FEWEST_CHANGES:
        raise LmmError(
            f"it gives {len(used)} change(s), and at least {FEWEST_CHANGES} are needed. Add days, or check "
            "'history interval', 'missing days' and the window.",
            "history",
        )
    ends = np.stack([forwards.before[used], forwards.after[used]])
    if shift is not None:
        if ends.min() + shift <= 0:
            side, change, column = np.unravel_index(ends.argmin(), ends.shape)
            raise LmmError(
                f"the forward is {ends.min():.3%}, which has no log change. Set 'model shift' above "
                f"{abs(ends.min()):.3%}, or 'history changes' to absolute. If no rate was that low, check the row.",
                f"history, {forwards.dates[used[change] + side]}, reset {forwards.resets[column]}",
            )
        ends = np.log(ends + shift)
    moves, spans = ends[1] - ends[0], lengths[used, None]
    moves = (moves - spans * moves.sum(axis=0) / spans.sum()) / np.sqrt(spans)
    deviations = np.sqrt((moves**2).sum(axis=0) / (len(used) - 1))
    for still in np.flatnonzero(deviations < STILL):
        raise LmmError(
            "this forward never moves, so it has no correlation. Check its columns, or take another window.",
            f"history, reset {forwards.resets[still]}",
        )
    moves /= deviations
    matrix = (moves.T @ moves / (len(used) - 1)).clip(-1, 1)
    np.fill_diagonal(matrix, 1)
    return Estimate((matrix + matrix.T) / 2, deviations * np.sqrt(a_year), len(used))
