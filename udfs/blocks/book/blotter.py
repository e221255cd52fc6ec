"""The columns of a trades block beyond the plainest: which term each gives, and which of its cells a row fills."""

import datetime as dt
from collections.abc import Mapping, Sequence

from lmm_xl import LmmError
from lmm_xl.diagnostics import Note, warning
from lmm_xl.products.terms import Terms
from lmm_xl.products.trades import SIDES, THIS_TRADE

from ...cells.ranges import Cell, is_blank, show
from ...cells.values import date_readings, label
from ...cells.words import heading, split_qualifiers, squash, suggestion
from ...layout.block import Block, SpareColumn
from ...layout.cell_types import typed
from ...layout.vocabulary.blocks import TRADE_COLUMNS
from ...layout.vocabulary.harmless import header_key, is_harmless
from ...layout.vocabulary.instruments import PRODUCT_SYNONYMS
from ...layout.vocabulary.trade_terms import UNNAMED_LEG, direction, is_record, nearest_term, trade_term
from ...settings.catalogue import IGNORE_COLUMNS
from ..accounting import counts_rows, not_read
from .term_cells import Stated, TermColumn
from .trade_rates import Strikes

# Harmless columns in which a desk may yet say what a trade is, and such products as it may name besides ours.
_REMARKS = ("strategy", "description", "comment", "comments", "note", "notes", "remark", "remarks", "memo")
_TRADE_DATES = ("tradedate", "dealdate")
_PACKAGES = ("strangle", "collar", "riskreversal", "butterfly")


class Blotter:
    """It answers for every column but those in `own`, row by row, so that a doubt stays with its trade."""

    def __init__(self, block: Block, own: Mapping[str, int], strikes: Strikes) -> None:
        spare = [*(block.spare(c) for c in range(len(block.header)) if c not in own.values()), *block.set_aside]
        block.use(*range(len(block.header)), *block.set_aside)
        self._remarks = [each for each in spare if header_key(each.header) in _REMARKS]
        self._trade_dates = [each for each in spare if header_key(each.header) in _TRADE_DATES and each.place]
        columns = [TermColumn(each, _term(each), block.qualifiers, strikes) for each in spare if _may_matter(each)]
        self.terms = frozenset(column.term for column in columns)  # those that it has a column for
        self._columns = [column for column in columns if column.spare.place]
        _refuse_near_misses([column.header for column in columns if not column.term], {*own, *self.terms})

    def row(self, r: int, own: Mapping[str, Cell], notes: list[Note]) -> dict[str, list[Stated]]:
        """The cells of row `r`, by their term. `own` are its cells in our own columns."""
        found: dict[str, list[Stated]] = {}
        for column in self._columns:
            cell = column.spare.cells[r]
            if cell is None or (stated := column.stated(cell)).is_blank:
                continue
            if column.term:
                found.setdefault(column.term, []).append(stated)
            else:
                notes += _unknown(stated, own)
        return found

    def address(self, r: int, term: str) -> str:
        """That of the cell of row `r` that gives a term, or the empty string. A header may name no leg."""
        meant = term, UNNAMED_LEG.get(term.removeprefix("fixed "))
        found = (column.spare for each in meant for column in self._columns if column.term == each)
        return next((column.address(r) for column in found if column.cells[r] is not None), "")

    def trade_date(self, r: int) -> dt.date | None:
        """The earliest day that row `r` could mean, so that a cell in doubt never takes a trade out of the book."""
        return min((day for each in self._trade_dates for day in date_readings(each.cells[r])), default=None)

    def doubts(self, r: int, terms: Terms) -> list[Note]:
        """A warning for each remark in row `r` that names another product, side or position than the trade's."""
        remedy = f"Correct the trade, or list the column in '{IGNORE_COLUMNS}'."
        return [
            warning(THIS_TRADE, f"{show(each.cells[r])} under {show(each.header)} is not how it is priced. {remedy}")
            for each in self._remarks
            if _contradicts(squash(each.cells[r]), terms)
        ]


def _contradicts(word: str, terms: Terms) -> bool:
    if word in PRODUCT_SYNONYMS or word in _PACKAGES:
        return terms.product not in PRODUCT_SYNONYMS.get(word, "").split("/")
    meaning = direction(word) if len(word) > 2 else ""
    if meaning in SIDES:
        return terms.side not in (None, meaning)
    is_short = terms.position == "short" or (terms.notional or 0) < 0
    if terms.product == "fra":  # its seller receives fixed
        is_short ^= terms.side == "receiver"
    return bool(meaning) and (meaning == "short") != is_short


def _term(column: SpareColumn) -> str:
    """A second column for the side, or for the product, is read together with the first."""
    synonym = typed(column.header).word("trades")
    return trade_term(column.header) or {"side": "side", "product": "kind", "spread": "spread"}.get(synonym, "")


def _may_matter(column: SpareColumn) -> bool:
    header = column.header
    is_name = typed(header).word("trades") == "trade"
    return not (is_name or is_harmless(header) or is_record(header) or counts_rows(column))


def _refuse_near_misses(unknown: Sequence[Cell], given: set[str]) -> None:
    """A header that nearly spells one of ours, where that one is absent, was meant to be read."""
    absent = [name for name in TRADE_COLUMNS[1:] if name not in given]
    for header in unknown:
        if hint := suggestion(split_qualifiers(header)[0], absent, 0.8):
            remedy = f"Correct it, or list it in the setting '{IGNORE_COLUMNS}'."
            raise LmmError(f"{show(header)} is not a column.{hint} {remedy}", "trades")


def _unknown(stated: Stated, own: Mapping[str, Cell]) -> list[Note]:
    """A warning for a cell that gives no term, unless it repeats one of our own. A misspelt term is refused."""
    cell, header = stated.cell, stated.column.header
    synonym = typed(header).word("trades")  # of one of our own columns, which outranked it
    if is_blank(cell) or cell == own.get("end" if heading(header) == "maturity" else synonym):
        return []
    if synonym in TRADE_COLUMNS:
        raise stated.fault(f"{show(cell)} is not what its '{synonym}' says. Give it once, under that header.")
    if meant := nearest_term(label(header)):
        raise stated.fault(
            f"this header is not known. Did you mean '{meant}'? Correct it, or list it in '{IGNORE_COLUMNS}'."
        )
    return [warning(THIS_TRADE, not_read(stated.column.spare, cell))]
