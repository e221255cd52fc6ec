"""The cells that hold a sample market, until a user pastes another over it.

Nothing of the sample may outlast that. So its caption is one of these cells, no cell has a number format, and the
look of titles and headers follows the text.
"""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise

from ...cells.ranges import Cell, Table, column_name, rectangle
from ...functions.formulas import Area
from ...reports import style
from ...reports.style import Sheet

# In pixels: a label and 20 tenors or strikes, then an empty column, which shows that no table is cut off.
WIDTHS = 112, 92, 56, *[48] * 18, 12
TOP, ROWS, COLUMNS = 3, 300, len(WIDTHS)
VOLS = "swaptions", "caps", "caplets"
PASTE = f"For another market, clear A{TOP + 1}:{column_name(COLUMNS - 1)}{TOP + ROWS} and paste at A{TOP + 1}."


def paste_area(sheet: str, caption: str, blocks: Table, row: int = TOP, column: int = 0) -> Area:
    """Dates are text, as a date's format would stay behind and show a later number as a date."""
    rows = [[str(cell) if isinstance(cell, dt.date) else cell for cell in each] for each in _in_percent(blocks)]
    return Area(row, column, ROWS, COLUMNS, rectangle([[caption], [], *rows]), sheet)


def _in_percent(blocks: Table) -> Table:
    """Vols that are decimals, as a screen shows them."""
    rows: Table = []
    header: list[Cell] | None = None  # of the block of such vols that the row is in
    for above, row in pairwise([[], *blocks]):
        if row and row[0] in VOLS and not any(row[1:]):
            row = [f"{row[0]} (%)"]
        elif above and above[0] in VOLS and not any(above[1:]):
            header = row
        elif not any(row):
            header = None
        elif header:
            row = [row[0], *(round(100 * vol, 10) if isinstance(vol, float) else vol for vol in row[1:])]
        rows.append(row)
    return rows


def draw_paste_area(sheet: Sheet, area: Area, widths: Sequence[int] = WIDTHS) -> None:
    sheet.worksheet.set_zoom(85)  # to keep the results in view beside so wide an area
    for c, pixels in enumerate(widths):
        look, column = style.INPUT | (style.RIGHT if c else {"align": "left"}), area.column + c
        sheet.worksheet.set_column_pixels(column, column, pixels, sheet.writer.format(look))
        for r, row in enumerate(area.values, area.row):
            if c < len(row) and row[c] is not None:
                sheet.write(r, column, row[c], look)

    first, last = (column_name(area.column + c) for c in (0, area.width - 1))

    def is_title(row: int) -> str:
        return f"AND(ISTEXT(${first}{row}),COUNTA(${first}{row}:${last}{row})=1)"

    here, above = area.row + 1, area.row
    is_header = f'AND({first}{here}<>"",{is_title(above)},${first}{above}<>"",${first}{above}<>"settings")'
    sheet.highlight(area, f"={is_title(here)}", {"bold": True, "font_color": style.NAVY})
    sheet.highlight(area, f"={is_header}", style.SUBHEADER)
    # Pasting 3% or a date leaves its format, which would show the next market's 85 bp as 8500%, or as a day of 1900.
    size, kind = f"ABS(N({first}{here}))", f'LEFT(CELL("format",{first}{here}))'
    sheet.highlight(area, f'=AND({size}>=1,{size}<10000,OR({kind}="P",{kind}="D"))', {"num_format": "0.0##"})
