"""Beta from the path that the at-the-money vol traces as the forward moves (Luo 2016, 3.2.3)."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import BlockId, LmmError, Note, Subject, info, warning
from lmm_xl.numerics.arrays import Floats

LOOSE_BETA = 0.1  # a standard error


@dataclass(frozen=True)
class Backbone:
    """SABR's beta and alpha from a regression of log vol on log forward. `standard_error` is beta's."""

    beta: float
    standard_error: float
    alpha: float
    r_squared: float
    persistence: float  # the correlation of each residual with the next

    def notes(self) -> list[Note]:
        """Warnings of a beta that SABR cannot take or that is loosely known, and a note of correlated residuals."""
        beta, notes = Subject(BlockId.HISTORY, "beta", ""), []
        if not -1e-9 <= self.beta <= 1 + 1e-9:
            text = "beta is outside 0 to 1, so SABR cannot take it. Use the nearer bound, or other days."
            notes.append(warning(beta, text))
        if self.standard_error > LOOSE_BETA:
            text = f"beta has a standard error of {self.standard_error:.2f}. Give a longer history."
            notes.append(warning(beta, text))
        if self.persistence > 0.5:
            text = (
                f"The standard error is too small: each residual has a correlation of {self.persistence:.2f} with the "
                "next, as alpha itself wanders."
            )
            notes.append(info(beta, text))
        return notes


def fit_backbone(forwards: Floats, vols: Floats, normal: bool = False) -> Backbone:
    """Beta from a history of forwards, already shifted, and their at-the-money vols, all as decimals.

    Log vol is regressed on log forward. The expansion's factor for the expiry is taken to be constant.
    """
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
