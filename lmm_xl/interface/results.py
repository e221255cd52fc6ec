"""Prices, cash flows and risk, as they come back to a Python caller. Amounts are in the currency of the notionals."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import TYPE_CHECKING, TypeVar

from lmm_xl.diagnostics import LmmError, Note, warnings_in

from .display import Rows, Shown, frame, note_text

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")


@dataclass(frozen=True)
class Price:
    """One trade's value today, and the standard error of any simulation.

    `notes` say how it was found, after any warnings. `upper_bound` is that of a Bermudan or a cancellable swap, if it
    was asked for. `without_call` is such a swap's value if it could not be cancelled.
    """

    trade: str
    value: float
    standard_error: float
    notes: Sequence[Note]
    upper_bound: float | None = None
    without_call: float | None = None

    @property
    def call_value(self) -> float | None:
        """What its call adds to a cancellable swap. It is negative if the call is theirs."""
        return None if self.without_call is None else self.value - self.without_call


@dataclass(frozen=True, slots=True)
class Sensitivity:
    """The change in one trade's value when `quote` moves.

    A delta is for 1 bp more in a rate. A vega is for 1 bp more in a normal vol, or one point more in any other. Gamma
    is the change of the total delta for 1 bp more in every rate, and theta is for one business day.
    """

    trade: str
    measure: str
    quote: str
    value: float
    standard_error: float


@dataclass(frozen=True, slots=True)
class CashFlow:
    """One unpaid cash flow of a trade's leg. What does not apply to it is None.

    A date is a number of years if the market has no valuation date. A notional and an amount are negative where we
    pay. Where a flow is uncertain, its rate and amount are those that give its value.
    """

    trade: str
    leg: str
    fixing_date: dt.date | float | None
    start: dt.date | float | None
    end: dt.date | float | None
    payment_date: dt.date | float
    accrual: float | None
    notional: float | None
    rate: float | None
    amount: float
    discount_factor: float
    value: float


@dataclass(frozen=True, repr=False)
class Prices(Shown):
    """The price of each trade, in the order given. Take one by its position or its name."""

    rows: Sequence[Price]

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Price]:
        return iter(self.rows)

    def __getitem__(self, trade: int | str) -> Price:
        return _named(trade, [(row.trade, row) for row in self.rows]) if isinstance(trade, str) else self.rows[trade]

    @property
    def total(self) -> float:
        """The sum of the prices."""
        return math.fsum(row.value for row in self.rows)

    def to_frame(self) -> "DataFrame":
        """The columns trade, price, standard error and note; and any upper bound, value without call and call value."""
        return frame(*self._table()[1:3])

    def _table(self) -> tuple[str, Sequence[str], Rows, Sequence[str]]:
        header = ("trade", "price", "standard error", "note", "upper bound", "without call", "call value")
        width = 5 - all(row.upper_bound is None for row in self.rows)
        width = width if all(row.without_call is None for row in self.rows) else len(header)
        rows = [
            (r.trade, r.value, r.standard_error, _joined(r.notes), r.upper_bound, r.without_call, r.call_value)[:width]
            for r in self.rows
        ]
        return "Prices", header[:width], rows, ()


@dataclass(frozen=True, repr=False)
class Risk(Shown):
    """Each trade's sensitivities in `rows`, and the `prices` that they start from.

    A price's notes say how the trade's risk was found too, and its warnings hold for the risk. A very long table
    leaves out the deltas and vegas of zero, as a cell's does.
    """

    rows: Sequence[Sensitivity]
    prices: Prices

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Sensitivity]:
        return iter(self.rows)

    def total(self, measure: str, trade: str | None = None) -> float:
        """The sum of one measure over its quotes: for one trade, or for them all."""
        name = _named(str(measure).lower(), list({row.measure: row.measure for row in self.rows}.items()))
        only = None if trade is None else self.prices[trade].trade
        return math.fsum(row.value for row in self.rows if row.measure == name and only in (None, row.trade))

    def to_frame(self) -> "DataFrame":
        """The columns trade, measure, quote, value and standard error; and note, with the trade's warnings."""
        return _frame_with_warnings(*self._table()[1:3], self.prices)

    def _table(self) -> tuple[str, Sequence[str], Rows, Sequence[str]]:
        rows = [(row.trade, row.measure, row.quote, row.value, row.standard_error) for row in self.rows]
        return "Risk", ("trade", "measure", "quote", "value", "standard error"), rows, _warning_lines(self.prices)


@dataclass(frozen=True, repr=False)
class CashFlows(Shown):
    """Each trade's cash flows in `rows`, and the `prices` that their values add up to. Those have the notes."""

    rows: Sequence[CashFlow]
    prices: Prices

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[CashFlow]:
        return iter(self.rows)

    def to_frame(self) -> "DataFrame":
        """A column for each field of a `CashFlow`, with spaces for underscores; and note, with the trade's warnings."""
        return _frame_with_warnings(*self._table()[1:3], self.prices)

    def _table(self) -> tuple[str, Sequence[str], Rows, Sequence[str]]:
        names = [each.name for each in fields(CashFlow)]
        rows = list(map(attrgetter(*names), self.rows))
        return "Cash flows", [name.replace("_", " ") for name in names], rows, _warning_lines(self.prices)


def _frame_with_warnings(header: Sequence[str], rows: Rows, prices: Prices) -> "DataFrame":
    notes = {price.trade: _joined(warnings_in(price.notes)) for price in prices}
    return frame((*header, "note"), [(*row, notes[str(row[0])]) for row in rows])


def _warning_lines(prices: Prices) -> list[str]:
    return [f"{price.trade}: {note_text(note)}" for price in prices for note in warnings_in(price.notes)]


def _joined(notes: Sequence[Note]) -> str:
    return " ".join(map(note_text, notes))


def _named(name: str, items: Sequence[tuple[str, T]]) -> T:
    found = [item for own, item in items if own == name]
    if len(found) != 1:
        names = ", ".join(own for own, _ in items[:10])
        raise LmmError(f"the result has {len(found)} by the name {name!r}. Its names start: {names}.")
    return found[0]
