"""Rebonato's humped vol, fitted to total caplet variance and then scaled to be exact (Klynsmith 2011, 9.2.1)."""

from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np

from lmm_xl.calibration.loadings import with_correlation
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Abcd, Separable, abcd, quadrature
from lmm_xl.numerics.arrays import Floats
from lmm_xl.settings import Between, Option

SHORT_VOL_FLOOR = Option(
    "short vol floor",
    0.0,
    Between(-2, 2),
    "For the abcd methods: the least a + d. Default: just above 0. Below 0 is for abcd and abcd-g.",
)
EARLIEST_HUMP = Option[float | None](
    "earliest hump", None, Between(0, 50), "For abcd and abcd-g: the vol peaks at least this many years before a reset."
)
LATEST_HUMP = Option[float | None](
    "latest hump", None, Between(0, 50), "For abcd and abcd-g: the vol peaks at most this many years before a reset."
)

SMALLEST = 1e-5  # of a + d, c and d, which must be positive
LARGEST_DECAY = 10.0

Scaled = TypeVar("Scaled", bound=Abcd | Separable)


def calibrate_abcd(problem: Problem) -> Model:
    """The model whose vols are one abcd curve in the time to reset, scaled so that every caplet is exact."""
    return with_correlation(problem, scaled_to_caplets(problem, fit_abcd(problem)))


def scaled_to_caplets(problem: Problem, shape: Scaled) -> Scaled:
    """The vol structure with each forward scaled to its caplet. Forwards past the quotes keep a scale of 1."""
    unscaled = problem.model(shape, np.ones((len(problem.resets), 1))).caplet_vols
    scales = np.ones(len(unscaled))
    scales[: len(problem.caplet_vols)] = problem.caplet_vols / unscaled[: len(problem.caplet_vols)]
    return replace(shape, scales=scales)


def fit_abcd(problem: Problem) -> Abcd:
    """The unscaled abcd curve that best fits the caplets' total variances.

    The unknowns are a + d, b, c and d, so that a positive vol is a matter of bounds.
    """
    from scipy.optimize import least_squares, minimize

    vols, options = problem.caplet_vols, problem.options
    if (options[EARLIEST_HUMP] or 0) > (options[LATEST_HUMP] or np.inf):
        raise LmmError("it is after 'latest hump'. Swap the two.", "settings, earliest hump")
    resets = problem.resets[: len(vols)]
    left, weights = quadrature(np.append(0.0, resets), Abcd.nodes)
    level = float(vols.mean())

    def integral(values: Floats) -> Floats:
        return np.cumsum(values * weights, axis=-1)[..., Abcd.nodes - 1 :: Abcd.nodes] / level**2

    def shape(x: Floats) -> Floats:
        return abcd(x[0] - x[3], x[1], x[2], x[3], left)

    def residuals(x: Floats) -> Floats:
        return integral(shape(x) ** 2) - (vols / level) ** 2 * resets

    def jacobian(x: Floats) -> Floats:
        decay = np.exp(-x[2] * left)
        return integral(2 * shape(x) * np.array([decay, left * decay, -left * (shape(x) - x[3]), 1 - decay])).T

    lower = np.array([options[SHORT_VOL_FLOOR] or SMALLEST, -np.inf, SMALLEST, SMALLEST])
    upper = np.array([np.inf, np.inf, LARGEST_DECAY, np.inf])
    starts = [
        np.array([max(vols[0], 1.01 * lower[0]), b * c * level, c, max(0.8 * vols[-1], 2 * SMALLEST)])
        for b, c in product((-0.5, 0.0, 2.0), (0.1, 0.4, 1.2, 4.0))
    ]
    tolerances = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14, "max_nfev": 150}
    found = [least_squares(residuals, start, jacobian, (lower, upper), **tolerances).x for start in starts]

    # The vol rises at the earliest hump and falls at the latest.
    limits = [(u, sign) for u, sign in ((options[EARLIEST_HUMP], 1), (options[LATEST_HUMP], -1)) if u is not None]

    def rises(x: Floats) -> Floats:
        return np.array([sign * (x[1] - x[2] * (x[0] - x[3] + x[1] * u)) for u, sign in limits])

    if limits:
        found = [
            minimize(
                lambda x: (residuals(x) @ residuals(x), 2 * residuals(x) @ jacobian(x)),
                start,
                jac=True,
                method="SLSQP",
                bounds=list(zip(lower, upper, strict=True)),
                constraints={"type": "ineq", "fun": rises},
                options={"ftol": 1e-15, "maxiter": 300},
            ).x
            for start in found + starts
        ]
    # A negative b can dig a trough below zero, where the vol would change sign.
    # A negative floor allows that, but only once, as the reset nears.
    everywhere = np.linspace(0, problem.resets[-1], 1000)

    def positive(x: Floats) -> bool:
        above = abcd(x[0] - x[3], x[1], x[2], x[3], everywhere) > 0
        return bool(above[above.argmax() if lower[0] < 0 else 0 :].all())

    valid = [x for x in found if positive(x) and all(rises(x) > -1e-9)]
    if not valid:
        raise LmmError("no positive abcd curve fits these caplets. Use the method surface.", "settings, method")
    short, b, c, d = map(float, min(valid, key=lambda x: float(np.sum(residuals(x) ** 2))))
    return Abcd(short - d, b, c, d, np.ones(len(problem.resets)))
