"""Numbers in a text file. Its decimal mark is decided by its settings, or by the numbers that leave no doubt."""

import re
from collections import Counter

from lmm_xl import LmmError
from lmm_xl.diagnostics import located

from ..cells.notation import number_readings, plain_text
from ..cells.ranges import Cell, cell_address, show
from ..cells.values import bare_number
from ..settings.catalogue import SETTINGS, setting_key
from .sheets import Sheet

KEY = "decimal mark"

_WHOLE = re.compile(r"-?[0-9]{1,20}")
_POINT = re.compile(r"-?[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,30})(?:e[-+]?[0-9]{1,2})?")  # cannot be thousands
_STARTS = frozenset("0123456789+-.,")


def read_numbers(sheet: Sheet, delimiter: str) -> None:
    """Turn each number into a float. One with a unit stays text, written with a point."""
    declared = _declared(sheet)
    evidence: Counter[str] = Counter()
    pending = []
    for r, row in sheet.rows.items():
        for c, cell in row.items():
            if not isinstance(cell, str) or cell[0] == "'":
                continue
            if _WHOLE.fullmatch(cell):
                row[c] = float(cell)
            elif declared != "comma" and _POINT.fullmatch(cell):
                row[c] = float(cell)
                evidence["point"] += 1
            elif readings := number_readings(cell):
                if len(readings) == 1:
                    evidence.update(readings.keys())
                # What starts otherwise, as (1) does, may be a name. It is read later, unless it needs the file's mark.
                if plain_text(cell)[0] in _STARTS or "." in cell or "," in cell:
                    pending.append((r, c, cell, readings))
    marks = [declared] if declared else list(evidence)
    for r, c, text, readings in pending:
        values = sorted(set(readings.values()))
        if len(marks) == 1:
            number = readings.get(marks[0])
        elif len(values) == 1:
            number = values[0]
        elif delimiter == "," and evidence["point"] >= evidence["comma"]:
            # Between commas the point is the rule. A comma stays text, which no reader guesses at.
            number = None if "," in text else readings["point"]
        else:
            shown = [show(_cell(text, value, "")) for value in values]
            raise LmmError(
                f"{cell_address('', r, c)}: {show(text)} could be {shown[0]} or {shown[1]}. "
                f"Add the setting '{KEY}' to this file: point or comma."
            )
        sheet.rows[r][c] = _cell(text, number, declared)


def _cell(text: str, number: str | None, declared: str) -> Cell:
    if (bare := bare_number(number)) is not None:
        return bare
    # The setting is applied to text again, which must therefore stay as it was typed.
    return text if number is None or declared else number


def _declared(sheet: Sheet) -> str:
    marks: set[str] = set()
    for r, row in sheet.rows.items():
        for c, cell in row.items():
            if isinstance(cell, str) and cell[0] in "dD" and c + 1 in row and setting_key(cell) == KEY:
                with located(f"{KEY}, {cell_address('', r, c + 1)}"):
                    marks.add(SETTINGS[KEY].read(row[c + 1]))
                    if len(marks) > 1:
                        raise LmmError("it is set twice, to different values. Keep one.")
    return marks.pop() if marks else ""
