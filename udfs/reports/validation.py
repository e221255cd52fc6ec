"""The validation report: the verdict, the explanations and a chart, over each difference. It can be filed as it is."""

from collections.abc import Iterator
from dataclasses import replace

from ..cells.ranges import NA, Cell
from ..functions.formulas import Area, Formula, lmm, lookup
from ..validation.verdict import DIFFERENCES, MOST_EXPLANATIONS
from . import style
from .charts import Chart, Series, add_chart
from .report import Part, Report
from .style import Sheet, Style

VERDICT_ROW, EXPLANATIONS_ROW, CHART_ROW, DIFFERENCES_ROW = 3, 9, 19, 34
DIFFERENCE_ROWS, RESULT_ROWS, WIDTH = 500, 600, len(DIFFERENCES)
SMALL, FULL, RATIO = {"num_format": "0.0E+00"}, {"num_format": "0.000000"}, {"num_format": "#,##0.0"}
COUNT = {"num_format": "0"}
_BIG = {"bold": True, "font_size": 11, "align": "left", "font_color": style.NAVY}
# The summary's key, its heading, and its row and column.
FIGURES = (
    ("verdict", "Verdict", 0, 0),
    ("conclusion", "Conclusion", 0, 1),
    ("numbers compared", "Compared", 2, 0),
    ("numbers that differ", "Differ", 2, 1),
    ("warnings", "Warnings", 2, 2),
    ("version", "Version", 2, 3),
    ("input hash", "Input hash", 2, 4),
)
_CHART = Chart(
    "Their numbers less ours, in tolerances",
    "number in the list below",
    (Series(8, 9, "circle"), Series(8, 10, "plus")),
    y_axis={"num_format": "#,##0"},
    margin=0.15,
)


class ValidationReport(Report):
    """`front` is a sheet and a column. A live report draws on the whole result, which it puts on the sheet `back`."""

    sheet, title, page = "Validation", "Validation report", (DIFFERENCES_ROW + DIFFERENCE_ROWS, WIDTH + 1)

    def __init__(self, result: Formula, front: tuple[str, int], back: str = "") -> None:
        name, left = front
        area = Area(VERDICT_ROW + 1, 0, max(RESULT_ROWS, len(result.value) + 1), WIDTH, result.value, back)
        self.result = [Part("Result: summary, explanations, differences and notes", result, area, {})] * bool(back)
        source, self.verdict = area.whole, result.value[1][1]
        self.figures = []
        for key, title, row, column in FIGURES:
            found = lookup(key, source)
            value = Formula(f'IFERROR({found.text},"-")', [["-" if found.cell == NA else found.cell]])
            place = Area(VERDICT_ROW + 1 + row, left + column, 1, 1, value.value, name)
            self.figures.append(Part(title, value, place, {"align": "left"} if row else _BIG))

        def table(title: str, block: str, row: int, column: int, height: int, *formats: Style) -> Part:
            formula = lmm("PART", source, block)
            place = Area(row, left + column, max(height, len(formula.value)), len(formats), formula.value, name)
            return Part(title, formula, place, style.HEADER, formats)

        wrapped = {"text_wrap": True}
        self.explanations = table(
            "Explanations, the likeliest first",
            "explanations",
            EXPLANATIONS_ROW,
            0,
            MOST_EXPLANATIONS + 1,
            wrapped,
            {},
            SMALL,
            RATIO,
            COUNT,
        )
        self.differences = table(
            "Differences",
            "differences",
            DIFFERENCES_ROW,
            0,
            DIFFERENCE_ROWS,
            {},
            {},
            {},
            {},
            FULL,
            FULL,
            SMALL,
            SMALL,
            COUNT,
            RATIO,
            RATIO,
        )
        self.notes = table("Settings used, and how the input was read", "notes", EXPLANATIONS_ROW, WIDTH + 1, 60, {})

    @property
    def note_texts(self) -> list[Cell]:
        return [row[0] for row in self.notes.formula.value[1:]]

    def parts(self) -> Iterator[Part]:
        yield from (*self.figures, self.explanations, self.differences, self.notes, *self.result)

    def lines(self) -> Iterator[str]:
        """For a terminal."""
        yield from (f"{str(part.title) + ':':<12}{part.formula.cell}".removesuffix(".0") for part in self.figures[:4])
        for rank, (text, reconciles, difference, *_) in enumerate(self.explanations.formula.value[1:], 1):
            left = f"{difference:.1e}" if isinstance(difference, float) else difference
            yield f"{rank}. {text} (reconciles: {reconciles}; remaining difference {left})"

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        differences, verdict = self.differences.area, self.figures[0].area
        for column, pixels in enumerate((400, 120, 130, 100, 96, 96, 90, 70, 56, 96, 100, 20, 720), differences.column):
            front.worksheet.set_column_pixels(column, column, pixels)
        for row in range(CHART_ROW - 1, DIFFERENCES_ROW):  # Calc would shrink these rows under the chart
            front.worksheet.set_row_pixels(row, 21)
        self.draw_parts(front, back, live)
        add_chart(front, CHART_ROW, differences.column, _CHART, differences, wide=2.0)
        highlight_verdict(front, verdict)
        # Prices among the numbers: where each run of columns starts, its width, and the least that is an amount.
        for table, first, width, least in (
            (differences, 4, 2, 100),
            (differences, 6, 2, 0.1),
            (self.explanations.area, 2, 1, 0.1),
        ):
            amounts = replace(table, column=table.column + first, width=width)
            size = f"=ABS(N({amounts.at(0, 0).text}))"
            front.highlight(amounts, f"{size}>=1000", {"num_format": "#,##0"})
            front.highlight(amounts, f"{size}>={least}", {"num_format": "0.00"})
        front.flag_warnings(self.notes.area)


def highlight_verdict(sheet: Sheet, verdict: Area) -> None:
    cell = verdict.at(0, 0).text
    sheet.highlight(verdict, f'={cell}="agrees"', style.GOOD)
    sheet.highlight(verdict, f'={cell}="explained"', {"font_color": "#7F6000", "bg_color": "#FFEB9C"})
    sheet.highlight(verdict, f'=OR({cell}="differs",{cell}="incomplete")', style.BAD)
