"""From the cells of one row of a blotter to the trade's `Terms`.

A term that the product has is read. One that it lacks is left to `assumed_terms`, which passes it only if it is
harmless. An error here names its column, and the caller adds the row.
"""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from lmm_xl import LmmError
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, warning
from lmm_xl.products.catalogue import CALL_TERMS, PRODUCTS
from lmm_xl.products.indices import check_currency
from lmm_xl.products.positions import held_fra
from lmm_xl.products.terms import POSITIONS
from lmm_xl.products.trades import SIDES, THIS_TRADE

from ...cells.qualifiers import CURRENCIES
from ...cells.ranges import Cell, show
from ...cells.values import label
from ...cells.words import squash
from ...layout.vocabulary.blocks import BOOKED_COLUMNS
from ...layout.vocabulary.harmless import header_key
from ...layout.vocabulary.instruments import SIDE_SYNONYMS
from ...layout.vocabulary.term_words import DAILY
from ...layout.vocabulary.trade_terms import UNNAMED_LEG
from .term_cells import Stated
from .trade_kinds import check_kind, read_directions

SMALLEST_PREMIUM = 1e-5  # of the notional. A smaller amount is more likely a rate

# By product, the terms that go to `Terms` as they are read.
_READ_BY = {name: set(filter(product.uses, ("spread", *BOOKED_COLUMNS))) for name, product in PRODUCTS.items()}
_PREMIUM_TERMS = ("premium", "fee", "premium date")


