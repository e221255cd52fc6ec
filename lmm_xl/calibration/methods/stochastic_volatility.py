"""The method stochastic volatility: the default's surface for the money, and skews and vols of variance for the smiles.

The two are fitted in turn. The smile is fitted to the shapes, with the money held. The surface is then fitted as for a
model with no smile, to aims that leave out what the smile adds at the money. Each barely moves the other, so a few
rounds settle both.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.clock import with_clock
from lmm_xl.calibration.nearby import Nearby, Nudged
from lmm_xl.calibration.options import FULL_RANK, SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.smile_misses import Money, Shapes, last_expiry, money_targets
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.projected import Projected
from lmm_xl.model.projection import Projection
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.model.variance_transform import Laws
from lmm_xl.numerics import normal_equations
from lmm_xl.numerics.arrays import Floats

from .sabr import REVERSION_SPEED, VOL_OF_VOL
from .surface import SurfaceFit, knots_to, operators

TIME_KNOTS = (0, 1, 3, 7, 15, 30, 60, 150)
RESET_KNOTS = (0, 1, 3, 7, 15, 30, 60, 150)
VARIANCE_KNOTS = (0, 0.5, 1, 2, 5, 10, 20, 50, 150)

SKEW_UNIT = 20.0  # per unit of rate: it tilts normal vols by a tenth in 100 bp
HIGHEST_SKEW = 100.0  # lognormal, for a rate of 1%
LOWEST_SKEW = -40.0  # today. It shrinks with time, as it gives rates a lognormal tail downwards
LEAST_ETA, USUAL_ETA, LARGEST_ETA = 0.01, 0.8, 2.5
# What size and roughness cost, as a relative error in every quote.
SKEW_COST, SKEW_SLOPE_COST = 0.0002, 0.001
ETA_COST, ETA_SLOPE_COST = 0.0008, 0.002
WIDE_MISS = 0.02  # of a vol. Beyond this a miss costs its size and not its square, so a few cannot bend the rest

# Fixed numbers of rounds and of steps in each, so that the model is a smooth function of the quotes.
ROUNDS, STEPS = 4, 2
ROUGHLY = 1e-3  # the first fits stop when a step gains less than this share of their squared misses


def calibrate_stochastic_volatility(problem: Problem) -> Model:
    """The model that best fits the money and the smiles' shapes while smooth.

    It never starts from `problem.near`: after fixed rounds, a bumped model would then differ by more than its bump.
    """
    targets, nearby = money_targets(problem), Nearby(problem)
    shapes, surface = ShapeFit(problem, Shapes(problem, targets)), SurfaceFit(problem)
    money, quick = Money(problem, targets), problem.options.factors == FULL_RANK
    x, y = _improved(surface, surface.start, True, quick), shapes.start
    model = replace(surface.model(x), gaussian=problem.options.gaussian)
    for turn in range(ROUNDS):
        y = _improved(_Held(shapes, shapes.shapes.misses.projection(model)), y, first=not turn)
        smile = shapes.smile(y)
        aim = aimed(problem, nearby, targets, money.aims(Projected(money.misses.projection(model), smile)))
        surface.aim_at(aim)
        x = _improved(surface, x, False, quick)
        model = replace(surface.model(x), periods=model.periods, gaussian=model.gaussian, first_vol=aim.first_vol)
        # The clock is slow to fit, and barely moves after the first round.
        model = replace(with_clock(aim, model) if turn in (0, ROUNDS - 1) else model, smile=smile)
    return model


def _improved(fit: "SurfaceFit | _Held", start: Floats, first: bool, quick: bool = True) -> Floats:
    """The unknowns after a first fit, or after a round's few steps. SciPy's slower solver is for hard cases."""
    from scipy.optimize import least_squares

    stop = (ROUGHLY, normal_equations.TRIALS) if first else (0.0, STEPS)
    if quick and (x := normal_equations.solve(fit.residuals, fit.jacobian, start, fit.bounds, *stop)) is not None:
        return x
    start = np.clip(start, *fit.bounds)
    found = least_squares(
        fit.residuals, start, fit.jacobian, fit.bounds, ftol=1e-9, xtol=1e-9, gtol=1e-12, max_nfev=200
    )
    if not found.success:
        raise LmmError(
            "the fit did not converge. Look for a mistyped quote, or raise 'smoothing'.", "method stochastic volatility"
        )
    return np.asarray(found.x)


def aimed(problem: Problem, nearby: Nearby, targets: Sequence[Quote], aims: Floats) -> Nudged:
    """The problem of a model with no smile, whose only quotes are the targets with these vols."""
    quotes = [replace(target, vol=aim) for target, aim in zip(targets, aims.tolist(), strict=True)]
    first_vol = nearby.first_vol(problem.periods, quotes[: len(problem.cap_targets)])
    return replace(
        nearby.base, quotes=quotes, correlation=problem.correlation, near=problem.near, given_first_vol=first_vol
    )


def skew_bounds(problem: Problem, times: Floats) -> tuple[Floats, float]:
    """The lowest skew at each time, and the highest. They bound k, so that they mean the same under any shift."""
    own = 0.0 if problem.options.gaussian else 1 / (problem.periods.forwards.mean() + problem.options.shift)
    return LOWEST_SKEW / np.sqrt(1 + 2 * times) - own, max(HIGHEST_SKEW - own, 0.0)


def softened(misses: Floats) -> tuple[Floats, Floats]:
    """Residuals whose squares are the misses' while small, and grow in a straight line once wide; and their slopes."""
    length = np.hypot(1, misses / WIDE_MISS)
    factor = np.sqrt(2 / (1 + length))
    return misses * factor, 1 / (length * factor)


