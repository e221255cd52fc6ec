"""The steps of pass 3."""

from collections.abc import Sequence

from lmm_xl.diagnostics import Note

from ..tables.table import TypedTable
from ..vocabulary.blocks import LAYOUTS
from .bid_ask import pair_tables, take_mids
from .naming import name_columns
from .notation import Notation, find_notation, read_text_values, settled_by_size
from .reshaping import reshape


def standardise(tables: Sequence[TypedTable], notes: list[Note]) -> tuple[list[TypedTable], Notation]:
    """Give each table our header words, its labels first, values in place of their text, mids, and the usual shape.

    A model and the parts of a result are our own work, and stay as they are.
    """
    compounding = _compounding(tables)
    tables = [name_columns(table, compounding, notes) if _has_columns(table) else table for table in tables]
    notation = find_notation([table for table in tables if _is_input(table)], notes)
    tables = [read_text_values(table, notation) if _is_input(table) else table for table in tables]
    tables = [reshape(take_mids(table, notes), notes) if _has_columns(table) else table for table in tables]
    return pair_tables(tables, notes), notation


def marks_by_size(tables: Sequence[TypedTable]) -> list[tuple[str, str | None]]:
    """What the columns say of the decimal mark of each text such as `1.234`. See `settled_by_size`."""
    named = [name_columns(table, _compounding(tables), []) if _has_columns(table) else table for table in tables]
    return list(settled_by_size([table for table in named if _is_input(table)]))


def _has_columns(table: TypedTable) -> bool:
    """Whether this is a block of input with a header row."""
    return table.name in LAYOUTS and bool(table.header)


def _is_input(table: TypedTable) -> bool:
    """Whether the user wrote it, and not one of our functions."""
    return _has_columns(table) or table.name == "settings"


def _compounding(tables: Sequence[TypedTable]) -> str:
    """The setting of that name, squashed, or empty. It chooses among zero rates before the settings are read."""
    rows = (row for table in tables if table.name == "settings" for row in table.rows if len(row) > 1)
    given = [row[1].squashed for row in rows if row[0].setting == "compounding"]
    return given[-1] if given else ""
