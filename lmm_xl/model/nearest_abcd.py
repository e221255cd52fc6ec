"""Rebonato's abcd curve as a short description of vols that have another structure."""

from dataclasses import replace

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .model import Model
from .volatility import SteppedAbcd

# The unknowns are a + d, b and d as multiples of the mean vol, and c. They are drawn a little towards a flat curve, so
# that vols which do not settle them all still give one answer.
FLAT, PULL = np.array([1.0, 0.0, 0.5, 1.0]), 1e-3
BOUNDS = np.array([0.0, -np.inf, 0.01, 0.0]), np.inf


def nearest_abcd(model: Model) -> tuple[SteppedAbcd, float]:
    """The curve nearest to the model's vols by least squares, with the scales that keep each forward's variance.

    Also what the scaled curve misses the vols by, as a root mean square and a share of their mean.
    """
    from scipy.optimize import least_squares

    resets, alive = model.resets, np.isfinite(model.step_vols)
    vols, widths = np.nan_to_num(model.step_vols), alive * np.diff(resets, prepend=0)
    level, shares = np.average(vols, weights=widths), widths / widths.sum()

    def curve(x: Floats) -> SteppedAbcd:
        short, b, c, d = map(float, x * [level, level, 1, level])
        return SteppedAbcd(short - d, b, c, d, np.ones(len(resets)))

    def misses(found: SteppedAbcd) -> Floats:
        return np.asarray((np.sqrt(shares) * (found.at(resets, resets) - vols))[alive] / level)

    best = curve(least_squares(lambda x: np.append(misses(curve(x)), PULL * (x - FLAT)), FLAT, bounds=BOUNDS).x)
    scales = np.sqrt(np.sum(vols**2 * widths, axis=1) / np.sum(best.at(resets, resets) ** 2 * widths, axis=1))
    best = replace(best, scales=scales)
    return best, float(np.linalg.norm(misses(best)))
