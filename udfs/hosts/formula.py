"""A worksheet function as either host calls it."""

import datetime as dt
import time
from collections.abc import Sequence

from lmm_xl import LmmError
from lmm_xl.numerics import progress

from ..cells.ranges import Cell, Range, Table, failure, message, to_range
from ..files.sheets import parse_area
from ..functions import call
from ..functions.catalogue import find_function
from ..functions.registry import Argument
from ..reports.stamp import serial
from .cluster.pool import on_cluster
from .time_limit import Clock, TimeLimit

Areas = Sequence[Table | Range] | None  # one argument: the rectangles of a reference, or None if it is left out


def placed(rows: Table, sheet: str, address: str) -> Range:
    """Cells that know where they are, so that a result can name them. `address` is like B3:F20 or B:F."""
    cells, area = to_range(rows), parse_area(address)
    return cells.at(sheet, area.top, area.left) if area else cells


def host_cell(cell: Cell) -> Cell:
    return serial(cell) if isinstance(cell, dt.date) else cell


def evaluate(name: str, arguments: Sequence[Areas], zeros: Sequence[int] = (), clock: Clock = time.monotonic) -> Table:
    """The cells that a formula shows. `zeros` are the arguments that may be either a 0 or skipped, as in F(1,,3)."""
    limit = TimeLimit(clock, name)
    with progress.watching(limit):
        result = _evaluate(name, arguments, zeros)
    return [[message(LmmError(limit.refusal, name))]] if limit.refusal else result


def _evaluate(name: str, arguments: Sequence[Areas], zeros: Sequence[int]) -> Table:
    try:
        declared = find_function(name).arguments
        # The last declared argument stands for any beyond it; the registry refuses those unless it repeats.
        roles = [declared[min(i, len(declared) - 1)] for i in range(len(arguments))] if declared else []
        doubtful = [i for i, role in enumerate(roles) if i in zeros and (role.optional or role.repeats)]
        result = _call(name, roles, [None if i in doubtful else areas for i, areas in enumerate(arguments)])
        for i in doubtful:
            if roles[i].optional:
                others = [None if j in doubtful and j != i else areas for j, areas in enumerate(arguments)]
                _check_same(result, _call(name, roles, others), name, roles[i])
    except LmmError as error:
        return [[message(error)]]
    return [[host_cell(cell) for cell in row] for row in result]


def _call(name: str, roles: Sequence[Argument], arguments: Sequence[Areas]) -> Table:
    flat: list[Table | Range | None] = []
    for role, areas in zip(roles, arguments, strict=False):
        if areas and len(areas) > 1 and not role.repeats:
            raise LmmError(f"{role.name} is a reference to {len(areas)} separate areas. Give one rectangle.", name)
        flat.extend(areas or [None])
    with on_cluster():
        return call(name, *flat)


def _check_same(skipped: Table, zero: Table, name: str, argument: Argument) -> None:
    if skipped != zero and not (failure(skipped) and failure(zero)):
        raise LmmError(
            f"Calc passes a skipped argument as 0, so {argument.name} could be either. "
            'Type "" for its default, or refer to a cell that holds the 0.',
            name,
        )
