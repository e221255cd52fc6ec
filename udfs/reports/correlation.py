"""The correlation report: two summaries, three charts and four heat maps, then the tables behind them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..functions.correlation.factors import MAPPED, SCANNED, SHAPES
from ..functions.formulas import Area, Formula, lmm
from . import style
from .charts import Chart, Series, add_chart
from .report import Part, Report
from .style import YEARS, Sheet, Style

CHARTS_ROW, MAPS_ROW, TABLES_ROW = 3, 18, 4
CELL_PIXELS, MAP_SPAN = 33, MAPPED + 2
COLUMNS = 3 + 2 * MAP_SPAN
RESETS = 40  # that a live result has room for
SUMMARY_ROWS, NOTE_ROWS = 14, 6
NOTES_ROW = MAPS_ROW + 2 * (MAPPED + 3)

NUMBER, SHARE = {"num_format": "0.0000"}, {"num_format": "0.0%"}
_LABEL = {"bold": True, "font_size": 7, "font_color": style.GREY, "align": "center", "shrink": True}
_CELL = {"num_format": "0.00", "font_size": 7, "align": "center"}
_PLAIN = {"num_format": "General"}

_EIGENVALUES = Chart(
    "Eigenvalues: share of the variance",
    "component",
    (Series(0, 2, "circle"), Series(0, 3)),
    y_axis={"num_format": "0%", "min": 0, "max": 1},
)
_SHAPES = Chart("Factor shapes", "reset (years)", tuple(Series(0, y + 1) for y in range(SHAPES)), y_axis=_PLAIN)
_SCAN = Chart(
    "Error of the reduction, by factors kept",
    "factors",
    (Series(0, 2, "circle"), Series(0, 3, "plus")),
    y_axis=_PLAIN,
    x_axis={"major_unit": 1, "max": SCANNED},
)


class CorrelationReport(Report):
    """`front` and `back` are a sheet and a column: of the part to look at, and of the tables behind it.

    `choices` are the form, the factors and the way of reducing. `estimate` says that the matrix is a history's.
    """

    sheet, title, page = "Correlation", "Correlation of the forwards", (NOTES_ROW + 3 * (NOTE_ROWS + 2), COLUMNS - 1)

    def __init__(
        self,
        matrix: Formula,
        choices: Sequence[Formula],
        front: tuple[str, int],
        back: tuple[str, int],
        estimate: bool = False,
    ) -> None:
        form, factors, reduction = choices
        self._front, self._back, self._column = front, back, back[1]
        pca, scan = lmm("CORR_PCA", matrix), lmm("CORR_SCAN", matrix, SCANNED, reduction)
        self.components = self._table("Eigenvalues", lmm("PART", pca, "components"), 401, {}, NUMBER, SHARE, SHARE)
        self.shapes = self._table("Factor shapes", lmm("PART", pca, "loadings"), 401, YEARS, *[NUMBER] * SHAPES)
        self.scan = self._table("Errors by factors kept", scan, SCANNED + 1, {}, NUMBER, NUMBER, NUMBER, SHARE)
        self.results = [
            self._result("The fitted form", lmm("CORR_FIT", matrix, form)),
            self._result("The reduction", lmm("CORR_RANK", matrix, factors, reduction)),
            *([self._result("The estimate from the history", matrix)] if estimate else []),
        ]
        wholes = [part.area.whole for part in self.results]
        fit, rank = wholes[:2]
        maps = {
            "Estimated from the history" if estimate else "Your matrix": (matrix,),
            "The fitted form": (fit,),
            "Reduced to the factors": (rank,),
            "Reduced, less the matrix": (rank, matrix),
        }
        self.maps = [self._map(number, title, lmm("CORR_MAP", *of)) for number, (title, of) in enumerate(maps.items())]
        self.summaries, self.notes = [], []
        for number, (part, whole) in enumerate(zip(self.results, wholes, strict=True)):
            summary, notes = lmm("PART", whole, "summary"), lmm("PART", whole, "notes")
            area = Area(
                CHARTS_ROW + 1 + number * (SUMMARY_ROWS + 2), front[1], SUMMARY_ROWS, 2, summary.value, front[0]
            )
            self.summaries.append(Part(part.title, summary, area, {}, ({}, style.RIGHT | {"num_format": "0.00000"})))
            rows = max(NOTE_ROWS, len(notes.value) * (number == 2))  # a history's notes come last, and may be many
            area = Area(NOTES_ROW + number * (NOTE_ROWS + 2), front[1], rows, 1, notes.value, front[0])
            self.notes.append(Part(f"{part.title}: notes", notes, area, {"font_color": "white", "font_size": 1}))

    def _table(self, title: str, formula: Formula, rows: int, *formats: Style) -> Part:
        area = Area(TABLES_ROW, self._column, rows, len(formats), formula.value, self._back[0])
        self._column += area.width + 1
        return Part(title, formula, area, style.SUBHEADER, formats)

    def _result(self, title: str, formula: Formula) -> Part:
        rows, columns = max(2 * RESETS + 30, len(formula.value) + 1), max(RESETS + 1, len(formula.value[0]))
        return replace(self._table(title, formula, rows, *[{}] * columns), header={})

    def _map(self, number: int, title: str, formula: Formula) -> Part:
        row, column = MAPS_ROW + number // 2 * (MAPPED + 3), self._front[1] + 3 + number % 2 * MAP_SPAN
        area = Area(row, column, MAPPED + 1, MAPPED + 1, formula.value, self._front[0])
        return Part(title, formula, area, _LABEL, (_LABEL, _CELL))

    def parts(self) -> Iterator[Part]:
        yield from (*self.summaries, *self.maps, *self.notes, self.components, self.shapes, self.scan, *self.results)

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        left = self._front[1]
        for row in range(2, NOTES_ROW - 1):  # Calc would shrink these rows under the charts
            front.worksheet.set_row_pixels(row, 21)
        for column, pixels in enumerate((135, 110, 20), left):
            front.worksheet.set_column_pixels(column, column, pixels)
        front.worksheet.set_column_pixels(left + 3, left + COLUMNS - 1, CELL_PIXELS)
        back.worksheet.set_column_pixels(self._back[1], self._column, 100)
        self.draw_parts(front, back, live)
        charts = (_EIGENVALUES, self.components), (_SHAPES, self.shapes), (_SCAN, self.scan)
        for number, (chart, part) in enumerate(charts):
            add_chart(front, CHARTS_ROW, left + 3, chart, part.area, offset=475 * number, wide=1.3)
        for part in self.maps:
            _colour(front, part.area, 0.3 if part is self.maps[-1] else 1.0)
        for part in self.summaries:
            value = f"N(${part.area.at(0, 1).text})"
            front.highlight(part.area, f"=AND({value}=INT({value}),{value}<10000)", {"num_format": "0"})  # not a date
        for part in (*self.summaries, *self.notes):
            first = f"${part.area.at(0, 0).text}"
            front.highlight(part.area, f"={style.starts_with(first, *style.FAULTS)}", {"font_color": style.RED})
        for part in self.results:
            back.worksheet.set_column_pixels(part.area.column, part.area.column, 135)
            first = f"${part.area.at(0, 0).text}"
            names = ",".join(f'{first}="{name}"' for name in ("summary", "correlation", "loadings", "notes"))
            back.highlight(part.area, f"=OR({names})", style.HEADER)
            back.highlight(part.area, f'={first}="reset"', style.SUBHEADER)


def _colour(sheet: Sheet, area: Area, limit: float) -> None:
    """On a fixed scale, so that the maps can be compared."""
    scale = {"type": "3_color_scale", "min_color": "#5B9BD5", "mid_color": "#FFFFFF", "max_color": "#F4764F"}
    scale |= {f"{point}_type": "num" for point in ("min", "mid", "max")}
    corners = area.row + 1, area.column + 1, area.row + area.height - 1, area.column + area.width - 1
    sheet.worksheet.conditional_format(*corners, scale | {"min_value": -limit, "mid_value": 0, "max_value": limit})
