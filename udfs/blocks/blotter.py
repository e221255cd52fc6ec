"""The columns of a trades block beyond our own: what each is, and what it says in one row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lmm_xl import LmmError
from lmm_xl.diagnostics import Note, warning
from lmm_xl.products.trades import SIDES, THIS_TRADE

from ..cells.ranges import Cell, is_blank, show
from ..cells.values import bare_number, label
from ..cells.words import heading, split_qualifiers, squash, suggestion, tokens
from ..layout.block import Block, SpareColumn
from ..layout.cell_types import typed
from ..layout.vocabulary.blocks import TRADE_COLUMNS
from ..layout.vocabulary.harmless import header_key, is_harmless
from ..layout.vocabulary.instruments import PRODUCT_SYNONYMS, SIDE_SYNONYMS
from ..layout.vocabulary.trade_terms import POSITION_SYNONYMS, is_record, nearest_term, trade_term
from ..settings.catalogue import IGNORE_COLUMNS
from .accounting import counts_rows, not_read
from .assumed_terms import Stated

_NOTHING = ("", "\N{EM DASH}", "n/a", "na", "n.a.", "null", "nan")  # what systems write in place of a blank
# Harmless columns in which a desk may yet say what a trade is, and such products as it may name besides ours.
_REMARKS = ("strategy", "description", "comment", "comments", "note", "notes", "remark", "remarks", "memo")
_PACKAGES = ("straddle", "strangle", "collar", "riskreversal", "butterfly")
_SIDE_LETTERS = {"p": "payer", "r": "receiver"}


@dataclass
class Remainder:
    """What those columns say of one trade: `terms` that the engine takes, others that it `assumes`, and doubts."""

    terms: dict[str, str] = field(default_factory=dict)
    assumes: dict[str, list[Stated]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def give(self, term: str, value: str) -> None:
        """Keep a term. Two columns may give it, if they agree."""
        if squash(self.terms.setdefault(term, value)) != squash(value):
            raise LmmError(f"its {term} is both {show(self.terms[term])} and {show(value)}. Correct one.")

    def give_direction(self, cell: Cell, is_position: bool = False) -> None:
        """Keep a side, a position or both. Desks put either under headers such as Side and Direction."""
        if is_position and bare_number(cell) in (1, -1):
            self.give("position", "long" if bare_number(cell) == 1 else "short")
            return
        words = [squash(cell)] if _direction(squash(cell)) else tokens(cell) if isinstance(cell, str) else ()
        meanings = [_direction(word) for word in words]
        if not meanings or not all(meanings):
            choices = "long, short, buy, sell" if is_position else ", ".join(SIDES)
            raise LmmError(f"{show(cell)} is not a choice here. Use one of: {choices}.")
        for meaning in meanings:
            self.give("side" if meaning in SIDES else "position", meaning)


def _direction(word: str) -> str:
    """Our word for a side or a position, or the empty string."""
    return (
        word if word in SIDES else SIDE_SYNONYMS.get(word) or _SIDE_LETTERS.get(word) or POSITION_SYNONYMS.get(word, "")
    )


class Blotter:
    """It answers for every column but those in `own`, row by row, so that a doubt stays with its trade."""

    def __init__(self, block: Block, own: Mapping[str, int]) -> None:
        spare = [block.spare(c) for c in range(len(block.header)) if c not in own.values()]
        block.use(*range(len(block.header)), *block.set_aside)
        self._columns = [each for each in (*spare, *block.set_aside) if not _changes_nothing(each)]
        self._remarks = [each for each in (*spare, *block.set_aside) if header_key(each.header) in _REMARKS]
        _refuse_near_misses(self._columns, own)

    def remainder(self, r: int, own: Mapping[str, Cell], place: str) -> Remainder:
        """What row `r` says. `own` are its cells in our own columns."""
        found = Remainder()
        for column in self._columns:
            cell = column.cells[r]
            is_sign = cell == "-" and trade_term(column.header) == "position"  # it may mean short
            if cell is None or (isinstance(cell, str) and squash(cell) in _NOTHING and not is_sign):
                continue
            try:
                _read(Stated(cell, column), own, found)
            except LmmError as error:
                raise error.at(f"{place}, {label(column.header)}") from None
        for column in self._remarks:
            if _contradicts(column.cells[r], own, found):
                cause = f"{show(column.cells[r])} under {show(column.header)} is not how it is priced."
                found.notes.append(
                    warning(THIS_TRADE, f"{cause} Correct the trade, or list the column in '{IGNORE_COLUMNS}'.")
                )
        return found


def _contradicts(cell: Cell, own: Mapping[str, Cell], found: Remainder) -> bool:
    """Whether a remark is just the name of a product, a side or a position, and not the trade's own."""
    word = squash(cell)
    if word in PRODUCT_SYNONYMS or word in _PACKAGES:
        return squash(PRODUCT_SYNONYMS.get(word, word)) != squash(own.get("product"))
    meaning = _direction(word) if len(word) > 2 else ""
    stated = {*found.terms.values(), *(_direction(each) for each in tokens(label(own.get("side"))))}
    if meaning in SIDES:
        return meaning not in stated and not stated.isdisjoint(SIDES)
    is_short = ("short" in stated) != ((bare_number(own.get("notional")) or 0) < 0)
    return bool(meaning) and (meaning == "short") != is_short


def _changes_nothing(column: SpareColumn) -> bool:
    header = column.header
    is_name = typed(header).word("trades") == "trade"
    return is_name or is_harmless(header) or is_record(header) or counts_rows(column)


def _refuse_near_misses(columns: Sequence[SpareColumn], own: Mapping[str, int]) -> None:
    """A header that nearly spells one of ours, where that one is absent, was meant to be read."""
    absent = [name for name in TRADE_COLUMNS[1:] if name not in own]
    for header in (column.header for column in columns if not trade_term(column.header)):
        if hint := suggestion(split_qualifiers(header)[0], absent, 0.8):
            remedy = f"Correct it, or list it in the setting '{IGNORE_COLUMNS}'."
            raise LmmError(f"{show(header)} is not a column.{hint} {remedy}", "trades")


def _read(stated: Stated, own: Mapping[str, Cell], found: Remainder) -> None:
    """Put one filled cell where it belongs."""
    cell, header = stated.cell, stated.column.header
    synonym = typed(header).word("trades")  # of one of our own columns, which outranked it
    term = trade_term(header) or {"side": "side", "product": "kind"}.get(synonym, "")
    if term in ("side", "position"):
        found.give_direction(cell, term == "position")
    elif term in ("currency", "index"):
        found.give(term, cell if isinstance(cell, str) else show(cell))
    elif term:
        found.assumes.setdefault(term, []).append(stated)
    elif is_blank(cell) or cell == own.get("end" if heading(header) == "maturity" else synonym):
        return
    elif synonym in TRADE_COLUMNS:
        raise LmmError(f"{show(cell)} is not what its '{synonym}' says. Give it once, under that header.")
    elif meant := nearest_term(header):
        raise LmmError(
            f"this header is not known. Did you mean '{meant}'? Correct it, or list it in '{IGNORE_COLUMNS}'."
        )
    else:
        found.notes.append(warning(THIS_TRADE, not_read(stated.column, cell)))
