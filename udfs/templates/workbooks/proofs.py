"""The verification templates: each published table beside its live recomputation, and a front sheet."""

from collections.abc import Sequence

from ...cells.ranges import column_name
from ...functions.formulas import Area, Formula
from ...proofs.proof import TOP, WORKING_COLUMN, Check, Proof
from ...proofs.sources import Source
from ...reports import style
from ...reports.style import Sheet, Style, WorkbookWriter
from .banner import BLANK, IS_OFF

DIFFERENCE = {"num_format": "0.0E+00", "font_color": style.GREY}
CENTRE = {"align": "center"}
FIRST_ROW = TOP + 3

Misprints = Sequence[tuple[str, str]]


def build(source: Source, writer: WorkbookWriter) -> None:
    front = writer.sheet("Summary")
    proofs = [make() for make in source.proofs]
    for proof in proofs:
        _proof_sheet(writer.sheet(proof.name), proof)
    front.write(0, 0, "Published tables, recomputed", style.TITLE)
    front.write(1, 0, f"{source.citation}.", style.HINT)
    _front_sheet(front, proofs, source.misprints)


def _verdict(sheet: Sheet, row: int, column: int, test: str, passed: bool, *styles: Style) -> None:
    """An error in a cell that is tested is a failure too."""
    formula = Formula(f'IF(IFERROR({test},FALSE),"pass","FAIL")', "pass" if passed else "FAIL")
    sheet.write(row, column, formula, CENTRE, *styles)
    area = Area(row, column, 1, 1, [])
    sheet.highlight(area, f"={IS_OFF}", BLANK)  # with macros off, a verdict is only the saved one
    sheet.highlight(area, f'={area.at(0, 0).text}="pass"', style.GOOD)
    sheet.highlight(area, f'={area.at(0, 0).text}<>"pass"', style.BAD)


def _verdicts(proof: Proof) -> str:
    column = column_name(proof.verdict_column)
    return f"{column}{FIRST_ROW + 1}:{column}{FIRST_ROW + len(proof.rows)}"


def _proof_sheet(sheet: Sheet, proof: Proof) -> None:
    worksheet = sheet.worksheet
    columns = list(dict.fromkeys(name for row in proof.rows.values() for name in row))
    end = proof.verdict_column + 1 + 3 * len(columns)
    worksheet.set_column_pixels(0, 0, 135)
    worksheet.set_column_pixels(1, 1, 120)
    worksheet.set_row_pixels(0, 30)
    worksheet.set_column_pixels(proof.width, proof.width, 20)
    worksheet.set_column_pixels(proof.label_column, proof.label_column, max(84, 7 * max(map(len, proof.rows))))
    worksheet.set_column_pixels(proof.verdict_column, end - 1, 90)
    worksheet.set_column_pixels(end, WORKING_COLUMN - 1, 2)
    worksheet.set_column_pixels(WORKING_COLUMN, WORKING_COLUMN + 60, 110)
    worksheet.freeze_panes(FIRST_ROW, 0)
    worksheet.print_area(0, 0, max(FIRST_ROW + len(proof.rows), TOP + min(len(proof.inputs), 60)), max(end, 14))
    worksheet.fit_to_pages(1, 1)
    sheet.write(0, 0, f"{proof.name}: {proof.title}", style.TITLE)
    sheet.write(
        1, 0, "Each lmm-xl cell is a live formula on the blue inputs. Change one, and the check fails.", style.HINT
    )
    sheet.write(TOP - 1, 0, "Inputs", style.HINT)
    sheet.inputs(TOP, proof.inputs)
    sheet.write(TOP - 1, WORKING_COLUMN, "Live results that the comparison draws on", style.HINT)
    for formula, area in proof.workings:
        is_result = formula.cell == "summary" or formula.cell == "method"
        looks = [style.DATE if cell == "date" else {} for cell in area.values[0]]
        sheet.array(formula, area, {} if is_result else style.SUBHEADER | style.RIGHT, looks)

    sheet.write(TOP - 1, proof.label_column, "Whole table", style.HINT)
    _verdict(
        sheet,
        TOP - 1,
        proof.verdict_column,
        f'COUNTIF({_verdicts(proof)},"pass")={len(proof.rows)}',
        not proof.failures,
        {"bold": True},
    )
    headings = {proof.label_column: ("", "tolerance", proof.row_heading), proof.verdict_column: ("", "", "verdict")}
    for column, texts in headings.items():
        for r, (text, look) in enumerate(zip(texts, (style.HEADER, style.HINT, style.SUBHEADER), strict=True)):
            sheet.write(TOP + r, column, text or None, look, CENTRE if column == proof.verdict_column else {})
    for number, name in enumerate(columns):
        column = proof.verdict_column + 1 + 3 * number
        tolerance = max(row[name].tolerance for row in proof.rows.values() if name in row)
        for offset, text in enumerate(("printed", "lmm-xl", "difference")):
            sheet.write(TOP, column + offset, None if offset else name, style.HEADER)
            sheet.write(TOP + 2, column + offset, text, style.SUBHEADER, style.RIGHT)
        sheet.write(TOP + 1, column + 2, tolerance, DIFFERENCE)
    for r, (name, row) in enumerate(proof.rows.items(), FIRST_ROW):
        sheet.write(r, proof.label_column, name)
        tests = [
            _compare(sheet, r, proof.verdict_column + 1 + 3 * columns.index(key), check) for key, check in row.items()
        ]
        _verdict(sheet, r, proof.verdict_column, f"AND({','.join(tests)})", all(check.passed for check in row.values()))


