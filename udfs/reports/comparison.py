"""The comparison of methods: its table, over bar charts of the errors and of how each model ages."""

from collections.abc import Iterator

from ..cells.ranges import NA
from ..functions.formulas import Area, Formula
from ..functions.model.compare import REFUSED
from . import style
from .charts import add_bars
from .report import Part, Report
from .style import Sheet

TOP, ROWS, CHART_ROW = 3, 21, 24  # the spare rows are for methods to come
NONE = "n/a"
VOL, COUNT, PLAIN, TEXT = ({"num_format": shown} | style.RIGHT for shown in ("0.00%", "0", "0.00", "General"))
FORMATS: tuple[style.Style, ...] = (
    {},
    VOL,
    VOL,
    VOL,
    VOL,
    VOL,
    PLAIN,
    TEXT,
    TEXT,
    COUNT,
    COUNT,
    {"indent": 1},
    VOL,
)
WIDTHS = (130, 64, 70, 64, 70, 90, 80, 46, 56, 56, 66, 1100, 64)
CHARTS = (("Error, rms", (1, 2)), ("Smallest and largest vol", (3, 4)), ("Time homogeneity error", (5,)))


def without_na(result: Formula) -> Formula:
    """A method that refuses the market has no figures, which its note explains."""
    rows = [[NONE if cell == NA else cell for cell in row] for row in result.value]
    return Formula(result.text and f'_xlfn.IFNA({result.text},"{NONE}")', rows)


class ComparisonReport(Report):
    """`front` is a sheet and a column."""

    sheet, title, page = "Methods", "Calibration methods compared", (CHART_ROW + 22, len(FORMATS) - 2)

    def __init__(self, result: Formula, front: tuple[str, int]) -> None:
        result = without_na(result)
        area = Area(TOP, front[1], ROWS, len(FORMATS), result.value, front[0])
        title = "Errors are model less market. A method that cannot take the market says why."
        self.table = Part(title, result, area, style.HEADER | {"text_wrap": True}, FORMATS)

    def parts(self) -> Iterator[Part]:
        yield self.table

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        area = self.table.area
        for column, pixels in enumerate(WIDTHS, area.column):
            front.worksheet.set_column_pixels(column, column, pixels)
        front.worksheet.set_row_pixels(TOP, 52)
        self.draw_parts(front, back, live)
        for number, (title, columns) in enumerate(CHARTS):
            add_bars(front, CHART_ROW, area.column, number, title, area, columns)
        notes = Area(TOP + 1, area.column + area.width - 2, ROWS - 1, 1, [])
        front.flag_warnings(notes, REFUSED.rstrip(": "))
