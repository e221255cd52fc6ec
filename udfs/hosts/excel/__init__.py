"""Excel on Windows, through xlwings.

Installed add-ins look up their functions in this package, so those names must stay. They are defined in `udfs.py`,
which is imported on first use, as it loads xlwings.
"""

from importlib import import_module
from typing import Any

_VERBS = ("in_cells", "start", "poll", "cancel", "finish", "input_sheets", "results_sheet")


def __getattr__(name: str) -> Any:
    if not name.startswith("LMM_") and name not in _VERBS:
        raise AttributeError(name)
    return getattr(import_module(".udfs", __name__), name)
