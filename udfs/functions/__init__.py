"""The worksheet functions: declared by topic, listed in `catalogue.py`, and run by `call`."""

from .calling import call
from .catalogue import FUNCTIONS

__all__ = ["FUNCTIONS", "call"]