def _compare(sheet: Sheet, row: int, column: int, check: Check) -> str:
    """Write a printed value, ours and the difference, and return the test that they must pass."""
    printed, computed, difference = (f"{column_name(column + offset)}{row + 1}" for offset in range(3))
    digits = check.decimals
    sheet.write(
        row, column, check.printed, style.RIGHT, {"num_format": f"0.{'0' * digits}", "left": 1, "left_color": "#D9D9D9"}
    )
    sheet.write(row, column + 1, check.computed, style.RIGHT, {"num_format": f"0.{'0' * min(digits + 2, 9)}"})
    if isinstance(check.printed, str):
        return f"{computed}={printed}"
    sheet.write(row, column + 2, Formula(f"{computed}-{printed}", check.difference), DIFFERENCE)
    return (
        f"{difference}<={check.tolerance:g}"
        if check.at_most
        else f"ABS({difference})<={column_name(column + 2)}${TOP + 2}"
    )


def _front_sheet(sheet: Sheet, proofs: Sequence[Proof], misprints: Misprints) -> None:
    for column, pixels in enumerate((180, 640, 70, 70, 70, 70)):
        sheet.worksheet.set_column_pixels(column, column, pixels)
    for column, text in enumerate(("table", "what it shows", "numbers", "rows", "rows passed", "verdict")):
        sheet.write(TOP, column, text, style.HEADER, CENTRE if column > 1 else {})
    for r, proof in enumerate(proofs, TOP + 1):
        link = sheet.writer.format({"font_color": style.BLUE, "underline": 1})
        sheet.worksheet.write_url(r, 0, f"internal:'{proof.name}'!A1", link, proof.name)
        passed = sum(all(check.passed for check in row.values()) for row in proof.rows.values())
        count = Formula(f"COUNTIF('{proof.name}'!{_verdicts(proof)},\"pass\")", float(passed))
        sheet.write(r, 1, proof.title)
        sheet.write(r, 2, float(len(proof.checks)), CENTRE)
        sheet.write(r, 3, float(len(proof.rows)), CENTRE)
        sheet.write(r, 4, count, CENTRE)
        _verdict(sheet, r, 5, f"D{r + 1}=E{r + 1}", not proof.failures)
    last = TOP + 1 + len(proofs)
    sheet.write(TOP - 1, 0, "Press Ctrl+Alt+F9 in Excel, or Ctrl+Shift+F9 in Calc, to recompute every table.")
    all_pass = f'COUNTIF(F{TOP + 2}:F{last},"pass")={len(proofs)}'
    sheet.write(TOP - 1, 4, "All tables", style.SECTION, CENTRE)
    _verdict(sheet, TOP - 1, 5, all_pass, not any(proof.failures for proof in proofs), {"bold": True})
    sheet.write(last + 1, 0, "Misprints and hidden conventions", style.SECTION)
    for r, (where, text) in enumerate(misprints, last + 2):
        sheet.write(r, 0, where, {"valign": "top"})
        sheet.write(r, 1, text, {"text_wrap": True, "valign": "top"})
        sheet.worksheet.set_row_pixels(r, 4 + 16 * (1 + len(text) // 112))
