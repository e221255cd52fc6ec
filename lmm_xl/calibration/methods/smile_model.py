"""What the smile methods share: an abcd shape under the caplets' vols, and its adjustment to the swaptions."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.loadings import Loadings
from lmm_xl.calibration.options import SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.smile_targets import SmileTargets
from lmm_xl.market.correlation.rank import principal_axes
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.options import swaption_values
from lmm_xl.model.smiles import Smile
from lmm_xl.model.volatility import SteppedAbcd, hats
from lmm_xl.numerics.arrays import Floats

# The unknowns of a shape are a + d, b and d as multiples of its level, and c. These bounds keep it well above zero.
FLAT = np.array([1.0, 0.0, 0.5, 1.0])
LOWER, UPPER = np.array([0.2, 0.0, 0.02, 0.2]), np.array([6.0, 10.0, 5.0, 3.0])
SHAPE_COST = 0.01
SCALE_COST = 0.05  # as in the joint fits
EXTRA_KNOTS = 3  # for the scales of the forwards past the last caplet
BUMP = 1e-4


def shape(x: Floats, level: float, count: int) -> SteppedAbcd:
    """The unscaled abcd curve for `count` forwards. `x` is a + d, b, c and d, all but c as multiples of `level`."""
    short, b, c, d = map(float, x * [level, level, 1, level])
    return SteppedAbcd(short - d, b, c, d, np.ones(count))


def fit_shape(misses: Callable[[Floats], Floats]) -> Floats:
    """The unknowns of the shape that makes these misses least, drawn a little towards a flat one."""
    from scipy.optimize import least_squares

    def residuals(x: Floats) -> Floats:
        return np.append(misses(x), SHAPE_COST * (x - FLAT))

    starts = np.array([1.0, 0.01, 0.5, 1.0]), np.array([0.8, 1.0, 0.7, 0.8])
    found = (least_squares(residuals, start, bounds=(LOWER, UPPER), ftol=1e-6, max_nfev=40) for start in starts)
    return np.asarray(min(found, key=lambda result: result.cost).x)


def extended(values: Floats, count: int) -> Floats:
    """Values for `count` forwards: those past the last caplet take its value."""
    return np.asarray(values[np.minimum(np.arange(count), len(values) - 1)])


def most_strikes(quotes: Sequence[Quote]) -> int:
    """The largest number of strikes at which any one option is quoted."""
    return max(Counter((quote.instrument, quote.start, quote.length) for quote in quotes).values(), default=0)


def smile_model(problem: Problem, vols: Floats, smile: Callable[[SteppedAbcd], Smile]) -> Model:
    """The model that gives the caplets these vols. `smile` builds its smile on its vol structure.

    Swaptions, if there are any, choose the shape, the correlation and the vols past the last caplet.
    """
    from scipy.optimize import least_squares

    resets, level, capped = problem.resets, float(vols.mean()), len(vols)
    widths, tails, loadings = np.diff(resets, prepend=0), problem.periods.tails[1 : capped + 1], Loadings(problem)

    def scales(x: Floats) -> Floats:
        squares = np.tril(shape(x, level, len(resets)).at(resets, resets)[:capped]) ** 2
        return np.asarray(vols / np.sqrt((squares @ widths + np.diag(squares) * tails) / (resets[:capped] + tails)))

    knots = np.linspace(resets[capped - 1], resets[-1], 1 + min(EXTRA_KNOTS, len(resets) - capped))
    spread = hats(knots, resets)[:, 1:]
    sections = np.cumsum([len(FLAT), spread.shape[1]])

    def model(x: Floats) -> Model:
        own, beyond, correlation = np.split(x, sections)
        scaled = extended(scales(own), len(resets)) * np.exp(spread @ beyond)
        volatility = replace(shape(own, level, len(resets)), scales=scaled)
        base = problem.model(volatility, principal_axes(loadings.at(correlation)), loadings.parameters(correlation))
        return replace(base, smile=smile(volatility), first_vol=None)

    free = np.ones(spread.shape[1])
    start = np.concatenate(
        [fit_shape(lambda x: np.log(scales(x)) * np.sqrt(widths[:capped])), 0 * free, loadings.start]
    )
    quotes = [quote for quote in problem.quotes if quote.instrument == "swaption" and quote.weight > 0]
    quotes = [quote for quote in quotes if not quote.off_grid(problem.period)] or quotes  # the clock fits the others
    if not quotes:
        return model(start)
    targets, own = SmileTargets(problem, quotes, problem.options.shift), slice(sections[-1])
    costs = problem.options[SMOOTHING] * np.append(np.full(len(FLAT), SHAPE_COST), np.full(len(free), SCALE_COST))

    def residuals(x: Floats) -> Floats:
        misses = targets.residuals(swaption_values(model(x), targets.swaps, targets.strikes))
        uneven = SCALE_COST * np.log(scales(x[: len(FLAT)])) * np.sqrt(widths[:capped])
        return np.concatenate([misses, uneven, costs * (x - start)[own], loadings.pull(x[own.stop :])[0]])

    def jacobian(x: Floats) -> Floats:
        base = residuals(x)
        return np.column_stack([(residuals(x + BUMP * unit) - base) / BUMP for unit in np.eye(len(x))])

    bounds = np.concatenate([LOWER, -free, loadings.lower]), np.concatenate([UPPER, free, loadings.upper])
    return model(least_squares(residuals, start, jacobian, bounds, ftol=1e-4, max_nfev=30).x)
