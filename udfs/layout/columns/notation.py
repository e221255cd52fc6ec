"""Numbers and dates typed as text. What one cell leaves in doubt, a setting or the other cells settle."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from lmm_xl.diagnostics import LmmError, Note, Subject, info, located, setting, warning

from ...cells.qualifiers import UNITS, qualifier_words
from ...cells.ranges import Cell, show
from ...settings.catalogue import SETTINGS
from ..cell_types import DATE_ORDER, DECIMAL_MARK, EMPTY, TypedCell, typed
from ..tables.table import TypedTable
from ..vocabulary.blocks import family, is_matrix
from ..vocabulary.headers import ASIDE
from ..vocabulary.instruments import is_fra
from ..vocabulary.trade_terms import VALUE_TERMS, trade_term

KEYS = (DECIMAL_MARK, DATE_ORDER)
HEADER = -1  # in place of the index of a row
WORD_COLUMNS = (
    ASIDE,
    "trade",
    "product",
    "side",
    "call",
    "instrument",
    "leg",
)  # their text is never a number or a date
# Blocks that hold no amounts of money.
_SMALL_BLOCKS = {"curve", "fixings", "history", "caps", "caplets", "swaptions", "smiles", "correlation"}
MOST_BASIS_POINTS = 20_000


@dataclass(frozen=True)
class Notation:
    """The decimal mark and the date order, by the names of their settings, where they are known."""

    choices: Mapping[str, str]
    by_size: str = ""  # the decimal mark of rates such as `7,229`, which cannot be thousands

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

    def value_in(self, table: TypedTable, r: int, c: int) -> Cell:
        """The same for a cell of a table, whose column may settle what the other cells do not."""
        cell = _cell_at(table, r, c)
        key, readings = cell.readings
        if key == DECIMAL_MARK and key not in self.choices and (mark := self.mark_in(table, r, c)):
            return readings[mark]
        return self.value_of(cell)

    def mark_in(self, table: TypedTable, r: int, c: int) -> str:
        """The decimal mark of a number such as `1.234`, as far as sizes settle it. A small notional stays in doubt."""
        cell = _cell_at(table, r, c)
        if not _is_two_numbers(cell):
            return ""
        if _is_small(table, r, c):
            return _own_mark(cell)
        return self.by_size if family(table.name) in _SMALL_BLOCKS or self.by_size != _own_mark(cell) else ""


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
    if DECIMAL_MARK not in doubts or DECIMAL_MARK in choices:
        return Notation(choices)
    notation = Notation(choices, _mark_by_size(tables))
    notes += _point_warnings(notation, tables)
    return notation


def _point_warnings(notation: Notation, tables: Sequence[TypedTable]) -> Iterator[Note]:
    """Where nothing settles text such as `1.234`, it has a decimal point. Say so, once for each table."""
    for table in tables:
        dotted = (
            (r, c, cell) for r, c, cell in _value_texts(table) if _is_two_numbers(cell) and "." in str(cell.value)
        )
        for r, c, cell in islice(((r, c, cell) for r, c, cell in dotted if not notation.mark_in(table, r, c)), 1):
            subject = Subject(table.name, DECIMAL_MARK, _example(table, r, c, cell).place)
            text = f"the text {show(cell.value)} is read with a decimal point, but may be thousands."
            yield warning(subject, f"{text} Set '{DECIMAL_MARK}', or use a number cell.")


def read_text_values(table: TypedTable, notation: Notation) -> TypedTable:
    """The table with numbers and dates in place of their text."""
    changed: dict[int, list[TypedCell]] = {}
    for r, c, cell in _value_texts(table):
        value = notation.value_in(table, r, c)
        if table.name in ("caps", "caplets") and str(cell.value).lstrip().startswith("+") and _is_strike(table, r, c):
            value = f"+{str(value).lstrip(' +')}"  # the sign tells an offset from a strike
        if value != cell.value:
            if r not in changed:
                changed[r] = list(table.header if r == HEADER else table.rows[r])
            changed[r][c] = typed(value)
    if not changed:
        return table
    rows = tuple(tuple(changed.pop(r, row)) for r, row in enumerate(table.rows))
    return replace(table, header=tuple(changed.get(HEADER, table.header)), rows=rows)


def _is_strike(table: TypedTable, r: int, c: int) -> bool:
    return r == HEADER or table.header[c].heading == "strike"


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
            elif key not in doubts and len(set(readings.values())) > 1 and not _is_small(table, r, c):
                doubts[key] = _example(table, r, c, cell)
    return proofs, doubts


def settled_by_size(tables: Sequence[TypedTable]) -> Iterator[tuple[str, str | None]]:
    """Each text in some tables that could be two numbers, and its decimal mark.

    That is empty if it stays in doubt, and None in a column that no reader takes for numbers.
    """
    notation = Notation({}, _mark_by_size(tables))
    for table in tables:
        read = {(r, c) for r, c, _ in _value_texts(table)}
        for r, row in ((HEADER, table.header), *enumerate(table.rows)):
            for c, cell in enumerate(row):
                if _is_two_numbers(cell):
                    yield str(cell.value), notation.mark_in(table, r, c) if (r, c) in read else None


def _is_two_numbers(cell: TypedCell) -> bool:
    return cell.readings[0] == DECIMAL_MARK and len(set(cell.readings[1].values())) > 1


def _cell_at(table: TypedTable, r: int, c: int) -> TypedCell:
    return table.header[c] if r == HEADER else table.rows[r][c]


def _own_mark(cell: TypedCell) -> str:
    """The decimal mark under which a number with one separator is not in thousands."""
    return "comma" if "," in str(cell.value) else "point"


def _is_small(table: TypedTable, r: int, c: int) -> bool:
    """Whether a number such as `7,229` stands where it cannot be thousands: a rate, a vol, a factor or years."""
    cell = _cell_at(table, r, c)
    if not table.header or not _is_two_numbers(cell):
        return False
    header = table.header[c]
    word = header.word(table.name)
    if word in ("date", "start", "end") or (
        family(table.name) not in _SMALL_BLOCKS and word not in ("strike", "spread")
    ):
        return False
    said = qualifier_words((*header.qualifiers, *table.qualifiers, *table.header[0].qualifiers))
    could_be_large = any(UNITS.get(each) == "bp" or each.startswith(("day", "inday")) or each == "d" for each in said)
    if could_be_large or word == "offset" or r == HEADER or cell.ends_in_unit:
        return int("".join(filter(str.isdigit, str(cell.value)))) > MOST_BASIS_POINTS and word != "time"
    return True


def _mark_by_size(tables: Sequence[TypedTable]) -> str:
    """The decimal mark that the numbers which cannot be thousands all have, or the empty string."""
    marks = {_own_mark(cell) for table in tables for r, c, cell in _value_texts(table) if _is_small(table, r, c)}
    return marks.pop() if len(marks) == 1 else ""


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
