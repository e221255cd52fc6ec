"""A calibrated model as rows of plain values, and back. Every host stores a model as these same rows.

Format 2 is rows of key and value, then tables, then a closing row. A table is a row `table, <rows>`, a header of
column names, and the numbers. The dates are stored, so a later change of holidays moves nothing.
Format 1 is of term rates only. It lacks the conventions in `format.SINCE_FORMAT_2`, the first vol and the clock.
"""

from .format import CLOSING_ROW, FORMAT, WIDTH
from .reading import from_rows
from .values import Parsers, Value, plain_value
from .writing import to_rows

__all__ = ["CLOSING_ROW", "FORMAT", "WIDTH", "Parsers", "Value", "from_rows", "plain_value", "to_rows"]
