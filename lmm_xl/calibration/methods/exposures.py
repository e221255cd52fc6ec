"""What the least-squares methods with free vol vectors share: knots, roughness, and swaption vols with their slopes."""

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.volatility import hats
from lmm_xl.numerics.arrays import Floats

MOST_UNKNOWNS = 1000


def yearly_knots(problem: Problem) -> tuple[Floats, Floats]:
    """Knots in years, at each period of the first year and then at each year; and each period's weights on them."""
    months = problem.period.months * np.arange(1, len(problem.periods))
    every = max(1, 12 // problem.period.months) * problem.period.months
    knots = months[(months < every) | (months % every == 0) | (months == months[-1])]
    return knots / 12, hats(knots / 12, months / 12)


def roughness(knots: Floats) -> tuple[Floats, Floats]:
    """Two matrices that turn values at the knots into residuals: for their slope, and for their bend.

    Distance is measured in log(1 + years).
    """
    gaps = np.diff(np.log1p(knots))[:, None]
    slope = np.diff(np.eye(len(knots)), axis=0) / gaps
    return slope * np.sqrt(gaps), np.diff(slope, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)


def check_size(unknowns: int) -> None:
    """Refuse a fit with too many unknowns to finish in good time."""
    if unknowns > MOST_UNKNOWNS:
        raise LmmError(
            f"this gives the fit {unknowns} unknowns; the limit is {MOST_UNKNOWNS}. Use fewer.", "settings, factors"
        )


def swaption_slopes(
    targets: SwaptionTargets, times: Floats, weights: Floats, exposures: Floats
) -> tuple[Floats, Floats]:
    """The swaptions' residuals, and their derivatives in the swap rates' exposures.

    `exposures` are by time, swaption and factor, and `weights` integrate over `times`.
    """
    expiries = targets.swaps.expiries
    shares = weights[:, None] * (times[:, None] < expiries) / expiries
    vols = np.sqrt(np.einsum("tq,tqf,tqf->q", shares, exposures, exposures))
    return targets.residuals(vols), exposures * (shares * targets.slopes / vols)[:, :, None]
