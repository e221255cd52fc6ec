"""The risk report: the book's totals and charts, risk by trade, a heat map of vega, then the tables behind them."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from lmm_xl.risks.table import MEASURES

from ..cells.notes import WARNING
from ..cells.ranges import NA, Cell, Table, is_message, shorten
from ..cells.values import SERIAL_ZERO, label
from ..functions.formulas import Area, Formula
from . import style
from .charts import add_amounts
from .heat_map import COOL, WARM, shade
from .report import Part, Report
from .style import Sheet, Style

FIGURES_ROW, STATUS_ROW, CHARTS_ROW, LOWER_ROW, TABLES_ROW = 3, 5, 6, 22, 4
MAP_COLUMN, COLUMNS = 7, 24
# The room in a template, whose charts and formulas cannot grow.
LADDER, CAPS, SCENARIOS, TRADES, EXPIRIES, TENORS, QUOTES, RISK_ROWS = 32, 20, 8, 20, 20, 15, 500, 3000

DELTA, MATRIX, OTHER = "delta", "swaption vega", "cap vega"
AMOUNT: Style = style.AMOUNT | style.RIGHT
FIGURE: Style = AMOUNT | {"bold": True, "font_size": 12, "font_color": style.NAVY}
SMALL = "0.000###"
UNITS = (
    "Delta is for 1 bp; vega for a vol point, or 1 bp of normal vol; gamma is the change in delta for 1 bp on every "
    "curve quote; theta is for a business day."
)
FAILED = f"{WARNING}: a total is #N/A where part of it failed. "
CROWDED = (
    f"{WARNING}: not all is in view. A template has room to chart {LADDER} curve quotes, {CAPS} caps and {SCENARIOS} "
    f"scenarios, and the heat map for {TENORS} columns. The tables have the rest."
)


def total(cells: Iterable[Cell]) -> Cell:
    """Never of only those that worked."""
    given = list(cells)
    numbers = [cell for cell in given if isinstance(cell, float)]
    return None if not given else math.fsum(numbers) if len(numbers) == len(given) else NA


def sums(pairs: Iterable[tuple[Cell, Cell]]) -> dict[Cell, Cell]:
    found: dict[Cell, list[Cell]] = {}
    for key, value in pairs:
        found.setdefault(key, []).append(value)
    return {key: total(values) for key, values in found.items()}


def _by_quote(rows: Table) -> Table:
    """The book's delta or vega to each quote, and where the report shows it. A failed trade names no quote."""
    table: Table = []
    for measure in MEASURES[:2]:
        found = sums((row[2], row[3]) for row in rows if row[1] == measure)
        for quote, value in found.items():
            if quote is not None:
                table.append([quote, NA if None in found else value, *_place(measure, str(quote))])
    return table


def _place(measure: str, quote: str) -> list[Cell]:
    block, first, second = [*quote.split(", "), "", ""][:3]
    if measure == DELTA:
        is_serial = len(first) == 5 and first.isdecimal()  # as a sheet gives a pillar's date
        pillar = str(SERIAL_ZERO + dt.timedelta(int(first))) if is_serial else quote.partition(", ")[2]
        return [DELTA, pillar if block == "curve" else f"{block}, {pillar}", None]
    if block == "swaptions":
        return [MATRIX, first, second]
    return [OTHER, first if block == "caps" else f"{block}, {first}", None]


def _heat_map(quotes: Table) -> Table:
    cells = [row for row in quotes if row[2] == MATRIX]
    down, across = (list(dict.fromkeys(row[c] for row in cells)) for c in (3, 4))
    rows = ((first, sums((row[4], row[1]) for row in cells if row[3] == first)) for first in down)
    return [[None, *across], *([first, *map(found.get, across)] for first, found in rows)]


