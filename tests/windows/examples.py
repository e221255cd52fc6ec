"""A call of every function with its result on this machine, and the comparison of Windows' results with such ones."""

import datetime as dt
import functools
import math
from unittest import mock

from lmm_xl_udfs.cells.ranges import CellError
from lmm_xl_udfs.functions import call, formulas
from lmm_xl_udfs.reports.stamp import serial
from lmm_xl_udfs.templates.workbooks.examples import RESULTS, examples, inputs

TOLERANCE = 1e-6  # of a number's size, or of 1 for a smaller one
# For vegas, and simulations on the full-size samples. A quote's last digit moves those as far on one machine.
LOOSE = 1e-4


@functools.cache
def example_calls():
    """By function: the arguments of its example in `functions.xlsm`, each a value or rows, and its result."""
    calls = {}

    def recorded(name, *arguments):
        result = call(name, *arguments)
        calls[f"LMM_{name}"] = arguments, result
        return result

    names = {name: formulas.Formula(name, rows) for column in inputs() for name, rows in column.items()}
    with mock.patch.object(formulas, "call", recorded):
        for _, formula in examples(names):
            if named := RESULTS.get(formula.text.partition("(")[0]):
                names[named] = formula
    return calls


def cells_of(rows):
    """The filled cells by place, as a sheet holds them. A column of seconds is left out."""
    timed, cells = set(), {}
    for r, row in enumerate(rows):
        timed = {c for c, cell in enumerate(row) if cell == "seconds"} | timed if any(row) else set()
        for c, cell in enumerate(row):
            if cell not in (None, "") and not (c in timed and isinstance(cell, float)):
                cells[r, c] = serial(cell) if type(cell) is dt.date else cell
    return {place: cell.text if isinstance(cell, CellError) else cell for place, cell in cells.items()}


def _same(one, other, tolerance):
    if type(one) in (int, float) and type(other) in (int, float):
        return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance)
    return type(one) is type(other) and one == other


def assert_same(found, wanted, tolerance=TOLERANCE):
    found, wanted = cells_of(found), cells_of(wanted)
    pairs = {place: (found.get(place), wanted.get(place)) for place in sorted({*found, *wanted})}
    different = [(place, *pair) for place, pair in pairs.items() if not _same(*pair, tolerance)]
    assert wanted and not different, f"{len(different)} cells differ. The place, Windows' and Linux's: {different[:8]}"
