"""The two charts of the exotics template, and the plain formulas that pick a line for each trade out of the results."""

from dataclasses import replace
from itertools import accumulate

from ...functions.formulas import Area, Formula
from ...reports import style
from ...reports.charts import WIDTH, Chart, Series, add_chart
from ...reports.style import Sheet
from .paste_area import TOP

COLOURS = *style.SERIES, "#7030A0"
CHARTED, POINTS, SCALE = len(COLOURS), 120, 1.5
COUPONS = "structured"  # their leg in LMM_CASHFLOWS

_COUPON_CHART = Chart("Expected coupon rate, if never called", "years of coupons", (), y_axis={"num_format": "0.0%"})
_CALL_CHART = Chart(
    "Chance that it has been called", "years from today", (), y_axis={"num_format": "0%", "min": 0, "max": 1}
)


def add_charts(front: Sheet, row: int, data: Sheet, prices: Area, flows: Area, calls: Area) -> None:
    """Side by side from a row of `front`. Their numbers go on `data`."""
    data.worksheet.set_column_pixels(0, 6 * CHARTED, 96)
    data.worksheet.freeze_panes(TOP + 4, 0)
    for r, label in enumerate(("first row", "rows"), TOP + 1):
        data.write(r, 0, label, style.HINT)
    lines = (
        (_COUPON_CHART, flows, COUPONS, (("accrual", True), ("rate", False))),
        (_CALL_CHART, calls, None, (("expiry", False), ("probability", True))),
    )
    for number, (chart, table, leg, picks) in enumerate(lines):
        left, series = 1 + number * (2 * CHARTED + 1), []
        data.write(TOP, left, chart.title, style.SECTION)
        for trade, colour in enumerate(COLOURS):
            name = prices.at(1 + trade, 0)
            column = left + 2 * trade
            _line(data, column, replace(name, text=f"{prices.sheet}!{name.text}"), table, leg, picks)
            series.append(Series(column, column + 1, line={"color": colour, "width": 2}))
        area = Area(TOP + 3, 0, 1 + POINTS, 0, [], data.name)
        offset = round(number * SCALE * WIDTH)
        add_chart(front, row, 0, replace(chart, series=tuple(series), margin=0.09), area, SCALE, offset)


def _line(
    sheet: Sheet, left: int, name: Formula, table: Area, leg: str | None, picks: tuple[tuple[str, bool], ...]
) -> None:
    """A trade's x and y: each is a header of the table, and whether to add that column up.

    A scatter chart would plot empty text as 0, so spare points repeat the last. A trade with no rows stays at 0.
    """
    header = table.values[0]
    own = [row for row in table.values if row[0] == name.cell and (not leg or row[1] == leg)]

    def whole(column: int) -> str:
        return replace(table, column=table.column + column, width=1).whole.text

    place = Area(TOP + 1, left + 1, 2, 1, [])
    first, count = (f"${place.at(r, 0).text.rstrip('0123456789')}${place.row + r + 1}" for r in (0, 1))
    found = float(1 + table.values.index(own[0]))
    sheet.write(TOP + 1, left + 1, Formula(f"IFERROR(MATCH({name.text},{whole(0)},0),1)", found))
    tests = f"({whole(0)}={name.text})" + (f'*({whole(1)}="{leg}")' if leg else f'*({name.text}<>"")')
    sheet.write(TOP + 2, left + 1, Formula(f"IFERROR(SUMPRODUCT({tests}),0)", float(len(own))))
    sheet.write(TOP + 3, left, "years", style.SUBHEADER, style.RIGHT)
    sheet.write(TOP + 3, left + 1, Formula(f'IFERROR({name.text},"")', name.cell), style.SUBHEADER, style.RIGHT)
    for column, ((heading, adds), look) in enumerate(zip(picks, (style.YEARS, style.VOL), strict=True), left):
        index = header.index(heading)
        cells, values = whole(index), [float(str(row[index])) for row in own]
        values = list(accumulate(values)) if adds else values
        for point in range(POINTS):
            last = f"INDEX({cells},{first}+MIN({point},{count}-1))"
            text = f"SUM(INDEX({cells},{first}):{last})" if adds else f"N({last})"
            value = values[min(point, len(values) - 1)]
            sheet.write(TOP + 4 + point, column, Formula(f"IF({count}=0,0,IFERROR({text},0))", value), look)
