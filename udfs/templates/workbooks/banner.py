"""What a template shows while its macros are off: how to turn them on, in place of a sheet full of errors."""

from ...cells.ranges import column_name
from ...functions.formulas import Area, Formula
from ...reports.style import RED, Sheet, WorkbookWriter

ROW, COLUMNS = 2, 21
# By its words, so that text pasted over the banner hides no error.
IS_OFF = f'LEFT($A${ROW + 1},14)="Macros are off"'
BLANK = {"font_color": "white", "bg_color": "white"}
LINES = (
    "Macros are off, so nothing is calculated, and any result is a saved one. Excel: click Enable Editing, then "
    "Enable Content. "
    "If it blocks them, tick Unblock in the file's Properties.",
    "Calc: set Tools > Options > LibreOffice > Security > Macro Security to Medium. "
    "Then open the file again, and click Enable Macros.",
)
# LmmPad is in the workbook's own VBA, so it fails only if macros are off. NOW makes every opening ask again, whatever
# was saved. The stored value is the banner, for Excel's Protected View, which calculates nothing.
BANNER = Formula(f'IF(ISERROR(LmmPad(NOW(),1,1)),"{LINES[0]}"&CHAR(10)&"{LINES[1]}","")', "\n".join(LINES))


def add_banners(writer: WorkbookWriter) -> None:
    """On every sheet but those that a button writes. Call it when the sheets are complete."""
    for sheet in writer.sheets:
        if not sheet.is_stamped:
            _add_banner(sheet)


def _add_banner(sheet: Sheet) -> None:
    worksheet, look = sheet.worksheet, {"bold": True, "text_wrap": True, "valign": "vcenter", "font_color": RED}
    if any(column < COLUMNS for column in worksheet.table.get(ROW, ())):
        raise ValueError(f"row {ROW + 1} of the sheet {sheet.name} is for the banner")
    worksheet.set_row_pixels(ROW, 38)
    worksheet.merge_range(ROW, 0, ROW, COLUMNS - 1, None, sheet.writer.format(look))
    sheet.write(ROW, 0, BANNER, look)
    sheet.highlight(Area(ROW, 0, 1, COLUMNS, []), f"={IS_OFF}", {"bg_color": "#FFEB9C"})
    used = f"A1:{column_name(worksheet.dim_colmax)}{worksheet.dim_rowmax + 1}"
    # Where there is a colour scale, Calc applies only the rules that have the same range as it.
    scaled = [cells for cells, rules in worksheet.cond_formats.items() if any("min_color" in rule for rule in rules)]
    blank = sheet.writer.format(BLANK)
    for cells in (used, *scaled):
        is_error = f"=AND({IS_OFF},ISERROR({cells.partition(':')[0]}))"
        worksheet.conditional_format(cells, {"type": "formula", "criteria": is_error, "format": blank})
