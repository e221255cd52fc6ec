"""The sheet that moves a JIBAR cap to ZARONIA plus a spread, and bridges the two values."""

import datetime as dt
from collections.abc import Iterator

from ...blocks.samples import sample_blocks
from ...cells.ranges import Cell, Table, rectangle
from ...functions.formulas import Area, Formula, lmm, lookup
from ...reports import style
from ...reports.charts import Chart, Series, add_chart, add_columns
from ...reports.style import Sheet
from .jibar_periods import LAST_YEAR, MONEY, MOVES, PAID, ROWS, VALUES, Periods, Terms, column_of

TOP, MARKET_ROW, MARKET_ROWS, CURVE_ROWS, WIDTH = 3, 11, 60, 70, 4
LEFT, CHARTS_ROW, NOTES_ROW = WIDTH + 1, 11, 27
TERMS: dict[str, tuple[str, Cell, style.Style]] = {
    "cap_notional": ("notional (ZAR)", 1e8, MONEY),
    "cap_start": ("start", dt.date(2026, 2, 17), {}),
    "cap_end": ("end", dt.date(2031, 2, 17), {}),
    "cap_strike": ("strike", 0.0675, style.PERCENT),
    "spread_bp": ("spread (bp), made up", 16.0, {"num_format": "0.00"}),
    "last_jibar": ("last JIBAR fixing", dt.date(2026, 12, 31), {}),
}
STEPS = (
    ("On JIBAR", "JIBAR's forwards and vols, fixed in advance"),
    ("1. Forwards", "ZARONIA + spread in place of JIBAR"),
    ("2. Fixing in arrears", "The same normal vols, to start + accrual / 3"),
    ("3. ZARONIA's vols", "Stripped from the caps on the sheet ZARONIA"),
)
NOTES = (
    "A cap on ZARONIA + spread struck at K is a ZARONIA cap struck at K - spread.",
    "A period that fixes on or before the last JIBAR fixing keeps JIBAR. A past fixing comes from the block 'fixings'.",
    "Each value is a sum of Bachelier caplets, discounted on ZARONIA: see the sheet JIBAR periods.",
    "LMM_CONVERT_VOL turns each JIBAR vol into a normal one at the strike. Neither market has a smile.",
    "Payment dates do not change, and ZARONIA is compounded over the period itself, with no lookback.",
)
STATUS = "Live. The cap, the quotes and the spread are made up."


def add_jibar(sheet: Sheet, working: Sheet, zaronia: Area, calibrated: Area) -> None:
    """`zaronia` holds that market, and `calibrated` its calibration."""
    worksheet = sheet.worksheet
    worksheet.set_tab_color(style.BLUE)
    for column, pixels in enumerate((140, 92, 70, 20, 20, 190, 100, 100, 100, 320)):
        look = (style.INPUT, style.RIGHT if column else {"align": "left"}) if column < WIDTH else ()
        worksheet.set_column_pixels(column, column, pixels, sheet.writer.format(*look))
    worksheet.set_row_pixels(0, 30)
    for row in range(2, NOTES_ROW):  # Calc would shrink these rows under the charts
        worksheet.set_row_pixels(row, 20)
    worksheet.freeze_panes(2, 0)
    worksheet.print_area(0, 0, 48, LEFT + 4)
    worksheet.fit_to_pages(1, 1)
    sheet.write(0, 0, "A JIBAR cap moves to ZARONIA", style.TITLE)
    sheet.write(1, 0, "Change the blue cells. There is nothing to press.", style.HINT)

    terms, market = _inputs(sheet, zaronia)
    periods = Periods(terms, market.whole, zaronia.whole)
    periods.draw(working)
    status = Formula(f'"{STATUS}"', STATUS)
    for fault, text in reversed(list(_faults(periods, calibrated))):
        status = Formula(f"IF(IFERROR({fault},TRUE),{text},{status.text})", STATUS)
    sheet.write(0, LEFT, "Change in value", style.TITLE)
    sheet.write(1, LEFT, status, style.HINT)
    shown = Area(1, LEFT, 1, 1, [])
    refused = style.starts_with(shown.at(0, 0).text, style.MESSAGE)
    sheet.highlight(shown, f"={refused}", {"font_color": style.RED, "bold": True})
    _bridge(sheet, periods, refused)
    sheet.write(NOTES_ROW - 1, LEFT, "What is assumed", style.SECTION)
    for row, note in enumerate(NOTES, NOTES_ROW):
        sheet.write(row, LEFT, note)


