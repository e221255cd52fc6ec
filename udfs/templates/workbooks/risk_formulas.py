"""The sums of the risk and P&L reports as plain formulas over the live results.

Names are compared by EXACT, as SUMIF and MATCH would take a * in a trade's name for a wildcard.
"""

from collections.abc import Callable
from dataclasses import replace

from lmm_xl.risks.table import MEASURES

from ...cells.notes import WARNING
from ...cells.ranges import CellError
from ...functions.formulas import Area
from ...reports import pnl, risk
from ...reports.report import Part
from ...reports.style import MESSAGE, Sheet, starts_with

NO_ROOM = f"{WARNING}: not all is in view, for want of room. Press Risk, or run lmm-xl risk."
CUT_OFF = f"{WARNING}: the result is longer than its range, so there are no totals. Press the button."


def _column(area: Area, column: int, rows: int = 0) -> str:
    """Below the header: all of it, or the first rows."""
    return Area(area.row + 1, area.column + column, rows or area.height - 1, 1, [], area.sheet).whole.text


def _cell(area: Area, row: int, column: int) -> str:
    return f"'{area.sheet}'!{area.at(row, column).text}"


def _put(sheet: Sheet, part: Part, row: int, column: int, text: str) -> None:
    """Over the report's value, which stays as the stored one."""
    area = part.area
    value = area.values[row][column] if row < len(area.values) and column < len(area.values[row]) else None
    look = part.formats[min(column, len(part.formats) - 1)] if row else part.header
    place = area.row + row, area.column + column
    stored = "" if value is None else str(value) if isinstance(value, CellError) else value
    # An empty value would be stored as 0.
    sheet.worksheet.write_array_formula(
        *place, *place, f"{{={text}}}", sheet.writer.format(look), stored or " " * (stored == "")
    )


def _sum(values: str, test: str, more: str = "") -> str:
    """Empty where nothing passes the test. An error among those that do is kept, and Calc's padding is not."""
    chosen = f"IFERROR(1*({test}),0)"
    return f'IF(SUM({chosen})=0,"",SUM(IF({chosen},{values},0)){more})'


def _next(names: str, test: str, seen: str = "", across: bool = False) -> str:
    """The first name that passes the test and is not among those seen, which are a column or else a row."""
    if seen:
        row, ones = (seen, f"TRANSPOSE(COLUMN({seen}))^0") if across else (f"TRANSPOSE({seen})", f"ROW({seen})^0")
        test = f"({test})*(MMULT(IFERROR(1*EXACT({names},{row}),0),{ones})=0)"
    return f'IFERROR(INDEX({names},MATCH(1,IFERROR(1*({test}),0),0)),"")'


def _list(sheet: Sheet, part: Part, names: str, test: str, value: Callable[[str, int], str]) -> str:
    """Each name once, and `value` for a test of that name in each further column. Gives a test for want of room."""
    area = part.area
    for row in range(1, area.height):
        found = _next(names, test, _column(area, 0, row - 1) if row > 1 else "")
        _put(sheet, part, row, 0, f'IF({area.at(row - 1, 0).text}="","",{found})' if row > 1 else found)
        name = area.at(row, 0).text
        for column in range(1, area.width):
            _put(sheet, part, row, column, f'IF({name}="","",{value(f"({test})*EXACT({names},{name})", column)})')
    return f'{_next(names, test, _column(area, 0))}<>""'


