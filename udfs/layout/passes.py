"""From ranges to blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..cells.ranges import Range
from .block import Block, Row
from .columns.notation import Notation
from .columns.reshaping import tidy
from .tables import extent


@dataclass(frozen=True)
class Reading:
    blocks: list[Block]
    notation: Notation
    settings_by_range: list[list[Row]]


def read_blocks(ranges: Sequence[Range], notes: list[Any]) -> Reading:
    found, counts = [], []
    for number, cells in enumerate(ranges, 1):
        where = cells.name or (f"range {number}" if len(ranges) > 1 else "the range")
        blocks = extent.find_blocks(cells, where, notes)
        found += blocks
        counts.append(sum(block.name == "settings" for block in blocks))
    blocks, notation = tidy(found, notes)
    settings = (block for block in blocks if block.name == "settings")
    return Reading(blocks, notation, [[row for b in islice(settings, count) for row in b.rows] for count in counts])


def find_blocks(given: Range, where: str, notes: list[Any]) -> list[Block]:
    return extent.find_blocks(given, where, notes)
