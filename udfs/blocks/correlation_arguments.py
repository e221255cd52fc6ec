"""A matrix, resets and parameters, as arguments of the correlation functions. These know no calendar: 3M is 0.25."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Log, Note, info, located, warning
from lmm_xl.market.correlation.forms import Form, parameter_names
from lmm_xl.market.correlation.matrix import ROUNDING, entry_faults, entry_subject, least_eigenvalue
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.numerics.arrays import Floats

from ..cells.ranges import Cell, Range, Table, is_blank, show, to_range
from ..cells.values import is_number, label, parse_tenor, read_number, read_tenor
from ..cells.words import squash
from ..layout.block import Block
from ..layout.vocabulary.titles import title
from ..settings.catalogue import Settings
from ..settings.correlation import read_list
from .accounting import accounted
from .correlation import Labelled, read_labelled, reset_times
from .inputs import Inputs

TOO_MANY = f"it has over {MAX_PERIODS} resets, which is the limit. Give fewer."
LARGEST_CELL = 2.0  # beyond it, a cell is a slip or in percent, and not a correlation that was pushed too far


def _trimmed(given: Range) -> Table:
    """Without the blank rows and columns around it, or the padding of a fixed array."""
    rows = [r for r, row in enumerate(given.rows) if not all(map(is_blank, row))]
    if not rows:
        raise LmmError("it is empty. Point at the cells.")
    kept = given.rows[rows[0] : rows[-1] + 1]
    columns = [c for c, column in enumerate(zip(*kept, strict=True)) if not all(map(is_blank, column))]
    return [list(row[columns[0] : columns[-1] + 1]) for row in kept]


def as_block(given: Range, notes: list[Note]) -> Range:
    """Bare numbers, or a table with labels but no name, as a correlation block. Anything else is left as it is."""
    rows = _trimmed(given)
    corner = rows[0][0]
    if is_number(corner):
        if len(rows) != len(rows[0]):
            raise LmmError(f"it is {len(rows)} by {len(rows[0])} cells. Give a square, or label the rows and columns.")
        if len(rows) > 150:
            raise LmmError("over 150 bare rows cannot be taken as years. Label the rows and columns with the resets.")
        text = "the matrix has no labels, so its resets are taken as 1, 2, 3 ... years."
        notes.append(info(BlockId.CORRELATION, text))
        years = [float(year) for year in range(1, len(rows) + 1)]
        rows = [["reset", *years], *([year, *row] for year, row in zip(years, rows, strict=True))]
    elif len(rows) == len(rows[0]) > 1 and not title(corner) and parse_tenor(rows[0][1]) and parse_tenor(rows[1][0]):
        rows[0][0] = corner if squash(corner).startswith("reset") else "reset"
    else:
        return given
    return to_range([["correlation"], *rows], name=given.name, complete=True)


def read_table(given: Range, place: str, notes: list[Note]) -> Labelled:
    """The labelled square table in an argument, whatever its numbers."""
    with located(place):
        inputs = Inputs([as_block(given, notes)])
        if not inputs.blocks.named("correlation"):
            raise LmmError(
                "there is no matrix here. Point at a correlation block, at a table with resets down the side and "
                'along the top, or at bare numbers. For a model, use LMM_VIEW(model, "correlation").'
            )
        with accounted([inputs.blocks.one("correlation")], inputs.settings) as (block,):
            table = _read(block, notes)
        notes += [note for note in inputs.notes() if note.subject.block == BlockId.CORRELATION]
        return table


def _read(block: Block, notes: list[Note]) -> Labelled:
    if len(block.rows) > MAX_PERIODS:
        raise LmmError(TOO_MANY)
    return read_labelled(block, Settings({}, Log()).timeline(), notes)


def _other_kind(matrix: Floats) -> str | None:
    """What it seems to be instead, and the remedy. A repair would take its cells for correlations."""
    diagonal = np.diag(matrix)
    if np.allclose(diagonal, 100):
        return "its diagonal is 100, so it seems to be in percent. Name the block 'correlation (%)'."
    if diagonal.min() > 0 and abs(diagonal - 1).min() > 0.25:
        return (
            "no cell of its diagonal is near 1, so it seems to be a covariance. If so, divide each cell by the square "
            "roots of the diagonal cells of its row and its column."
        )
    return None


def read_matrix(given: Range, place: str, notes: list[Note]) -> Labelled:
    """A table whose every cell could be a correlation. A negative eigenvalue only warns, as fits mend it."""
    found = read_table(given, place, notes)
    if advice := _other_kind(found.matrix):
        raise LmmError(advice, place)
    for entry, fault in entry_faults(found.matrix, found.labels):
        raise LmmError(f"{fault}. Correct the cell, or use LMM_CORR_REPAIR.", str(entry))
    if (least := least_eigenvalue(found.matrix)) < -ROUNDING:
        text = f"your matrix is not valid, as it has a negative eigenvalue, {least:.3g}."
        notes.append(warning(BlockId.CORRELATION, text))
    return replace(found, matrix=(found.matrix + found.matrix.T) / 2)


def read_repairable(given: Range, place: str, notes: list[Note]) -> Labelled:
    """A table whose cells are near enough to correlations for a repair to make sense."""
    found = read_table(given, place, notes)
    for i, j in np.argwhere(abs(found.matrix) > LARGEST_CELL):
        raise LmmError(
            f"{found.matrix[i, j]:g} is far outside -1 to 1. Correct the cell; for percent, name the block "
            "'correlation (%)'.",
            str(entry_subject(found.labels, i, j)),
        )
    if advice := _other_kind(found.matrix):
        notes.append(warning(BlockId.CORRELATION, advice))
    return found


def _line(rows: Table) -> list[Cell]:
    if min(len(rows), len(rows[0])) > 1:
        raise LmmError(f"it is {len(rows)} by {len(rows[0])} cells. Give one row or one column.")
    return [cell for row in rows for cell in row]


def read_resets(given: Range) -> Labelled:
    """A row or column of resets, as the labels of an identity matrix."""
    names = _line(_trimmed(given))
    if len(names) > MAX_PERIODS:
        raise LmmError(TOO_MANY)
    if len(names) < 2:
        raise LmmError("it needs at least two resets. Give a row or a column of years or tenors.")
    years = reset_times({name: read_tenor(name) for name in names}, Settings({}, Log()).timeline())
    for earlier, later in pairwise(names):
        if years[later] <= years[earlier]:
            raise LmmError(f"{label(later)} follows {label(earlier)}. List each reset once, in increasing order.")
    return Labelled(np.array([years[name] for name in names]), np.eye(len(names)), tuple(names))


def read_parameters(given: Range, form: Form, size: int) -> dict[str, float]:
    rows = _trimmed(given)
    if len(rows) == len(rows[0]) == 1:
        return form.named(read_list(rows[0][0]), size)
    if any(isinstance(row[0], str) and not is_number(row[0]) for row in rows) and len(rows[0]) > 1:
        return _by_key(rows, form, size)
    return form.named([read_number(cell) for cell in _line(rows)], size)


def _by_key(rows: Sequence[Sequence[Cell]], form: Form, size: int) -> dict[str, float]:
    """Other keys are passed over, so that a whole summary serves. The word correlation may be left out of a key."""

    def short(key: Cell) -> str:
        return squash(key).replace("correlation", "")

    known, wanted = {short(name): name for name in parameter_names(MAX_PERIODS)}, form.names(size)
    values: dict[str, float] = {}
    for key, cell, *_ in rows:
        if short(key) == "form" and squash(cell) != squash(form.name):
            raise LmmError(f"these are the parameters of {show(cell)}, not of {form.name}. Use that form.")
        if short(key) in ("resets", "forwards") and form.by_index and cell != size:
            raise LmmError(
                f"they were fitted on {show(cell)} resets, and the form {form.name} goes by index, so they mean "
                f"something else on {size}. Use LMM_CORR_TENOR, or a form that goes by time."
            )
        if name := known.get(short(key)):
            if name not in wanted:
                raise LmmError(f"the form {form.name} has no '{name}' here. Check the form, or leave that row out.")
            if values.setdefault(name, read_number(cell)) != read_number(cell):
                raise LmmError(f"'{name}' has two different values. Keep one.")
    for name in wanted:
        if name not in values:
            raise LmmError(f"'{name}' is missing. Add a row for it, or give just the numbers, in order.")
    return {name: values[name] for name in wanted}