def _quotes(sheet: Sheet, report: risk.RiskReport) -> None:
    """Every trade has the same quotes, so they are those of the first that has a number."""
    part, area = report.quotes, report.quotes.area
    measures, quotes, values = (_column(report.risk.area, c) for c in (1, 2, 3))
    first = f"MATCH(TRUE,ISNUMBER({values}),0)"
    for row in range(1, area.height):
        quote, _, kind, *_ = (area.at(row, c).text for c in range(5))
        at = f"{first}+{row - 1}"
        measure = f"INDEX({measures},{at})"
        is_new = f'AND(OR({measure}="delta",{measure}="vega"),MATCH(INDEX({quotes},{at}),{quotes},0)={at})'
        spread = f'SUBSTITUTE({quote},", ",REPT(" ",99))'
        block, down, across = (f"TRIM(MID({spread},{1 + 99 * i},99))" for i in range(3))
        # The book's total is #N/A if a trade failed or a result is cut off, and passes that on.
        whole = f'IF({kind}="{risk.DELTA}",{_cell(report.figures.area, 1, 1)},{_cell(report.figures.area, 1, 2)})'
        day = f'YEAR(1*{down})&"-"&TEXT(MONTH(1*{down}),"00")&"-"&TEXT(DAY(1*{down}),"00")'
        is_serial = f'IFERROR(AND(LEN({down})=5,TEXT(1*{down},"0")={down}),FALSE)'
        pillar = f"IF({is_serial},{day},MID({quote},LEN({block})+3,99))"
        own = f'IF({block}="curve","",{block}&", ")&{pillar}'
        texts = (
            f"SUM(IF(IFERROR({quotes}={quote},0),{values},0))+0*{whole}",
            f'IF({measure}="delta","{risk.DELTA}",IF({block}="swaptions","{risk.MATRIX}","{risk.OTHER}"))',
            f'IF({kind}="{risk.DELTA}",{own},IF(OR({kind}="{risk.MATRIX}",{block}="caps"),"",{block}&", ")&{down})',
            f'IF({kind}="{risk.MATRIX}",{across},"")',
        )
        found = f'IFERROR(IF({is_new},INDEX({quotes},{at}),""),"")'
        _put(sheet, part, row, 0, f'IF({area.at(row - 1, 0).text}="","",{found})')
        for column, text in enumerate(texts, 1):
            _put(sheet, part, row, column, f'IF({quote}="","",{text})')


def link_risk(front: Sheet, back: Sheet, report: risk.RiskReport) -> None:
    rows, moves, quotes, heat = report.risk.area, report.scenarios.area, report.quotes.area, report.heat.area
    trades, measures, _, values, _, notes = (_column(rows, c) for c in range(6))
    _, amounts, kinds, down, across = (_column(quotes, c) for c in range(5))
    # A last row with something in it may not be the last.
    cut = f'OR(IFERROR({_cell(rows, rows.height - 1, 1)}<>"",FALSE),{_cell(quotes, quotes.height - 1, 0)}<>"")'
    moves_cut = f'IFERROR({_cell(moves, moves.height - 1, 0)}<>"",FALSE)'
    has_risk, has_moves = f'{_cell(rows, 0, 0)}="trade"', f'{_cell(moves, 0, 0)}="scenario"'

    def of_measure(test: str, column: int) -> str:
        return _sum(values, f'{test}*({measures}="{MEASURES[column - 1]}")', f"+IF({cut},NA(),0)")

    for column in range(1, 6):
        _put(front, report.figures, 1, column, f"IF({has_risk},{of_measure('1', column)},NA())")
    _quotes(back, report)
    for column in range(1, heat.width):
        seen = replace(heat, column=heat.column + 1, height=1, width=column - 1).whole.text if column > 1 else ""
        _put(front, report.heat, 0, column, _next(across, f'{kinds}="{risk.MATRIX}"', seen, across=True))
    tenors = replace(heat, column=heat.column + 1, height=1, width=heat.width - 1).whole.text
    in_map = f'{kinds}="{risk.MATRIX}"'

    def of_tenor(test: str, column: int) -> str:
        return _sum(amounts, f"{test}*EXACT({across},{heat.at(0, column).text})")

    def of_scenario(test: str, _: int) -> str:
        return _sum(_column(moves, 3), test, f"+IF({moves_cut},NA(),0)")

    crowded = [
        _list(front, report.trades, trades, f'({has_risk})*({measures}<>"")', of_measure),
        _list(front, report.heat, down, in_map, of_tenor),
        f'{_next(across, in_map, tenors, across=True)}<>""',
        _list(back, report.ladder, down, f'{kinds}="{risk.DELTA}"', lambda test, _: _sum(amounts, test)),
        _list(back, report.caps, down, f'{kinds}="{risk.OTHER}"', lambda test, _: _sum(amounts, test)),
        _list(back, report.changes, _column(moves, 0), f'({has_moves})*({_column(moves, 0)}<>"")', of_scenario),
    ]
    faults = [_next(cells, starts_with(cells, MESSAGE)) for cells in (notes, _column(moves, 5))]
    status = f'IF({has_moves},"{risk.UNITS}",{_cell(moves, 0, 0)})'
    for test, text in (
        *((f'{fault}<>""', f'"{risk.FAILED}"&{fault}') for fault in reversed(faults)),
        (f"OR({','.join(crowded)})", f'"{NO_ROOM}"'),
        (f"OR({cut},{moves_cut})", f'"{CUT_OFF}"'),
        (f"NOT({has_risk})", _cell(rows, 0, 0)),
    ):
        status = f"IF({test},{text},{status})"
    _put(front, report.status, 0, 0, status)


