"""Finding the earlier market, the later one and the trades in what a button is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from lmm_xl import LmmError

from ..blocks.inputs import Inputs
from ..cells.ranges import Cell, Range, count_filled

HEADINGS = "before", "after"
HOW = (
    "Type 'before' over the first column of the earlier market and 'after' over that of the later one, side by side "
    "or stacked. Or select each market as an area of its own."
)


class TwoMarkets(NamedTuple):
    before: Range
    after: Range
    trades: Range
    trades_after: Range | None = None


def _heading(cell: Cell) -> str | None:
    return cell.casefold() if isinstance(cell, str) and cell.casefold() in HEADINGS else None


def _headings(cells: Range) -> list[tuple[int, int, str]]:
    return [(r, c, name) for r, row in enumerate(cells.rows) for c, cell in enumerate(row) if (name := _heading(cell))]


def has_both_headings(ranges: Sequence[Range]) -> bool:
    return {name for cells in ranges for *_, name in _headings(cells)} == set(HEADINGS)


def _cut(cells: Range) -> list[tuple[str | None, Range]]:
    """The parts of a range, each with its heading. What comes ahead of the first has none."""
    found = _headings(cells)
    if len(found) < 2:
        return [(found[0][2] if found else None, cells)]
    (row, column, first), (next_row, next_column, second) = found[:2]
    if len(found) > 2 or first == second or (row != next_row and column != next_column):
        places = ", ".join(cells.address(r, c) for r, c, _ in found[:4])
        raise LmmError("keep one 'before' and one 'after', in the same row or the same column.", places)
    beside = row == next_row
    lines = list(zip(*cells.rows, strict=True)) if beside else list(cells.rows)
    edges = [0, column, next_column, len(lines)] if beside else [0, row, next_row, len(lines)]
    for edge, (r, c, name) in zip(edges[1:], found, strict=False):
        # Or the cut could go through a block, and leave some of its quotes with the other market.
        if edge and count_filled([lines[edge - 1][row if beside else 0 :]]):
            line = "column to the left of" if beside else "row above"
            raise LmmError(f"leave an empty {line} '{name}', to show where that market begins.", cells.address(r, c))
    parts: list[tuple[str | None, Range]] = []
    for heading, start, end in zip((None, first, second), edges, edges[1:], strict=False):
        rows = tuple(zip(*lines[start:end], strict=True)) if beside else tuple(lines[start:end])
        if rows:
            parts.append((heading, replace(cells, rows=rows, name=heading or cells.name, sheets=(), cuts=())))
    return parts


def two_markets(ranges: Sequence[Range]) -> TwoMarkets:
    """The order of a selection's areas differs between hosts, so only headings and dates say which is which."""
    parts = [(name, part, Inputs([part])) for cells in ranges for name, part in _cut(cells)]
    markets = [part for part in parts if part[2].blocks.named("curve")]
    if len(markets) != 2:
        raise LmmError(f"P&L needs two markets, each with a curve, and this has {len(markets)}. {HOW}")
    names = [name for name, *_ in markets]
    dates = [inputs.settings.given.get("valuation date") for *_, inputs in markets]
    if names[0] != names[1]:
        swapped = names[0] == "after" or names[1] == "before"
    elif not names[0] and dates[0] and dates[1] and dates[0] != dates[1]:
        swapped = dates[0] > dates[1]
    else:
        raise LmmError(
            "it is not clear which market is the earlier. Type 'before' over one, and 'after' over the other."
        )
    before, after = (part for _, part, _ in markets[:: -1 if swapped else 1])

    held = [part for _, part, inputs in parts if inputs.blocks.named("trades")]
    own_blotters = len(held) == 2 and all(part is before or part is after for part in held)
    if len(held) != 1 and not own_blotters:
        found = "are in more than one place" if held else "are missing"
        raise LmmError(f"the trades {found}. Put one 'trades' block ahead of the markets, or one in each.")
    for _, part, inputs in parts:
        if any(inputs.blocks) and not any(part is used for used in (before, after, *held)):
            remedy = "Put it with the trades, or in each market."
            raise LmmError(f"it belongs to neither market. {remedy}", next(iter(inputs.blocks)).name)
    return TwoMarkets(before, after, before, after) if own_blotters else TwoMarkets(before, after, held[0])
