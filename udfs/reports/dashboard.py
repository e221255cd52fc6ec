"""The calibration report: headline figures, charts, a heat map and notes, then the full result and the charts' data.

Every part has a fixed place, so the charts of a template follow whatever a formula or the button puts there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..cells.ranges import NA, Table
from ..functions.formulas import Area, Formula, lmm, lookup
from ..functions.model.repricing import SUMMARY_ROWS
from ..layout.vocabulary.blocks import MODEL_END
from . import style
from .charts import Chart, Series, add_chart
from .heat_map import COOL, WARM, shade
from .report import Part, Report
from .style import FACTOR, VOL, YEARS, Sheet, Style
from .vol_units import AXIS, BP, IN_BP, MARK, Unit, follow, in_bp, says

COLUMN_PIXELS, COLUMNS = 52, 28
FIGURES_ROW, CHARTS_ROW, HEAT_ROW, NOTES_ROW, TABLES_ROW = 3, 6, 20, 46, 3
# Room for 20 by 15 swaptions to 30 years, 20 by 20 caps, 1,000 smile quotes and 60 years of quarterly forwards.
RESULT_ROWS, RESULT_COLUMNS, CHECK_ROWS = 2500, 7, 1720

FIGURES: tuple[tuple[str, str, Style], ...] = (
    ("method", "Method", {}),
    ("swaption rms error", "Swaption rms error", VOL),
    ("cap rms error", "Cap rms error", VOL),
    ("smallest vol", "Smallest forward vol", {"num_format": "0.00%"}),
    ("largest vol", "Largest forward vol", {"num_format": "0.00%"}),
    ("quotes left out", "Quotes left out", {}),
    ("warnings", "Warnings (see notes)", {}),
    ("largest difference", "Simulated less model vol, at worst", {"num_format": "0.00%"}),
    ("smile rms error", "Smile rms error", VOL),
)
FIGURE_COLUMNS = (0, 3, 6, 9, 12, 15, 18, 21, 25)
BOTH = "cap", "swaption"
# The figures that are in the unit of these instruments' quotes.
QUOTED = {
    "swaption rms error": BOTH[1:],
    "cap rms error": BOTH[:1],
    "largest difference": BOTH,
    "smile rms error": BOTH,
}
# The model's own vols are never normal, which needs saying beside quotes that are.
BESIDE_NORMAL = {
    "smallest vol": "Smallest shifted vol",
    "largest vol": "Largest shifted vol",
    "largest difference": f"Simulated less model, at worst {MARK}",
}
DECIMALS = "Vols are decimals"


@dataclass(frozen=True)
class Panel:
    """A view of the model, and the chart that is drawn from it at a row and column of the dashboard.

    `vols` marks the columns that are in the unit of the quotes of `instrument`.
    """

    view: str
    rows: int
    formats: tuple[Style, ...]
    chart: Chart
    place: tuple[int, int]
    vols: tuple[bool, ...] = ()
    instrument: str = "cap"


def _curves(title: str, x_title: str, **y_axis: str | float) -> Chart:
    return Chart(title, x_title, tuple(Series(0, y) for y in range(1, 5)), y_axis=dict(y_axis))


_FIT: tuple[Style, ...] = ({}, YEARS, VOL, VOL)
_FIT_VOLS, _VOL_AXIS = (False, False, True, True), {"num_format": AXIS}
_CAPS = Chart(
    "Cap and caplet vols",
    "years; dots are the market, and crosses the model",
    (Series(1, 2, "circle"), Series(1, 3, "plus")),
    y_axis=_VOL_AXIS,
    margin=0.14,
    legend=False,
)
_SWAPTIONS = Chart(
    "Swaption vols: model against market",
    "market vol; the line is a perfect fit",
    (Series(2, 3, "circle"), Series(2, 2)),
    "[>=5]0;0%",
    _VOL_AXIS,
    margin=0.14,
    legend=False,
)
_CHECK = Chart(
    "Check: simulated less model vol (bp)",
    "years to the last payment",
    (Series(0, 1, "circle"),),
    y_axis={"num_format": "General"},
)
_CHECK_FORMATS: tuple[Style, ...] = ({}, style.RIGHT, style.RIGHT, YEARS | style.RIGHT, *[VOL | style.RIGHT] * 5, {})
PANELS = (
    Panel(
        "cap fit",
        400,
        _FIT,
        _CAPS,
        (CHARTS_ROW, 0),
        _FIT_VOLS,
    ),
    Panel(
        "swaption fit",
        400,
        _FIT,
        _SWAPTIONS,
        (CHARTS_ROW, 7),
        _FIT_VOLS,
        "swaption",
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
        replace(_curves("Caplet vols, now and in later years", "years to expiry", num_format=AXIS), margin=0.14),
        (HEAT_ROW - 1, 21),
        (False, True, True, True, True),
    ),
    Panel(
        "correlation curves",
        401,
        (YEARS, *[{"num_format": "0.000"}] * 4),
        _curves("Correlation of the forwards", "reset (years)", num_format="0.0", max=1.0),
        (HEAT_ROW + 12, 21),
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
        source = area.whole

        def raw(title: str) -> Formula:
            """Other functions read these tables, so they are not scaled."""
            return Unit.of(source, *BOTH).title(title, f"{title}. {DECIMALS}: 0.009 is 90 bp")

        self.result = Part(raw("Result: summary, fit, notes and model"), result, area, {}, ({}, {}, {}, style.RIGHT))
        column = back[1] + RESULT_COLUMNS + 1
        area = Area(
            TABLES_ROW + 1, column, max(CHECK_ROWS, len(check.value)), len(_CHECK_FORMATS), check.value, back[0]
        )
        self.check = Part(raw("Check: the quotes repriced by simulation"), check, area, {}, _CHECK_FORMATS)
        column += area.width + 1

        self.figures = []
        for place, (key, title, look) in zip(FIGURE_COLUMNS, FIGURES, strict=True):
            found = lookup(key, self.check.area.whole if key == "largest difference" else source)
            value = Formula(f'IFERROR({found.text},"-")', [["-" if found.cell == NA else found.cell]])
            unit = Unit.of(source, *QUOTED.get(key, BOTH))
            heading = unit.title(title, BESIDE_NORMAL.get(key, "")) if key in QUOTED | BESIDE_NORMAL else title
            value = unit.scaled(value) if key in QUOTED else value
            big = {"bold": True, "font_size": 11, "align": "left", "font_color": style.NAVY, **look}
            big["shrink"] = "num_format" in look  # a number too wide for its cell would show as ###
            big = unit.look(big) if key in QUOTED else big
            self.figures.append(self._part(heading, value, FIGURES_ROW + 1, place, 1, 1, big))
        errors, notes = lmm("VIEW", source, "swaption errors"), lmm("PART", source, "notes")
        small = {"num_format": "0.00%", "align": "right", "font_size": 9}
        unit = Unit.of(source, "swaption")
        self.heat = self._part(
            unit.title("Swaption errors: model less market vol, by expiry and tenor"),
            unit.scaled(errors),
            HEAT_ROW + 1,
            0,
            24,
            21,
            {"bold": True},
            ({"bold": True}, unit.look(small)),
        )
        self.notes = self._part("Notes", notes, NOTES_ROW + 1, 0, 60, 1, {"font_color": "white", "font_size": 1})

        self.panels = []
        for panel in PANELS:
            view, name = lmm("VIEW", source, panel.view), panel.view.capitalize()
            unit = Unit.of(source, panel.instrument)
            view, heading = (unit.scaled(view, panel.vols), unit.title(name)) if panel.vols else (view, name)
            area = Area(
                TABLES_ROW + 1, column, max(panel.rows, len(view.value)), len(panel.formats), view.value, back[0]
            )
            looks = tuple(unit.look(look) if panel.vols and look == VOL else look for look in panel.formats)
            self.panels.append(Part(heading, view, area, style.SUBHEADER | style.RIGHT, looks))
            column += area.width + 1
        self.differences = self._differences(column)

    def _differences(self, column: int) -> Part:
        """The check's chart is in basis points for every type of vol, as its axis could not tell which it has."""
        check = self.check.area
        top, height = check.row + SUMMARY_ROWS, check.height - SUMMARY_ROWS
        ends, gaps = (Area(top, check.column + c, height, 1, []).whole.text for c in (3, 8))
        both = f"CHOOSE({{1,2}},{ends},{gaps})"
        text = f"IF(ISNUMBER({gaps}),{both}*{{1,{BP}}},IF(ISTEXT({gaps}),{both},NA()))"
        rows: Table = [[row[3], row[8]] for row in check.values[SUMMARY_ROWS:]]
        values = in_bp(rows, (False, True)) or [[NA, NA]]
        area = Area(TABLES_ROW + 1, column, height, 2, values, check.sheet)
        return Part(f"Check {MARK}", Formula(text, values), area, style.SUBHEADER | style.RIGHT, (YEARS, YEARS))

    def _part(
        self,
        title: str | Formula,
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
        yield from (*self.figures, self.heat, self.notes, self.result, self.check, *self.panels, self.differences)

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        """With `live`, as formulas; otherwise as values."""
        left = self.front[1]
        for row in range(2, NOTES_ROW):  # Calc would shrink these rows under the charts
            front.worksheet.set_row_pixels(row, 21)
        front.worksheet.set_column_pixels(left, left + COLUMNS - 1, COLUMN_PIXELS)
        result = self.result.area
        back.worksheet.set_column_pixels(result.column, result.column, 150)
        back.worksheet.set_column_pixels(result.column + 1, self.differences.area.column + 1, 92)
        back.worksheet.set_column_pixels(self.check.area.column, self.check.area.column + 1, 130)
        self.draw_parts(front, back, live)
        for panel, part in zip(PANELS, self.panels, strict=True):
            add_chart(front, panel.place[0], left + panel.place[1], panel.chart, part.area)
        add_chart(front, CHARTS_ROW, left + 21, _CHECK, self.differences.area)
        self._follow_units(front, back)
        self._colour(front, back)

    def _follow_units(self, front: Sheet, back: Sheet) -> None:
        for (key, _, look), area in zip(FIGURES, (part.area for part in self.figures), strict=True):
            if key in QUOTED:
                follow(front, area, says(area.row - 1, area.column), usual=look)
        for panel, area in zip(PANELS, (part.area for part in self.panels), strict=True):
            if panel.vols:
                vols = replace(area, column=area.column + panel.vols.index(True), width=sum(panel.vols))
                follow(back, vols, says(area.row - 1, area.column))
        check = self.check.area
        vols = replace(check, column=check.column + 5, width=4)
        follow(back, vols, says(check.row - 1, check.column, DECIMALS), FACTOR)

    def _colour(self, front: Sheet, back: Sheet) -> None:
        heat = self.heat.area
        # A fixed scale, so that a good fit looks pale. Half a vol point, or 2 bp, is about a bid-offer spread.
        is_bp = says(heat.row - 1, heat.column)
        errors = Area(heat.row + 1, heat.column + 1, heat.height - 1, heat.width - 1, [])
        formats = {is_bp: IN_BP, f"NOT({is_bp})": {"num_format": "0.00%"}}
        shade(front, errors, f"IF({is_bp},4,0.01)", (WARM, COOL), formats)
        notes, warnings = self.notes.area, self.figures[-3].area
        front.flag_warnings(notes)
        front.highlight(warnings, f"=N({warnings.at(0, 0).text})>0", style.BAD)

        check = self.check.area
        corner = f"${check.at(0, 0).text}"
        back.highlight(check, f'=OR({corner}="summary",{corner}="repricing")', style.HEADER)
        back.highlight(check, f'={corner}="instrument"', style.SUBHEADER)
        decimals = says(check.row - 1, check.column, DECIMALS)

        def as_vols(area: Area, test: str) -> None:
            back.highlight(area, f"=AND({test},{decimals})", FACTOR)
            back.highlight(area, f"=AND({test},NOT({decimals}))", VOL)

        as_vols(replace(check, height=SUMMARY_ROWS), f'RIGHT({corner},10)="difference"')

        # The blocks of a result move as it grows, so their look follows the text and not the row.
        result = self.result.area
        first = f"${result.at(0, 0).text}"

        def is_one_of(*words: str) -> str:
            return "=OR(" + ",".join(f'{first}="{word}"' for word in words) + ")"

        back.highlight(result, is_one_of("summary", "fit", "notes", "model"), style.HEADER)
        back.highlight(result, is_one_of("instrument", "table", MODEL_END), style.SUBHEADER)
        vols = replace(result, column=result.column + 3, width=4)
        as_vols(vols, is_one_of("cap", "caplet", "swaption")[1:])
        values = replace(result, column=result.column + 1, width=1, height=12)
        as_vols(values, f'OR(RIGHT({first},6)=" error",RIGHT({first},4)=" vol")')
