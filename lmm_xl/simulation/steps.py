"""The time steps that a set of claims needs, and the root of the model's covariance over each."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import Sabr, StochasticVolatility
from lmm_xl.model.step_covariances import StepCovariances
from lmm_xl.numerics.arrays import Floats, Ints

from .claims import Claims
from .rates import Rates
from .reduction import Reduction

STEP_VARIANCE = 0.06  # by default, no log forward has more than this in one step
# With stochastic vol, the same at today's vols, and for log vol. A smile also takes a few steps to build up.
SABR_VARIANCE, VOL_VARIANCE, FEWEST_STEPS = 0.02, 0.06, 8
TAIL_LENGTHS = 6  # of the exponential tail of a square-root variance
LARGEST_STRAIN = 0.3  # see `skew_kernel`
NEAR = 2  # a model may need this many times the steps of another, and still take that one's
MOST_STEPS = 64
MOST_LOADINGS = 50_000_000


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """The time steps of a simulation, which end at `ends` years, and the covariance over each.

    `live` is each step's first period that has not fixed, and `first` its first that moves.

    A claim between two resets may hold the bond at the start of the period that has just fixed. That period's rate then
    keeps moving, with the next one's vol, as frozen it would take vol out of every date between grid dates. A
    compounded rate is live until its period ends, so the spot numeraire is then the bank account. Earlier ones are
    counted from `first` only where a claim holds their bonds, and stand still.
    """

    ends: Floats
    live: Ints
    first: Ints
    covariances: StepCovariances  # of the periods up to the last bond that is held
    steps_per_period: int  # the most
    reduction: Reduction | None = None

    @classmethod
    def of(cls, model: Model, claims: Claims, steps: int | None, like: Model | None = None) -> "TimeGrid":
        """The grid that stops at every reset and every claim's time, with `steps` in a period or as the vols need.

        A SABR model that is near `like` takes that one's steps, as a step more or less would change every path.
        """
        resets, held = model.periods.edges, claims.weights != 0
        count = max(1, int(np.flatnonzero(held.any(axis=0)).max(initial=0)))
        by_period, fewest = _default_steps(model, count, claims) if steps is None else (np.full(len(resets), steps), 0)
        if steps is None and isinstance(model.smile, Sabr) and like and len(like.periods) == len(model.periods):
            held_steps = _default_steps(like, count, claims)[0]
            if len(held_steps) == len(by_period) and (by_period <= NEAR * held_steps).all():
                by_period = held_steps
        stops = np.union1d(resets[resets < claims.times.max()], claims.times)
        starts, period = stops[:-1], resets.searchsorted(stops[1:]) - 1
        wanted = np.maximum(
            by_period[period] * np.diff(stops) / np.diff(resets)[period], fewest * (1 - starts / stops[1:])
        )
        pieces = zip(pairwise(stops.tolist()), np.ceil(wanted - 1e-9).astype(int).tolist(), strict=True)
        ends = np.array([t for (a, b), n in pieces for t in (np.linspace(a, b, 1 + n)[1:] if n > 1 else [b])])
        factors = 1 if model.full_rank else model.loadings.shape[1]
        _check_size(len(ends) * len(resets) * max(factors, model.volatility.nodes))
        live, earliest = resets.searchsorted(ends) - model.periods.arrears, held.argmax(axis=1)
        first, observed = live.copy(), held.any(axis=1) & (claims.times > 0)
        if model.periods.arrears:
            np.minimum.at(first, ends.searchsorted(claims.times[observed]), earliest[observed])
            return cls(ends, live, first, model.over_steps(ends).of_first(count), int(by_period.max(initial=1)))
        for time in np.unique(claims.times[observed & (earliest < resets.searchsorted(claims.times))]):
            first = np.where((live == resets.searchsorted(time)) & (ends <= time), live - 1, first)
        covariances = model.over_steps(ends).moving_as(first, live).of_first(count)
        return cls(ends, live, first, covariances, int(by_period.max(initial=1)))

    @property
    def periods(self) -> int:
        """The number of periods that the claims need."""
        return int(self.covariances.rows.shape[1])

    @cached_property
    def roots(self) -> Floats:
        """The root of each step's covariance, after any reduction: by step, period and factor."""
        covariances, reduction = self.covariances, self.reduction
        _check_size(covariances.rows.size * (reduction.factors if reduction else covariances.loadings.shape[1]))
        return reduction.roots(covariances) if reduction else covariances.roots()

    def reduced(self, rates: Rates, like: "TimeGrid | None" = None) -> "TimeGrid":
        """This grid with only the factors that these rates need, chosen on the grid `like` if it has the same steps."""
        same = like and like.periods == self.periods and np.array_equal(like.first, self.first)
        grid = like if like and same else self
        moving = grid.first if grid.covariances.own is None else grid.live
        return replace(self, reduction=Reduction.of(grid.covariances, grid.ends, moving, rates))


def _check_size(loadings: int) -> None:
    if loadings > MOST_LOADINGS:
        raise LmmError("the simulation is too large. Use fewer 'steps' or 'factors'.", "settings")


def _default_steps(model: Model, count: int, claims: Claims) -> tuple[Ints, int]:
    """By period; and the fewest up to any date that is observed."""
    smile, resets = model.smile, model.periods.resets
    used = np.s_[:count, : resets.searchsorted(claims.times.max())]
    if isinstance(smile, Sabr) and (smile.beta < 1 or smile.scales.any()):
        edges, arrears = model.periods.edges, int(model.periods.arrears)
        vol_variances = np.tril(smile.vol_of_vol.at(model.resets, edges[1:]), arrears) ** 2 * np.diff(edges)
        variances = np.pad(model.step_variances, ((0, 0), (0, arrears)), mode="edge")
        needs = np.maximum(variances / SABR_VARIANCE, vol_variances / VOL_VARIANCE)[used].max(axis=0)
        return np.clip(np.ceil(needs), 1, MOST_STEPS).astype(np.int64), FEWEST_STEPS
    variances = _displaced(model, smile) if isinstance(smile, StochasticVolatility) else model.step_variances
    steps = np.ceil(variances[used].max(initial=0) / STEP_VARIANCE)
    return np.full(len(resets), np.clip(steps, 1, MOST_STEPS), np.int64), 0


def _displaced(model: Model, smile: StochasticVolatility) -> Floats:
    """In place of `step_variances`: those of the displaced forwards' logs.

    Past normal they are raised, so that the kernel fades a step's skew only where the variance is far out in its tail.
    """
    powers = (1 + smile.step_skews(model.periods) * (model.periods.forwards + model.shifts)).T[1:, :-1]
    tails = smile.step_etas(model.periods)[:-1] ** 2 / 2 * model.resets / (1 + smile.speed * model.resets)
    raised = np.maximum((1 + TAIL_LENGTHS * tails) * STEP_VARIANCE / LARGEST_STRAIN, 1)
    return np.asarray(model.step_variances * powers**2 * np.where(powers < 0, raised, 1))
