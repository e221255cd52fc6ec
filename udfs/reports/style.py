"""The look of every workbook, and writing cells and formulas in it."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from ..cells.notes import WARNING
from ..cells.ranges import PREFIX, Cell, CellError
from ..cells.values import SERIAL_ZERO
from ..cells.words import heading
from ..functions.formulas import Area, Formula
from ..layout.vocabulary.blocks import NAMES

NAVY, BLUE, ORANGE, GREEN, GREY, RED = "#1F3864", "#2F75B5", "#ED7D31", "#548235", "#595959", "#C00000"
SERIES = (NAVY, ORANGE, GREEN, "#9DC3E6")

TITLE = {"bold": True, "font_size": 15, "font_color": NAVY}
HINT = {"font_color": GREY, "italic": True}
SECTION = {"bold": True, "font_color": NAVY, "font_size": 11}
HEADER = {"bold": True, "font_color": "white", "bg_color": NAVY}
SUBHEADER = {"bold": True, "font_color": NAVY, "bg_color": "#DDEBF7"}
INPUT = {"font_color": "#0000FF"}
RIGHT = {"align": "right"}
DATE = {"num_format": "yyyy-mm-dd"}
PERCENT = {"num_format": "0.00#%"}
GOOD = {"font_color": "#006100", "bg_color": "#C6EFCE"}
BAD = {"font_color": "#9C0006", "bg_color": "#FFC7CE"}
# `Sheet.round_amounts` sets its decimals. Calc drops the minus sign from a format with conditions, like [>=100].
AMOUNT = {"num_format": "General"}
YEARS, FACTOR, VOL = {"num_format": "0.00"}, {"num_format": "0.000000"}, {"num_format": "0.000%"}

MESSAGE = PREFIX.rstrip(": ")  # what a formula looks for at the start of a cell that holds an error
FAULTS = MESSAGE, WARNING

Style = dict[str, Any]


class WorkbookWriter:
    """An XlsxWriter workbook that builds the same bytes each time."""

    def __init__(self, target: Any, title: str) -> None:
        import xlsxwriter

        options = {"in_memory": True, "default_format_properties": {"font_name": "Calibri", "font_size": 10}}
        self.workbook = xlsxwriter.Workbook(target, options)
        self.workbook.set_properties({"title": title, "author": "lmm-xl", "created": dt.datetime(2026, 1, 1)})
        self._formats: dict[str, Any] = {}
        self.sheets: list[Sheet] = []

    def format(self, *styles: Style) -> Any:
        merged = {key: value for style in styles for key, value in style.items()}
        key = repr(sorted(merged.items()))
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(merged)
        return self._formats[key]

    def sheet(self, name: str) -> "Sheet":
        worksheet = self.workbook.add_worksheet(name)
        worksheet.hide_gridlines(2)
        worksheet.set_landscape()
        worksheet.set_paper(9)  # A4
        worksheet.set_margins(0.3, 0.3, 0.4, 0.4)
        worksheet.fit_to_pages(1, 0)
        self.sheets.append(Sheet(self, worksheet))
        return self.sheets[-1]


def starts_with(text: str, *starts: str) -> str:
    """A formula's test of whether the text, which is a reference or an expression, has one of these beginnings."""
    tests = [f'LEFT({text},{len(start)})="{start}"' for start in starts]
    return tests[0] if len(tests) == 1 else f"OR({','.join(tests)})"


def _stored(value: Cell) -> float | str:
    if isinstance(value, dt.date):
        return float((value - SERIAL_ZERO).days)
    return "" if value is None else value if isinstance(value, float) else str(value)


