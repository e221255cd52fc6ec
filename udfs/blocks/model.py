"""The model block. The engine owns its rows: this adds only what a sheet does to them."""

from collections.abc import Iterable

from lmm_xl.model.model import Model
from lmm_xl.model.storage import Parsers, from_rows, plain_value, to_rows

from ..cells.ranges import Cell, Table
from ..cells.values import read_count, read_date, read_number, read_tenor
from ..layout.block import Block
from ..settings.setting import choice, yes


def _read_choice(cell: Cell, choices: Iterable[str]) -> str:
    return str(choice(choices, "").read(cell))


# In a sheet a date may be a serial number, and a number may be text in any country's notation.
CELL_PARSERS = Parsers(read_number, read_count, read_date, read_tenor, _read_choice, yes)


def setting_cell(value: object) -> Cell:
    """A setting's value as a cell shows it, which is also how a model stores it."""
    return plain_value(value)


def write_model(model: Model) -> Table:
    return [list(row) for row in to_rows(model)]


def read_model(block: Block) -> Model:
    """The #N/A that pads a fixed array names no column, and so is passed over."""
    return from_rows(block.rows, CELL_PARSERS)
