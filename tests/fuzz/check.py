"""The property that is fuzzed: any bytes give cells, or a message that a reader wrote on purpose."""

import datetime as dt
import math

from lmm_xl import LmmError
from lmm_xl_udfs import CellError
from lmm_xl_udfs.cells.ranges import MAX_SPAN, MAX_TEXT, PREFIX
from lmm_xl_udfs.files.sources import UNREADABLE, read_bytes

CELL_TYPES = {float, str, bool, dt.date, CellError, type(None)}


def check(kind, data):
    """Read a file, and say whether it gave cells. Any fault is raised, even one that a catch-all hides."""
    try:
        cells = read_bytes(data, f".{kind}")
    except LmmError as error:
        if str(error) == UNREADABLE and data.startswith(b"PK"):  # .xls is xlrd's to read
            raise error.__cause__ from None
        assert len(PREFIX + str(error)) < MAX_TEXT, f"the remedy would be cut off: {error}"
        return False
    height, width = cells.shape
    assert height * width <= 2 * MAX_SPAN and set(map(len, cells.rows)) == {width}
    for row in set(cells.rows):
        assert CELL_TYPES.issuperset(map(type, row)), row
        assert all(math.isfinite(cell) for cell in set(row) if type(cell) is float), row
    cells.address(height - 1, width - 1)
    return True
