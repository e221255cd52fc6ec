"""Correlation forms, fits, repair and change of tenor."""

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import Note, located
from lmm_xl.market.correlation.fitting import FIT_METHODS, check_relative_errors, fit_form, relative_rms_error
from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.market.correlation.matrix import least_eigenvalue
from lmm_xl.market.correlation.repair import repaired
from lmm_xl.market.correlation.tenor import AGGREGATE, NewPeriod, change_period
from lmm_xl.numerics.blas import one_thread

from ...blocks.correlation import Labelled
from ...blocks.correlation_arguments import read_matrix, read_parameters, read_repairable, read_resets
from ...cells.ranges import Cell, Range, Table, show
from ...cells.values import read_tenor
from ...cells.words import choose
from ...settings.correlation import read_form
from ..arguments import single
from ..registry import worksheet_function
from .shared import MATRIX, errors, option, result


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
    notes: list[Note] = []
    given = read_matrix(matrix, "LMM_CORR_FIT, matrix", notes)
    if way == "relative":
        check_relative_errors(given.matrix, given.labels)
    with located("LMM_CORR_FIT"):
        fit = fit_form(chosen, given.resets, given.matrix, way)
    summary: dict[str, Cell] = {"form": chosen.name, "method": way, **errors(fit.matrix, given.matrix)}
    if (relative := relative_rms_error(fit.matrix, given.matrix)) is not None:
        summary["relative rms error"] = relative
    summary |= {"resets": float(len(given.resets)), **fit.values}
    return result(summary, notes + fit.notes(chosen), correlation=given.table(fit.matrix))


@worksheet_function("=LMM_CORR_REPAIR(A1:T21)", matrix=MATRIX)
@one_thread()
def lmm_corr_repair(matrix: Range) -> Table:
    """The nearest valid correlation matrix, in the sum of squares. The result has summary, correlation and notes."""
    notes: list[Note] = []
    given = read_repairable(matrix, "LMM_CORR_REPAIR, matrix", notes)
    nearest = repaired(given.matrix, given.labels, notes)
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
    notes: list[Note] = []
    given = read_matrix(matrix, "LMM_CORR_TENOR, matrix", notes)
    if not (months := option(period, "LMM_CORR_TENOR, period", _months, 0)):
        raise LmmError("it is blank or 0. Write it like 3M or 1Y.", "LMM_CORR_TENOR, period")
    way = option(method, "LMM_CORR_TENOR, method", lambda cell: read_form(cell, AGGREGATE), None)
    start = option(first, "LMM_CORR_TENOR, first", _months, None)
    with located("LMM_CORR_TENOR"):
        found = change_period(given.resets, given.matrix, months, way, start, notes)
    grid = Labelled(found.resets / 12, found.matrix, tuple(str(Tenor(reset)) for reset in found.resets.tolist()))
    return result(_period_summary(found, months), notes, correlation=grid.table(found.matrix))


def _period_summary(found: NewPeriod, months: int) -> dict[str, Cell]:
    grid: dict[str, Cell] = {"period": str(Tenor(months)), "resets": float(len(found.resets))}
    if found.method == AGGREGATE:
        return {"method": found.method, **grid}
    return {"form": found.method, "largest error": found.largest_error, **grid, **found.parameters}
