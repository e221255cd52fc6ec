"""The parts of a blotter that are not trades: its columns of marks and Greeks, and its rows of totals."""

from collections.abc import Iterable

from lmm_xl.diagnostics import BlockId

from ..cells.values import is_number
from ..cells.words import heading
from ..layout.block import Block, SpareColumn
from ..layout.vocabulary.figures import ACCRUED, OTHER, Figure, figure, says_total
from ..layout.vocabulary.harmless import is_harmless
from ..layout.vocabulary.trade_terms import TOTALS

_DATES = "start", "end", "tenor"


def figure_columns(block: Block) -> list[tuple[Figure, SpareColumn]]:
    """The filled columns of a trades block that hold the desk's own results."""
    columns = [*(block.spare(c) for c in range(len(block.header)) if figure(block.typed_as(c))), *block.set_aside]
    return [(meaning, each) for each in columns if (meaning := figure(each.header)) and each.place]


def has_marks(blocks: Iterable[Block]) -> bool:
    """Whether some blotter has a column of marks."""
    blotters = (block for block in blocks if block.name == BlockId.TRADES)
    return any(meaning.kind not in (ACCRUED, OTHER) for block in blotters for meaning, _ in figure_columns(block))


def total_rows(block: Block) -> set[int]:
    """The rows of a trades block that add up others. Such a row has no product, and says so or has only amounts."""
    words = [heading(cell) for cell in block.header]
    if "product" not in words:
        return set()
    product, figures = words.index("product"), [column for _, column in figure_columns(block)]
    terms = [
        c for c, word in enumerate(words) if word != "notional" and not (figure(block.typed_as(c)) or is_harmless(word))
    ]

    def is_total(r: int) -> bool:
        row = block.rows[r]
        if row[product] is not None:
            return says_total(row[product]) and all(row[c] is None for c in terms if c not in (0, product))
        has_only_amounts = all(row[c] is None for c in terms) and any(is_number(each.cells[r]) for each in figures)
        is_undated = all(row[c] is None or says_total(row[c]) for c, word in enumerate(words) if word in _DATES)
        cells = (*row, *(each.cells[r] for each in block.set_aside))
        return has_only_amounts or any(heading(cell) in TOTALS or (is_undated and says_total(cell)) for cell in cells)

    return set(filter(is_total, range(len(block.rows))))
