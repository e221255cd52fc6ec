"""Every filled cell of a block is used, or harmless, or draws a warning.

A reader gets its blocks from `accounted`, and marks the columns that it reads with `Block.use`. What it leaves unmarked
is reported when it has finished, together with what the layout passes set aside. So a column that a reader forgets
draws a warning, and is never dropped in silence.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from lmm_xl.conventions.markets import MARKET_RATES, MARKETS, Conventions, overnight
from lmm_xl.diagnostics import BlockId, Note, Subject, warning
from lmm_xl.products.indices import is_own_currency, is_own_index, own_index

from ..cells.notes import UNREAD
from ..cells.ranges import Cell, is_blank, show
from ..cells.values import is_number, label
from ..cells.words import heading
from ..layout.block import Block, SpareColumn
from ..layout.vocabulary.blocks import is_column, result_with_header
from ..layout.vocabulary.harmless import CURRENCY_HEADERS, INDEX_HEADERS, SCREEN_HEADERS, header_key, is_harmless
from ..settings.catalogue import IGNORE_COLUMNS, Settings
from .captions import caption_warnings

# What our own results work out from their other columns. Fed back, these tell nothing new.
_DERIVED = {"curve": ("time", "date", "zerorate", "forward"), "caplets": ("capvol",)}


@contextmanager
def accounted(blocks: Sequence[Block], settings: Settings) -> Iterator[list[Block]]:
    """Hand blocks to a reader. Afterwards, warn in the settings' log of each filled column that it did not use."""
    handed = [_without_ignored(block, ignored_headers(settings)) for block in blocks]
    yield handed
    conventions = _conventions(settings)
    for block in handed:
        settings.log.add(*filter(None, (_doubt(block, column, conventions) for column in left_over(block))))
        settings.log.add(*caption_warnings(block, settings.given, conventions))


def left_over(block: Block) -> list[SpareColumn]:
    """The filled columns that no reader has used so far, and that are not known to be harmless."""
    derived = _DERIVED.get(result_with_header(block.header) or "", ())
    unused = [block.spare(c) for c, header in enumerate(block.header) if header not in block.used]
    columns = [*unused, *(each for each in block.set_aside if each not in block.used)]
    doubtful = [each for each in columns if not is_harmless(each.header) and heading(each.header) not in derived]
    if block.name in (BlockId.CURVE, BlockId.DISCOUNT_CURVE) and "rate" in map(heading, block.header):
        doubtful = [each for each in doubtful if not _is_screen_figure(each)]
    return [each for each in doubtful if each.filled and not counts_rows(each)]


def _is_screen_figure(column: SpareColumn) -> bool:
    """Whether it is a vendor's extra beside a quote. `Time` could be in years, unless it all lies in one hour."""
    key = header_key(column.header)
    if key == "time":
        days = [cell for cell in column.filled if isinstance(cell, float)]  # a sheet holds a time as part of a day
        is_one_snap = not days or (min(days) >= 0 and max(days) < min(1.0, min(days) + 1 / 24))
        return is_one_snap and all(isinstance(cell, float) or ":" in str(cell) for cell in column.filled)
    return key in SCREEN_HEADERS


def not_read(column: SpareColumn, cell: Cell = None) -> str:
    """What to say of a column that is left over, or of one `cell` of it in that cell's own row."""
    if is_blank(column.header):
        held = f"{show(column.filled[0])} at {column.place}" if cell is None else show(cell)
        cause = f"the column that holds {held} has no header, and is not read."
        return f"{cause} Give it one, such as comment, or clear it."
    cause = f"the column under {show(column.header)} is not read."
    return (
        f"{cause} If it changes nothing, list it in the setting '{IGNORE_COLUMNS}'; or else see LMM_HELP(\"blocks\")."
    )


def ignored_headers(settings: Settings) -> set[str]:
    """The headers that the user declares harmless, as `header_key` gives them."""
    return {header_key(header) for header in settings.given.get(IGNORE_COLUMNS, "").split(",")} - {""}


def is_ignored(header: Cell, ignored: Collection[str]) -> bool:
    return header is not None and (header_key(header) or label(header)) in ignored


def _without_ignored(block: Block, ignored: Collection[str]) -> Block:
    """A copy with no marks yet, and without the columns that the user declares harmless. Our own columns stay."""
    columns = enumerate(block.header)
    kept = [c for c, each in columns if is_column(block.name, each) or not is_ignored(block.typed_as(c), ignored)]
    set_aside = tuple(column for column in block.set_aside if not is_ignored(column.header, ignored))
    return replace(block.select(kept), set_aside=set_aside, used=set())


def counts_rows(column: SpareColumn) -> bool:
    """Whether it only numbers the rows, as the index that pandas writes does."""
    key = header_key(column.header)
    numbers = [cell for cell in column.filled if isinstance(cell, float) and cell.is_integer()]
    if len(numbers) < len(column.filled):
        return False
    if key == "index" or key == "unnamed0":
        return True
    is_run = len(numbers) > 1 and numbers[0] in (0, 1) and all(n == numbers[0] + k for k, n in enumerate(numbers))
    return is_run and not key


def _conventions(settings: Settings) -> Conventions:
    """The market's, as far as they say which rate it projects and how its quotes accrue."""
    keys = "period", "fixing", "fixed period", "day count", "fixed day count", "curve day count"
    market = MARKETS[settings.given.get("conventions", "simple")]
    return replace(market, **{key.replace(" ", "_"): settings.given[key] for key in keys if key in settings.given})


def _doubt(block: Block, column: SpareColumn, conventions: Conventions) -> Note | None:
    """The warning for a column that is left over. A currency or an index that is the market's draws none."""
    subject, key = Subject(block.name, UNREAD), header_key(column.header)
    if key not in CURRENCY_HEADERS | INDEX_HEADERS or any(map(is_number, column.filled)):
        return warning(subject, not_read(column))
    names = list(dict.fromkeys(label(cell).upper() for cell in column.filled))
    if key in CURRENCY_HEADERS:
        own = MARKET_RATES.get(conventions.name, names)[0]
        others = [name for name in names if name != own and not is_own_currency(name, conventions)]
    else:
        markets = [conventions, *([overnight(conventions)] if block.name == BlockId.DISCOUNT_CURVE else [])]
        own = own_index(markets[-1])
        others = [name for name in names if not any(is_own_index(name, market) for market in markets)]
    if conventions.name not in MARKET_RATES and len(names) > 1:
        own, others = names[0], names[1:]
    if not others:
        return None
    cause = f"the column under {show(column.header)} says {show(others[0])}, but every row is read as {own}."
    return warning(subject, f"{cause} Remove the rows of other markets, or correct 'conventions'.")
