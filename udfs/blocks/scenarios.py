"""The scenarios block: a row for each shift, under its scenario's name."""

from collections.abc import Sequence
from unicodedata import normalize

from lmm_xl import LmmError
from lmm_xl.diagnostics import located
from lmm_xl.risks.scenarios import SHIFTED_BLOCKS, Shift

from ..cells.ranges import Cell, CellError, show
from ..cells.units import Entry, Quantity, declared_unit, read_quantities
from ..cells.values import bare_number, label, read_number, read_tenor
from ..cells.words import choose, heading, split_qualifiers
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS

MOST_SCENARIOS = 1000
LARGEST_BARE = 0.2
SHIFT = Quantity("shifts", 0, 0, 0, 0, float("inf"))


def read_scenarios(blocks: Sequence[Block]) -> dict[Cell, list[Shift]]:
    found: dict[Cell, list[Shift]] = {}
    names: dict[str, Cell] = {}  # as first spelt
    for block in blocks:
        known, words = LAYOUTS["scenarios"].columns, [heading(cell) for cell in block.header]
        columns = {word: words.index(word) for word in known if word in words}
        if not set(known[:3]) <= columns.keys() or any(words.count(word) > 1 for word in columns):
            raise LmmError(f"the header row is not known. Use {LAYOUTS['scenarios'].header}.", "scenarios")
        block.use(*columns.values())
        with located("scenarios, shift"):
            unit = declared_unit(split_qualifiers(block.header[columns["shift"]])[1] or block.qualifiers)
        for row in block.rows:
            cells = {key: row[index] for key, index in columns.items()}
            if (name := cells["scenario"]) is None or isinstance(name, CellError):
                raise LmmError("a row has no name. Repeat the scenario's name on each of its rows.", "scenarios")
            name = names.setdefault(normalize("NFKC", label(name)).casefold(), name)
            with located(place := f"scenarios, {label(name)}"):
                found.setdefault(name, []).append(_shift(cells, unit, place))
    if not 0 < len(found) <= MOST_SCENARIOS:
        raise LmmError(f"it has {len(found)} scenarios. Give from 1 to {MOST_SCENARIOS}.", "scenarios")
    return found


def _shift(cells: dict[str, Cell], unit: str | None, place: str) -> Shift:
    block, cell = choose(cells["block"], SHIFTED_BLOCKS), cells["shift"]
    read_number(cell)
    bare = abs(bare_number(cell) or 0)
    # A cell that is formatted as percent holds a decimal, which under (bp) or (%) would be next to nothing.
    if (not unit and bare > LARGEST_BARE) or 0 < bare < {"bp": 0.1, "%": 0.005}.get(unit or "", 0):
        raise LmmError(f"the unit of {show(cell)} is in doubt. Type it as text with its unit, such as 25bp.")
    size = read_quantities([Entry(cell, "", unit or "decimal")], SHIFT, "", [])[0]
    ends = {
        name: read_tenor(cells[key]).years
        for key, name in (("from", "shortest"), ("to", "longest"))
        if cells.get(key) is not None
    }
    return Shift(block, size, place, **ends)
