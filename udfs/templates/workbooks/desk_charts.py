"""The desk template's charts. Each takes in more rows than it is likely to need, and plots only those in use."""

from typing import Any

from ...reports.charts import Spot
from ...reports.desk import history
from ...reports.desk.figures import CAUSES, ROOM, Band
from ...reports.desk.sheets import FIGURES, HISTORY
from ...reports.style import BLUE, GREY, NAVY, ORANGE, Sheet

HISTORY_DAYS = 5000  # twenty years
_SMALL = {"size": 8, "color": GREY}
_AXIS = {"num_font": _SMALL, "line": {"color": "#BFBFBF"}, "label_position": "low"}


def _insert(sheet: Sheet, chart: Any, spot: Spot, size: tuple[int, int], title: str, legend: bool = False) -> None:
    gridlines = {"visible": True, "line": {"color": "#E7E6E6"}}
    chart.set_title({"name": title, "name_font": {"size": 10, "color": NAVY}})
    chart.set_y_axis({**_AXIS, "num_format": "#,##0", "major_gridlines": gridlines})
    chart.set_legend({"position": "top", "font": _SMALL} if legend else {"none": True})
    chart.set_chartarea({"border": {"color": "#D9D9D9"}})
    chart.set_size({"width": size[0] - 6, "height": size[1]})
    sheet.worksheet.insert_chart(*spot[:2], chart, {"object_position": 2, "x_offset": spot[2], "description": title})


def add_band_chart(sheet: Sheet, spot: Spot, size: tuple[int, int], title: str, band: Band) -> None:
    """Columns, with a series for each column of figures in the band."""
    chart = sheet.writer.workbook.add_chart({"type": "column", "subtype": "stacked"})
    for column, colour in zip(range(1, len(band.header)), (BLUE, ORANGE), strict=False):
        names, values = ([FIGURES, band.top + 1, c, band.top + ROOM, c] for c in (0, column))
        look = {"fill": {"color": colour}, "gap": 40}
        chart.add_series({"name": [FIGURES, band.top, column], "categories": names, "values": values, **look})
    chart.set_x_axis({**_AXIS, "num_font": _SMALL | {"rotation": -45 if band is CAUSES else -90}, "text_axis": True})
    _insert(sheet, chart, spot, size, title, legend=len(band.header) > 2)


def add_history_chart(sheet: Sheet, spot: Spot, size: tuple[int, int], title: str, column: str) -> None:
    """A scatter chart, as that passes over the empty rows."""
    chart, shown = sheet.writer.workbook.add_chart({"type": "scatter"}), history.COLUMNS.index(column)
    dates, values = ([HISTORY, history.TOP + 1, c, history.TOP + HISTORY_DAYS, c] for c in (0, shown))
    marker = {"type": "circle", "size": 4, "fill": {"color": NAVY}, "border": {"color": NAVY}}
    look = {"line": {"color": NAVY, "width": 1.5}, "marker": marker}
    chart.add_series({"name": [HISTORY, history.TOP, shown], "categories": dates, "values": values, **look})
    chart.set_x_axis({**_AXIS, "num_format": "d mmm yy", "num_font": _SMALL | {"rotation": -45}})
    _insert(sheet, chart, spot, size, title)
