"""The smile report: one smile and its density, the parameters by expiry and the notes, then the tables behind them."""

from collections.abc import Iterator, Mapping, Sequence

from lmm_xl import LmmError

from ..cells.ranges import NA, Cell, Range
from ..cells.words import squash
from ..functions.formulas import Area, Formula, lookup
from . import style
from .charts import WIDTH, Chart, Series, add_chart
from .report import Part, Report
from .style import YEARS, Sheet, Style

CHOICE = "smile to chart"
COLUMN_PIXELS, COLUMNS, HALF = 92, 10, 5
FIGURES_ROW, CHARTS_ROW, SECOND_ROW, NOTES_ROW, TABLES_ROW = 3, 5, 19, 34, 4
STRIKES, NOTES = 60, 40  # that a live result has room for

VOL, NUMBER = {"num_format": "0.000%"} | style.RIGHT, {"num_format": "0.0000"} | style.RIGHT
FIGURES: tuple[tuple[str, str, Style], ...] = (
    ("smile", "Smile", {}),
    ("method", "Method", {}),
    ("simulated less market", "Simulated less market, worst", VOL),
    ("formula less simulated", "Formula less simulated, worst", VOL),
    ("warnings", "Warnings (see notes)", {}),
)
TABLES: dict[str, tuple[str, int, tuple[Style, ...]]] = {
    "summary": ("Summary", 24, ({}, {"num_format": "0.00000"} | style.RIGHT)),
    "errors": ("Largest differences in vol (%), by smile", 500, ({}, VOL, VOL, VOL)),
    "parameters": ("Parameters by expiry (years), as decimals", 401, (YEARS, *[NUMBER] * 6)),
    "curve": ("Formula vols (%) by strike (%)", 42, (VOL, VOL)),
    "density": ("Density, per unit of rate, by rate (%)", 121, (VOL, NUMBER, NUMBER)),
}

_RATE, _PLAIN = "0.0%", {"num_format": "General"}
_DENSITY = Chart(
    "Density of the rate at expiry",
    "rate",
    (Series(0, 1), Series(0, 2, line={"dash_type": "dash", "width": 1})),
    _RATE,
    _PLAIN | {"min": -10},  # near a rate of zero, Hagan's can plunge
)
_PARAMETERS = Chart("Parameters by expiry", "expiry (years)", tuple(Series(0, y) for y in range(1, 5)), y_axis=_PLAIN)


def chosen_smile(ranges: Sequence[Range]) -> Cell:
    """The cell to the right of the label, which a button takes in place of an argument."""
    found = {
        row[c + 1]
        for cells in ranges
        for row in cells.rows
        for c, cell in enumerate(row[:-1])
        if squash(cell).rstrip(":") == squash(CHOICE)
    } - {None}
    if len(found) > 1:
        raise LmmError("it is given twice, with different values. Keep one.", CHOICE)
    return next(iter(found), None)


class SmileReport(Report):
    """`tables` are those of LMM_SMILES. `front` and `back` are a sheet and a column: to look at, and of the tables."""

    sheet, title, page = "Smile", "Market and model smiles", (NOTES_ROW + 18, COLUMNS + 3)

    def __init__(self, tables: Mapping[str, Formula], front: tuple[str, int], back: tuple[str, int]) -> None:
        self._front, self._back = front, back
        self.tables, column = {}, back[1]
        for name, (title, rows, formats) in TABLES.items():
            values = tables[name].value
            area = Area(TABLES_ROW, column, max(rows, len(values)), len(formats), values, back[0])
            self.tables[name] = Part(title, tables[name], area, style.SUBHEADER, formats)
            column += area.width + 1
        self._end = column

        self.figures = []
        for number, (key, title, look) in enumerate(FIGURES):
            found = lookup(key, self.tables["summary"].area.whole)
            value = Formula(f'IFERROR({found.text},"-")', [["-" if found.cell == NA else found.cell]])
            big = {**look, "bold": True, "font_size": 11, "align": "left", "font_color": style.NAVY}
            self.figures.append(Part(title, value, self._area(FIGURES_ROW, 2 * number, 1, 1, value), big))
        vols, notes = tables["vols"], tables["notes"]
        area = self._area(SECOND_ROW, 0, STRIKES + 1, HALF, vols)
        self.vols = Part("Vols (%) by strike (%)", vols, area, style.SUBHEADER | style.RIGHT, (VOL,) * HALF)
        area = self._area(NOTES_ROW, HALF, NOTES, 1, notes)
        self.notes = Part("Notes", notes, area, {"font_color": "white", "font_size": 1})

    def _area(self, row: int, column: int, height: int, width: int, formula: Formula) -> Area:
        return Area(row, self._front[1] + column, max(height, len(formula.value)), width, formula.value, self._front[0])

    def parts(self) -> Iterator[Part]:
        yield from (*self.figures, self.vols, self.notes, *self.tables.values())

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        left, wide = self._front[1], HALF * COLUMN_PIXELS / WIDTH
        for row in range(2, NOTES_ROW):  # Calc would shrink these rows under the charts
            front.worksheet.set_row_pixels(row, 21)
        front.worksheet.set_column_pixels(left, left + COLUMNS - 1, COLUMN_PIXELS)
        back.worksheet.set_column_pixels(self._back[1], self._end, 80)
        back.worksheet.set_column_pixels(self._back[1], self._back[1] + 6, 140)
        self.draw_parts(front, back, live)
        series = Series(0, 1, "circle"), Series(0, 1, data=self.tables["curve"].area), Series(0, 3, "x")
        smile = Chart("Implied vol by strike", "strike", series, _RATE, {"num_format": "[<0.03]0.00%;0.0%"})
        add_chart(front, CHARTS_ROW, left, smile, self.vols.area, wide=wide)
        add_chart(front, CHARTS_ROW, left + HALF, _DENSITY, self.tables["density"].area, wide=wide)
        add_chart(front, SECOND_ROW, left + HALF, _PARAMETERS, self.tables["parameters"].area, wide=wide)
        summary = self.tables["summary"].area
        back.highlight(summary, f'=${summary.at(0, 0).text}="warnings"', {"num_format": "0"})
        notes, warnings = self.notes.area, self.figures[-1].area
        front.flag_warnings(notes)
        front.highlight(warnings, f"=N({warnings.at(0, 0).text})>0", style.BAD)
