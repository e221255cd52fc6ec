"""Correlation forms, fits, repair and change of tenor."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import located
from lmm_xl.market.correlation.fitting import FIT_METHODS, FormFit, carried_miss, carry_over, fit_form
from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.market.correlation.matrix import cell_faults, is_valid, least_eigenvalue
from lmm_xl.market.correlation.repair import nearest_valid
from lmm_xl.market.correlation.tenor import Strip, aggregated, new_resets
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread

from ...blocks.correlation import Labelled
from ...blocks.correlation_arguments import other_kind, read_matrix, read_parameters, read_resets, read_table
from ...cells.ranges import Cell, Range, Table, column, show
from ...cells.values import read_tenor
from ...cells.words import choose
from ...settings.correlation import read_form
from ..arguments import single
from ..registry import worksheet_function

T = TypeVar("T")

MATRIX = "A correlation block or a result that holds one, a table labelled with resets, or bare numbers"
AGGREGATE = "aggregate"
LARGEST_CELL = 2.0  # beyond it, a cell is a slip or in percent, and not a correlation that was pushed too far
POOR_FIT = 0.1


def option(argument: Range | None, place: str, read: Callable[[Cell], T], default: T) -> T:
    """One that is left out, or 0 as Calc passes a skipped argument, is the default."""
    with located(place):
        cell = None if argument is None else single(argument, place)
        return default if cell in (None, 0.0) else read(cell)


def errors(matrix: Floats, target: Floats) -> dict[str, Cell]:
    """Over all cells, the diagonal and both triangles."""
    misses = matrix - target
    return {
        "sse": float(np.sum(misses**2)),
        "rms error": float(np.sqrt(np.mean(misses**2))),
        "largest error": float(abs(misses).max()),
    }


def result(summary: Mapping[str, Cell], notes: list[str], **blocks: Table) -> Table:
    rows: Table = [["summary"], *([key, value] for key, value in summary.items())]
    rows.append(["warnings", float(sum(note.startswith("Warning") for note in notes))])
    for name, table in blocks.items():
        rows += [[], [name], *table]
    return [*rows, [], ["notes"], ["note"], *column(sorted(notes, key=lambda note: not note.startswith("Warning")))]


@worksheet_function(
    '=LMM_CORR("exponential", A2:A41, {0.4, 0.1})',
    form='exponential, power, sc2 and others. LMM_HELP("forms") lists them, with their parameters',
    resets="A row or a column of reset times, as years or tenors",
    parameters="Numbers in the form's order, or rows of key and value such as the summary of LMM_CORR_FIT",
)
@one_thread()
def lmm_corr(form: Range, resets: Range, parameters: Range) -> Table:
    """The correlation matrix of a parametric form. It serves as a correlation block."""
    with located("LMM_CORR, form"):
        chosen = FORMS[read_form(single(form, "LMM_CORR, form"))]
    with located("LMM_CORR, resets"):
        grid = read_resets(resets)
        chosen.axis(grid.resets)
    with located("LMM_CORR, parameters"):
        return grid.table(chosen.matrix(grid.resets, read_parameters(parameters, chosen, len(grid.resets))))


@worksheet_function(
    '=LMM_CORR_FIT(A1:T21, "power")',
    matrix=MATRIX,
    form='Default exponential. LMM_HELP("forms") lists them',
    method="absolute (default) or relative least squares; or pivots, exactly through up to three corner cells",
)
@one_thread()
def lmm_corr_fit(matrix: Range, form: Range | None = None, method: Range | None = None) -> Table:
    """Fit a parametric form. The result has the blocks summary, correlation and notes, and is always valid."""
    chosen = FORMS[option(form, "LMM_CORR_FIT, form", read_form, "exponential")]
    way = option(method, "LMM_CORR_FIT, method", lambda cell: choose(cell, FIT_METHODS), FIT_METHODS[0])
    notes: list[str] = []
    given = read_matrix(matrix, "LMM_CORR_FIT, matrix", notes)
    zeros = np.argwhere(abs(given.matrix) < 1e-9)
    for i, j in zeros if way == "relative" else ():
        place = f"correlation, {given.labels[i]}, {given.labels[j]}"
        raise LmmError("it is 0, so it has no relative error. Use the method absolute.", place)
    with located("LMM_CORR_FIT"):
        fit = fit_form(chosen, given.resets, given.matrix, way)
    summary: dict[str, Cell] = {"form": chosen.name, "method": way, **errors(fit.matrix, given.matrix)}
    if not len(zeros):
        summary["relative rms error"] = errors(fit.matrix / given.matrix, np.ones(1))["rms error"]
    summary |= {"resets": float(len(given.resets)), **fit.values}
    return result(summary, notes + _fit_notes(fit, chosen.name), correlation=given.table(fit.matrix))


def _fit_notes(fit: FormFit, name: str) -> list[str]:
    reading = "by index, so its parameters belong to this number of resets" if FORMS[name].by_index else "by years"
    notes = [f"fit: the form {name} goes {reading}."]
    notes += [f"fit: '{parameter}' is at the end of the range searched." for parameter in fit.at_bound]
    return notes + ["fit: a closer one has a negative eigenvalue, so this is held to a valid matrix."] * fit.held


@worksheet_function("=LMM_CORR_REPAIR(A1:T21)", matrix=MATRIX)
@one_thread()
def lmm_corr_repair(matrix: Range) -> Table:
    """The nearest valid correlation matrix, in the sum of squares. The result has summary, correlation and notes."""
    notes: list[str] = []
    given = read_table(matrix, "LMM_CORR_REPAIR, matrix", notes)
    for i, j in np.argwhere(abs(given.matrix) > LARGEST_CELL):
        raise LmmError(
            f"{given.matrix[i, j]:g} is far outside -1 to 1. Correct the cell; for percent, name the block "
            "'correlation (%)'.",
            f"correlation, {given.labels[i]}, {given.labels[j]}",
        )
    if advice := other_kind(given.matrix):
        notes.append(f"Warning: correlation: {advice}")
    for place, fault in cell_faults(given.matrix, given.labels):
        notes.append(f"Warning: {place}: {fault}. If it is a slip, correct it: a repair moves the other cells too.")
    nearest = nearest_valid(given.matrix)
    change = abs(nearest - given.matrix)
    i, j = divmod(int(change.argmax()), len(change))
    notes.append(
        f"repair: the largest change is at {given.labels[i]}, {given.labels[j]}: from {given.matrix[i, j]:.4g} to "
        f"{nearest[i, j]:.4g}."
        if change.max() > 1e-12
        else "repair: your matrix is valid as it is."
    )
    least = least_eigenvalue((given.matrix + given.matrix.T) / 2)
    summary = {"least eigenvalue before": least, **errors(nearest, given.matrix)}
    return result(summary, notes, correlation=given.table(nearest))


def _months(cell: Cell) -> int:
    tenor = read_tenor(cell)
    if tenor.days:
        raise LmmError(f"{show(cell)} is not a whole number of months. Write it like 3M or 1Y.")
    return tenor.months


@worksheet_function(
    '=LMM_CORR_TENOR(A1:AO41, "6M")',
    matrix=MATRIX,
    period="The period of the new forwards, such as 6M",
    method="aggregate (the default, for a multiple of the old period), or a form to fit (otherwise exponential)",
    first="The first new reset, such as 3M or 0M. Default: the first on a model's grid of that period",
)
@one_thread()
def lmm_corr_tenor(matrix: Range, period: Range, method: Range | None = None, first: Range | None = None) -> Table:
    """The correlation of forwards of another period. The result has the blocks summary, correlation and notes."""
    notes: list[str] = []
    given = read_matrix(matrix, "LMM_CORR_TENOR, matrix", notes)
    months, strip = option(period, "LMM_CORR_TENOR, period", _months, 0), Strip.of(given.resets)
    if not months:
        raise LmmError("it is blank or 0. Write it like 3M or 1Y.", "LMM_CORR_TENOR, period")
    strip = strip if strip and months % strip.period == 0 else None
    default = AGGREGATE if strip else "exponential"
    way = option(method, "LMM_CORR_TENOR, method", lambda cell: read_form(cell, AGGREGATE), default)
    start = option(first, "LMM_CORR_TENOR, first", _months, None)
    with located("LMM_CORR_TENOR"):
        resets = new_resets(given.resets, months, start, extend=way != AGGREGATE)
        if len(resets) > MAX_PERIODS:
            raise LmmError(f"this gives {len(resets)} resets; the limit is {MAX_PERIODS}. Use a longer period.")
        summary: dict[str, Cell] = {"period": str(Tenor(months)), "resets": float(len(resets))}
        if way != AGGREGATE:
            fit = carry_over(FORMS[way], given.resets, given.matrix, resets / 12)
            miss = carried_miss(FORMS[way], fit.values, given.resets, given.matrix, resets / 12)
            changed, summary = fit.matrix, {"form": way, "largest error": miss, **summary, **fit.values}
            notes += [f"{'Warning: ' * (miss > POOR_FIT)}fit: it differs from your matrix by up to {miss:.3f}."]
            notes += _fit_notes(fit, way)
        elif strip:
            changed, summary = aggregated(given.matrix, strip, resets, months), {"method": way, **summary}
            notes.append(
                f"tenor: each new forward moves as the mean of {months // strip.period} of {Tenor(strip.period)}, "
                "which are taken to have equal rates and vols."
            )
            if not is_valid(changed):
                changed = nearest_valid(changed)
                notes.append("Warning: tenor: the result had a negative eigenvalue, and is repaired.")
        else:
            raise LmmError(
                "aggregate needs evenly spaced resets, and a period that is a multiple of their spacing. "
                "Give a form as the method, such as exponential."
            )
    names = tuple(str(Tenor(reset)) for reset in resets.tolist())
    return result(summary, notes, correlation=Labelled(resets / 12, changed, names).table(changed))
