"""The spreadsheet face of lmm_xl. From Python, `call` runs any worksheet function."""

from lmm_xl import LmmError

from .cells.ranges import CellError
from .files.sources import read_range
from .hosts.cluster.pool import on_cluster
from .notebook import call, to_frame

__all__ = ["CellError", "LmmError", "call", "on_cluster", "read_range", "to_frame"]