class Sheet:
    def __init__(self, writer: WorkbookWriter, worksheet: Any) -> None:
        self.writer, self.worksheet, self.name = writer, worksheet, worksheet.name
        self.is_stamped = False  # its cells are a button's, and hold values only

    def write(self, row: int, column: int, value: Cell | Formula, *styles: Style) -> None:
        """Text stays text, whatever it looks like."""
        shown = value.cell if isinstance(value, Formula) else value
        style = self.writer.format(*styles, DATE if isinstance(shown, dt.date) else {})
        if isinstance(value, Formula) and "LMM_" in value.text:
            self.worksheet.write_dynamic_array_formula(row, column, row, column, value.text, style, _stored(shown))
        elif isinstance(value, Formula):
            self.worksheet.write_formula(row, column, value.text, style, _stored(shown))
        elif isinstance(value, CellError):
            self.worksheet.write_formula(row, column, "NA()", style, "#N/A")
        elif value is None:
            self.worksheet.write_blank(row, column, None, style)
        elif isinstance(value, float | dt.date) and not isinstance(value, bool):
            self.worksheet.write_number(row, column, _stored(value), style)
        else:
            self.worksheet.write_string(row, column, str(value), style)

    def array(self, formula: Formula, area: Area, header: Style, columns: Sequence[Style] = ()) -> None:
        """A formula over a whole area, since Calc does not spill, with its values stored for previews."""
        last = area.row + area.height - 1, area.column + area.width - 1
        first, text = self.writer.format(header), f"LmmPad({formula.text},{area.height},{area.width})"
        self.worksheet.write_dynamic_array_formula(area.row, area.column, *last, text, first, _stored(formula.cell))
        self.fill(area, header, columns, skip_first=True)
        self.hide_padding(area)

    def fill(self, area: Area, header: Style, columns: Sequence[Style] = (), skip_first: bool = False) -> None:
        """An area's values. Cells beyond them get its formats, ready for a longer result."""
        for r in range(area.height):
            row = area.values[r] if r < len(area.values) else []
            for c in range(skip_first and r == 0, area.width):
                style = columns[min(c, len(columns) - 1)] if columns else {}
                if r == 0:  # a heading stands over its numbers
                    style = header | (RIGHT if c and "num_format" in style else {"indent": style.get("indent", 0)})
                value = row[c] if c < len(row) else None
                self.write(
                    area.row + r, area.column + c, None if skip_first and isinstance(value, CellError) else value, style
                )

    def highlight(self, area: Area, criteria: str, style: Style) -> None:
        """`criteria` is a formula for the area's first cell."""
        corners = area.row, area.column, area.row + area.height - 1, area.column + area.width - 1
        rule = {"type": "formula", "criteria": criteria, "format": self.writer.format(style)}
        self.worksheet.conditional_format(*corners, rule)

    def flag_warnings(self, area: Area, *others: str) -> None:
        """Show in red each cell that holds a warning, or that starts with one of `others`."""
        self.highlight(area, f"={starts_with(area.at(0, 0).text, *others, WARNING)}", {"font_color": RED})

    def round_amounts(self, area: Area, small: str = "0.000000", large: float = 100) -> None:
        """Whole amounts for a real notional, and decimals for a notional of 1."""
        cell = area.at(0, 0).text
        self.highlight(area, f"=ABS(N({cell}))>={large}", {"num_format": "#,##0"})
        self.highlight(area, f"=ABS(N({cell}))>0", {"num_format": small})

    def hide_padding(self, area: Area) -> None:
        """An Excel that does not spill fills the rest with #N/A. A real #N/A has a row and a column label."""
        cell = area.at(0, 0).text
        letters = cell.rstrip("0123456789")
        padding = f"=AND(ISNA({cell}),OR(ISNA(${cell}),ISNA({letters}${area.row + 1})))"
        self.highlight(area, padding, {"font_color": "white", "bg_color": "white"})

    def inputs(self, top: int, rows: Sequence[Sequence[Cell | Formula]], left: int = 0) -> None:
        """Stacked blocks: names and headers in bold, and what a user may change in blue."""
        name, header_at = "", -1
        for r, row in enumerate(rows):
            filled = [cell for cell in row if cell is not None]
            first = row[0] if row and not isinstance(row[0], Formula) else None
            if len(filled) == 1 and heading(first) in NAMES:
                name, header_at = heading(first), -1 if heading(first) == "settings" else r + 1
                self.write(top + r, left, first, SECTION)
                continue
            for c, cell in enumerate(row):
                if cell is not None:
                    align = RIGHT if c else {"align": "left"}
                    is_vol = c and name in ("caps", "caplets", "swaptions") and isinstance(cell, float) and cell < 2
                    look = SUBHEADER if r == header_at else {} if isinstance(cell, Formula) else INPUT
                    self.write(top + r, left + c, cell, align, look, PERCENT if is_vol else {})
