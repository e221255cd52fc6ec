"""Swaption vols from the covariance of the forwards, with the weights frozen at today's curve."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.portfolios import Portfolios
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Flags, Floats, Ints

from .model import Model

SWAPTION_FORMULAS = ("exact", "frozen")


@dataclass(frozen=True, eq=False)
class Swaps:
    """Forward swaps, one a row, with each swap rate's `slopes` in the periods' forwards. Expiries are in years.

    `first` counts the steps that start before its expiry. For a swap `between` grid dates, the last is cut short.
    `annuity_shares`, by swap and period, are the parts of its annuity that are paid at that period's end or later.
    """

    periods: Periods
    first: Ints
    rates: Floats
    annuities: Floats
    slopes: Floats
    expiries: Floats
    between: Flags
    annuity_shares: Floats

    @classmethod
    def on(cls, periods: Periods, spans: Sequence[tuple[int, int]], formula: str) -> "Swaps":
        """Swaps on the grid, each given by its first and last period.

        `exact` differentiates the swap rate, with the real fixed leg; `frozen` holds the discount factors still
        (Klynsmith 2011, 5.5.3). With two curves, the ratio of their growth over each period is deterministic.
        """
        floating, fixed = np.zeros((2, len(spans), len(periods)))
        for row, (first, last) in enumerate(spans):
            floating[row, first : last + 1] = periods.annuities[first : last + 1]
            fixed[row] = fixed_accruals(periods, first, last)
        fixed *= periods.paid
        annuities = fixed.sum(axis=1)
        rates = floating @ periods.forwards / annuities
        slopes = floating.copy()
        if formula == "exact":
            # A higher forward discounts every payment from its own onwards.
            payments = floating * periods.forwards - rates[:, None] * fixed
            later = np.cumsum(payments[:, ::-1], axis=1)[:, ::-1]
            slopes -= (floating > 0) * later * periods.accruals / (1 + periods.accruals * periods.forwards)
        starts = np.array([first for first, _ in spans], dtype=np.int64)
        slopes /= annuities[:, None]
        if periods.arrears:  # the floating leg compounds over each fixed period
            line = periods.timeline
            for row, (first, last) in enumerate(spans):
                legs = line.swap_legs(line.spot, periods.tenor(first), periods.tenor(last + 1 - first))
                rates[row] = periods.curves.swap_rate(*legs)
        between = np.zeros(len(spans), bool)
        return cls(periods, starts, rates, annuities, slopes, periods.resets[starts], between, _shares(fixed))

    @classmethod
    def _off_grid(cls, periods: Periods, terms: Sequence[tuple[Tenor, Tenor]]) -> "Swaps":
        """For the start and length of each swap, with exact derivatives."""
        line, bonds = periods.timeline, Portfolios(periods)
        legs = [line.swap_legs(line.spot, start, length) for start, length in terms]
        floating = np.array([bonds.coupons(leg).sum(axis=0) for leg, _ in legs])
        annuity = np.array([bonds.annuities(leg).sum(axis=0) for _, leg in legs])
        rates, slopes = bonds.slopes(floating, annuity)
        expiries = Portfolios(replace(periods, clock=())).fixing_times(np.array([leg.points[0] for leg, _ in legs]))
        steps = periods.resets.searchsorted(expiries)
        between, shares = np.ones(len(legs), bool), _shares(annuity * periods.discounts)[:, 1:]
        return cls(periods, steps, rates, annuity @ periods.discounts, slopes, expiries, between, shares)

    @classmethod
    def of(cls, periods: Periods, quotes: Sequence[Quote], formula: str) -> "Swaps":
        """The swap under each swaption quote, on the grid or off it."""
        terms = {(quote.start, quote.length): quote for quote in quotes}
        off = [key for key, quote in terms.items() if quote.off_grid(periods.period)]
        on = {key: quote.span(periods.period) for key, quote in terms.items() if not quote.off_grid(periods.period)}
        parts = [cls.on(periods, list(on.values()), formula), *([cls._off_grid(periods, off)] if off else [])]
        order = {key: row for row, key in enumerate([*on, *off])}
        rows = [order[quote.start, quote.length] for quote in quotes]
        return cls(periods, *(np.concatenate([getattr(p, f.name) for p in parts])[rows] for f in fields(cls)[1:]))

    def only(self, rows: Sequence[int]) -> "Swaps":
        """The swaps in these rows."""
        return Swaps(self.periods, *(getattr(self, each.name)[list(rows)] for each in fields(self)[1:]))

    def by_period(self, shift: float, shifts: Floats | None = None) -> Floats:
        """The change in log(swap rate + shift) for one in log(forward + shift), by swap and period.

        `shifts` are the periods' own, if they differ from the swap rate's.
        """
        shifted = self.periods.forwards + (shift if shifts is None else shifts)
        return np.asarray(self.slopes * shifted / (self.rates[:, None] + shift))

    def elasticities(self, shift: float, shifts: Floats | None = None) -> Floats:
        """The weights of `by_period` for the forwards that have yet to fix, by swap and forward.

        A stub's weight goes to the next forward, with which it moves in its last step.
        """
        weights, rows = self.by_period(shift, shifts), np.flatnonzero(self.between)
        weights[rows, self.first[rows]] += weights[rows, self.first[rows] - 1]
        weights[rows, self.first[rows] - 1] = 0
        return weights[:, 1:]


def _shares(payments: Floats) -> Floats:
    return np.asarray(np.cumsum(payments[:, ::-1], axis=1)[:, ::-1] / payments.sum(axis=1, keepdims=True))


def fixed_accruals(periods: Periods, first: int, last: int) -> Floats:
    """What a swap's fixed leg pays at the end of each period, for a rate of 1. A stub comes first."""
    conventions = periods.timeline.conventions
    every = conventions.fixed_period.months // conventions.period.months
    edges = np.append(first, np.arange(last + 1, first, -every)[::-1])
    accruals, points = np.zeros(len(periods)), periods.points[edges]
    accruals[edges[1:] - 1] = periods.timeline.accrual(points[:-1], points[1:], conventions.fixed_day_count)
    return accruals


def swaption_vols(model: Model, swaps: Swaps, time: float = 0.0) -> Floats:
    """The vol of each swap rate from `time`, in years, to its expiry, in the model's own vol type."""
    weights, variances = swaps.elasticities(model.shift, model.shifts), np.zeros(len(swaps.rates))
    current = int(np.searchsorted(model.resets, time, side="right"))
    done = current
    for first in np.unique(swaps.first[~swaps.between & (swaps.first > current)]).tolist():
        if done == current:
            covariance, done = model.covariance(time, model.resets[current]), current + 1
        if first > done:
            covariance, done = covariance + model.step_covariance(done, first - done), first
        rows = swaps.first == first
        variances[rows] = np.sum((weights[rows] @ covariance) * weights[rows], axis=1)
    if swaps.between.any():
        assert not time
        times = model.periods.model_time(swaps.expiries[swaps.between])
        ends = np.union1d(model.resets[model.resets < times.max()], times)
        weights = swaps.by_period(model.shift, model.shifts)[swaps.between]
        by_step = model.over_steps(ends, stubs=True).variances(weights)
        variances[swaps.between] = np.sum((ends[:, None] <= times) * by_step, axis=0)
    return np.asarray(np.sqrt(variances / (swaps.expiries - time)))