def _inputs(sheet: Sheet, zaronia: Area) -> tuple[Terms, Area]:
    def name(text: str, row: int, value: Cell) -> Formula:
        sheet.writer.workbook.define_name(text, f"='{sheet.name}'!$B${row + 1}")
        return Formula(text, value)

    sheet.write(TOP, 0, "The cap, on 3M JIBAR", style.SECTION)
    named = []
    for row, (key, (label, value, look)) in enumerate(TERMS.items(), TOP + 1):
        sheet.write(row, 0, label)
        sheet.write(row, 1, value, style.INPUT, style.RIGHT, look)
        named.append(name(key, row, value))
    months = "12*(YEAR(cap_end)-YEAR(cap_start))+MONTH(cap_end)-MONTH(cap_start)"
    sheet.writer.workbook.define_name("cap_periods", f"=IFERROR(({months})/3,0)")

    # The date and the discount curve are ZARONIA's own, so that the two markets cannot drift apart.
    rows, found = sample_blocks("JIBAR"), lookup("valuation date", zaronia.whole)
    today = Formula(f"1*{found.text}", dt.date.fromisoformat(found.value))  # it may be a date or its text
    place = {row[0]: r for r, row in enumerate(rows) if row}
    sheet.inputs(MARKET_ROW, rows)
    sheet.write(MARKET_ROW + place["valuation date"], 1, today, style.RIGHT)
    for key in ("valuation date", "vol type"):
        named.append(name("jibar_" + key.replace(" ", "_"), MARKET_ROW + place[key], rows[place[key]][1]))
    curve, top = lmm("PART", zaronia.whole, "curve"), MARKET_ROW + MARKET_ROWS
    sheet.write(top, 0, "discount curve", style.SECTION)
    sheet.array(curve, Area(top + 1, 0, CURVE_ROWS, WIDTH, curve.value), style.SUBHEADER, ({}, style.RIGHT))
    cells: Table = rectangle(
        [*rows, *[[]] * (MARKET_ROWS - len(rows)), ["discount curve"], *curve.value, [None] * WIDTH]
    )
    return Terms(*named), Area(MARKET_ROW, 0, MARKET_ROWS + CURVE_ROWS + 2, WIDTH + 1, cells, sheet.name)


def _faults(periods: Periods, calibrated: Area) -> Iterator[tuple[str, str]]:
    """Tests and their messages, the first cause first. SUM skips a message, so no total is shown without these."""

    def said(text: str) -> str:
        return f'"#LMM: {text}"'

    def first(area: Area) -> str:
        return f"'{area.sheet}'!{area.at(0, 0).text}"

    yield f"COUNT({','.join(TERMS)})<{len(TERMS)}", said("a term of the cap is blank or text. Give a number or a date.")
    yield "OR(cap_strike<=0,cap_strike>0.5)", said("the strike is not likely. Give a percentage, such as 6.75%.")
    yield "AND(spread_bp<>0,ABS(spread_bp)<0.5)", said("the spread is in basis points. Give 16 for 0.16%.")
    yield (
        f"OR(cap_periods<1,cap_periods>{ROWS},MOD(cap_periods,1)>0,EDATE(cap_start,3*cap_periods)<>cap_end,"
        f"YEAR(cap_end)>{LAST_YEAR})",
        said(f"the end must be 1 to {ROWS} whole quarters after the start, and by {LAST_YEAR}. Give unadjusted dates."),
    )
    yield f'{first(calibrated)}<>"summary"', f'"#LMM: the sheet ZARONIA: "&MID({first(calibrated)},7,255)'
    wanted = {"conventions": "ZARONIA", "cap vol type": "normal", "period": "3M", "fixing": "arrears"}
    wanted |= {"caplet variance": "decay", "day count": "ACT/365F", "option day count": "ACT/365F"}
    yield (
        "OR(" + ",".join(f'{lookup(key, calibrated.whole).text}<>"{value}"' for key, value in wanted.items()) + ")",
        said("the sheet ZARONIA must keep its conventions, normal cap vols, 3M periods and the caplet variance decay."),
    )
    yield f'{lookup("conventions", periods.jibar).text}<>"ZAR"', said("JIBAR's conventions are ZAR. Set them back.")
    states, starts, expiries = (periods.column(key).text for key in ("state", "start", "expiry"))
    yield (
        f'COUNTIFS({starts},">"&last_jibar,{starts},"<="&jibar_valuation_date)>0',
        said("a period has begun on ZARONIA, so the move is past. Price the cap with LMM_PRICE and ZARONIA fixings."),
    )
    for name, strip in zip(("JIBAR", "ZARONIA"), periods.vols, strict=True):
        times = column_of(strip, 0).text
        yield f'{first(strip)}<>"expiry"', f'"#LMM: {name}: "&MID({first(strip)},7,255)'
        yield f"INDEX({times},2)<=INDEX({times},1)", said(f"{name} has caps at several strikes. Keep one column.")
        yield (
            f"MAX({expiries})>INDEX({times},COUNT({times}))+0.02",
            said(f"the cap outlasts the {name} cap vols. Add a longer quote."),
        )
    yield (
        f"""'{periods.area.sheet}'!{periods.vols[0].at(0, 3).text}<>"caplet vol\"""",
        said("the JIBAR caps are marked with another type of vol than the setting 'vol type'. Make them agree."),
    )
    rates = periods.column("jibar").text
    yield f'COUNTIF({rates},"*LMM*")>0', f'INDEX({rates},MATCH("*LMM*",{rates},0))'
    counted = ",".join(periods.column(key).text for key in VALUES)
    yield (
        f'COUNT({counted})<>{len(VALUES)}*(cap_periods-COUNTIF({states},"{PAID}"))',
        said(f"a period has no value. See the sheet {periods.area.sheet}."),
    )


