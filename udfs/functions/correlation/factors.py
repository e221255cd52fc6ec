"""The factors of a correlation matrix: its principal components, and its reduction to a few."""

import numpy as np

from lmm_xl import LmmError
from lmm_xl.diagnostics import Note, located, warnings_in
from lmm_xl.market.correlation.rank import (
    REDUCTIONS,
    correlation_of,
    eigenvalue_shares,
    factor_shapes,
    reduce_rank,
    reduced,
)
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import Stages

from ...blocks.correlation import Labelled
from ...blocks.correlation_arguments import read_matrix, read_table
from ...cells.notes import notes_block
from ...cells.ranges import Cell, Range, Table
from ...cells.values import read_count
from ...cells.words import choose
from ..arguments import single
from ..registry import worksheet_function
from .shared import MATRIX, errors, option, result

METHOD = "optimum (default), principal components, eigenvalue zeroing or angles"
SHAPES, SCANNED, MAPPED = 4, 10, 20


def _count(cell: Cell) -> int:
    return read_count(cell, 1, MAX_PERIODS)


def _method(argument: Range | None, function: str) -> str:
    return option(argument, f"{function}, method", lambda cell: choose(cell, REDUCTIONS), "optimum")


def _loadings(given: Labelled, loadings: Floats) -> Table:
    header: list[Cell] = ["reset", *(f"factor {k + 1}" for k in range(loadings.shape[1]))]
    return [header, *([name, *row] for name, row in zip(given.names, loadings.tolist(), strict=True))]


@worksheet_function("=LMM_CORR_RANK(A1:T21, 3)", matrix=MATRIX, factors="The number of factors", method=METHOD)
@one_thread()
def lmm_corr_rank(matrix: Range, factors: Range, method: Range | None = None) -> Table:
    """Reduce a correlation to a few factors. The result has the blocks summary, correlation, loadings and notes."""
    notes: list[Note] = []
    given, way = read_matrix(matrix, "LMM_CORR_RANK, matrix", notes), _method(method, "LMM_CORR_RANK")
    with located("LMM_CORR_RANK, factors"):
        count = _count(single(factors, "LMM_CORR_RANK, factors"))
    found = reduce_rank(given.matrix, count, way, notes)
    summary = {"method": way, "factors": float(found.loadings.shape[1]), **errors(found.matrix, given.matrix)}
    summary["proven optimal"] = "yes" if found.proven else "no"
    return result(summary, notes, correlation=given.table(found.matrix), loadings=_loadings(given, found.loadings))


@worksheet_function(
    "=LMM_CORR_SCAN(A1:T21)", matrix=MATRIX, factors=f"The most factors to try. Default {SCANNED}", method=METHOD
)
@one_thread()
def lmm_corr_scan(matrix: Range, factors: Range | None = None, method: Range | None = None) -> Table:
    """The errors of LMM_CORR_RANK for each number of factors, and the share of variance in that many components."""
    target, way = read_matrix(matrix, "LMM_CORR_SCAN, matrix", []).matrix, _method(method, "LMM_CORR_SCAN")
    most = min(len(target), option(factors, "LMM_CORR_SCAN, factors", _count, SCANNED))
    rows: Table = [["factors", "sse", "rms error", "largest error", "cumulative share"]]
    stages = Stages(most)
    for count, share in enumerate(eigenvalue_shares(target)[1].cumsum()[:most].tolist(), 1):
        with stages.next(1):
            rows.append([float(count), *errors(correlation_of(reduced(target, count, way)), target).values(), share])
    return rows


@worksheet_function("=LMM_CORR_PCA(A1:T21)", matrix=MATRIX, factors=f"How many factor shapes. Default {SHAPES}")
@one_thread()
def lmm_corr_pca(matrix: Range, factors: Range | None = None) -> Table:
    """Every eigenvalue, in the block components; and in loadings, the leading eigenvectors times their roots."""
    notes: list[Note] = []
    given = read_matrix(matrix, "LMM_CORR_PCA, matrix", notes)
    warnings: Table = [[None], *notes_block(warnings_in(notes))] if warnings_in(notes) else []
    values, shares = eigenvalue_shares(given.matrix)
    shapes = factor_shapes(given.matrix, option(factors, "LMM_CORR_PCA, factors", _count, SHAPES))
    return [
        ["components"],
        ["component", "eigenvalue", "share", "cumulative share"],
        *np.c_[np.arange(1, len(values) + 1), values, shares, shares.cumsum()].tolist(),
        [],
        ["loadings"],
        *_loadings(Labelled(given.resets, given.matrix, tuple(given.resets.tolist())), shapes),  # years, for a chart
        *warnings,
    ]


@worksheet_function("=LMM_CORR_MAP(A1:AO41)", matrix=MATRIX, less="Another on the same resets, to take from it")
def lmm_corr_map(matrix: Range, less: Range | None = None) -> Table:
    """A matrix, or the difference of two, on at most 20 evenly spread resets, for a heat map of fixed size."""
    given = read_table(matrix, "LMM_CORR_MAP, matrix", [])
    cells = given.matrix
    if less is not None:
        other = read_table(less, "LMM_CORR_MAP, less", [])
        if not np.array_equal(other.resets, given.resets):
            raise LmmError("its resets are not those of the first matrix. Label both alike.", "LMM_CORR_MAP, less")
        cells = cells - other.matrix
    rows = np.linspace(0, len(cells) - 1, min(len(cells), MAPPED)).round().astype(int)
    shown = Labelled(given.resets[rows], cells[np.ix_(rows, rows)], tuple(given.names[row] for row in rows))
    return shown.table(shown.matrix)
