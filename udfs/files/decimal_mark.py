"""Numbers in a text file. Its decimal mark comes from its settings, or from the numbers that leave no doubt."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from lmm_xl import LmmError
from lmm_xl.diagnostics import located

from ..cells.notation import number_readings, plain_text
from ..cells.ranges import MAX_SPAN, Cell, Range, cell_address, show
from ..cells.values import bare_number
from ..layout.passes import decimal_marks
from ..settings.catalogue import SETTINGS, setting_key
from .sheets import Sheet

KEY = "decimal mark"

_WHOLE = re.compile(r"-?[0-9]{1,20}")
_POINT = re.compile(r"-?[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,30})(?:e[-+]?[0-9]{1,2})?")  # cannot be thousands
_STARTS = frozenset("0123456789+-.,")


class _Unsettled(NamedTuple):
    """A field that is a number, and its plain text under each decimal mark that gives it a meaning."""

    row: int
    column: int
    text: str
    readings: Mapping[str, str]


def read_numbers(sheet: Sheet, delimiter: str) -> None:
    """Turn each number into a float. One with a unit stays text, written with a point."""
    declared = _declared(sheet)
    unsettled, evidence = _read_plain_numbers(sheet, declared)
    marks = [declared] if declared else list(evidence)
    favours_point = delimiter == "," and evidence["point"] >= evidence["comma"]
    doubtful = []
    for field in unsettled:
        if len(marks) != 1 and not favours_point and len(set(field.readings.values())) > 1:
            doubtful.append(field)
        else:
            sheet.rows[field.row][field.column] = _cell(field.text, _settle(field, marks), declared)
    if doubtful:
        _settle_by_size(sheet, doubtful)


def _read_plain_numbers(sheet: Sheet, declared: str) -> tuple[list[_Unsettled], Counter[str]]:
    """Convert the numbers that need no thought. Return the others, and how many fields prove each mark."""
    evidence: Counter[str] = Counter()
    unsettled = []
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
                    unsettled.append(_Unsettled(r, c, cell, readings))
    return unsettled, evidence


def _settle(field: _Unsettled, marks: Sequence[str]) -> str | None:
    """The plain number that a field is, given the marks that the file uses. With None, it stays text."""
    if len(marks) == 1:
        return field.readings.get(marks[0])
    if len(values := set(field.readings.values())) == 1:
        return values.pop()
    # Between commas the point is the rule. A comma stays text, which no reader guesses at.
    return None if "," in field.text else field.readings["point"]


def _settle_by_size(sheet: Sheet, fields: Sequence[_Unsettled]) -> None:
    """Read each field such as `2.305` by the column that it stands in, as no rate is 2,305%. Refuse any other."""
    found: defaultdict[str, list[str | None]] = defaultdict(list)
    with suppress(LmmError):  # tables that cannot be found settle nothing
        for text, mark in decimal_marks(_as_range(sheet)):
            found[text].append(mark)
    counts = Counter(field.text for field in fields)
    marks = {text: set(each) - {None} for text, each in found.items() if len(each) >= counts[text]}
    for field in fields:
        if field.text not in marks or "" in marks[field.text] or len(marks[field.text]) > 1:
            shown = [show(_cell(field.text, value, "")) for value in sorted(set(field.readings.values()))]
            raise LmmError(
                f"{cell_address('', field.row, field.column)}: {show(field.text)} could be {shown[0]} or {shown[1]}. "
                f"Add the setting '{KEY}' to this file: point or comma."
            )
        for mark in filter(None, marks[field.text]):
            sheet.rows[field.row][field.column] = _cell(field.text, field.readings[mark], "")


def _as_range(sheet: Sheet) -> Range:
    height, width = max(sheet.rows) + 1, max(c for row in sheet.rows.values() for c in row) + 1
    if height * width > MAX_SPAN:
        raise LmmError("it is too large to search.")
    rows = (tuple(map(sheet.rows.get(r, {}).get, range(width))) for r in range(height))
    return Range(tuple(rows), whole_sheet=True)


def _cell(text: str, number: str | None, declared: str) -> Cell:
    """The cell for a field whose text is read as this plain number, or as none."""
    if (bare := bare_number(number)) is not None:
        return bare
    # The setting is applied to text again, which must therefore stay as it was typed.
    return text if number is None or declared else number


def _declared(sheet: Sheet) -> str:
    """The decimal mark that the file's own settings give, or the empty string."""
    marks: set[str] = set()
    for r, row in sheet.rows.items():
        for c, cell in row.items():
            if isinstance(cell, str) and cell[0] in "dD" and c + 1 in row and setting_key(cell) == KEY:
                with located(f"{KEY}, {cell_address('', r, c + 1)}"):
                    marks.add(SETTINGS[KEY].read(row[c + 1]))
                    if len(marks) > 1:
                        raise LmmError("it is set twice, to different values. Keep one.")
    return marks.pop() if marks else ""
