"""A setting as the engine declares it: its name, its default and the values that it takes.

Cells and Python both check a user's value against the one declaration.
"""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Generic, TypeVar

import numpy as np

from .conventions.tenor import Tenor
from .diagnostics import LmmError

T = TypeVar("T", covariant=True)


def _bare(word: str) -> str:
    return "".join(word.lower().replace("_", " ").split())


def one_of(value: object, words: Iterable[str]) -> str:
    """The word that a value spells, whatever its case, spaces and underscores. Anything else is refused."""
    by_spelling = {_bare(word): word for word in words}
    if isinstance(value, str) and _bare(value) in by_spelling:
        return by_spelling[_bare(value)]
    near = get_close_matches(_bare(str(value)), by_spelling, 1)
    guess = f" Did you mean {by_spelling[near[0]]!r}?" if near else ""
    raise LmmError(f"{value!r} is not known.{guess} Use one of: {', '.join(by_spelling.values())}.")


@dataclass(frozen=True)
class OneOf:
    """One of some words."""

    words: tuple[str, ...]

    def check(self, value: object) -> str:
        """The value in its standard spelling."""
        return one_of(value, self.words)


@dataclass(frozen=True)
class Between:
    """A number from `lowest` to `highest`, both included, or else one of `words`."""

    lowest: float
    highest: float
    words: tuple[str, ...] = ()

    def check(self, value: object) -> float | str:
        """The value as a float, or as a word in its standard spelling."""
        if isinstance(value, str) and _bare(value) in self.words:
            return _bare(value)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
            if self.lowest <= number <= self.highest:
                return number
        words = "".join(f", or {word}" for word in self.words)
        raise LmmError(f"{value!r} is not allowed. Give a number from {self.lowest:g} to {self.highest:g}{words}.")


@dataclass(frozen=True)
class Count:
    """A whole number from `lowest` to `highest`, both included."""

    lowest: int
    highest: int

    def check(self, value: object) -> int:
        """The value as an int."""
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
            if self.lowest <= number <= self.highest and number.is_integer():
                return int(number)
        raise LmmError(f"{value!r} is not allowed. Give a whole number from {self.lowest} to {self.highest}.")


@dataclass(frozen=True)
class Option(Generic[T]):
    """A setting that some calibration methods take. `help` is what the reference says of it."""

    name: str
    default: T
    allowed: OneOf | Between | Count
    help: str


def yes_or_no(value: object) -> bool:
    """True or False. Nothing else passes for one, since the text "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise LmmError(f"{value!r} is not allowed. Give True or False.")
    return bool(value)


def as_tenor(value: object) -> Tenor:
    """A tenor from text such as 3M or 1Y6M, or from a number of years."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Tenor.from_years(float(value))
    tenor = Tenor.parse(value) if isinstance(value, str) else value
    if not isinstance(tenor, Tenor):
        raise LmmError(f"{value!r} is not a tenor. Write it like '3M' or '10Y', or give a number of years.")
    return tenor


def whole_months(value: object) -> Tenor:
    """A tenor of one month or more, with no odd days."""
    tenor = as_tenor(value)
    if tenor.days or not tenor.months:
        raise LmmError(f"{tenor} is not a whole number of months. Write it like '3M' or '10Y'.")
    return tenor
