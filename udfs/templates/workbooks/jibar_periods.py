"""A JIBAR cap's periods, each valued four ways in plain formulas: the working behind the move to ZARONIA.

The formulas use the workbook's names for the cap's terms. Each is built with its value, which previews show.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmm_xl.conventions.calendars import add_months, business_days

from ...cells.ranges import Table, column_name
from ...functions.formulas import Area, Formula, lmm
from ...reports import style
from ...reports.style import DATE, FACTOR, VOL, YEARS, Sheet, Style

SHEET, TOP, ROWS, STRIP_ROWS, LAST_YEAR = "JIBAR periods", 4, 60, 130, 2050
PAID, FIXED, STAYS, MOVES = "paid", "fixed", "JIBAR", "moves"
MONEY, YEAR = {"num_format": "#,##0"}, {"num_format": "0.0000"}
COLUMNS: dict[str, tuple[str, Style]] = {
    "months": ("months from start", {"num_format": "0"}),
    "start": ("start", DATE),
    "end": ("end and payment", DATE),
    "state": ("state", {}),
    "accrual": ("accrual (years)", YEAR),
    "expiry": ("to start (years)", YEAR),
    "discount": ("discount factor", FACTOR),
    "jibar": ("JIBAR", VOL),
    "zaronia": ("ZARONIA", VOL),
    "quoted": ("JIBAR caplet vol, as quoted", VOL),
    "normal": ("as a normal vol (bp)", YEARS),
    "own": ("ZARONIA caplet vol (bp)", YEARS),
    "before": ("value on JIBAR (ZAR)", MONEY),
    "forwards": ("1. ZARONIA + spread (ZAR)", MONEY),
    "arrears": ("2. in arrears (ZAR)", MONEY),
    "after": ("3. ZARONIA vols (ZAR)", MONEY),
}
VALUES = "before", "forwards", "arrears", "after"
BLANK = Formula('""', "")


@dataclass(frozen=True)
class Terms:
    """Named cells. `spread` is in basis points."""

    notional: Formula
    start: Formula
    end: Formula
    strike: Formula
    spread: Formula
    last_fixing: Formula
    today: Formula
    vol_type: Formula


def _when(test: Formula, then: Formula, otherwise: Formula = BLANK) -> Formula:
    return Formula(f"IF({test.text},{then.text},{otherwise.text})", then.cell if test.value else otherwise.cell)


def _years(start: Formula, end: Formula) -> Formula:
    return Formula(f"({end.text}-{start.text})/365", (end.value - start.value).days / 365, 2)


def column_of(area: Area, column: int) -> Formula:
    """Below the header."""
    cells = Area(area.row + 1, area.column + column, area.height - 1, 1, [], area.sheet)
    return Formula(cells.whole.text, [row[column] for row in area.values[1:]])


class Periods:
    """`jibar` and `zaronia` are the ranges of the two markets."""

    def __init__(self, terms: Terms, jibar: Formula, zaronia: Formula) -> None:
        self.terms, self.jibar, self.zaronia = terms, jibar, zaronia
        self.calendar = business_days("Johannesburg")
        self.strips = [lmm("STRIP_CAPLETS", market) for market in (jibar, zaronia)]
        left = len(COLUMNS) + 5
        self.vols = [Area(TOP, left + 5 * i, STRIP_ROWS, 4, strip.value, SHEET) for i, strip in enumerate(self.strips)]
        days: list[dt.date] = self.calendar.holidays.tolist()
        self.holidays = [day for day in days if 2010 <= day.year <= LAST_YEAR]
        self.holiday_area = Area(TOP + 1, left + 10, len(self.holidays), 1, [], SHEET)
        self.rows = [self._row(index) for index in range(ROWS)]
        values: Table = [[None] * len(COLUMNS), *([row[key].cell for key in COLUMNS] for row in self.rows)]
        self.area = Area(TOP, 0, ROWS + 1, len(COLUMNS), values, SHEET)
        self.chart = Area(TOP, len(COLUMNS) + 1, ROWS + 1, 3, [], SHEET)

    def column(self, key: str) -> Formula:
        return column_of(self.area, list(COLUMNS).index(key))

    def _date(self, months: Formula) -> Formula:
        """Modified following."""
        day = f"EDATE({self.terms.start.text},{months.text})"
        later, earlier = f"WORKDAY({day}-1,1,holidays)", f"WORKDAY({day}+1,-1,holidays)"
        unrolled = add_months(np.array(self.terms.start.value, "M8[D]"), np.array(int(months.value)))
        rolled = np.busday_offset(unrolled, 0, "modifiedfollowing", busdaycal=self.calendar)
        return Formula(f"IF(MONTH({later})=MONTH({day}),{later},{earlier})", rolled.item())

    def _vol(self, strip: Area, name: str, expiry: Formula) -> Formula:
        """Linear between the stripped caplets, and flat outside them."""
        times, vols, t = f"{name}_expiries", f"{name}_vols", expiry.text
        i = f'MAX(1,MIN(COUNT({times})-1,COUNTIF({times},"<="&{t})))'
        (x0, x1), (y0, y1) = ((f"INDEX({cells},{i})", f"INDEX({cells},{i}+1)") for cells in (times, vols))
        value = np.interp(expiry.value, column_of(strip, 0).value, column_of(strip, 3).value)
        return Formula(f"{y0}+({y1}-{y0})*MEDIAN(0,1,({t}-{x0})/({x1}-{x0}))", float(value), 1)

    def _row(self, index: int) -> dict[str, Formula]:
        """Every row has every formula, as the cap's dates may change. Those of unused rows give blanks."""
        terms, row = self.terms, dict[str, Formula]()

        def put(key: str, formula: Formula, test: Formula | None = None, otherwise: Formula = BLANK) -> Formula:
            """The cell as later formulas refer to it. Where it is blank, they are not shown either."""
            row[key] = _when(test, formula, otherwise) if test else formula
            value: Any = formula.cell if row[key].cell == "" else row[key].cell
            return Formula(f"{column_name(list(COLUMNS).index(key))}{TOP + 2 + index}", value)

        count = (terms.end.value.year - terms.start.value.year) * 4 + (
            terms.end.value.month - terms.start.value.month
        ) / 3
        held = Formula(f"{index}<cap_periods", index < count)
        months = put("months", Formula(str(3 * index), 3.0 * index), held)
        start, end = put("start", self._date(months), held), put("end", self._date(months + 3), held)
        states = (
            (PAID, end, terms.today),
            (FIXED, start, terms.today),
            (STAYS, start, terms.last_fixing),
        )
        chosen = Formula(f'"{MOVES}"', MOVES)
        for name, day, limit in reversed(states):
            chosen = _when(
                Formula(f"{day.text}<={limit.text}", day.value <= limit.value), Formula(f'"{name}"', name), chosen
            )
        state = put("state", chosen, held)
        live = Formula(f'AND({state.text}<>"",{state.text}<>"{PAID}")', held.value and state.value != PAID)
        moves = Formula(f'{state.text}="{MOVES}"', held.value and state.value == MOVES)

        accrual, wait = put("accrual", _years(start, end), live), _years(terms.today, start)
        expiry = put("expiry", Formula(f"MAX(0,{wait.text})", max(0.0, wait.value)), live)
        discount = put("discount", lmm("DISCOUNT", self.zaronia, end), live)
        jibar = put("jibar", lmm("FORWARD", self.jibar, start, "3M"), live)
        zaronia = put("zaronia", (lmm("DISCOUNT", self.zaronia, start) / discount - 1) / accrual, moves)

        unfixed = Formula(f'OR({state.text}="{STAYS}",{moves.text})', held.value and state.value in (STAYS, MOVES))
        quoted = put("quoted", self._vol(self.vols[0], "jibar", expiry), unfixed)
        converted = lmm("CONVERT_VOL", quoted, jibar, terms.strike, expiry, terms.vol_type, "normal")
        normal = put("normal", _when(unfixed, converted * 10_000, Formula("0", 0.0)), live)
        own = put("own", self._vol(self.vols[1], "zaronia", expiry) * 10_000, moves)

        def caplet(rate: Formula, strike: Formula, years: Formula, vol: Formula) -> Formula:
            return terms.notional * lmm("BACHELIER", rate, strike, years, vol / 10_000, "cap", accrual * discount)

        put("before", caplet(jibar, terms.strike, expiry, normal), live)
        kept = Formula(f"{column_name(list(COLUMNS).index('before'))}{TOP + 2 + index}", row["before"].cell)
        strike, longer = terms.strike - terms.spread / 10_000, expiry + accrual / 3
        put("forwards", caplet(zaronia, strike, expiry, normal), moves, kept)
        put("arrears", caplet(zaronia, strike, longer, normal), moves, kept)
        put("after", caplet(zaronia, strike, longer, own), moves, kept)
        return row

    def draw(self, sheet: Sheet) -> None:
        worksheet, define = sheet.worksheet, sheet.writer.workbook.define_name
        worksheet.set_column_pixels(0, self.holiday_area.column, 82)
        worksheet.set_column_pixels(0, 0, 56)
        worksheet.set_row_pixels(TOP, 54)
        worksheet.freeze_panes(TOP + 1, 0)
        worksheet.print_area(0, 0, TOP + ROWS, len(COLUMNS) - 1)
        worksheet.fit_to_pages(1, 1)
        sheet.write(0, 0, "The JIBAR cap, period by period", style.TITLE)
        hint = "Live formulas on the inputs of JIBAR cap and ZARONIA. Only a period marked 'moves' changes its value."
        sheet.write(1, 0, hint, style.HINT)
        header = style.HEADER | style.RIGHT | {"text_wrap": True}
        for c, (key, (title, look)) in enumerate(COLUMNS.items()):
            sheet.write(TOP, c, title, header)
            for r, row in enumerate(self.rows, TOP + 1):
                sheet.write(r, c, row[key], style.RIGHT, look)
        for name, strip, area in zip(("JIBAR", "ZARONIA"), self.strips, self.vols, strict=True):
            sheet.write(TOP - 1, area.column, f"{name} caplets (decimals)", style.SECTION)
            sheet.array(strip, area, header, (YEARS, FACTOR))
            define(f"{name.lower()}_expiries", f"={column_of(area, 0).text}")
            define(f"{name.lower()}_vols", f"={column_of(area, 3).text}")
        sheet.write(TOP, self.holiday_area.column, "weekday holidays", header)
        for r, day in enumerate(self.holidays, TOP + 1):
            sheet.write(r, self.holiday_area.column, day)
        define("holidays", f"={self.holiday_area.whole.text}")
        self._chart_data(sheet, header)

    def _chart_data(self, sheet: Sheet, header: Style) -> None:
        """The periods that move. The last repeats to the end, as a chart would read blank text as 0."""
        left, states, spread = self.chart.column, self.column("state"), self.terms.spread / 10_000
        moved = [i for i, state in enumerate(states.value) if state == MOVES]
        sheet.write(TOP - 1, left, "For the chart", style.SECTION)
        for c, (key, title) in enumerate({"expiry": "years", "jibar": "JIBAR", "zaronia": "ZARONIA + spread"}.items()):
            sheet.write(TOP, left + c, title, header)
            cells = self.column(key)
            for r in range(ROWS):
                place = f'MIN(cap_periods,MATCH("{MOVES}",{states.text},0)+{r})'
                point = Formula(f"INDEX({cells.text},{place})", cells.value[min(moved[-1], moved[0] + r)])
                point = point + spread if key == "zaronia" else point
                sheet.write(
                    TOP + 1 + r, left + c, Formula(f"IFERROR({point.text},0)", point.value), VOL if c else YEARS
                )
