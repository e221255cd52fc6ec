"""The process that the add-in starts, with the class id by which Excel will ask COM for it.

xlwings' DLL waits two minutes for a process that lives but does not answer, and not at all for one that has ended.
So whatever is wrong ends this one.
"""

import os
import sys
import threading
from importlib import import_module
from types import ModuleType

PATIENCE = 8.0  # seconds from being ready. The DLL asks ten times a second, and the add-in then calls at once


def load() -> ModuleType:
    """Imports all that a formula needs, so that a broken package fails the start and not each cell in turn."""
    # xlwings loads pandas if it can, for converters that we do not use. That would delay Excel's first formula.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    import_module("xlwings")
    del sys.modules["pandas"]
    return import_module(".udfs", __package__)


def serve(class_id: str) -> None:
    called = load().CALLED
    # COM may hide the server from Excel, as it does from the Microsoft Store's.
    threading.Thread(target=lambda: called.wait(PATIENCE) or os._exit(1), daemon=True).start()
    sys.modules["xlwings"].serve(class_id)


if __name__ == "__main__":
    serve(sys.argv[1])
