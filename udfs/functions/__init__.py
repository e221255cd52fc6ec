"""The worksheet functions. Importing a topic's module registers its functions."""

from . import (  # noqa: F401
    calibration,
    caplets,
    compare,
    conversions,
    correlation,
    correlation_factors,
    curves,
    engines,
    help,
    history,
    options,
    pricing,
    reading,
    repricing,
    risk,
    sabr,
    smiles,
    svensson,
    views,
)
from .registry import FUNCTIONS, call

__all__ = ["FUNCTIONS", "call"]
