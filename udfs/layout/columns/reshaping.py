"""Blocks as people have them, brought to the one form that the readers know."""

from collections.abc import Sequence
from dataclasses import replace

from lmm_xl import LmmError

from ...cells.ranges import Cell, show
from ...cells.values import label, parse_tenor
from ...cells.words import heading, split_qualifiers, squash
from ...settings.catalogue import setting_key
from ..block import Block
from ..vocabulary.blocks import LAYOUTS, instrument, is_fra, product
from ..vocabulary.headers import family
from ..vocabulary.instruments import INSTRUMENTS
from .bid_ask import pair_blocks, take_mids
from .naming import name_columns
from .notation import Notation, find_notation, read_typed

_SIDES = {"pay": "payer", "rec": "receiver", "receive": "receiver", "payfixed": "payer", "receivefixed": "receiver"}


def tidy(blocks: Sequence[Block], notes: list[str]) -> tuple[list[Block], Notation]:
    """Each block has our header words, its labels first, mids, and numbers and dates in place of their text."""
    settings = (row for block in blocks if block.name == "settings" for row in block.rows if len(row) > 1)
    compounding = ["continuous", *(squash(row[1]) for row in settings if setting_key(row[0]) == "compounding")][-1]
    named = [name_columns(block, compounding, notes) if _is_table(block) else block for block in blocks]
    notation = find_notation([block for block in named if _is_typed(block)], notes)
    typed = [read_typed(block, notation) if _is_typed(block) else block for block in named]
    shaped = [_shaped(take_mids(block, notes), notes) if _is_table(block) else block for block in typed]
    return pair_blocks(shaped, notes), notation


def _is_table(block: Block) -> bool:
    return block.name in LAYOUTS and bool(block.header)


def _is_typed(block: Block) -> bool:
    return _is_table(block) or block.name == "settings"


def _shaped(block: Block, notes: list[str]) -> Block:
    words, kind = [heading(cell) for cell in block.header], family(block.name)
    if block.name == "trades":
        return _trades(block, words)
    if kind == "curve" and "rate" in words and "tenor" in words:
        if "instrument" in words:
            return _instruments(block, words.index("tenor"), notes)
        if block.holds in INSTRUMENTS:
            return _with_instrument(block)
    if kind == "swaptions" and {"expiry", "tenor", "vol"} <= set(words):
        if "strike" in words:
            raise LmmError("swaptions are at the money. Name the block smiles, or remove its strikes.", block.name)
        return _pivoted(_filled_down(block, notes), words.index("expiry"), words.index("tenor"), words.index("vol"))
    if kind == "caplets" and "strike" in words:
        return _filled_down(block, notes)
    if kind == "smiles" and {"expiry", "tenor"} <= set(words):
        block = _filled_down(block, notes)
        is_list = "strike" in words or "offset" in words  # else each row has a swap of its own
        return _filled_down(block, notes, words.index("tenor") or words.index("expiry")) if is_list else block
    return block


def _trades(block: Block, words: Sequence[str]) -> Block:
    def read(word: str, cell: Cell) -> Cell:
        return (
            product(cell) or cell if word == "product" else _SIDES.get(squash(cell), cell) if word == "side" else cell
        )

    return replace(block, rows=tuple(tuple(map(read, words, row)) for row in block.rows))


def _with_instrument(block: Block) -> Block:
    """The title names the instrument."""
    return replace(
        block,
        header=("instrument", *block.header),
        rows=tuple((block.holds, *row) for row in block.rows),
        address=lambda row, column: block.address(row, max(column - 1, 0)),
    )


def _instruments(block: Block, tenor: int, notes: list[str]) -> Block:
    """A name that is merged over several rows, or that heads them, is in the first cell only."""
    rows, above, filled = [], None, 0
    for r, row in enumerate(block.rows):
        kind = instrument(row[0]) or row[0]
        if kind is None and r not in block.gaps and row[tenor] is not None and _could_be(above, row[tenor]):
            kind, filled = above, filled + 1
        elif kind == "deposit" != row[0] and not _could_be(kind, row[tenor]):
            kind = row[0]  # Euribor 5Y is a swap
        rows.append((kind, *row[1:]))
        above = kind
    if filled:
        notes.append(f"{block.name}: {filled} blank instrument(s) are read as the one above.")
    return replace(block, rows=tuple(rows))


def _could_be(kind: Cell, tenor: Cell) -> bool:
    length = parse_tenor(tenor)
    if kind == "deposit":
        return not is_fra(tenor) and (length is None or length.years <= 1)
    return kind in INSTRUMENTS


def _filled_down(block: Block, notes: list[str], c: int = 0) -> Block:
    """In a list with several rows to a label, the label may be merged over them. A second one ends with the first."""
    rows = list(block.rows)
    for r in range(1, len(rows)):
        if rows[r][c] is None and r not in block.gaps and (not c or rows[r][0] == rows[r - 1][0]):
            rows[r] = (*rows[r][:c], rows[r - 1][c], *rows[r][c + 1 :])
            notes.append(f"{block.name}: a blank {label(block.header[c])} is read as the one above.")
    return replace(block, rows=tuple(rows))


def _pivoted(block: Block, down: int, across: int, value: int) -> Block:
    """A row for each quote as a matrix. A quote that is repeated gets a row of its own, for the reader to judge."""
    columns: dict[Cell, int] = {}
    lines: dict[tuple[Cell, int], dict[int, int]] = {}
    seen: dict[tuple[Cell, Cell], int] = {}
    for r, row in enumerate(block.rows):
        if row[value] is None:
            continue
        if not parse_tenor(row[across]):
            raise LmmError(
                f"{show(row[across])} is not a tenor. Write it like 5Y.", f"{block.name}, {block.address(r, across)}"
            )
        repeat = seen[row[down], row[across]] = seen.get((row[down], row[across]), -1) + 1
        lines.setdefault((row[down], repeat), {})[columns.setdefault(row[across], len(columns) + 1)] = r
    if len(lines) * len(columns) > 100 * len(block.rows) + 10_000:
        raise LmmError("its expiries and tenors form no grid. Check the two columns.", block.name)
    sources = list(lines.values())

    def address(row: int, column: int) -> str:
        line = sources[row]
        return block.address(line[column], value) if column in line else block.address(min(line.values()), down)

    qualifiers = [word for c in (down, across, value) for word in split_qualifiers(block.header[c])[1]]
    rows = tuple(
        (name, *(block.rows[line[c]][value] if c in line else None for c in columns.values()))
        for (name, _), line in lines.items()
    )
    return replace(
        block,
        qualifiers=(*block.qualifiers, *qualifiers),
        header=("expiry", *columns),
        rows=rows,
        address=address,
    )
