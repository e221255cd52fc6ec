"""A model's paths as deflators and zero curves, and their checks. The simulation is imported only when it runs."""

from math import isnan

from lmm_xl import LmmError
from lmm_xl.diagnostics import warnings_in
from lmm_xl.numerics.arrays import Floats

from ...blocks.inputs import Inputs
from ...cells.notes import row_note
from ...cells.ranges import MAX_CELLS, NA, Range, Table
from ..registry import worksheet_function

RANGES = "Ranges that hold a model or a market, and any settings"
USUAL_COUNT = 128


@worksheet_function("=LMM_PATHS(N1:T600)", range=RANGES)
def lmm_paths(*ranges: Range) -> Table:
    """The deflator and continuous zero rates of the discount curve, by path and time. By default, 128 paths."""
    from ...calculations.paths import Paths

    paths = Paths(Inputs(ranges), USUAL_COUNT)
    header, times = paths.header, paths.layout.times.tolist()
    if paths.sampling.paths > (most := MAX_CELLS // (len(times) * (len(header) + 1))):
        remedy = "Give fewer, or a longer 'path step', or write them to a file with 'lmm-xl paths'."
        raise LmmError(f"a result has room for {most:,} such paths. {remedy}", "settings, paths")
    rows: Table = []

    def keep(first: int, numbers: Floats) -> None:
        for number, path in enumerate(numbers.tolist(), first):
            for time, row in zip(times, path, strict=True):
                rows.append([float(number), time, *(NA if isnan(cell) else cell for cell in row)])

    note = row_note(warnings_in(paths.run(keep).notes))
    return [[*header, "note"], *([*row, note] for row in rows)] if note else [header, *rows]


@worksheet_function("=LMM_PATH_CHECKS(N1:T600)", range=RANGES)
def lmm_path_checks(*ranges: Range) -> Table:
    """The martingale test and the repricing of the quotes, from the very numbers that LMM_PATHS gives."""
    from ...calculations.paths import Paths

    paths = Paths(Inputs(ranges), USUAL_COUNT)
    return paths.check_blocks(paths.run())
