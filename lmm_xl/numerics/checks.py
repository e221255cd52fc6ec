"""Checks of one value that a caller gives. Each raises `LmmError`, with the value's name as its place."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from lmm_xl.diagnostics import LmmError


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse anything but one of the choices, spelt exactly."""
    if not isinstance(value, str) or value not in choices:
        raise LmmError(f"{value!r} is not a choice here. Use one of: {', '.join(choices)}.", name)


def check_count(name: str, value: object, lowest: int, highest: int) -> None:
    """Refuse anything but an integer from `lowest` to `highest`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise LmmError(f"{value!r} is not an integer from {lowest} to {highest}. Give one.", name)


def check_number(name: str, value: object) -> None:
    """Refuse anything but a finite number."""
    if isinstance(value, bool) or not isinstance(value, (float, Real)) or not math.isfinite(value):
        raise LmmError(f"{value!r} is not a finite number. Give one.", name)


def check_flag(name: str, value: object) -> None:
    """Refuse anything but True or False: the text "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise LmmError(f"{value!r} is neither True nor False. Give one of those.", name)
