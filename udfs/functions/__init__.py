"""The worksheet functions. Importing a topic's module registers its functions."""

from . import help, reading  # noqa: F401
from .correlation import factors, forms, history  # noqa: F401
from .market import caplets, conversions, curves, options, svensson  # noqa: F401
from .model import calibration, compare, repricing, views  # noqa: F401
from .registry import FUNCTIONS, call
from .smile import sabr, smiles  # noqa: F401
from .trades import engines, pricing, risk  # noqa: F401

__all__ = ["FUNCTIONS", "call"]
