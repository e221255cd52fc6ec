"""The price report: a convergence chart and a fan of rates over the prices, then notes, charts' data and flows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..functions.formulas import Area, Formula, lmm
from ..functions.trades.pricing import CONVERGENCE
from . import style
from .charts import Chart, Series, add_chart
from .report import Part, Report
from .style import AMOUNT, VOL, YEARS, Sheet, Style

CHARTS_ROW, PRICES_ROW, TABLES_ROW, TRADE_ROWS = 3, 18, 4, 40
ERROR = {"num_format": "[>=10]#,##0;[=0]0;0.000000", "font_color": style.GREY}
CASH_FLOW_ROWS = 800
_DECIMALS = {"num_format": "0.000000"}
_CASH_FLOW_FORMATS: tuple[Style, ...] = (
    *({}, {}, *[style.DATE] * 4),
    *(_DECIMALS, AMOUNT, {"num_format": "0.0000%"}, AMOUNT, _DECIMALS, AMOUNT, {"indent": 1}),
)

_BAND = {"color": "#9DC3E6", "width": 1}
_CONVERGENCE = Chart(
    "Convergence of the first simulated trade, ±2 s.e.",
    "paths",
    (
        Series(1, 2, named_by=0),
        Series(1, 4, line=_BAND),
        Series(1, 5, line=_BAND),
    ),
    "#,##0",
    {"num_format": "[>=100]#,##0;[<0]-General;General"},
    {"log_base": 10, "min": 100},
    margin=0.19,
)
_FAN = Chart(
    "Percentiles of the future fixings",
    "reset (years)",
    (
        Series(0, 1, line={"color": style.ORANGE}),
        *(
            Series(0, y, line=line)
            for y, line in enumerate((_BAND, *[{"color": style.BLUE, "width": 1}] * 3, _BAND), 2)
        ),
    ),
)


class PriceReport(Report):
    """`front` and `back` are a sheet and a column: of the prices, and of the tables behind them."""

    sheet, title, page = "Prices", "LIBOR market model prices", (PRICES_ROW + TRADE_ROWS, 6)

    def __init__(self, inputs: Sequence[Formula], front: tuple[str, int], back: tuple[str, int]) -> None:
        prices = lmm("PRICE", *inputs)
        width = max(5, len(prices.value[0]))  # a call right adds two columns
        area = Area(PRICES_ROW, front[1], max(TRADE_ROWS + 1, len(prices.value)), width, prices.value, front[0])
        formats: tuple[Style, ...] = {}, AMOUNT, ERROR, {"indent": 1}, *[AMOUNT] * (width - 4)
        self.prices = Part("Prices", prices, area, style.HEADER, formats)
        column = back[1] + (width - 5) * (back[0] == front[0])

        def table(title: str, function: str, rows: int, *formats: Style) -> Part:
            nonlocal column
            formula = lmm(function, *inputs)
            area = Area(TABLES_ROW, column, max(rows, len(formula.value)), len(formats), formula.value, back[0])
            column += len(formats) + 1
            return Part(title, formula, area, style.SUBHEADER, formats)

        self.notes = table("How the input was read", "NOTES", 60, {})
        self.exercise = table("Exercise probabilities", "EXERCISE", 400, {}, YEARS, style.DATE, {"num_format": "0.0%"})
        self.convergence = table(
            "Convergence", "CONVERGENCE", 1 + 5 * TRADE_ROWS, {}, {"num_format": "#,##0"}, AMOUNT, ERROR, AMOUNT, AMOUNT
        )
        self.fan = table("Percentiles of the fixings", "FAN", 401, YEARS, *[VOL] * 6)
        self.cash_flows = table("Cash flows", "CASHFLOWS", CASH_FLOW_ROWS, *_CASH_FLOW_FORMATS)

    def parts(self) -> Iterator[Part]:
        yield from (self.prices, self.notes, self.exercise, self.convergence, self.fan, self.cash_flows)

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        prices, notes = self.prices.area, self.notes.area
        for row in range(2, PRICES_ROW):  # Calc would shrink these rows under the charts
            front.worksheet.set_row_pixels(row, 21)
        for column, pixels in enumerate((150, 85, 95, 800, *[85] * (prices.width - 4), 20), prices.column):
            front.worksheet.set_column_pixels(column, column, pixels)
        back.worksheet.set_column_pixels(notes.column, self.cash_flows.area.column + len(_CASH_FLOW_FORMATS), 96)
        back.worksheet.set_column_pixels(notes.column, notes.column, 720)
        for part in (self.exercise, self.convergence, self.cash_flows):
            back.worksheet.set_column_pixels(part.area.column, part.area.column, 150)
            back.worksheet.set_column_pixels(part.area.column - 1, part.area.column - 1, 20)
        self.draw_parts(front, back, live)
        add_chart(
            front, CHARTS_ROW, prices.column, _CONVERGENCE, replace(self.convergence.area, height=1 + len(CONVERGENCE))
        )
        add_chart(front, CHARTS_ROW, prices.column, _FAN, self.fan.area, offset=370)

        amounts = (back, self.convergence.area, (2, 4, 5)), (back, self.cash_flows.area, (7, 9, 11))
        for sheet, area, columns in ((front, prices, (1, *range(4, prices.width))), *amounts):
            for column in columns:
                sheet.round_amounts(replace(area, column=area.column + column, width=1))

        note = f"${prices.at(0, 3).text}"
        is_fault = f"={style.starts_with(note, *style.FAULTS)}"
        front.highlight(prices, is_fault, {"font_color": style.RED})
        front.highlight(
            replace(prices, height=1, width=1), f"={style.starts_with(prices.at(0, 0).text, style.MESSAGE)}", style.BAD
        )
        back.flag_warnings(notes)
