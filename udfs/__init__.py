"""The spreadsheet face of lmm_xl. From Python, `call` runs any worksheet function."""

import os
import sys

# The installed `lmm-xl` script imports this package before it can call `main`. No other program's Ctrl+C is touched.
if getattr(sys, "argv", None) and os.path.basename(sys.argv[0]) in ("lmm-xl", "lmm-xl.exe"):  # noqa: PTH119
    try:
        from .interrupts import take_over

        take_over()
    except KeyboardInterrupt:
        sys.exit(130)

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lmm_xl import LmmError

    from .cells.ranges import CellError
    from .files.sources import read_range
    from .hosts.cluster.pool import on_cluster
    from .notebook import call, to_frame

__all__ = ["CellError", "LmmError", "call", "on_cluster", "read_range", "to_frame"]

_MODULES = {
    "CellError": ".cells.ranges",
    "LmmError": "lmm_xl",
    "call": ".notebook",
    "on_cluster": ".hosts.cluster.pool",
    "read_range": ".files.sources",
    "to_frame": ".notebook",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        """Load each name on first use, so that the command line can handle Ctrl+C before the long imports."""
        if name not in _MODULES:
            raise AttributeError(f"module 'lmm_xl_udfs' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name], __name__), name)

    def __dir__():
        return sorted({*globals(), *__all__})