def _bridge(sheet: Sheet, periods: Periods, refused: str) -> None:
    def put(row: int, column: int, formula: Formula, *looks: style.Style) -> Formula:
        sheet.write(row, column, Formula(f'IF({refused},"",{formula.text})', formula.value), *looks)
        return Area(row, column, 1, 1, [[formula.value]]).at(0, 0)

    def change(row: int, amount: Formula, *looks: style.Style) -> None:
        shown = put(row, LEFT + 2, amount, {"num_format": "+#,##0;-#,##0;0"}, *looks)
        share = shown / periods.terms.notional * 10_000
        share = Formula(f"IFERROR({share.text},0)", share.value)
        put(row, LEFT + 3, share, {"num_format": "+0.00;-0.00;0.00"}, *looks)

    for c, title in enumerate(("step", "value (ZAR)", "change (ZAR)", "bp of notional", "valued with")):
        sheet.write(TOP, LEFT + c, title, style.HEADER, {"indent": 1} if c == 4 else style.RIGHT if c else {})
    values: list[Formula] = []
    for row, (key, (step, how)) in enumerate(zip(VALUES, STEPS, strict=True), TOP + 1):
        cells = periods.column(key)
        sheet.write(row, LEFT, step)
        sheet.write(row, LEFT + 4, how, style.HINT, {"indent": 1})
        values.append(put(row, LEFT + 1, Formula(f"SUM({cells.text})", sum(filter(None, cells.value))), MONEY))
        if len(values) > 1:
            change(row, values[-1] - values[-2])
    row, states = TOP + 1 + len(STEPS), periods.column("state")
    sheet.write(row, LEFT, "On ZARONIA + spread", style.SUBHEADER)
    put(row, LEFT + 1, values[-1], style.SUBHEADER, MONEY)
    change(row, values[-1] - values[0], style.SUBHEADER)
    moved, left = states.value.count(MOVES), sum(state not in ("", PAID) for state in states.value)
    count = f'COUNTIF({states.text},"{MOVES}")&" of the "&(cap_periods-COUNTIF({states.text},"{PAID}"))'
    text = Formula(f'{count}&" periods left move"', f"{moved} of the {left} periods left move")
    put(row, LEFT + 4, text, style.SUBHEADER, {"bold": False, "indent": 1})

    steps = Area(TOP + 2, LEFT, len(STEPS), 3, [], sheet.name)
    add_columns(sheet, CHARTS_ROW - 1, LEFT, "Change in value, by step and in all (ZAR)", steps, 2)
    forwards = Chart(
        "Forwards of the periods that move",
        "years to start",
        (Series(0, 1), Series(0, 2)),
        y_axis={"num_format": "0.0%"},
    )
    add_chart(sheet, CHARTS_ROW - 1, LEFT + 3, forwards, periods.chart, scale=1.08, offset=10)
