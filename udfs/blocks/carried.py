"""The warnings of an earlier result that is given back as input, so that they go on with its numbers."""

import math
from collections.abc import Iterator

from lmm_xl.diagnostics import BlockId, Note, Span, Subject, warning
from lmm_xl.model.storage.format import FIRST_WITH_WARNINGS

from ..cells.notes import read_warnings
from ..cells.values import bare_number
from ..cells.words import heading
from ..layout.block import Block
from .collection import Blocks

# A result with one of these blocks holds no input, so its notes are not about the numbers that are read.
_DEAD_ENDS = ("parameters", "differences", "explanations", "repricing")


def carried_warnings(blocks: Blocks) -> list[Note]:
    """From the `note` column of a bootstrap or a stripping, and from the `notes` block of any other result."""
    found = [note for block in blocks.named(BlockId.CURVE, BlockId.DISCOUNT_CURVE) for note in _in_rows(block, "time")]
    found += [note for block in blocks.named(BlockId.CAPLETS) for note in _in_rows(block, "expiry")]
    if not blocks.named(*_DEAD_ENDS) and not any(map(_holds_its_warnings, blocks.named(BlockId.MODEL))):
        found += [note for block in blocks.named("notes") for row in block.rows for note in read_warnings(row[0])]
    return found


def _holds_its_warnings(model: Block) -> bool:
    formats = (bare_number(row[1]) for row in model.rows[:1] if len(row) > 1)
    return any(number and number >= FIRST_WITH_WARNINGS for number in formats)


def _in_rows(block: Block, time_column: str) -> Iterator[Note]:
    """Each warning once, about the years of the rows that show it. One in the last row holds for all later years."""
    headings = [heading(cell) for cell in block.header]
    if "note" not in headings:
        return
    when = headings.index(time_column) if time_column in headings else None
    times = [None if when is None else bare_number(row[when]) for row in block.rows]
    marked: dict[str, list[float | None]] = {}
    for time, row in zip(times, block.rows, strict=True):
        for note in read_warnings(row[headings.index("note")]):
            marked.setdefault(note.text, []).append(time)
    known = [time for time in times if time is not None]
    for text, own in marked.items():
        yield warning(Subject(block.name, _span(own, known, ends_period=time_column == "time"), label=""), text)


def _span(marked: list[float | None], times: list[float], ends_period: bool) -> Span:
    """A curve's row is the period that ends at its time, and a caplet's row the period that starts there."""
    own = [time for time in marked if time is not None]
    if len(own) < len(marked):
        return Span()
    before = max((time for time in times if time < min(own)), default=0.0)
    after = min((time for time in times if time > max(own)), default=math.inf)
    if ends_period:
        return Span(before, max(own) if after < math.inf else after)
    return Span(min(own) if before else 0.0, after)
