"""The calibration report: headline figures, charts, a heat map and notes, then the full result and the charts' data.

Every part has a fixed place, so the charts of a template follow whatever a formula or the button puts there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..functions.formulas import Area, Formula, lmm, lookup
from ..functions.repricing import SUMMARY_ROWS
from ..grid.cells import NA
from . import style
from .charts import Chart, Series, add_chart
from .report import Part, Report
from .style import FACTOR, VOL, YEARS, Sheet, Style

COLUMN_PIXELS, COLUMNS = 52, 28
FIGURES_ROW, CHARTS_ROW, HEAT_ROW, NOTES_ROW, TABLES_ROW = 3, 6, 20, 46, 3
RESULT_ROWS, RESULT_COLUMNS = 1200, 7

FIGURES: tuple[tuple[str, str, Style], ...] = (
    ("method", "Method", {}),
    ("swaption rms error", "Swaption rms error", VOL),
    ("cap rms error", "Cap rms error", VOL),
    ("smallest vol", "Smallest forward vol", {"num_format": "0.0%"}),
    ("largest vol", "Largest forward vol", {"num_format": "0.0%"}),
    ("quotes left out", "Quotes left out", {}),
    ("warnings", "Warnings (see notes)", {}),
    ("largest difference", "Simulated less model vol, at worst", {"num_format": "0.00%"}),
    ("smile rms error", "Smile rms error", VOL),
)
FIGURE_COLUMNS = (0, 3, 6, 9, 12, 15, 18, 21, 25)


@dataclass(frozen=True)
class Panel:
    """A view of the model, and the chart that is drawn from it at a row and column of the dashboard."""

    view: str
    rows: int
    formats: tuple[Style, ...]
    chart: Chart
    place: tuple[int, int]


def _curves(title: str, x_title: str, **y_axis: str | float) -> Chart:
    return Chart(title, x_title, tuple(Series(0, y) for y in range(1, 5)), y_axis=dict(y_axis))


_FIT: tuple[Style, ...] = ({}, YEARS, VOL, VOL)
_CAPS = Series(1, 2, "circle", "market"), Series(1, 3, "plus", "model")
_SWAPTIONS = Series(2, 3, "circle", "swaptions"), Series(2, 2, None, "perfect fit")
_CHECK = Chart(
    "Check: simulated less model vol",
    "years to the last payment",
    (Series(3, 8, "circle", "quotes"),),
    y_axis={"num_format": "0.00%"},
    margin=0.15,
)
_CHECK_FORMATS: tuple[Style, ...] = ({}, style.RIGHT, style.RIGHT, YEARS | style.RIGHT, *[VOL | style.RIGHT] * 5, {})
PANELS = (
    Panel("cap fit", 400, _FIT, Chart("Cap and caplet vols", "years", _CAPS), (CHARTS_ROW, 0)),
    Panel(
        "swaption fit",
        400,
        _FIT,
        Chart("Swaption vols: model against market", "market vol", _SWAPTIONS, "0%"),
        (CHARTS_ROW, 7),
    ),
    Panel(
        "grid",
        401,
        (YEARS, YEARS, FACTOR, VOL, FACTOR, VOL),
        Chart("Forward curve", "reset (years)", (Series(0, 3),), y_axis={"num_format": "0.0%"}),
        (CHARTS_ROW, 14),
    ),
    Panel(
        "vol curves",
        401,
        (YEARS, VOL, VOL, VOL, VOL),
        _curves("Caplet vols, now and in later years", "years to expiry", num_format="0%"),
        (HEAT_ROW - 1, 14),
    ),
    Panel(
        "correlation curves",
        401,
        (YEARS, *[{"num_format": "0.000"}] * 4),
        _curves("Correlation of the forwards", "reset (years)", num_format="0.0", max=1.0),
        (HEAT_ROW - 1, 21),
    ),
)


class Dashboard(Report):
    """`front` and `back` are a sheet and a column: of the part to look at, and of the tables behind it."""

    sheet, title = "Results", "LIBOR market model calibration"
    page = NOTES_ROW + 20, COLUMNS - 1

    def __init__(self, result: Formula, check: Formula, front: tuple[str, int], back: tuple[str, int]) -> None:
        self.front = front
        rows = max(RESULT_ROWS, len(result.value) + 1)
        area = Area(TABLES_ROW + 1, back[1], rows, RESULT_COLUMNS, result.value, back[0])
        self.result = Part("Result: summary, fit, notes and model", result, area, {}, ({}, {}, {}, style.RIGHT))
        source = area.whole
        column = back[1] + RESULT_COLUMNS + 1
        area = Area(TABLES_ROW + 1, column, max(500, len(check.value)), len(_CHECK_FORMATS), check.value, back[0])
        self.check = Part("Check: the quotes repriced by simulation", check, area, {}, _CHECK_FORMATS)
        column += area.width + 1

        self.figures = []
        for place, (key, title, look) in zip(FIGURE_COLUMNS, FIGURES, strict=True):
            found = lookup(key, self.check.area.whole if key == "largest difference" else source)
            value = Formula(f'IFERROR({found.text},"-")', [["-" if found.cell == NA else found.cell]])
            big = {"bold": True, "font_size": 11, "align": "left", "font_color": style.NAVY, **look}
            self.figures.append(self._part(title, value, FIGURES_ROW + 1, place, 1, 1, big))
        errors, notes = lmm("VIEW", source, "swaption errors"), lmm("PART", source, "notes")
        small = {"num_format": "0.00%", "align": "right", "font_size": 9}
        self.heat = self._part(
            "Swaption errors: model less market vol, by expiry and tenor",
            errors,
            HEAT_ROW + 1,
            0,
            24,
            21,
            style.RIGHT | {"bold": True},
            ({"bold": True, **style.RIGHT}, small),
        )
        self.notes = self._part("Notes", notes, NOTES_ROW + 1, 0, 60, 1, {"font_color": "white", "font_size": 1})

        self.panels = []
        for panel in PANELS:
            view = lmm("VIEW", source, panel.view)
            area = Area(
                TABLES_ROW + 1, column, max(panel.rows, len(view.value)), len(panel.formats), view.value, back[0]
            )
            self.panels.append(Part(panel.view.capitalize(), view, area, style.SUBHEADER | style.RIGHT, panel.formats))
            column += area.width + 1

    def _part(
        self,
        title: str,
        formula: Formula,
        row: int,
        column: int,
        height: int,
        width: int,
        header: Style,
        formats: tuple[Style, ...] = (),
    ) -> Part:
        area = Area(row, self.front[1] + column, height, width, formula.value, self.front[0])
        return Part(title, formula, area, header, formats)

    def parts(self) -> Iterator[Part]:
        yield from (*self.figures, self.heat, self.notes, self.result, self.check, *self.panels)

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        """With `live`, as formulas; otherwise as values."""
        left = self.front[1]
        for row in range(2, NOTES_ROW):  # Calc would shrink these rows under the charts
            front.worksheet.set_row_pixels(row, 21)
        front.worksheet.set_column_pixels(left, left + COLUMNS - 1, COLUMN_PIXELS)
        result = self.result.area
        back.worksheet.set_column_pixels(result.column, result.column, 150)
        back.worksheet.set_column_pixels(result.column + 1, self.panels[-1].area.column + 5, 92)
        back.worksheet.set_column_pixels(self.check.area.column, self.check.area.column + 1, 130)
        self.draw_parts(front, back, live)
        for panel, part in zip(PANELS, self.panels, strict=True):
            add_chart(front, panel.place[0], left + panel.place[1], panel.chart, part.area)
        check = self.check.area
        table = replace(check, row=check.row + SUMMARY_ROWS, height=check.height - SUMMARY_ROWS)
        add_chart(front, CHARTS_ROW, left + 21, _CHECK, table)
        self._colour(front, back)

    def _colour(self, front: Sheet, back: Sheet) -> None:
        heat = self.heat.area
        # A fixed scale, so that a good fit looks pale. Half a vol point is about a bid-offer spread.
        scale = {"type": "3_color_scale", "min_color": "#5B9BD5", "mid_color": "#FFFFFF", "max_color": "#F4764F"}
        scale |= {f"{point}_type": "num" for point in ("min", "mid", "max")}
        limits = {"min_value": -0.01, "mid_value": 0, "max_value": 0.01}
        corners = heat.row + 1, heat.column + 1, heat.row + heat.height - 1, heat.column + heat.width - 1
        front.worksheet.conditional_format(*corners, scale | limits)
        notes, warnings = self.notes.area, self.figures[-3].area
        front.highlight(notes, f'=LEFT({notes.at(0, 0).text},7)="Warning"', {"font_color": style.RED})
        front.highlight(warnings, f"=N({warnings.at(0, 0).text})>0", style.BAD)

        check = self.check.area
        corner = f"${check.at(0, 0).text}"
        back.highlight(check, f'=OR({corner}="summary",{corner}="repricing")', style.HEADER)
        back.highlight(check, f'={corner}="instrument"', style.SUBHEADER)
        back.highlight(replace(check, height=SUMMARY_ROWS), f'=RIGHT({corner},10)="difference"', VOL)

        # The blocks of a result move as it grows, so their look follows the text and not the row.
        result = self.result.area
        first = f"${result.at(0, 0).text}"

        def is_one_of(*words: str) -> str:
            return "=OR(" + ",".join(f'{first}="{word}"' for word in words) + ")"

        back.highlight(result, is_one_of("summary", "fit", "notes", "model"), style.HEADER)
        back.highlight(result, is_one_of("instrument", "table", "end of model"), style.SUBHEADER)
        vols = replace(result, column=result.column + 3, width=4)
        back.highlight(vols, is_one_of("cap", "caplet", "swaption"), VOL)
        values = replace(result, column=result.column + 1, width=1, height=12)
        back.highlight(values, f'=OR(RIGHT({first},6)=" error",RIGHT({first},4)=" vol")', VOL)
