"""What the proofs on an annual grid share: input blocks from printed tables, and checks of whole matrices.

A printed matrix has a row, a column and a value on each line of its file.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from lmm_xl.calibration.problem import Problem

from ..blocks.inputs import Inputs
from ..cells.ranges import NA, Cell, Table, to_range
from ..functions.formulas import Area, Formula, lmm
from .proof import TOP, Check, Proof

Printed = Sequence[Mapping[str, str]]
Blocks = Sequence[Sequence[Cell | Formula]]
Vols = Mapping[tuple[int, int], float]  # by years to expiry and years of tenor

UNQUOTED = 6, 8, 9  # expiries
SWAPTIONS_WIDTH, CORRELATION_WIDTH = 11, 20
SPARE_ROWS = 20
EXACT = 1e-10


def cells(table: Printed) -> dict[tuple[int, int], str]:
    lines = ([value.removesuffix("Y") for value in row.values()] for row in table)
    return {(int(line[0]), int(line[1])): line[2] for line in lines}


def column(table: Printed, name: str) -> list[float]:
    return [float(row[name]) for row in table if row[name]]


def named(table: Printed) -> dict[str, float]:
    return {row["parameter"]: float(row["value"]) for row in table}


def vols_of(table: Printed, unit: float = 1.0) -> Vols:
    return {key: float(value) / unit for key, value in cells(table).items()}


def quoted(vols: Vols) -> Vols:
    return {key: vol for key, vol in vols.items() if key[0] not in UNQUOTED}


def _by_year(values: Sequence[float], first: int) -> Table:
    return [[f"{year}Y", value] for year, value in enumerate(values, first)]


def settings(**values: str | float) -> Table:
    rows: Table = [[key.replace("_", " "), v if isinstance(v, str) else float(v)] for key, v in values.items()]
    return [["settings"], *rows, []]


def curve(forwards: Sequence[float]) -> Table:
    """The first forward starts today."""
    return [["curve"], ["start", "forward"], *_by_year(forwards, 0), []]


def caplets(vols: Sequence[float]) -> Table:
    return [["caplets"], ["expiry", "vol"], *_by_year(vols, 1), []]


def _matrix(name: str, corner: str, values: Mapping[tuple[int, int], float | Formula]) -> Blocks:
    rows, columns = (sorted({key[axis] for key in values}) for axis in (0, 1))
    header: list[Cell] = [corner, *(f"{j}Y" for j in columns)]
    return [[name], header, *([f"{i}Y", *(values.get((i, j)) for j in columns)] for i in rows), []]


def swaptions(vols: Mapping[tuple[int, int], float | Formula]) -> Blocks:
    return _matrix("swaptions", "expiry", vols)


def correlation(values: Mapping[tuple[int, int], float | Formula]) -> Blocks:
    return _matrix("correlation", "reset", values)


def angle_correlation(proof: Proof, angles: Sequence[float]) -> Blocks:
    """Put the angles on the sheet, and give the lower triangle of the cosines of their differences."""
    rows: Table = [["reset", "angle"], *_by_year(angles, 1)]
    area = Area(TOP + len(proof.inputs), 0, len(rows), 2, rows)
    proof.input(rows)
    turns = {(i, j): area.at(i, 1) - area.at(j, 1) for i in range(1, len(rows)) for j in range(1, i + 1)}
    return correlation({key: Formula(f"COS({turn.text})", math.cos(turn.value)) for key, turn in turns.items()})


def market_of(blocks: Blocks) -> Problem:
    """For a worked example, as LMM_CALIBRATE would read it."""
    return Inputs([to_range([list(row) for row in blocks])]).setup.problem


def calibrated(proof: Proof, blocks: Blocks) -> Area:
    return proof.working(lmm("CALIBRATE", proof.input(blocks)), SPARE_ROWS)


def filled(proof: Proof, vols: Vols) -> Area:
    """The linearly filled matrix, in which a cell's row and column are its years."""
    return proof.working(lmm("PART", lmm("FILL_SWAPTIONS", proof.input(swaptions(vols))), "swaptions"))


def rounded(number: Formula, decimals: int) -> Formula:
    value = round(number.cell, decimals) if isinstance(number.cell, float) else NA
    return Formula(f"ROUND({number.text},{decimals})", value)


def rms(numbers: Sequence[Formula]) -> Formula:
    text = f"SQRT(SUMSQ({','.join(number.text for number in numbers)})/{len(numbers)})"
    values = [number.cell for number in numbers if isinstance(number.cell, float)]
    return Formula(text, root_mean_square(values) if len(values) == len(numbers) else NA)


def largest(numbers: Sequence[Formula]) -> Formula:
    """In size."""
    text = f"MAX({','.join(f'ABS({number.text})' for number in numbers)})"
    values = [abs(number.cell) for number in numbers if isinstance(number.cell, float)]
    return Formula(text, max(values) if len(values) == len(numbers) else NA)


def root_mean_square(values: Iterable[float]) -> float:
    squares = [value**2 for value in values]
    return math.sqrt(sum(squares) / len(squares))


def check_no_higher(proof: Proof, row: str, name: str, printed: float, computed: Formula, decimals: int = 2) -> None:
    proof.rows.setdefault(row, {})[name] = Check(printed, computed, at_most=True, decimals=decimals)


def check_vols(proof: Proof, model: Area, table: Printed, tolerance: float, percent: bool = False) -> Proof:
    """Against a table of instantaneous vols, by reset and by the end of the period."""
    vols = proof.working(lmm("VIEW", model.whole, "volatilities"))
    for (reset, end), printed in cells(table).items():
        vol = vols.at(reset, end)
        proof.check(f"{reset}Y", f"to {end}Y", printed, vol * 100 if percent else vol, tolerance)
    return proof
