"""A LIBOR market model. Build a `Market`, `calibrate` a `Model` to it, and `price` trades or take their `risk`.

The names here are the public interface. The subpackages are the engine behind it, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .diagnostics import Level, LmmError, Note
    from .interface.display import LmmWarning
    from .interface.market import Market
    from .interface.model import Model, calibrate
    from .interface.pricing import cash_flows, price, risk
    from .interface.results import CashFlow, CashFlows, Price, Prices, Risk, Sensitivity
    from .interface.tables import Matrix
    from .interface.trade import Trade

__version__ = "0.1.0"
__all__ = [
    "CashFlow",
    "CashFlows",
    "Level",
    "LmmError",
    "LmmWarning",
    "Market",
    "Matrix",
    "Model",
    "Note",
    "Price",
    "Prices",
    "Risk",
    "Sensitivity",
    "Trade",
    "__version__",
    "calibrate",
    "cash_flows",
    "price",
    "risk",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        """Load the interface on first use, so that a spreadsheet's start-up does not pay for it."""
        if name not in __all__:
            raise AttributeError(f"module 'lmm_xl' has no attribute {name!r}")
        interface = ("display", "tables", "results", "trade", "market", "model", "pricing")
        modules = (".diagnostics", *(f".interface.{module}" for module in interface))
        found = (vars(import_module(module, __name__)) for module in modules)
        return next(names[name] for names in found if name in names)

    def __dir__():
        return sorted({*globals(), *__all__})
