"""Native charts over the columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..functions.formulas import Area
from .style import BLUE, GREEN, GREY, NAVY, RED, SERIES, Sheet

WIDTH, HEIGHT = 364, 273


@dataclass(frozen=True)
class Series:
    """Columns of the table. With no marker, it is a line.

    The header of `y` names it, or else the first row of the column `named_by`. Calc would lose a name that is in no
    cell when a sheet is inserted. `line` overrides the look of a line, and `data` is another table than the chart's.
    """

    x: int
    y: int
    marker: str | None = None
    line: dict[str, Any] = field(default_factory=dict)
    named_by: int | None = None
    data: Area | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    series: tuple[Series, ...]
    x_format: str = "0"
    y_axis: dict[str, Any] = field(default_factory=lambda: {"num_format": "0%"})
    x_axis: dict[str, Any] = field(default_factory=dict)
    margin: float = 0.12  # of the width, for the labels of the y axis
    legend: bool = True


def add_chart(
    sheet: Sheet,
    row: int,
    column: int,
    chart: Chart,
    table: Area,
    scale: float = 1.0,
    offset: int = 0,
    wide: float = 1.0,
) -> None:
    drawn = sheet.writer.workbook.add_chart({"type": "scatter"})
    for number, series in enumerate(chart.series):
        colour, data = SERIES[number % len(SERIES)], series.data or table
        x, y = (
            [data.sheet, data.row + 1, data.column + c, data.row + data.height - 1, data.column + c]
            for c in (series.x, series.y)
        )
        marker: dict[str, Any] = {
            "type": series.marker,
            "size": 4 if series.marker == "circle" else 8,
            "border": {"color": colour},
        }
        marker["fill"] = {"color": colour} if series.marker == "circle" else {"none": True}
        row_of_name, named_by = (data.row, series.y) if series.named_by is None else (data.row + 1, series.named_by)
        drawn.add_series(
            {
                "name": [data.sheet, row_of_name, data.column + named_by],
                "categories": x,
                "values": y,
                "line": {"none": True} if series.marker else {"color": colour, "width": 1.5, **series.line},
                "marker": marker if series.marker else {"type": "none"},
            }
        )
    small = {"size": 8, "color": GREY, "bold": False}
    axis = {"num_font": small, "name_font": small, "line": {"color": "#BFBFBF"}, "label_position": "low"}
    gridlines = {"visible": True, "line": {"color": "#E7E6E6"}}
    drawn.set_title({"name": chart.title, "name_font": {"size": 10, "color": NAVY}})
    drawn.set_x_axis({**axis, "name": chart.x_title, "num_format": chart.x_format, **chart.x_axis})
    drawn.set_y_axis({**axis, "major_gridlines": gridlines, **chart.y_axis})
    has_legend = chart.legend and len(chart.series) > 1
    drawn.set_legend({"position": "bottom", "font": small} if has_legend else {"none": True})
    height = 0.61 if len(chart.series) < 5 else 0.56  # the legend takes two lines
    drawn.set_plotarea({"layout": {"x": chart.margin, "y": 0.13, "width": 0.94 - chart.margin, "height": height}})
    drawn.set_chartarea({"border": {"color": "#D9D9D9"}})
    drawn.set_size({"width": wide * scale * WIDTH - 6, "height": scale * HEIGHT - 6})
    sheet.worksheet.insert_chart(
        row, column, drawn, {"object_position": 2, "x_offset": offset, "description": chart.title}
    )


def add_bars(sheet: Sheet, row: int, column: int, place: int, title: str, data: Area, columns: Sequence[int]) -> None:
    """Percentages, with a bar for each row of the table under its first cell. `place` counts charts from the left."""
    drawn, last = sheet.writer.workbook.add_chart({"type": "bar"}), data.row + len(data.values) - 1
    for colour, shown in zip(SERIES, columns, strict=False):
        names, values = ([data.sheet, data.row + 1, data.column + c, last, data.column + c] for c in (0, shown))
        name = [data.sheet, data.row, data.column + shown]
        drawn.add_series({"name": name, "categories": names, "values": values, "fill": {"color": colour}, "gap": 40})
    axis = {"num_font": {"size": 8, "color": GREY}, "line": {"color": "#BFBFBF"}, "label_position": "low"}
    drawn.set_title({"name": title, "name_font": {"size": 10, "color": NAVY}})
    drawn.set_y_axis({**axis, "reverse": True, "interval_unit": 1})
    drawn.set_x_axis(
        {**axis, "num_format": "[>=0.1]0%;0.0%", "major_gridlines": {"visible": True, "line": {"color": "#E7E6E6"}}}
    )
    drawn.set_legend({"position": "bottom", "font": axis["num_font"]})
    drawn.set_chartarea({"border": {"color": "#D9D9D9"}})
    drawn.set_size({"width": WIDTH - 6, "height": 1.5 * HEIGHT})
    sheet.worksheet.insert_chart(
        row, column, drawn, {"object_position": 2, "x_offset": place * WIDTH, "description": title}
    )


def add_columns(sheet: Sheet, row: int, column: int, title: str, data: Area, shown: int) -> None:
    """Amounts, with a column for each row of a table with no header. The last is their total."""
    drawn, last = sheet.writer.workbook.add_chart({"type": "column"}), data.row + data.height - 1
    names, values = ([data.sheet, data.row, data.column + c, last, data.column + c] for c in (0, shown))
    small = {"size": 8, "color": GREY}
    points = [{"fill": {"color": colour}} for colour in [SERIES[3]] * (data.height - 1) + [NAVY]]
    labels = {"value": True, "font": small, "num_format": "+#,##0;-#,##0;0"}
    drawn.add_series({"categories": names, "values": values, "points": points, "data_labels": labels, "gap": 60})
    axis = {"num_font": small, "line": {"color": "#BFBFBF"}, "label_position": "low"}
    drawn.set_title({"name": title, "name_font": {"size": 10, "color": NAVY}})
    drawn.set_x_axis(axis)
    gridlines = {"visible": True, "line": {"color": "#E7E6E6"}}
    drawn.set_y_axis({**axis, "num_format": "#,##0", "major_gridlines": gridlines})
    drawn.set_legend({"none": True})
    drawn.set_chartarea({"border": {"color": "#D9D9D9"}})
    drawn.set_size({"width": 1.08 * WIDTH - 6, "height": 1.08 * HEIGHT - 6})
    sheet.worksheet.insert_chart(row, column, drawn, {"object_position": 2, "description": title})


Spot = tuple[int, int, int]  # a row, a column, and pixels to the right of it


def _is_large(data: Area) -> bool:
    return any(isinstance(row[1], float) and abs(row[1]) >= 100 for row in data.values)


def add_amounts(sheet: Sheet, spot: Spot, width: int, title: str, data: Area, labels: bool = False) -> None:
    """A column for each row of a table of names and amounts."""
    look: dict[str, Any] = {"fill": {"color": BLUE}}
    if labels:  # a spare row counts as 0
        shown = "+#,##0;-#,##0;" if _is_large(data) else "+0.0000##;-0.0000##;"
        look["data_labels"] = {"value": True, "font": {"size": 8, "color": GREY}, "num_format": shown}
    _add_stack(sheet, spot, width, title, data, {1: look})


def add_waterfall(sheet: Sheet, spot: Spot, width: int, title: str, data: Area) -> None:
    """The last six columns are an invisible base, gains and losses on each side of zero, and the total."""
    fills = [{"none": True}, *({"color": colour} for colour in (GREEN, GREEN, RED, RED, NAVY))]
    looks = {column: {"fill": fill, "border": {"none": True}} for column, fill in enumerate(fills, data.width - 6)}
    _add_stack(sheet, spot, width, title, data, looks)


def _add_stack(sheet: Sheet, spot: Spot, width: int, title: str, data: Area, looks: dict[int, dict[str, Any]]) -> None:
    drawn = sheet.writer.workbook.add_chart({"type": "column", **({"subtype": "stacked"} if len(looks) > 1 else {})})
    last = data.row + data.height - 1
    for shown, look in looks.items():
        names, values = ([data.sheet, data.row + 1, data.column + c, last, data.column + c] for c in (0, shown))
        name = [data.sheet, data.row, data.column + shown]
        drawn.add_series({"name": name, "categories": names, "values": values, "gap": 40, **look})
    small = {"size": 8, "color": GREY}
    axis = {"num_font": small, "line": {"color": "#BFBFBF"}, "label_position": "low"}
    drawn.set_title({"name": title, "name_font": {"size": 10, "color": NAVY}})
    drawn.set_x_axis({**axis, "num_font": small | {"rotation": -45}, "interval_unit": 1, "text_axis": True})
    gridlines = {"visible": True, "line": {"color": "#E7E6E6"}}
    drawn.set_y_axis({**axis, "num_format": "#,##0" if _is_large(data) else "General", "major_gridlines": gridlines})
    drawn.set_legend({"none": True})
    drawn.set_chartarea({"border": {"color": "#D9D9D9"}})
    drawn.set_size({"width": width - 6, "height": 1.1 * HEIGHT})
    sheet.worksheet.insert_chart(*spot[:2], drawn, {"object_position": 2, "x_offset": spot[2], "description": title})
