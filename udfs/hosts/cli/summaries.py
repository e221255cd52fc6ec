"""A report's summary and notes, as text for the terminal."""

import sys
from collections.abc import Iterable
from itertools import chain, repeat
from pathlib import Path

from ...cells.notes import shows_warning
from ...cells.ranges import Cell, Table, failure, is_message
from ...files.delimited import cell_text
from ...functions import call

SIMULATION_GAP = "largest simulation gap"
# Differences of vols in a calibration's summary. Each is in basis points if these instruments have normal vols.
_VOL_DIFFERENCES = {
    "cap rms error": ("cap",),
    "cap largest error": ("cap",),
    "swaption rms error": ("swaption",),
    "swaption largest error": ("swaption",),
    "smile rms error": ("cap", "swaption"),
    "smile largest error": ("cap", "swaption"),
    SIMULATION_GAP: ("cap", "swaption"),
}
_MODEL_VOLS = "smallest vol", "largest vol"  # which are never normal


def calibration_lines(result: Table, check: Table) -> list[str]:
    """The summary of LMM_CALIBRATE's result, with the largest difference that LMM_REPRICE found."""
    rows = call("LMM_PART", result, "summary")
    if not failure(check):
        rows.insert(-1, [SIMULATION_GAP, *call("LMM_PART", check, "summary", "largest difference")[0]])
    pairs = [tuple(row[:2]) for row in result]
    normal = {name for name in ("cap", "swaption") if (f"{name} vol type", "normal") in pairs}
    return [f"{key:<24}{_figure(str(key), value, normal)}" for key, value in rows]


def _figure(key: str, value: Cell, normal: set[str]) -> str:
    if not isinstance(value, float):
        return str(value)
    if key in _VOL_DIFFERENCES and normal.issuperset(_VOL_DIFFERENCES[key]):
        return f"{value * 10_000:.2f} bp"
    return f"{value:.4%}" if key in (*_VOL_DIFFERENCES, *_MODEL_VOLS) else f"{value:.6g}"


def price_lines(table: Table) -> list[str]:
    """LMM_PRICE's result in columns, with any upper bound beside its price."""
    width = max(len(cell_text(row[0])) for row in table)
    lines = []
    for name, value, error, note, *bound in table:
        numbers = " ".join(f"{_amount(cell):>16}" for cell in (value, *bound))
        shown = f"{error:,.{'3g' if error < 100 else '0f'}}" if isinstance(error, float) else cell_text(error)
        lines.append(f"{cell_text(name):<{width}} {numbers} {shown:>15}  {cell_text(note)}")
    return lines


def _amount(cell: Cell) -> str:
    """To the cent, unless it is as small as a price per unit of notional."""
    return f"{cell:,.{'2f' if abs(cell) >= 1000 else '9g'}}" if isinstance(cell, float) else cell_text(cell)


def show(lines: Iterable[str], notes: Iterable[Cell], path: Path, headings: Iterable[str] = ()) -> None:
    """Print a summary, the notes, and where the report is. Each note follows its heading, if there are any.

    Routine notes go first, so that the result and any warnings are what stays on the screen.
    """
    routine: list[str] = []
    urgent: list[str] = []
    for note, heading in zip(notes, chain(headings, repeat("")), strict=False):
        (urgent if shows_warning(note) or is_message(note) else routine).append(f"{heading}{note}")
    for texts, stream in ((routine, sys.stderr), (lines, sys.stdout), (urgent, sys.stderr)):
        print("".join(f"{text}\n" for text in texts), end="", file=stream, flush=True)
    print(f"Report: {path}")