class Booking:
    """One trade's terms, by their names in the catalogue. `assumed` are the cells that are yet to be checked."""

    def __init__(self, product: str, timeline: Timeline, notes: list[Note]) -> None:
        self.product, self.timeline, self.conventions, self.notes = product, timeline, timeline.conventions, notes
        self.values: dict[str, Any] = {}
        self.assumed: list[Stated] = []
        self._is_dealt = False  # whether the position is in words such as buy and sell

    def give(self, term: str, value: object) -> None:
        """Keep a term. Two columns may give it, if they agree."""
        kept = self.values.setdefault(term, value)
        if kept != value and (not isinstance(kept, str) or squash(kept) != squash(str(value))):
            raise LmmError(f"its {term} is both '{kept}' and '{value}'. Correct one.")

    def give_direction(self, cell: Cell, is_position: bool = False) -> None:
        """Keep a side, a position or both."""
        for meaning in read_directions(cell, is_position):
            self.give("side" if meaning in SIDES else "position", meaning)
            if self.product == "fra" and meaning not in SIDES:
                self._is_dealt |= isinstance(cell, str) and not any(word in squash(cell) for word in POSITIONS)

    def read(self, row: Mapping[str, Sequence[Stated]], columns: Collection[str]) -> None:
        """Take in a row's further cells, by their term. The blotter has a column for each term in `columns`."""
        for term, cells in sorted(row.items(), key=lambda item: item[0] != "call right"):  # other terms depend on it
            for stated in cells:
                try:
                    self._read(term, stated)
                except LmmError as error:
                    raise error.at(label(stated.column.header)) from None
        for term, unnamed in UNNAMED_LEG.items():
            for stated in row.get(unnamed, ()):
                self._of_either_leg(term, stated, columns)
            if term in row and f"fixed {term}" not in columns:
                self._doubt_floating(term, row[term][0])
        if "premium" in row or "fee" in row:
            self._read_premium(row)
        if self.product == "fra":
            values = self.values
            given = values.pop("side", None), values.pop("position", None), values.get("notional"), self._is_dealt
            values |= {term: word for term, word in zip(("side", "position"), held_fra(*given), strict=True) if word}

    def _read(self, term: str, stated: Stated) -> None:
        if term in ("period", "reset period") and self.conventions.arrears and stated.word in DAILY:
            return  # it says how often an overnight rate resets, and not how often it is paid
        if term == "reset period":
            term = "period"
        elif term == "fixed day count" and self.product == "fra":
            term = "day count"  # it has one accrual
        if term in CALL_TERMS and "call right" in _READ_BY[self.product] and "call right" not in self.values:
            self.assumed.append(stated)
        elif term in _READ_BY[self.product]:
            self._give_cell(term, stated)
        elif term in ("side", "position"):
            self.give_direction(stated.cell, term == "position")
        elif term in ("currency", "index"):
            self.give(term, stated.cell if isinstance(stated.cell, str) else show(stated.cell))
        elif term == "kind":
            self._read_kind(stated)
        elif term not in _PREMIUM_TERMS and term not in UNNAMED_LEG.values():
            self.assumed.append(stated)

    def _give_cell(self, term: str, stated: Stated) -> None:
        if stated.value is not None:
            self.give(term, stated.value)
        elif term == "stub":
            self.assumed.append(stated)  # it says that there is none
        if stated.doubt:
            self._warn(stated.doubt)

    def _warn(self, text: str) -> None:
        self.notes.append(warning(THIS_TRADE, text))

    def _read_kind(self, stated: Stated) -> None:
        side = SIDE_SYNONYMS.get(stated.word, stated.word)
        if side in SIDES and PRODUCTS[self.product].uses("side"):
            self.give("side", side)
        else:
            self.notes += check_kind(stated, self.product, self.conventions.arrears)

    # A frequency or a day count whose header names no leg.

    @property
    def _has_fixed_leg(self) -> bool:
        return "fixed period" in _READ_BY[self.product] and self.product != "cms swap"

    def _usual(self, term: str) -> tuple[object, object]:
        """The market's period or day count, of a swap's floating leg and of its fixed leg."""
        market = self.conventions
        if term == "period":
            return market.swap_period, market.fixed_period
        return market.day_count, market.fixed_day_count

    def _of_either_leg(self, term: str, stated: Stated, columns: Collection[str]) -> None:
        if term not in _READ_BY[self.product]:
            self.assumed.append(stated)
        elif self._has_fixed_leg and stated.value is not None:
            for each in self._legs_meant(term, stated, columns):
                self._give_cell(each, stated)
        else:
            self._give_cell(term, stated)

    def _legs_meant(self, term: str, stated: Stated, columns: Collection[str]) -> list[str]:
        """The terms that such a cell gives. If the blotter has a column for one leg, this one is the other leg's."""
        floating, fixed = term, f"fixed {term}"
        free = [each for each in (floating, fixed) if each not in columns]
        usual = dict(zip((floating, fixed), self._usual(term), strict=True))
        if len(free) == 1:
            return free
        if not free and stated.value in (self.values.get(each, usual[each]) for each in usual):
            return []
        if not free:
            raise stated.fault(f"{show(stated.cell)} is the {term} of neither leg. Correct it, or clear it.")
        if stated.value == usual[fixed]:
            return []  # a swap is described by its fixed leg
        if stated.value == usual[floating]:
            meant, legs = [floating], f"the floating leg's {term}; the fixed leg's is {usual[fixed]}"
        elif term == "period" and self.conventions.arrears:
            meant, legs = [floating, fixed], "the period of both legs"
        else:
            meant, legs = [fixed], f"the fixed leg's {term}; the floating leg's is {usual[floating]}"
        self._warn(f"{stated} is taken for {legs}. To be sure, head columns '{fixed}' and 'float {term}'.")
        return meant

    def _doubt_floating(self, term: str, stated: Stated) -> None:
        """Our own header means the floating leg, but a desk may use it for the fixed leg."""
        floating, fixed = self._usual(term)
        is_bare = header_key(stated.column.header) == squash(term) and not stated.column.names_leg
        if is_bare and self._has_fixed_leg and self.values.get(term) == fixed != floating:
            cause = f"{stated} is read as the floating leg's, though it is usual for the fixed leg."
            self._warn(f"{cause} Head the column 'float {term}' or 'fixed {term}'.")

    # The premium.

    def _read_premium(self, row: Mapping[str, Sequence[Stated]]) -> None:
        amounts = [each for term in ("premium", "fee") for each in row.get(term, ()) if not each.is_none]
        if not amounts:
            return
        for stated in row.get("premium date", ()):
            self._give_cell("premium date", stated)
        date = self.values.get("premium date")
        is_paid = isinstance(date, dt.date) and date < (self.timeline.valuation_date or dt.date.min)
        for stated in amounts[:1] if is_paid else amounts:
            try:
                self.give("premium", self._amount(stated, is_paid))
            except LmmError as error:
                raise error.at(label(stated.column.header)) from None

    def _amount(self, stated: Stated, is_paid: bool) -> float:
        (number, is_share), notional = stated.value, self.values.get("notional")
        if is_share and notional is None and not is_paid:
            raise LmmError("it is a share of the notional, and the row has none. Give a notional, or an amount.")
        amount: float = number * abs(notional or 1) if is_share else number
        if is_paid:
            return amount
        for currency in CURRENCIES.intersection(stated.column.qualifiers):
            check_currency(currency.upper(), self.conventions)
        if stated.column.term == "fee":
            self._warn(f"{stated} is read as a premium, which the long side pays. If it is, head the column premium.")
        if not is_share and abs(amount) < SMALLEST_PREMIUM * abs(notional or 0):
            self._warn(f"{stated} is read as an amount. If it is a rate, put (%), (bp) or (decimal) after the header.")
        return amount
