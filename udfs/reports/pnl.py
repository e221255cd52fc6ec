"""The P&L report: what is unexplained, two waterfall charts and the whole result, then the charts' data and notes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..cells.notes import WARNING
from ..cells.ranges import Cell, Table
from ..functions.formulas import Area, Formula
from ..functions.trades.pnl import LEAVES_OUT
from . import style
from .charts import add_waterfall
from .report import Part, Report
from .risk import AMOUNT, FIGURE, SMALL, text_table
from .style import Sheet, Style

FIGURES_ROW, STATUS_ROW, CHARTS_ROW, RESULT_ROW, TABLES_ROW = 3, 5, 6, 22, 4
COLUMNS, RESULT_ROWS = 9, 1000
# A method, its chart's title, and the columns that a template has room for.
CHARTS = ("predict", "Predicted from the greeks", 11), ("waterfall", "Revalued, one move after another", 8)
ERROR = {"font_color": style.GREY}
PARTIAL = f"{WARNING}: {LEAVES_OUT}"  # how the note of a total starts if a trade failed
REST = "the rest"
STEPS: list[Cell] = ["item", "value", "so far", "base", "gain", "gain below 0", "loss", "loss below 0", "total"]
HINT = "Time is carry and decay along the forwards. Unexplained is also shown as a share of the day's P&L."
FIGURES: list[Cell] = [None, "P&L", "unexplained by predict", "its share", "by bump and reset"]


def _steps(items: Table, room: int) -> Table:
    """Stacked columns that float on an invisible base. One that crosses zero has a part on each side."""
    *moves, (_, whole) = [(row[1], float(str(row[2]))) for row in items]
    if len(moves) >= room:
        moves[room - 2 :] = [(REST, sum(value for _, value in moves[room - 2 :]))]
    table, end = [STEPS], 0.0
    for name, value in moves:
        low, high = sorted((end, end := end + value))
        parts: list[Cell] = [max(high, 0.0) - max(low, 0.0), min(low, 0.0) - min(high, 0.0)]
        sides = [*parts, 0.0, 0.0] if value >= 0 else [0.0, 0.0, *parts]
        table.append([name, value, end, max(low, 0.0) + min(high, 0.0), *sides, 0.0])
    return [*table, ["total", whole, whole, *[0.0] * 5, whole]]


class PnlReport(Report):
    """`front` and `back` are a sheet and a column. With `fitted`, the charts take the size of their data."""

    sheet, title, page = "P&L", "LIBOR market model P&L", (RESULT_ROW + 32, COLUMNS)

    def __init__(
        self, results: Sequence[Formula], front: tuple[str, int], back: tuple[str, int], fitted: bool = False
    ) -> None:
        """`results` are of LMM_PNL, and of LMM_NOTES for each market."""
        (result, *notes), self.fitted, column = results, fitted, back[1]
        rows: Table = result.value
        area = Area(RESULT_ROW, front[1], max(RESULT_ROWS, len(rows)), COLUMNS, rows, front[0])
        self.result = Part(
            "Each trade, then each explanation",
            result,
            area,
            style.HEADER,
            ({}, {}, AMOUNT, AMOUNT | ERROR, {"indent": 1, "shrink": True}, {}, AMOUNT, AMOUNT, AMOUNT),
        )

        value = {(method, item): amount for method, item, amount, *_ in rows}
        whole, left = value["predict", "total"], value["predict", "unexplained"]
        share = abs(left / whole) if isinstance(left, float) and isinstance(whole, float) and whole else None
        figures: Table = [FIGURES, ["The book", whole, left, share, value["bump and reset", "unexplained"]]]
        looks = style.SECTION, FIGURE, FIGURE, FIGURE | {"num_format": "0.00%"}, FIGURE
        area = Area(FIGURES_ROW, front[1], 2, len(FIGURES), figures, front[0])
        self.figures = Part("", Formula("", figures), area, style.HEADER, looks)
        on_total = str(next(row[4] for row in rows if row[:2] == ["predict", "total"]))
        area = Area(STATUS_ROW, front[1], 1, 1, [[on_total if on_total.startswith(PARTIAL) else HINT]], front[0])
        self.status = Part("", Formula("", area.values), area, style.HINT)

        def behind(title: str, formula: Formula, height: int, *formats: Style) -> Part:
            nonlocal column
            area = Area(TABLES_ROW, column, max(height, len(formula.value)), len(formats), formula.value, back[0])
            column += len(formats) + 1
            return Part(title, formula, area, style.SUBHEADER, formats)

        self.steps = []
        for method, title, room in CHARTS:
            steps = _steps([row for row in rows if row[0] == method], 30 if fitted else room)
            self.steps.append(behind(title, Formula("", steps), room + 1, {}, *[AMOUNT] * (len(STEPS) - 1)))
        self.notes = [
            behind(f"How the market '{name}' was read", formula, 60, {})
            for name, formula in zip(("before", "after"), notes, strict=True)
        ]

    @classmethod
    def kept(cls, results: Sequence[Formula], fitted: bool = False) -> "PnlReport":
        """On one sheet, as the button writes it."""
        return cls(results, (cls.sheet, 0), (cls.sheet, COLUMNS + 1), fitted)

    def parts(self) -> Iterator[Part]:
        yield from (self.status, self.figures, self.result, *self.steps, *self.notes)

    def lines(self) -> list[str]:
        """A summary for the terminal."""
        rows, share = self.result.area.values, self.figures.area.values[1][3]
        table: Table = []
        for method in ("actual", "predict"):
            table += [[method, "P&L", "its error"], *(row[1:4] for row in rows if row[0] == method), [""]]
        lines = [line.rstrip() for line in text_table(table)]
        lines += dict.fromkeys(f"{row[1]}: {row[4]}" for row in rows[1:] if row[4])
        return [*lines, f"Unexplained by predict: {share:.2%} of the P&L"] if isinstance(share, float) else lines

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        result = self.result.area
        for row in range(2, RESULT_ROW):  # Calc would shrink these rows under the charts
            front.worksheet.set_row_pixels(row, 21)
        for column, pixels in enumerate((120, 200, 160, 100, 590, 80, 110, 110, 100, 20), result.column):
            front.worksheet.set_column_pixels(column, column, pixels)
        for part in (*self.steps, *self.notes):
            first, last = part.area.column, part.area.column + part.area.width
            back.worksheet.set_column_pixels(first, last, 85)
            back.worksheet.set_column_pixels(first, first, 720 if part.area.width == 1 else 160)
            back.worksheet.set_column_pixels(last, last, 20)
        self.draw_parts(front, back, live)
        for part, offset, width in zip(self.steps, (0, 670), (670, 500), strict=True):
            data = replace(part.area, height=len(part.area.values)) if self.fitted else part.area
            add_waterfall(front, (CHARTS_ROW, result.column, offset), width, str(part.title), data)
        front.highlight(replace(result, width=2), f'=${result.at(0, 1).text}="total"', style.SUBHEADER)
        for sheet, part, first, width in (
            (front, self.result, 2, 2),
            (front, self.result, 6, 3),
            (front, self.figures, 1, 2),
            (front, self.figures, 4, 1),
            *((back, part, 1, len(STEPS) - 1) for part in self.steps),
        ):
            sheet.round_amounts(replace(part.area, column=part.area.column + first, width=width), SMALL, 10)
        front.flag_warnings(self.status.area, style.MESSAGE)
        for part in self.notes:
            back.flag_warnings(part.area, style.MESSAGE)
