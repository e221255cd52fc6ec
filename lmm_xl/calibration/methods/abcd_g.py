"""abcd times a function of calendar time that takes up what abcd leaves (Klynsmith 2011, 9.2.2)."""

from collections.abc import Callable

import numpy as np

from lmm_xl.calibration.loadings import with_correlation
from lmm_xl.calibration.problem import Problem
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import AbcdG, quadrature, sines
from lmm_xl.numerics.arrays import Floats

from .abcd import fit_abcd, scaled_to_caplets

SINES = 4
STARTS = 2000
FEWEST_CAPLETS = SINES + 3  # one more than g has parameters. With fewer, many a g is exact, and rounding would choose


def calibrate_abcd_g(problem: Problem) -> Model:
    """The model whose vols are abcd times a function g of calendar time, scaled so that every caplet is exact."""
    from scipy.optimize import least_squares

    base, vols = fit_abcd(problem), problem.caplet_vols
    resets = problem.resets[: len(vols)]
    horizon = float(problem.periods.timeline.option_time(problem.periods.points[len(vols) + 1]))
    if len(vols) < FEWEST_CAPLETS:  # g is fitted up to time 0, and is 1 from then on
        plain = AbcdG(base.a, base.b, base.c, base.d, base.scales, np.zeros(SINES + 2), horizon, 0.0)
        return with_correlation(problem, scaled_to_caplets(problem, plain))
    level = vols.mean() ** 2

    def residuals_on(nodes: int) -> Callable[[Floats], Floats]:
        times, weights = quadrature(np.append(0.0, resets), nodes)
        kernel = (base.at(problem.resets, times)[: len(vols)] ** 2 * weights * (times < resets[:, None])).T / level
        return lambda epsilons: sines(epsilons, horizon, times) ** 2 @ kernel - vols**2 * resets / level

    # The objective has many basins, and few starts find the deepest: try many roughly, then finish the best.
    candidates = _descend(residuals_on(3), _starts(horizon))
    exact = residuals_on(AbcdG.nodes)
    best = min((least_squares(exact, start, ftol=1e-13, xtol=1e-13) for start in candidates), key=lambda fit: fit.cost)
    shape = AbcdG(base.a, base.b, base.c, base.d, base.scales, best.x, horizon, float(resets[-1]))
    return with_correlation(problem, scaled_to_caplets(problem, shape))


def _starts(horizon: float) -> Floats:
    """Of many seeded draws, those whose g is closest to a constant size of 1, as the answer will be."""
    reach = np.array([7.0, 7.0, 3.5, 3.5, np.pi, 3 / horizon])
    draws = np.random.default_rng(0).uniform(-1, 1, (50 * STARTS, SINES + 2)) * reach
    misses = np.sum((abs(sines(draws, horizon, np.linspace(0, 0.9 * horizon, 12))) - 1) ** 2, axis=1)
    return np.asarray(draws[np.argsort(misses)[:STARTS]])


def _descend(residuals: Callable[[Floats], Floats], x: Floats) -> Floats:
    """Levenberg-Marquardt on all the starts at once, dropping the worse half every few steps."""
    damping, identity = np.full(len(x), 1e-2), np.eye(x.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        while len(x) > 8:
            for _ in range(6):
                base = residuals(x)
                slopes = (residuals(x[:, None] + 1e-7 * identity) - base[:, None]) / 1e-7
                normal = slopes @ slopes.transpose(0, 2, 1)
                normal += (damping[:, None, None] * normal + 1e-9) * identity
                trial = x - np.linalg.solve(normal, slopes @ base[:, :, None])[:, :, 0]
                better = np.sum(residuals(trial) ** 2, axis=1) < np.sum(base**2, axis=1)
                x, damping = np.where(better[:, None], trial, x), damping * np.where(better, 0.2, 5.0)
            keep = np.argsort(np.sum(residuals(x) ** 2, axis=1))[: len(x) // 2]
            x, damping = x[keep], damping[keep]
    return x