def link_pnl(front: Sheet, back: Sheet, report: pnl.PnlReport) -> None:
    result, figures = report.result.area, report.figures.area
    methods, items, values = (_column(result, c) for c in range(3))

    def item(method: str, name: str) -> str:
        return f'INDEX({values},MATCH(1,IFERROR(({methods}="{method}")*({items}="{name}"),0),0))'

    is_whole = f"ISNUMBER({item('bump and reset', 'total')})"  # the last row
    whole, left = figures.at(1, 1).text, figures.at(1, 2).text
    texts = item("predict", "total"), item("predict", "unexplained"), f'IF({whole}=0,"",ABS({left}/{whole}))'
    for column, text in enumerate((*texts, item("bump and reset", "unexplained")), 1):
        _put(front, report.figures, 1, column, f"IF({is_whole},{text},NA())")
    corner = result.at(0, 0).text
    on_total = f'INDEX({_column(result, 4)},MATCH(1,IFERROR(({methods}="predict")*({items}="total"),0),0))'
    status = f'IF(LEFT({on_total},{len(pnl.PARTIAL)})="{pnl.PARTIAL}",{on_total},"{pnl.HINT}")'
    _put(front, report.status, 0, 0, f'IF({corner}<>"method",{corner},IF({is_whole},{status},"{CUT_OFF}"))')

    for (method, _, room), part in zip(pnl.CHARTS, report.steps, strict=True):
        count = f'IF(ISNUMBER({_cell(figures, 1, 1)}),SUM(IFERROR(1*({methods}="{method}"),0)),0)'
        for row in range(1, room + 1):
            name, value, end = (part.area.at(row, c).text for c in range(3))
            start = part.area.at(row - 1, 2).text if row > 1 else "0"
            at = f'MATCH("{method}",{methods},0)+{row - 1 if row < room else f"{count}-1"}'
            label, amount = f"INDEX({items},{at})", f"INDEX({values},{at})"
            if row == room - 1:
                label = f'IF({count}>{room},"{pnl.REST}",{label})'
                amount = f"IF({count}>{room},{item(method, 'total')}-{start},{amount})"
            low, high = f"MIN({start},{end})", f"MAX({start},{end})"
            sides = f"(MAX({high},0)-MAX({low},0))", f"(MIN({low},0)-MIN({high},0))"
            floating = f"MAX({low},0)+MIN({high},0)", *(f"({value}{test}0)*{s}" for test in (">=", "<") for s in sides)
            cells = (
                amount,
                f'IF({name}="total",{value},{start}+{value})',
                *(f'IF({name}="total",0,{text})' for text in floating),
                f'IF({name}="total",{value},0)',
            )
            _put(back, part, row, 0, f'IF({row}>{count},"",{label})')
            for column, text in enumerate(cells, 1):
                _put(back, part, row, column, f'IF({name}="","",{text})')
