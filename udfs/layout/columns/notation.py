"""Numbers and dates typed as text. What one cell leaves in doubt, a setting or the other cells settle."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from lmm_xl import LmmError
from lmm_xl.diagnostics import located

from ...cells.notation import number_readings
from ...cells.ranges import Cell, show
from ...cells.values import bare_number, dates_by_order, plain_tenor
from ...settings.catalogue import SETTINGS, setting_key
from ..block import Block
from ..vocabulary.headers import is_matrix
from .naming import is_read

KEYS = ("decimal mark", "date order")

Place = tuple[Block, int, int]


@lru_cache(8192)
def _readings(text: str) -> tuple[str, Mapping[str, Cell]]:
    """The setting that bears on some text, and its value under each choice that gives it one."""
    if numbers := number_readings(text):
        bare = {mark: bare_number(number) for mark, number in numbers.items()}
        return KEYS[0], {mark: numbers[mark] if number is None else number for mark, number in bare.items()}
    dates: Mapping[str, dt.date] = dates_by_order(text)
    return (KEYS[1], dates) if dates else ("", {})


@dataclass(frozen=True)
class Notation:
    """The decimal mark and the date order, where they are known."""

    choices: Mapping[str, str]

    def read(self, cell: Cell) -> Cell:
        """Text that stays in doubt is left for its reader to refuse, so that one trade does not stop the others."""
        if not isinstance(cell, str):
            return cell
        key, readings = _readings(cell)
        if not readings:
            return plain_tenor(cell)
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        default = "point" if key == KEYS[0] and "," not in cell else ""
        return readings.get(self.choices.get(key, default), cell)


def _places(block: Block) -> Iterator[tuple[int, int]]:
    """The text that is read as a value. The header is row -1."""
    if block.name == "settings":
        columns = [1] if block.rows and len(block.rows[0]) > 1 else []
    else:
        columns = [c for c, cell in enumerate(block.header) if is_read(block.name, cell)]
    if is_matrix(block.name):
        yield from ((-1, c) for c in columns if isinstance(block.header[c], str))
    yield from ((r, c) for r, row in enumerate(block.rows) for c in columns if isinstance(row[c], str))


def _given(blocks: Sequence[Block]) -> dict[str, str]:
    given = {}
    for row in (row for block in blocks if block.name == "settings" for row in block.rows):
        if (key := setting_key(row[0])) in KEYS and len(row) > 1 and row[1] is not None:
            with located(f"settings, {key}"):
                given[str(key)] = SETTINGS[str(key)].read(row[1])
    return given


def find_notation(blocks: Sequence[Block], notes: list[str]) -> Notation:
    given = _given(blocks)
    proofs: dict[str, dict[str, tuple[str, Place]]] = {key: {} for key in KEYS}
    doubts: dict[str, tuple[str, Place]] = {}
    for block in blocks:
        for r, c in _places(block):
            text = str(block.rows[r][c] if r >= 0 else block.header[c])
            key, readings = _readings(text)
            if len(readings) == 1:
                proofs[key].setdefault(next(iter(readings)), (text, (block, r, c)))
            elif len(set(readings.values())) > 1:
                doubts.setdefault(key, (text, (block, r, c)))
    choices = dict(given)
    for key, found in proofs.items():
        for choice, (text, place) in found.items():
            if given.get(key, choice) != choice:
                raise LmmError(f"{show(text)} does not fit '{key}', which is {given[key]}. Correct one.", _at(*place))
        if key in given or not found:
            continue
        if len(found) == 1:
            ((choices[key], (proof, _)),) = found.items()
            if key in doubts and choices[key] != "point":
                notes.append(f"settings: '{key}' is taken to be {choices[key]}, as in {show(proof)}.")
        elif key in doubts:
            text, place = doubts[key]
            evidence = " but ".join(f"{show(proof[0])} is {choice}" for choice, proof in found.items())
            raise LmmError(
                f"{show(text)} is in doubt, as {evidence}. Write them all one way, and set '{key}'.", _at(*place)
            )
    return Notation(choices)


def _at(block: Block, r: int, c: int) -> str:
    return f"{block.name}, {block.address(r, c) if r >= 0 else 'header'}"


def read_typed(block: Block, notation: Notation) -> Block:
    changed: dict[int, list[Cell]] = {}
    for r, c in _places(block):
        row = block.rows[r] if r >= 0 else block.header
        if (value := notation.read(row[c])) != row[c]:
            changed.setdefault(r, list(row))[c] = value
    if not changed:
        return block
    rows = tuple(tuple(changed[r]) if r in changed else row for r, row in enumerate(block.rows))
    return replace(block, header=tuple(changed.get(-1, block.header)), rows=rows)