class ShapeFit:
    """The least-squares problem of the smiles' shapes.

    Its unknowns are the skews at the knots, in `SKEW_UNIT`, and then the vols of variance, unless a setting fixes them.
    """

    def __init__(self, problem: Problem, shapes: Shapes) -> None:
        self.shapes, options, period = shapes, problem.options, problem.period.years
        quotes = shapes.misses.quotes
        expiry = max(map(last_expiry, quotes))
        reach = max(quote.end.years for quote in quotes)
        times, resets = knots_to(TIME_KNOTS, expiry, period), knots_to(RESET_KNOTS, reach, period)
        at, fixed = knots_to(VARIANCE_KNOTS, expiry, period), options[VOL_OF_VOL]
        if fixed is not None and 2 * fixed > LARGEST_ETA:
            raise LmmError(f"stochastic volatility takes at most {LARGEST_ETA / 2:g}.", "settings, vol of vol")
        skews, etas = np.zeros((len(times), len(resets))), np.full(len(at), USUAL_ETA if fixed is None else 2 * fixed)
        self._first = StochasticVolatility(options[REVERSION_SPEED], times, resets, skews, at, etas)
        self.units = np.append(np.full(skews.size, SKEW_UNIT), np.ones(len(at) if fixed is None else 0))
        count, (lowest, highest) = len(self.units), skew_bounds(problem, times)
        self.bounds = (
            np.append(np.repeat(lowest, len(resets)), np.full(len(at), LEAST_ETA))[:count] / self.units,
            np.append(np.full(skews.size, highest), np.full(len(at), LARGEST_ETA))[:count] / self.units,
        )
        self.start = self.unknowns(self._first)
        self.penalties = options[SMOOTHING] * np.linalg.qr(_roughness(times, resets, at)[:, :count]).R

    def unknowns(self, smile: StochasticVolatility) -> Floats:
        """Those of a smile on the same knots."""
        return np.append(smile.skews, smile.vols_of_variance)[: len(self.units)] / self.units

    def smile(self, y: Floats) -> StochasticVolatility:
        """The smile at the unknowns `y`."""
        first, (skews, etas) = self._first, np.split(y * self.units, [self._first.skews.size])
        etas = etas if len(etas) else first.vols_of_variance
        return replace(first, skews=skews.reshape(first.skews.shape), vols_of_variance=etas)

    def held_slopes(self, projected: Projected) -> Floats:
        """The laws' slopes in the unknowns, when each deviation moves so that its price at the money stays."""
        slopes = projected.smile_slopes()[:, :, : len(self.units)] * self.units
        roots, by_psi = projected.frozen.mean_roots()
        slopes[:, 0] = -np.einsum("on,onu->ou", by_psi / roots[:, None], slopes[:, 2:])
        return slopes


class _Held:
    """The penalties and the shapes' residuals on one model's vols, with its prices at the money held."""

    def __init__(self, fit: ShapeFit, projection: Projection) -> None:
        self._fit, self._projection, smile = fit, projection, projection.model.smile
        self._money = projection.deviations
        if isinstance(smile, StochasticVolatility):
            laws = Projected(projection, smile).laws
            self._money = laws.deviations * laws.mean_roots()[0]
        self.bounds = fit.bounds
        self._last: tuple[Floats, Projected, Laws] | None = None

    def _at(self, y: Floats) -> tuple[Projected, Laws]:
        if self._last is None or not np.array_equal(self._last[0], y):
            found = Projected(self._projection, self._fit.smile(y))
            self._last = y.copy(), found, replace(found.frozen, deviations=self._money / found.frozen.mean_roots()[0])
        return self._last[1:]

    def residuals(self, y: Floats) -> Floats:
        shapes = self._fit.shapes
        misses = shapes.less_money @ shapes.misses.of(self._at(y)[1])
        return np.append(self._fit.penalties @ y, shapes.weights * softened(misses)[0])

    def jacobian(self, y: Floats) -> Floats:
        shapes, (projected, laws) = self._fit.shapes, self._at(y)
        misses, slopes = (
            shapes.less_money @ each for each in shapes.misses.with_slopes(laws, self._fit.held_slopes(projected))
        )
        return np.vstack([self._fit.penalties, (shapes.weights * softened(misses)[1])[:, None] * slopes])


def _roughness(times: Floats, resets: Floats, variance_knots: Floats) -> Floats:
    """Residuals, linear in the unknowns, whose squares sum to the integrated size and roughness."""
    from scipy.linalg import block_diag

    (time_level, time_slope, _), (reset_level, reset_slope, _) = operators(times), operators(resets)
    level, slope, _ = operators(variance_knots)
    skews = [
        SKEW_COST * np.kron(time_level, reset_level),
        SKEW_SLOPE_COST * np.kron(time_slope, reset_level),
        SKEW_SLOPE_COST * np.kron(time_level, reset_slope),
    ]
    return np.asarray(block_diag(np.vstack(skews), np.vstack([ETA_COST * level, ETA_SLOPE_COST * slope])))
