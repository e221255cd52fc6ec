"""One set of instruments on many curves at once: their rates, and the curves that give those rates.

A curve is its log discount factors at `times`, on the last axis.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.numerics.arrays import Floats

from .bootstrap import REPRICING_TOLERANCE
from .curve import Curve, Scheme
from .instruments import Coupons, Instrument
from .interpolation import INTERPOLATIONS, log_discount, zero_rate


class Quoted(Protocol):
    """Quoted rates as a function of the curve.

    `times` are the years at which they need the curve, and `ends` the years to each quote's end.
    """

    times: Floats
    ends: Floats  # of each quote

    def rates(self, logs: Floats) -> Floats:
        """The decimal rates on each curve, [..., quote], from log discount factors, [..., time]."""

    def slopes(self, logs: Floats, moves: Floats) -> Floats:
        """The first-order change of each rate for each move of the curve, [..., move, quote].

        `moves` are changes of the log discount factors, [..., move, time].
        """


class ZeroRates:
    """Zero rates at given times in years."""

    def __init__(self, times: Floats, compounding: str) -> None:
        self.times, self.ends, self._compounding = times, times, compounding

    def rates(self, logs: Floats) -> Floats:
        """The decimal zero rates on each curve, [..., quote], from log discount factors, [..., time]."""
        return zero_rate(logs, self.times, self._compounding)

    def slopes(self, logs: Floats, moves: Floats) -> Floats:
        """The first-order change of each zero rate for each move of the curve, [..., move, quote]."""
        power = 1 / self.times if self._compounding == "annual" else float(self._compounding == "simple")
        return np.asarray(moves * (-np.exp(-power * logs) / self.times)[..., None, :])

    def pillar_logs(self, rates: Floats, scheme: Scheme) -> Floats:
        """The log discount factors at `ends` that give each row of zero rates, under any scheme."""
        return log_discount(rates, self.times, self._compounding)


class ParRates:
    """Deposits, FRAs and swaps on one curve, where a floating leg is worth its first bond less its last.

    A payment lag or an average spoils that, and the coupons are then valued one by one.
    """

    def __init__(self, timeline: Timeline, instruments: Sequence[Instrument]) -> None:
        self._coupons = coupons = Coupons(instruments)
        self._telescopes = all(i.floating.delayed is None for i in instruments)
        dates = np.array([coupons.starts, coupons.ends, coupons.payments])
        needed = [(*i.floating.points[[0, -1]], *i.fixed.points, *i.fixed.payments) for i in instruments]
        points = np.unique(np.concatenate([*needed, *(() if self._telescopes else dates)]))
        self._start, self._end, self._paid = points.searchsorted(dates)
        self.times = timeline.curve_time(points)
        self.ends = timeline.curve_time(np.array([i.pillar for i in instruments]))
        self._floating, self._fixed, self._annuity = np.zeros((3, len(points), len(instruments)))
        for column, instrument in enumerate(instruments):
            self._floating[points.searchsorted(instrument.floating.points[[0, -1]]), column] = 1, -1
            self._fixed[points.searchsorted(instrument.fixed.points[1:]), column] = instrument.fixed.accruals
            self._annuity[points.searchsorted(instrument.fixed.payments), column] = instrument.fixed.accruals

    def rates(self, logs: Floats) -> Floats:
        """The decimal par rates on each curve, [..., quote], from log discount factors, [..., time]."""
        bonds = np.exp(logs)
        if self._telescopes:
            return np.asarray(bonds @ self._floating / (bonds @ self._annuity))
        values = np.expm1(logs[..., self._start] - logs[..., self._end]) * bonds[..., self._paid]
        return np.asarray(self._coupons.summed(values) / (bonds @ self._annuity))

    def slopes(self, logs: Floats, moves: Floats) -> Floats:
        """The first-order change of each par rate for each move of the curve, [..., move, quote]."""
        bonds, rates = np.exp(logs)[..., None, :], self.rates(logs)[..., None, :]
        moved = bonds * moves
        if self._telescopes:
            floating = moved @ self._floating
        else:
            growth = bonds[..., self._start] / bonds[..., self._end]
            grown = growth * (moves[..., self._start] - moves[..., self._end]) * bonds[..., self._paid]
            floating = self._coupons.summed(grown + (growth - 1) * moved[..., self._paid])
        return np.asarray((floating - rates * (moved @ self._annuity)) / (bonds @ self._annuity))

    def pillar_logs(self, rates: Floats, scheme: Scheme) -> Floats:
        """The log discount factors at `ends` that reprice each row of rates, or NaN for a row that is not solved.

        The ends must increase. The log-linear curve is solved a pillar at a time, with no payment lag. A lag or another
        scheme moves the rates only a little, so that curve is solved again for rates that allow for the move.
        """
        interpolate = INTERPOLATIONS[scheme.interpolation]
        aims, solved, left = rates.copy(), np.full(rates.shape, np.nan), np.arange(len(rates))
        with np.errstate(all="ignore"):
            for _ in range(50):
                logs = self._log_linear(aims[left])
                missed = self.rates(interpolate(self.ends, logs, self.times, scheme.compounding)) - rates[left]
                worst = abs(missed).max(axis=1)
                solved[left[worst < REPRICING_TOLERANCE]] = logs[worst < REPRICING_TOLERANCE]
                aims[left] -= missed
                left = left[worst > REPRICING_TOLERANCE / 100]
                if not left.size:
                    break
        return solved

    def _log_linear(self, rates: Floats) -> Floats:
        bonds, logs = np.ones((len(rates), len(self.times))), np.zeros((len(rates), len(self.ends) + 1))
        knots = np.append(0.0, self.ends)
        edges = self.times.searchsorted(knots, "right")
        for i, rate in enumerate(rates.T):
            old, new, width = slice(edges[i]), slice(edges[i], edges[i + 1]), knots[i + 1] - knots[i]
            known = bonds[:, old] @ self._floating[old, i] - rate * (bonds[:, old] @ self._fixed[old, i])
            flows = self._floating[new, i] - rate[:, None] * self._fixed[new, i]
            since, forward = self.times[new] - knots[i], rate.copy()
            for _ in range(30):
                values = flows * np.exp(logs[:, i, None] - forward[:, None] * since)
                step = (known + values.sum(axis=1)) / (values @ since)
                forward += step
                if not (abs(step) * width > 1e-10).any():
                    break
            bonds[:, new] = np.exp(logs[:, i, None] - forward[:, None] * since)
            logs[:, i + 1] = logs[:, i] - forward * width
        return logs[:, 1:]


class ProjectedRates:
    """Deposits, FRAs and swaps on a curve that only projects, while a given one discounts."""

    def __init__(self, timeline: Timeline, instruments: Sequence[Instrument], discounting: Curve) -> None:
        self._coupons = coupons = Coupons(instruments)
        points, index = np.unique([coupons.starts, coupons.ends], return_inverse=True)
        self._start, self._end = index.reshape(2, -1)
        self.times = timeline.curve_time(points)
        self.ends = timeline.curve_time(np.array([i.pillar for i in instruments]))
        annuities = [
            i.fixed.accruals @ discounting.discount(timeline.curve_time(i.fixed.payments)) for i in instruments
        ]
        factors = discounting.discount(timeline.curve_time(coupons.payments))
        self._weights = factors / np.repeat(annuities, coupons.counts)

    def _summed(self, coupons: Floats) -> Floats:
        return self._coupons.summed(coupons * self._weights)

    def rates(self, logs: Floats) -> Floats:
        """The decimal par rates on each curve, [..., quote], from log discount factors, [..., time]."""
        return self._summed(np.expm1(logs[..., self._start] - logs[..., self._end]))

    def slopes(self, logs: Floats, moves: Floats) -> Floats:
        """The first-order change of each par rate for each move of the curve, [..., move, quote]."""
        growth = np.exp(logs[..., None, self._start] - logs[..., None, self._end])
        return self._summed(growth * (moves[..., self._start] - moves[..., self._end]))
