"""Numbers and dates typed as text. What one cell leaves in doubt, a setting or the other cells settle."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lmm_xl.diagnostics import LmmError, Note, info, located, setting

from ...cells.ranges import Cell, show
from ...settings.catalogue import SETTINGS
from ..cell_types import DATE_ORDER, DECIMAL_MARK, EMPTY, TypedCell, typed
from ..tables.table import TypedTable
from ..vocabulary.blocks import is_matrix
from ..vocabulary.headers import ASIDE
from ..vocabulary.instruments import is_fra
from ..vocabulary.trade_terms import VALUE_TERMS, trade_term

KEYS = (DECIMAL_MARK, DATE_ORDER)
HEADER = -1  # in place of the index of a row
WORD_COLUMNS = (ASIDE, "trade", "product", "side", "instrument")  # their text is never read as a number or a date


@dataclass(frozen=True)
class Notation:
    """The decimal mark and the date order, by the names of their settings, where they are known."""

    choices: Mapping[str, str]

    def read(self, cell: Cell) -> Cell:
        """The number or date that some text stands for. Other cells are kept."""
        return self.value_of(typed(cell))

    def value_of(self, cell: TypedCell) -> Cell:
        """Text that stays in doubt is left for its reader to refuse, so that one trade does not stop the others."""
        key, readings = cell.readings
        if not readings:
            return cell.as_plain_tenor()
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        default = "point" if key == DECIMAL_MARK and "," not in str(cell.value) else ""
        return readings.get(self.choices.get(key, default), cell.value)


class _Example(NamedTuple):
    """A cell to quote in a message."""

    shown: str
    place: str


def find_notation(tables: Sequence[TypedTable], notes: list[Note]) -> Notation:
    """The notation that the settings give, or else the one that the cells prove."""
    choices = _from_settings(tables)
    proofs, doubts = _evidence(tables)
    for key in KEYS:
        if key in choices:
            _check_proofs(key, choices[key], proofs[key])
        elif len(proofs[key]) == 1:
            ((choices[key], proof),) = proofs[key].items()
            if key in doubts and choices[key] != "point":
                notes.append(info(setting(key), f"'{key}' is taken to be {choices[key]}, as in {proof.shown}."))
        elif proofs[key] and key in doubts:
            clash = " but ".join(f"{proof.shown} is {choice}" for choice, proof in proofs[key].items())
            cause = f"{doubts[key].shown} is in doubt, as {clash}."
            raise LmmError(f"{cause} Write them all one way, and set '{key}'.", doubts[key].place)
    return Notation(choices)


def read_text_values(table: TypedTable, notation: Notation) -> TypedTable:
    """The table with numbers and dates in place of their text."""
    changed: dict[int, list[TypedCell]] = {}
    for r, c, cell in _value_texts(table):
        if (value := notation.value_of(cell)) != cell.value:
            if r not in changed:
                changed[r] = list(table.header if r == HEADER else table.rows[r])
            changed[r][c] = typed(value)
    if not changed:
        return table
    rows = tuple(tuple(changed.get(r, row)) for r, row in enumerate(table.rows))
    return replace(table, header=tuple(changed.get(HEADER, table.header)), rows=rows)


def _from_settings(tables: Sequence[TypedTable]) -> dict[str, str]:
    """The user's own choices. They are needed before the other settings can be read."""
    given = {}
    for row in (row for table in tables if table.name == "settings" for row in table.rows):
        if (key := row[0].setting or "") in KEYS and len(row) > 1 and row[1] is not EMPTY:
            with located(f"settings, {key}"):
                given[key] = SETTINGS[key].read(row[1].value)
    return given


def _evidence(tables: Sequence[TypedTable]) -> tuple[dict[str, dict[str, _Example]], dict[str, _Example]]:
    """For each setting: the first cell that proves each choice, as `31/12/2009` does, and the first that needs one."""
    proofs: dict[str, dict[str, _Example]] = {key: {} for key in KEYS}
    doubts: dict[str, _Example] = {}
    for table in tables:
        for r, c, cell in _value_texts(table):
            key, readings = cell.readings
            if len(readings) == 1:
                if (choice := next(iter(readings))) not in proofs[key]:
                    proofs[key][choice] = _example(table, r, c, cell)
            elif key not in doubts and len(set(readings.values())) > 1:
                doubts[key] = _example(table, r, c, cell)
    return proofs, doubts


def _example(table: TypedTable, r: int, c: int, cell: TypedCell) -> _Example:
    return _Example(show(cell.value), f"{table.name}, header" if r == HEADER else table.place(r, c))


def _check_proofs(key: str, given: str, proofs: Mapping[str, _Example]) -> None:
    """Refuse a cell that contradicts the user's setting."""
    for choice, proof in proofs.items():
        if choice != given:
            raise LmmError(f"{proof.shown} does not fit '{key}', which is {given}. Correct one.", proof.place)


def _value_texts(table: TypedTable) -> Iterator[tuple[int, int, TypedCell]]:
    """Each text that stands where a number, a tenor or a date is read, after its row and column."""
    if table.name == "settings":
        columns = [1] if table.rows and len(table.rows[0]) > 1 else []
    else:
        columns = [c for c, cell in enumerate(table.header) if _heads_values(table.name, cell)]
    if is_matrix(table.name):
        yield from ((HEADER, c, table.header[c]) for c in columns if table.header[c].is_text)
    yield from ((r, c, row[c]) for r, row in enumerate(table.rows) for c in columns if row[c].is_text)


def _heads_values(name: str, header: TypedCell) -> bool:
    """Whether the cells under a header, now in our own words, are numbers, tenors or dates."""
    if name == "trades" and trade_term(header.value) in VALUE_TERMS:
        return True
    if word := header.word(name):
        return word not in WORD_COLUMNS
    return is_matrix(name) and bool(header.axis or (name == "history" and is_fra(header.heading)))
