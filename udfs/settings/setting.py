"""One setting, and the kinds of value that it can take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from lmm_xl import LmmError
from lmm_xl.settings import Between, Count, OneOf, Option

from ..cells.ranges import Cell, show
from ..cells.values import read_count, read_number
from ..cells.words import choose, squash

_SYNONYMS = {"act/365": "ACT/365F", "act/365fixed": "ACT/365F"}
_SYNONYMS |= {"rebonato": "frozen", "hullwhite": "exact", "triangular": "triangle", "rectangular": "rectangle"}


@dataclass(frozen=True)
class Setting:
    values: str
    help: str
    read: Callable[[Cell], Any]


def choice(choices: Iterable[str], help: str) -> Setting:
    options = tuple(choices)

    def read(cell: Cell) -> str:
        meant = _SYNONYMS.get(squash(cell))
        return meant if meant in options else choose(cell, options)

    return Setting(", ".join(options), help, read)


def between(lowest: float, highest: float, help: str) -> Setting:
    def read(cell: Cell) -> float:
        if not lowest <= read_number(cell) <= highest:
            raise LmmError(f"{show(cell)} is out of range. Give a number from {lowest:g} to {highest:g}.")
        return read_number(cell)

    return Setting(f"{lowest:g} to {highest:g}", help, read)


def declared(option: Option[Any]) -> Setting:
    """The setting for an option that the engine declares."""
    match option.allowed:
        case OneOf(words):
            return choice(words, option.help)
        case Count(fewest, most):
            values = f"{option.default}, or {fewest} to {most}"
            return Setting(values, option.help, lambda cell: read_count(cell, fewest, most))
        case Between(lowest, highest, words):
            number = between(lowest, highest, option.help)
            values = ", or ".join((number.values, *words))
            return Setting(values, option.help, lambda c: squash(c) if squash(c) in words else number.read(c))


def yes(cell: Cell) -> bool:
    if isinstance(cell, bool) or cell in (0.0, 1.0):
        return bool(cell)
    return choose({"true": "yes", "false": "no"}.get(squash(cell), cell), ("yes", "no")) == "yes"
