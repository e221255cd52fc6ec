"""The lmm_xl engine: arrays and frozen dataclasses, with no cells, files, printing or clock."""

from .diagnostics import LmmError

__version__ = "0.1.0"
__all__ = ["LmmError", "__version__"]
