"""Beta from the path that the at-the-money vol traces as the forward moves (Luo 2016, 3.2.3)."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats


@dataclass(frozen=True)
class Backbone:
    beta: float
    standard_error: float
    alpha: float
    r_squared: float
    persistence: float  # the correlation of each residual with the next


def fit_backbone(forwards: Floats, vols: Floats, normal: bool = False) -> Backbone:
    """Log vol regressed on log forward, which is already shifted. The time factor is taken to be constant."""
    if len(vols) < 3:
        raise LmmError(f"a regression needs 3 days or more, and there are {len(vols)}. Give a longer history.")
    x, y = np.log(forwards), np.log(vols)
    if np.ptp(x) < 1e-9:
        raise LmmError("the forward never moves, so it says nothing of beta. Give a longer history.")
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    misses = dy - slope * dx
    left = float(misses @ misses)
    exact = left < 1e-20
    return Backbone(
        slope if normal else 1 + slope,
        float(np.sqrt(left / (len(x) - 2) / (dx @ dx))),
        float(np.exp(y.mean() - slope * x.mean())),
        1.0 if exact else 1 - left / float(dy @ dy),
        0.0 if exact else float(misses[1:] @ misses[:-1]) / left,
    )
