"""A workbook in memory, on which the buttons can be pressed. The template's own days are made so."""

from collections.abc import Mapping
from dataclasses import replace

from ...cells.ranges import Table, rectangle
from ..plans import Plan, Position, Sheet, find_sheet, write_on
from ..routine import Input, Routine


class MemoryWorkbook:
    def __init__(self, tables: Mapping[str, Table]) -> None:
        self.sheets: dict[str, Sheet] = {}
        self.hidden_rows: dict[str, set[int]] = {}
        for name, table in tables.items():
            self.paste(name, table)

    def paste(self, name: str, table: Table, corner: Position = (0, 0)) -> None:
        self._follow(write_on(find_sheet(name, list(self.sheets.values())), rectangle(table), corner))

    def press(self, button: Routine) -> str:
        """Gives what its message box would say."""
        inputs = [Input(name, "", sheet.rows) for name, sheet in self.sheets.items() if name in button.reads]
        plans = button.run(inputs)([sheet for name, sheet in self.sheets.items() if name.startswith(button.examines)])
        for plan in plans:
            self._follow(plan)
        return " ".join(plan.note for plan in plans if plan.note)

    def _follow(self, plan: Plan) -> None:
        sheet, (top, left) = find_sheet(plan.sheet, list(self.sheets.values())), plan.corner
        height, width = (max(sizes) for sizes in zip(plan.clear, (len(plan.rows), len(plan.rows[0])), strict=True))
        rows = rectangle([*sheet.rows, *[[]] * (top + height - len(sheet.rows)), [None] * (left + width)])[:-1]
        for row in rows[top : top + plan.clear[0]]:
            row[left : left + plan.clear[1]] = [None] * plan.clear[1]
        for row, new in zip(rows[top:], plan.rows, strict=False):
            row[left : left + len(new)] = new
        dates = sheet.dates.union(plan.to_date).difference(plan.to_general)
        self.sheets[plan.sheet] = replace(sheet, rows=rows, dates=dates)
        hidden = self.hidden_rows.setdefault(plan.sheet, set())
        for first, last, hide in plan.row_spans:
            (hidden.update if hide else hidden.difference_update)(range(first, last + 1))
