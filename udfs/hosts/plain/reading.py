"""Reading an xlwings range by the rules of our own add-in: every digit, every error, and whole columns cut short."""

import math

import xlwings

from lmm_xl import LmmError

from ...cells.ranges import Table
from ...reports.routine import Input
from ...templates.addin.vba import OTHER_EPOCH
from .platforms import EXCEL

LARGE = 10_000  # cells; a smaller range keeps its shape, which a result may have to match
HUGE = 5_000_000  # cells; more would exhaust Excel's memory


def check_epoch(book: xlwings.Book) -> None:
    if EXCEL.counts_from_1904(book):
        raise LmmError(OTHER_EPOCH)


def used_area(sheet: xlwings.Sheet) -> xlwings.Range:
    """From A1 to the last cell in use."""
    used = sheet.used_range
    return sheet.range((1, 1), (used.row + used.shape[0] - 1, used.column + used.shape[1] - 1))


def read_values(area: xlwings.Range) -> Table:
    """A large area is cut one row and one column past the last in use."""
    height, width = area.shape
    if height * width > LARGE:
        last_row, last_column = used_area(area.sheet).shape
        height, width = min(height, last_row + 2 - area.row), min(width, last_column + 2 - area.column)
        area = area.resize(max(height, 1), max(width, 1))
    if math.prod(area.shape) > HUGE:
        raise LmmError("the range is too large. Give one that holds just the input.")
    return EXCEL.values(area)


def read_areas(cells: xlwings.Range) -> list[Input]:
    """Each rectangle of a reference or a selection, with its place."""
    sheet = cells.sheet
    check_epoch(sheet.book)
    return [Input(sheet.name, area.address.replace("$", ""), read_values(area)) for area in EXCEL.areas(cells)]
