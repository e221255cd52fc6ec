"""Tells LmmPad which tables feed a scatter chart. In Excel, text among a series' x values spoils the whole series."""

from typing import TYPE_CHECKING

from ...files.sheets import Area, parse_area, unquoted

if TYPE_CHECKING:
    import xlsxwriter


def mark_charted(workbook: "xlsxwriter.Workbook") -> None:
    """Add the argument `charted` to each such LmmPad formula. Call it after adding every chart."""
    from xlsxwriter.chart_scatter import ChartScatter

    series = [each for chart in workbook.charts if isinstance(chart, ChartScatter) for each in chart.series]
    for reference in {each[axis] for each in series for axis in ("categories", "values")}:
        name, _, address = reference.lstrip("=").rpartition("!")
        plotted = parse_area(address.replace("$", ""))
        for row in workbook.get_worksheet_by_name(unquoted(name)).table.values():
            for column, cell in row.items():
                text = getattr(cell, "formula", "")
                if text.startswith("LmmPad(") and not text.endswith("TRUE)") and _meet(plotted, parse_area(cell.range)):
                    row[column] = cell._replace(formula=f"{text[:-1]},TRUE)")


def _meet(one: Area | None, other: Area | None) -> bool:
    assert one and other
    return one.top < other.bottom and other.top < one.bottom and one.left < other.right and other.left < one.right
