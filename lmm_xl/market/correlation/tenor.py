"""The correlation of forwards of one period, from that of forwards of another (Packham 2005, chapter 5)."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Strip:
    """Forwards that follow one another: their resets and their period, in months."""

    resets: Ints
    period: int

    @classmethod
    def of(cls, years: Floats) -> "Strip | None":
        """None unless the resets are evenly spaced. A calendar and a day count may stretch the years a little."""
        gaps = np.diff(years)
        period = round(12 * gaps.mean())
        if not period or abs(12 * gaps - period).max() > 0.2 + 0.02 * period:
            return None
        return cls(round(years[0] / gaps.mean() * period) + period * np.arange(len(years)), period)


def new_resets(years: Floats, period: int, first: int | None, extend: bool) -> Ints:
    """In months: the forwards of the new period that the old ones cover, by default on a model's grid.

    With `extend`, a matrix that starts at a model's first reset still does so.
    """
    strip = Strip.of(years)
    start, last = (strip.resets[0], strip.resets[-1] + strip.period - period) if strip else 12 * years[[0, -1]]
    if first is None:
        first = (
            period if extend and strip and 0 < start <= strip.period else period * int(np.ceil(start / period - 1e-6))
        )
    resets = np.arange(first, int(last + 1e-6) + 1, period)
    if len(resets) < 2:
        raise LmmError("the matrix covers fewer than two forwards of this period. Use a shorter one.")
    return resets


def aggregated(matrix: Floats, strip: Strip, resets: Ints, period: int) -> Floats:
    """Each long forward moves as the mean of the short ones inside it, which are taken to have equal vols (5.2)."""
    inside = (strip.resets >= resets[:, None]) & (strip.resets < resets[:, None] + period)
    if resets[0] not in strip.resets:
        raise LmmError("the new forwards do not start on the matrix's resets. Give one of those as first, or a form.")
    covariance = inside @ matrix @ inside.T
    if np.diag(covariance).min() < 1e-9:
        raise LmmError("the forwards inside a new period cancel each other. Check the signs in the matrix.")
    vols = np.sqrt(np.diag(covariance))
    result = np.clip((covariance + covariance.T) / (2 * np.outer(vols, vols)), -1, 1)
    np.fill_diagonal(result, 1.0)
    return np.asarray(result)
