"""The correlation of forwards of one period, from that of forwards of another (Packham 2005, chapter 5)."""

from dataclasses import dataclass, field

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Note, Subject, info, warning
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.numerics.arrays import Floats, Ints

from .fitting import FIT, carried_miss, carry_over
from .forms import FORMS
from .matrix import is_valid
from .repair import nearest_valid

AGGREGATE = "aggregate"
POOR_FIT = 0.1  # the largest difference of an entry


@dataclass(frozen=True, eq=False)
class NewPeriod:
    """The correlation of forwards of a new period, on `resets` in months.

    `method` is aggregate or a form. A form has its `parameters`, and its `largest_error` against the old matrix.
    """

    resets: Ints
    matrix: Floats
    method: str
    parameters: dict[str, float] = field(default_factory=dict)
    largest_error: float | None = None


def change_period(
    years: Floats, matrix: Floats, period: int, method: str | None, first: int | None, notes: list[Note]
) -> NewPeriod:
    """The correlation of forwards of `period` months, from a matrix on resets in `years`.

    `method` defaults to aggregate where the period is a multiple of the old one, and else to the form exponential.
    `first` is the first new reset in months, by default a model's.
    """
    strip = Strip.of(years)
    strip = strip if strip and period % strip.period == 0 else None
    method = method or (AGGREGATE if strip else "exponential")
    resets = new_resets(years, period, first, extend=method != AGGREGATE)
    if len(resets) > MAX_PERIODS:
        raise LmmError(f"this gives {len(resets)} resets; the limit is {MAX_PERIODS}. Use a longer period.")
    if method != AGGREGATE:
        form = FORMS[method]
        fit = carry_over(form, years, matrix, resets / 12)
        miss = carried_miss(form, fit.values, years, matrix, resets / 12)
        notes += [
            info(FIT, f"it differs from your matrix by up to {miss:.3f}.", warn=miss > POOR_FIT),
            *fit.notes(form),
        ]
        return NewPeriod(resets, fit.matrix, method, fit.values, miss)
    if strip is None:
        raise LmmError(
            "aggregate needs evenly spaced resets, and a period that is a multiple of their spacing. "
            "Give a form as the method, such as exponential."
        )
    changed, tenor = aggregated(matrix, strip, resets, period), Subject(BlockId.CORRELATION, label="tenor")
    mean = f"each new forward moves as the mean of {period // strip.period} of {Tenor(strip.period)}"
    notes.append(info(tenor, f"{mean}, which are taken to have equal rates and vols."))
    if not is_valid(changed):
        changed = nearest_valid(changed)
        notes.append(warning(tenor, "the result had a negative eigenvalue, and is repaired."))
    return NewPeriod(resets, changed, method)


@dataclass(frozen=True, eq=False)
class Strip:
    """Forwards that follow one another: their resets and their period, in months."""

    resets: Ints
    period: int

    @classmethod
    def of(cls, years: Floats) -> "Strip | None":
        """The strip with these resets in years, or None unless they are evenly spaced.

        A calendar and a day count may stretch the years a little.
        """
        gaps = np.diff(years)
        period = round(12 * gaps.mean())
        if not period or abs(12 * gaps - period).max() > 0.2 + 0.02 * period:
            return None
        return cls(round(years[0] / gaps.mean() * period) + period * np.arange(len(years)), period)


def new_resets(years: Floats, period: int, first: int | None, extend: bool) -> Ints:
    """The resets, in months, of the forwards of `period` months that those with resets at `years` cover.

    They start at `first`, or else on a model's grid. With `extend`, a matrix that starts at a model's first reset still
    does so.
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
    """The correlation of forwards of `period` months, on `resets` in months, from that of a shorter strip.

    Each long forward moves as the mean of the short ones inside it, which are taken to have equal vols (Packham 2005,
    5.2).
    """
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
