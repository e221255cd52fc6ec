"""Bid and ask as one quote."""

from dataclasses import replace
from decimal import Decimal

from lmm_xl import LmmError
from lmm_xl.diagnostics import located

from ...cells.qualifiers import UNITS
from ...cells.ranges import Cell, show
from ...cells.units import declared_unit
from ...cells.values import not_a_number, parse_number
from ...cells.words import heading, split_qualifiers
from ..block import Block
from ..vocabulary.headers import axis, column, split_side
from .naming import select, spelt

SIDES = ("bid", "ask", "offer", "mid")


def mid(bid: Cell, ask: Cell) -> Cell:
    """In decimal arithmetic, so that it is the number that a person would have typed."""
    if bid is None and ask is None:
        return None
    if bid is None or ask is None:
        raise LmmError(f"it has no {'bid' if bid is None else 'ask'}. Give both sides, or clear the other.")
    low, high = parse_number(bid), parse_number(ask)
    if low is None or high is None:
        raise LmmError(not_a_number(ask if low else bid))
    if low[1] != high[1] or 20 * abs(low[0]) < abs(high[0]) > 1 + abs(low[0]):
        raise LmmError(f"the bid {show(bid)} and the ask {show(ask)} are not in one unit. Type them alike.")
    if low[0] > high[0]:
        raise LmmError(f"the bid {show(bid)} is above the ask {show(ask)}. Correct the crossed quote.")
    middle = (Decimal(f"{low[0]:.15g}") + Decimal(f"{high[0]:.15g}")) / 2
    return f"{(100 * middle).normalize():f}%" if low[1] else float(middle)


def take_mids(block: Block, notes: list[str]) -> Block:
    groups: dict[Cell, dict[str, int]] = {}
    unsided: set[int] = set()
    for c, cell in enumerate(block.header):
        each = column(block.name, cell)
        base, side = (each.word, each.side) if each else split_side(cell)
        is_quote = each or (side and axis(cell))
        unsided |= set() if side else {c}
        if is_quote and groups.setdefault(base, {}).setdefault(side or "mid", c) != c and side:
            raise LmmError(f"there are two columns {show(cell)}. Keep one.", block.name)
    header, spare = list(block.header), set()
    rows: list[list[Cell]] = []
    for base, sides in groups.items():
        if sides.keys() == {"mid"} and not axis(base):
            continue
        if sides.get("mid") in unsided and len(sides) == 3:  # a close or a last is no mid
            spare.add(sides.pop("mid"))
            notes.append(f"Warning: {block.name}: there are a bid and an ask, so the quote beside them is not used.")
        if "mid" in sides:
            spare |= {c for side, c in sides.items() if side != "mid"}
            header[sides["mid"]] = base if axis(base) else header[sides["mid"]]
            if len(sides) > 1:
                notes.append(f"{block.name}: the mid is used, and the bid and ask are not.")
            continue
        if len(sides) == 1:
            ((side, c),) = sides.items()
            header[c] = base if axis(base) else header[c]
            notes.append(f"Warning: {block.name}: there is only the {side} side, so it is used as the mid.")
            continue
        bid, ask = sides["bid"], sides["ask"]
        own, other = ([word for word in split_qualifiers(header[c])[1] if word not in SIDES] for c in (bid, ask))
        with located(block.name):
            declared_unit((*own, *other))
        words = [*own, *(word for word in other if word not in own or word not in UNITS)]
        header[bid] = base if axis(base) else spelt(str(base), words)
        rows = rows or [list(row) for row in block.rows]
        for r, row in enumerate(rows):
            with located(f"{block.name}, {block.address(r, bid)}"):
                row[bid] = mid(row[bid], row[ask])
        spare.add(ask)
        notes.append(f"{block.name}: each quote is the mid of its bid and ask.")
    block = replace(block, header=tuple(header), rows=tuple(map(tuple, rows)) or block.rows)
    return select(block, [c for c in range(len(header)) if c not in spare])


def pair_blocks(blocks: list[Block], notes: list[str]) -> list[Block]:
    """A matrix marked (bid) and one of the same labels marked (ask) as one."""
    asks = {b.name: b for b in blocks if b.header and {"ask", "offer"} & set(b.qualifiers)}
    for index, bids in enumerate(blocks if asks else ()):
        if "bid" not in bids.qualifiers or (offers := asks.pop(bids.name, None)) is None or offers is bids:
            continue
        plain = [{word for word in block.qualifiers if word not in SIDES} for block in (bids, offers)]
        keys = [
            c for c, cell in enumerate(bids.header) if not c or heading(cell) in ("tenor", "expiry", "strike", "offset")
        ]
        labels = [(b.header, [row[c : c + 1] for row in b.rows for c in keys]) for b in (bids, offers)]
        if plain[0] != plain[1] or labels[0] != labels[1]:
            raise LmmError("its bids and asks differ in labels or units. Lay the two out alike.", bids.name)
        rows = []
        for r, (low, high) in enumerate(zip(bids.rows, offers.rows, strict=True)):
            row = list(low)
            for c in (c for c in range(1, len(row)) if low[c] != high[c]):
                with located(f"{bids.name}, {bids.address(r, c)}"):
                    row[c] = mid(low[c], high[c])
            rows.append(tuple(row))
        notes.append(f"{bids.name}: each quote is the mid of its bid and ask.")
        blocks[index] = replace(bids, qualifiers=tuple(sorted(plain[0])), rows=tuple(rows))
        return pair_blocks([block for block in blocks if block is not offers], notes)
    return blocks