class RiskReport(Report):
    """`front` and `back` are a sheet and a column. With `fitted`, the charts take the size of their data."""

    sheet, title, page = "Risk", "LIBOR market model risk", (LOWER_ROW + TRADES + 1, COLUMNS - 1)

    def __init__(
        self, results: Sequence[Formula], front: tuple[str, int], back: tuple[str, int], fitted: bool = False
    ) -> None:
        """`results` are of LMM_RISK, LMM_SCENARIOS and LMM_NOTES."""
        risk, scenarios, notes = results
        self.fitted, rows, moves, column = fitted, risk.value[1:], scenarios.value[1:], back[1]

        def behind(title: str, given: Formula | Table, room: int, *formats: Style) -> Part:
            nonlocal column
            formula = given if isinstance(given, Formula) else Formula("", given)
            area = Area(TABLES_ROW, column, max(room + 1, len(formula.value)), len(formats), formula.value, back[0])
            column += len(formats) + 1
            return Part(title, formula, area, style.SUBHEADER, formats)

        def before(title: str, table: Table, row: int, left: int, size: tuple[int, int], *looks: Style) -> Part:
            area = Area(row, front[1] + left, max(size[0], len(table)), size[1], table, front[0])
            return Part(title, Formula("", table), area, looks[0], looks[1:])

        quotes = _by_quote(rows)

        def ladder(title: str, kind: str, room: int) -> Part:
            found = sums((row[3], row[1]) for row in quotes if row[2] == kind)
            return behind(title, [["quote", kind], *map(list, found.items())], room, {}, AMOUNT)

        self.ladder, self.caps = ladder("Delta ladder", DELTA, LADDER), ladder("Cap vega", OTHER, CAPS)
        changes: Table = [["scenario", "change"], *map(list, sums((row[0], row[3]) for row in moves).items())]
        self.changes = behind("The book by scenario", changes, SCENARIOS, {}, AMOUNT)
        header: list[Cell] = ["quote", "value", "shown as", "row", "column"]
        self.quotes = behind("The book by quote", [header, *quotes], QUOTES, {}, AMOUNT, {"indent": 1}, {}, {})
        errors = AMOUNT, AMOUNT | {"font_color": style.GREY}, {"indent": 1}
        self.risk = behind("Each trade by quote", risk, RISK_ROWS, {}, {}, {}, *errors)
        self.scenarios = behind("Each trade by scenario", scenarios, (SCENARIOS + 1) * TRADES, {}, {}, AMOUNT, *errors)
        self.notes = behind("How the input was read", notes, 60, {})

        book = sums((row[1], row[3]) for row in rows)
        figures: Table = [[None, *MEASURES], ["The book", *map(book.get, MEASURES)]]
        self.figures = before("", figures, FIGURES_ROW, 0, (2, 6), style.HEADER, style.SECTION, FIGURE)
        each = [sums((row[0], row[3]) for row in rows if row[1] == measure) for measure in MEASURES]
        trades: Table = [[name, *(found.get(name) for found in each)] for name in dict.fromkeys(row[0] for row in rows)]
        trades.insert(0, ["trade", *MEASURES])
        self.trades = before("By trade", trades, LOWER_ROW, 0, (TRADES + 1, 6), style.HEADER, {"align": "left"}, AMOUNT)
        title, bold = "Swaption vega by expiry and tenor", {"bold": True, **style.RIGHT}
        looks = bold, bold, AMOUNT | {"shrink": True}
        self.heat = before(title, _heat_map(quotes), LOWER_ROW, MAP_COLUMN, (EXPIRIES + 1, TENORS + 1), *looks)
        self.status = before("", [[self._status()]], STATUS_ROW, 0, (1, 1), style.HINT)

    @property
    def charted(self) -> tuple[tuple[Part, int], ...]:
        return (self.ladder, LADDER), (self.caps, CAPS), (self.changes, SCENARIOS)

    @property
    def faults(self) -> list[str]:
        rows = [*self.risk.area.values[1:], *self.scenarios.area.values[1:]]
        return list(dict.fromkeys(str(row[5]) for row in rows if len(row) > 5 and is_message(row[5])))

    def _status(self) -> str:
        crowded = not self.fitted and any(len(part.area.values) > room + 1 for part, room in self.charted)
        warnings = [CROWDED] * (crowded or len(self.heat.area.values[0]) > TENORS + 1)
        return shorten(" ".join(warnings + [FAILED + fault for fault in self.faults[:1]]) or UNITS)

    @classmethod
    def kept(cls, results: Sequence[Formula], fitted: bool = False) -> "RiskReport":
        """On one sheet, as the button writes it."""
        return cls(results, (cls.sheet, 0), (cls.sheet, COLUMNS), fitted)

    def parts(self) -> Iterator[Part]:
        yield from (self.status, self.figures, self.trades, self.heat, self.ladder, self.caps, self.changes)
        yield from (self.quotes, self.risk, self.scenarios, self.notes)

    def lines(self) -> list[str]:
        """A summary for the terminal."""
        table = [*self.trades.area.values, self.figures.area.values[1]]
        asked = [c for c, cell in enumerate(table[-1]) if cell is not None]
        changes = self.changes.area.values
        return text_table([[row[c] for c in asked] for row in table]) + ["", *text_table(changes)] * (len(changes) > 1)

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        left, heat = self.figures.area.column, self.heat.area
        for row in range(2, LOWER_ROW):  # Calc would shrink these rows under the charts
            front.worksheet.set_row_pixels(row, 21)
        for column, pixels in enumerate((190, *[80] * 5, 20, *[52] * (TENORS + 1), 20), left):
            front.worksheet.set_column_pixels(column, column, pixels)
        back.worksheet.set_column_pixels(self.ladder.area.column, self.notes.area.column, 95)
        for part in (self.ladder, self.caps, self.changes, self.quotes, self.risk, self.scenarios, self.notes):
            back.worksheet.set_column_pixels(part.area.column, part.area.column, 720 if part is self.notes else 170)
            back.worksheet.set_column_pixels(*[part.area.column + part.area.width] * 2, 20)
        for column in (self.risk.area.column + 2, self.scenarios.area.column + 1):
            back.worksheet.set_column_pixels(column, column, 170)
        self.draw_parts(front, back, live)

        titles = (
            "Delta ladder: for 1 bp on each curve quote",
            "Vega of caps, and of any caplets and smiles",
            "Scenarios",
        )
        offset = 0
        for (part, room), title, width in zip(self.charted, titles, (610, 400, 432), strict=True):
            bars = len(part.area.values) - 1 if self.fitted else room
            if bars:
                data = replace(part.area, height=bars + 1)
                add_amounts(front, (CHARTS_ROW, left, offset), width, title, data, labels=part is self.changes)
                offset += width
        cells = replace(heat, row=heat.row + 1, column=heat.column + 1, height=heat.height - 1, width=TENORS, sheet="")
        # The same size has the same depth of colour, long or short.
        largest = f"MAX(MAX({cells.whole.text}),-MIN({cells.whole.text}))"
        size = f"ABS({cells.at(0, 0).text})"
        formats = {f"{size}>=10": {"num_format": "#,##0"}, f"{size}>0": {"num_format": SMALL}}
        shade(front, cells, largest, (COOL, WARM), formats)
        for sheet, part, first, width in (
            *((front, part, 1, len(MEASURES)) for part in (self.figures, self.trades)),
            *((back, part, 1, 1) for part in (self.ladder, self.caps, self.changes, self.quotes)),
            (back, self.risk, 3, 2),
            (back, self.scenarios, 2, 3),
        ):
            sheet.round_amounts(replace(part.area, column=part.area.column + first, width=width), SMALL, 10)
        front.flag_warnings(self.status.area, style.MESSAGE)
        back.flag_warnings(self.notes.area, style.MESSAGE)


def text_table(rows: Table) -> list[str]:
    """Names, then columns of amounts."""

    def shown(cell: Cell) -> str:
        return f"{cell:,.{'0f' if abs(cell) >= 1000 else '4g'}}" if isinstance(cell, float) else str(cell or "")

    width = max(len(label(row[0])) for row in rows)
    return [f"{label(name):<{width}}" + "".join(f"{shown(cell):>14}" for cell in cells) for name, *cells in rows]
