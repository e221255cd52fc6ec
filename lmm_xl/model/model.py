"""The LIBOR market model, as a covariance."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Final

import numpy as np

from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.market.curves.fixings import PastRates
from lmm_xl.market.doubts import Doubt
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats, Ints

from .smiles import Sabr, Smile, StochasticVolatility
from .step_covariances import StepCovariances
from .unsettled import Unsettled
from .volatility import Volatility, quadrature

GAUSSIAN: Final = "gaussian"  # in place of a number, as a model's shift


@dataclass(frozen=True)
class KeptQuotes:
    """The vol quotes of a model's market, with the two settings that say what a cap's quote means.

    `spreads` are the spread options that set its correlation.
    """

    vols: tuple[Quote, ...] = ()
    stripping: str = "interpolated"
    first_caplet: bool = False
    spreads: tuple[SpreadQuote, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """A LIBOR market model in which each forward + shift is lognormal, on a grid of periods with its curves.

    Vols, loadings and covariances run over the forwards that have yet to fix: entry i is period i + 1. Where the vol
    structure rolls, `loadings` and `correlation` are today's, and each forward takes over those of the one before it
    at every reset.

    A model of `full_rank` keeps its whole correlation, and its `loadings` are that matrix's lower triangular root. Only
    a simulation reduces it. If a form gave the matrix, `correlation_form` names it, and a stored model holds no more.

    `cap_type` and `swaption_type` are the types in which the model shows its vols. `correlation_parameters` records
    the form that the loadings were reduced from, if any; no price depends on it. With a `smile`, the vols and
    covariances here are those of today, at the money and to first order.

    In arrears, a forward's vol decays through its own period from its level in the step before. Period 0 has
    `first_vol`, or else the next one's, and always the next one's loadings.

    Nothing moves before `age`: so a model stands for its own future, had rates followed their forwards. `unknowns`
    are the fit's, for a method that can start from them or differentiate there.

    A `gaussian` model shifts each forward by one over its own accrual, so that the logs of bonds are normal (Gatarek's
    discrete HJM). `shift` is then one over the nominal period: it serves for swap rates, and for the vol structure,
    whose vols are rescaled to each forward's own shift. So a few days more in a period leave its normal vol as it is.

    `scales`, by step and period, multiply the vols of a model that is rescaled for one trade. A period's tail
    takes that of its own step. They are never stored.

    `doubts` are the warnings on its market and its fit, which go with it into every price that they bear on.
    `quotes_have_smile` says that it was fitted to options at several strikes. No price depends on its `quotes`: a
    vanilla's price is checked against them. Nor does any on `unsettled`, which is None if it is not known.
    """

    periods: Periods
    shift: float
    volatility: Volatility
    loadings: Floats
    swaption_formula: str = "exact"
    cap_type: VolType = field(default_factory=VolType)
    swaption_type: VolType = field(default_factory=VolType)
    correlation_parameters: Mapping[str, float] = field(default_factory=dict)
    smile: Smile | None = None
    first_vol: float | None = None
    age: float = 0.0
    unknowns: Floats | None = None
    doubts: tuple[Doubt, ...] = ()
    quotes_have_smile: bool = False
    quotes: KeptQuotes = KeptQuotes()
    unsettled: Unsettled | None = None
    gaussian: bool = False
    full_rank: bool = False
    correlation_form: str | None = None
    scales: Floats | None = None

    def with_doubts(self, doubts: Iterable[Doubt]) -> "Model":
        """The same model with these warnings too, ahead of its own."""
        return replace(self, doubts=tuple(dict.fromkeys((*doubts, *self.doubts))))

    def with_fixings(self, past: PastRates) -> "Model":
        """The same model with these past rates, by their points on its timeline. With none, it keeps its own."""
        if not any(past):
            return self
        curves = replace(self.periods.curves, fixings=past.own, swap_fixings=past.swaps)
        return replace(self, periods=replace(self.periods, curves=curves))

    @property
    def resets(self) -> Floats:
        """The years to the reset of each forward that has yet to fix."""
        return self.periods.resets[1:]

    @property
    def has_stochastic_vol(self) -> bool:
        """Whether its vols move at random along a path."""
        return isinstance(self.smile, Sabr | StochasticVolatility)

    @cached_property
    def shifts(self) -> Floats:
        """Each period's own shift, as a decimal, from period 0."""
        return 1 / self.periods.accruals if self.gaussian else np.full(len(self.periods), self.shift)

    @cached_property
    def shift_scales(self) -> Floats:
        """By period, the vol under its own shift over that under `shift` which moves the forward as much today."""
        if not self.gaussian:
            return np.ones(len(self.periods))
        return (self.periods.forwards + self.shift) / (self.periods.forwards + self.shifts)

    @property
    def vol_type(self) -> VolType:
        """The type of the model's own vols: lognormal in forward + shift."""
        return VolType(shift=self.shift)

    @cached_property
    def correlation(self) -> Floats:
        """Today's instantaneous correlation, by forward and forward."""
        matrix: Floats = np.clip(self.loadings @ self.loadings.T, -1, 1)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def covariance(self, start: float, end: float) -> Floats:
        """The covariance of log(forward + shift) between two times in years, by forward and forward.

        A forward stops moving at its reset.
        """
        inside = self.resets[(self.resets > start) & (self.resets < end)]
        vols = self._weighted_vols(np.concatenate([[start], inside, [end]]))
        if self.volatility.rolls:
            steps = enumerate(vols.T, int(self.resets.searchsorted(start, side="right")))
            return np.asarray(sum(np.outer(column, column) * self._correlation_in(step) for step, column in steps))
        return np.asarray(vols @ vols.T * self.correlation)

    def covariance_roots(self, ends: Floats) -> Floats:
        """For each step, a matrix that times its transpose is the step's covariance: by step, forward and factor.

        The steps run from 0 to each of `ends` in turn, in years, and none has a reset inside. Vols that change shape
        within a step add factors, so that the covariance is exact.
        """
        return self.over_steps(ends).roots()[:, 1:]

    def over_steps(self, ends: Floats, stubs: bool = False) -> StepCovariances:
        """The covariance over each step of `covariance_roots`, with period 0 too.

        With `stubs`, a term rate that has just fixed moves on as the next one does.
        """
        factors, size = (self.loadings, self.correlation, self.full_rank), (len(ends), len(self.periods))
        if not len(ends):
            return StepCovariances(np.empty((*size, 1)), np.empty(size, np.int64), None, *factors)
        edges, every, now = (
            np.maximum(np.append(0.0, ends), self.age),
            np.arange(len(ends)),
            self.resets.searchsorted(ends),
        )
        vols = self._weighted_vols(edges).reshape(len(self.resets), len(ends), -1).swapaxes(0, 1)
        vols = np.pad(vols, ((0, 0), (1, 0), (0, 0)))
        if self.periods.arrears:
            mean, rest = self._decays(edges, now)
            weights = quadrature(edges, self.volatility.nodes)[1].reshape(len(ends), -1)
            vols[every, now] = (self.tail_vols[now] * mean)[:, None] * np.sqrt(weights)
        elif stubs:
            vols[every, now] = vols[every, now + 1]
        _, sizes, shapes = np.linalg.svd(vols, full_matrices=False)
        shapes = shapes[:, (sizes > 1e-6 * sizes[:, :1]).any(axis=0) | (np.arange(sizes.shape[1]) == 0)]
        parts = vols @ (shapes * np.copysign(1, shapes[:, :, -1:])).swapaxes(1, 2)
        rows = np.pad(self._rows(now[:, None]), ((0, 0), (1, 0)))
        if not self.periods.arrears:
            rows[every, now] = rows[every, now + 1]
            return StepCovariances(parts, rows, None, *factors)
        own = np.zeros(size)  # what the decay has beyond its mean over the step moves no other rate
        own[every, now] = self.tail_vols[now] * rest
        return StepCovariances(parts, rows, own, *factors)

    def _decays(self, edges: Floats, now: Ints) -> tuple[Floats, Floats]:
        """By step, the mean of the accruing rate's decay, and the deviation that this leaves out."""
        periods, widths = self.periods, np.diff(edges) + 1e-300
        # A step ends the spot lag before its period does, so it takes those days too.
        ends = np.where(edges[1:] < periods.edges[now + 1], edges[1:], np.inf)
        first, second = (periods.decay(now, edges[:-1], power) - periods.decay(now, ends, power) for power in (1, 2))
        first, second = first * (widths > 1e-300), second * (widths > 1e-300)
        mean = np.minimum(first / widths, np.sqrt(second / widths))
        return mean, np.sqrt(np.maximum(second - mean**2 * widths, 0))

    def _rows(self, step: int | Ints) -> Ints:
        """The row of the loadings that each forward has in a step."""
        return np.asarray(np.maximum(np.arange(len(self.resets)) - step * self.volatility.rolls, 0))

    def _correlation_in(self, step: int) -> Floats:
        return self.correlation[np.ix_(*[self._rows(step)] * 2)] if self.volatility.rolls else self.correlation

    @cached_property
    def _by_step(self) -> Floats:
        count = len(self.resets)
        return self._weighted_vols(np.append(0.0, self.resets)).reshape(count, count, -1)

    def step_covariance(self, step: int, count: int = 1) -> Floats:
        """The `covariance` over `count` steps of the grid, from reset to reset, without the cost of a general span."""
        if self.volatility.rolls and count > 1:
            return np.asarray(sum(map(self.step_covariance, range(step, step + count))))
        vols = self._by_step[:, step : step + count].reshape(len(self.resets), -1)
        return np.asarray(vols @ vols.T * self._correlation_in(step))

    @cached_property
    def step_variances(self) -> Floats:
        """The variance of log(forward + shift) over each step of the grid, by forward and step."""
        return np.asarray(np.sum(self._by_step**2, axis=2))

    @cached_property
    def step_vols(self) -> Floats:
        """The root mean square vol, by forward and step, with the vol's sign; NaN once the forward has fixed."""
        vols = np.sqrt(self.step_variances / np.diff(self.resets, prepend=0))
        vols = np.where(self._by_step.sum(axis=2) < 0, -vols, vols)
        return np.where(np.tri(len(vols), dtype=bool), vols, np.nan)

    @cached_property
    def tail_vols(self) -> Floats:
        """The vol with which each period starts to accrue. A compounded rate's vol decays from it to zero."""
        if self.scales is not None:
            return np.asarray(replace(self, scales=None).tail_vols * self.scales.diagonal())
        last = np.diag((replace(self, age=0.0) if self.age else self).step_vols)
        return np.append(last[0] if self.first_vol is None else self.first_vol * self.shift_scales[0], last)

    @cached_property
    def fixing_variances(self) -> Floats:
        """The variance of log(fixing + shift) for each period, from period 0."""
        variances = np.append(0.0, self.step_variances.sum(axis=1))
        if not self.periods.arrears:
            return variances
        tails = self.periods.decay(np.arange(len(self.periods)), np.maximum(self.periods.resets, self.age), 2)
        return np.asarray(variances + self.tail_vols**2 * tails)

    @cached_property
    def caplet_vols(self) -> Floats:
        """For each forward, the constant vol that gives its fixing the same variance, in the model's own vol type."""
        return np.asarray(np.sqrt(self.fixing_variances[1:] / self.periods.lives[1:]))

    def _weighted_vols(self, edges: Floats) -> Floats:
        times, weights = quadrature(np.maximum(edges, self.age), self.volatility.nodes)
        alive = times < self.resets[:, None]
        vols = np.where(alive, self.volatility.at(self.resets, times), 0.0) * np.sqrt(weights)
        if self.scales is not None:
            vols *= self.scales[self.resets.searchsorted(times), 1:].T
        return vols * self.shift_scales[1:, None] if self.gaussian else vols
