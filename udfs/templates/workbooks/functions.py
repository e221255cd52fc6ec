"""The functions template: an index, named inputs, and a sheet of live examples for each subject."""

import datetime as dt
from dataclasses import replace

from ...cells.ranges import Table, failure
from ...functions import FUNCTIONS
from ...functions.formulas import Area, Formula
from ...reports import style
from ...reports.comparison import without_na
from ...reports.style import Sheet, Style, WorkbookWriter
from .cross_check import untimed
from .examples import RESULTS, examples, inputs

TOP, SPARE_ROWS, COLUMNS = 3, 4, 13
LINE = 44  # characters in the first column
CODE = {"font_name": "Consolas", "font_size": 9}
LINK = {"font_color": style.BLUE, "underline": 1}
HINT = "Live formulas on the named ranges of Inputs. LmmPad, around a table, only blanks its spare cells."
REMARKS = {
    "LMM_CALIBRATE": "This result is named model.",
    "LMM_COMPARE": "Here IFNA shows n/a for a method that cannot take this market. Its note says why.",
    "LMM_CROSS_CHECK": "Times are your computer's, so they are blank until the sheet is calculated.",
}
BLOCKS: tuple[str, ...] = (
    "summary",
    "fit",
    "notes",
    "model",
    "curve",
    "correlation",
    "loadings",
    "components",
    "repricing",
)
BLOCKS += ("martingale",)
ADAPTED = {"LMM_COMPARE": without_na, "LMM_CROSS_CHECK": untimed}


def build(writer: WorkbookWriter) -> None:
    index = _sheet(writer, "Index", "Every function, with a live example", "Click a name to see its result.")
    for column, pixels in enumerate((115, 180, 540, 1060)):
        index.worksheet.set_column_pixels(column, column, pixels)
    for column, text in enumerate(("subject", "function", "example", "what it gives")):
        index.write(TOP, column, text, style.HEADER)
    names = _inputs(_sheet(writer, "Inputs", "Inputs", "All are made up. Each range has the name that stands over it."))

    sheet, row = index, TOP
    for line, (subject, formula) in enumerate(examples(names), TOP + 1):
        if subject != sheet.name:
            sheet, row = _sheet(writer, subject, subject, HINT), TOP
            sheet.worksheet.set_column_pixels(0, 0, 7 * LINE)
            sheet.worksheet.set_column_pixels(1, COLUMNS - 1, 112)
            index.write(line, 0, subject, style.SECTION)
        name = formula.text.partition("(")[0]
        index.worksheet.write_url(line, 1, f"internal:'{subject}'!A{row + 1}", writer.format(LINK), name)
        index.write(line, 2, f"={formula.text}", CODE)
        index.write(line, 3, FUNCTIONS[name].help)
        area = _example(sheet, row, name, formula)
        if named := RESULTS.get(name):
            names[named] = _name(writer, named, area)
        row = area.row + area.height + 1


def _sheet(writer: WorkbookWriter, name: str, title: str, hint: str) -> Sheet:
    sheet = writer.sheet(name)
    sheet.worksheet.set_row_pixels(0, 30)
    sheet.worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, title, style.TITLE)
    sheet.write(1, 0, hint, style.HINT)
    return sheet


def _name(writer: WorkbookWriter, name: str, area: Area) -> Formula:
    writer.workbook.define_name(name, f"={area.whole.text}")
    return replace(area.whole, text=name)


def _inputs(sheet: Sheet) -> dict[str, Formula]:
    names, left = {}, 0
    sheet.worksheet.set_tab_color(style.BLUE)
    for ranges in inputs():
        row, width = TOP, max(len(rows[0]) for rows in ranges.values())
        sheet.worksheet.set_column_pixels(left, left, 112)
        sheet.worksheet.set_column_pixels(left + 1, left + width - 1, 70)
        sheet.worksheet.set_column_pixels(left + width, left + width, 24)
        for name, rows in ranges.items():
            area = Area(row + 1, left, len(rows), len(rows[0]), rows, sheet.name)
            for column in range(width):
                sheet.write(row, left + column, None if column else name, style.HEADER)
            sheet.inputs(area.row, rows, left)
            names[name] = _name(sheet.writer, name, area)
            row += area.height + 2
        left += width + 1
    return names


def _example(sheet: Sheet, row: int, name: str, formula: Formula) -> Area:
    """Gives where the result is."""
    if fault := failure(formula.value):
        raise ValueError(f"the example {formula.text} fails: {fault}")
    for column in range(COLUMNS):
        sheet.write(row, column, None if column else FUNCTIONS[name].signature, style.HEADER)
    sheet.write(row + 1, 0, f"{FUNCTIONS[name].help} {REMARKS.get(name, '')}".strip(), style.HINT)
    sheet.write(row + 2, 0, f"={formula.text}", CODE)
    formula = ADAPTED[name](formula) if name in ADAPTED else formula
    rows = formula.value
    area = Area(row + 3, 0, len(rows), len(rows[0]), rows, sheet.name)
    if area.height == area.width == 1:
        sheet.write(area.row, 0, formula, style.SUBHEADER, {"align": "left"})
        return area
    may_gain_a_note = rows[0][0] in ("trade", "method", "scenario", "expiry") and "note" not in rows[0]
    area = replace(area, height=area.height + SPARE_ROWS, width=area.width + may_gain_a_note)
    sheet.array(formula, area, style.SUBHEADER, [_look(rows, column) for column in range(area.width)])
    for r, (first, *_) in enumerate(rows, area.row) if area.width > 1 else ():
        if isinstance(first, str) and len(first) > LINE:  # it cannot run on over the array's other cells
            sheet.worksheet.set_row_pixels(r, 4 + 16 * (1 + len(first) // LINE))
    cell, corner = area.at(0, 0).text, f"${area.at(0, 0).text}"
    titles = ",".join(f'{corner}="{title}"' for title in BLOCKS)
    sheet.highlight(area, f"=OR({titles})", style.SUBHEADER)
    for least, shown in (("100", "#,##0.00"), ("0.00001", "0.000000"), ("0", "0.0E+00")):
        sheet.highlight(area, f"=AND(ABS(N({cell}))>={least},N({cell})<>INT(N({cell})))", {"num_format": shown})
    return area


def _look(rows: Table, column: int) -> Style:
    cells = [row[column] for row in rows[1:] if column < len(row) and row[column] is not None]
    if cells and all(isinstance(cell, dt.date) for cell in cells):
        return style.DATE
    if not column:
        return {"align": "left", "text_wrap": len(rows[0]) > 1}
    is_text = cells and not any(isinstance(cell, float) for cell in cells)
    return {"indent": 1} if is_text else {"num_format": "General"} | style.RIGHT
