"""A trade's terms, as a Python caller gives them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.conventions.timeline import IMM
from lmm_xl.diagnostics import BlockId, LmmError, located
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.dates import EOM, STUBS
from lmm_xl.products.positions import held_fra
from lmm_xl.products.terms import ATM, POSITIONS, Step, Terms, check_given
from lmm_xl.products.trades import CALL_RIGHTS, LONGEST_LOOKBACK, LONGEST_NOTICE, SETTLEMENTS, SIDES, check_coupon
from lmm_xl.settings import as_tenor, one_of, whole_months

from .tables import Table, named_rows, require
from .values import DateLike, TenorLike, as_date_or_tenor, as_number, as_rate

if TYPE_CHECKING:
    from pandas import DataFrame


def _strike(value: object) -> float | str:
    return ATM if isinstance(value, str) and value.strip().upper() == ATM else as_rate(value)


def _position(value: object) -> str:
    return _POSITIONS[one_of(value, _POSITIONS)]


def _name(value: object) -> str:
    if not isinstance(value, str):
        raise LmmError(f"{value!r} is not text. Give a name, such as 'EUR' or 'EURIBOR 6M'.")
    return value


def _coupon(value: object) -> str:
    """A number is a fixed rate."""
    text = value if isinstance(value, str) else f"{100 * as_rate(value):.15g}%"
    check_coupon(text)
    return text


def _count(lowest: int, highest: int) -> Callable[[object], int]:
    """A frame's column with blanks holds its whole numbers as floats."""

    def read(value: object) -> int:
        if isinstance(value, bool) or not isinstance(value, Real) or value not in range(lowest, highest + 1):
            raise LmmError(f"{value!r} is not a whole number from {lowest} to {highest}. Give one.")
        return round(float(value))

    return read


def _roll(value: object) -> int | str:
    if isinstance(value, str) and not value.strip().isdecimal():
        return one_of(value, (EOM, IMM))
    return _count(1, 31)(int(value) if isinstance(value, str) else value)


def _call(value: object) -> bool:
    if isinstance(value, str):
        return one_of(value, ("yes", "no")) == "yes"
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise LmmError(f"{value!r} does not say whether it can be called. Give True or False.")
    return bool(value)


_STEP_READERS: dict[str, Callable[[Any], Any]] = {
    "date": as_date_or_tenor,
    "notional": as_number,
    "strike": as_rate,
    "spread": as_rate,
    "call": _call,
}


def _schedule(table: Any) -> tuple[Step, ...]:
    if isinstance(table, tuple) and table and all(isinstance(each, Step) for each in table):
        return table  # another trade's
    steps = []
    for row in named_rows(table, tuple(_STEP_READERS)):
        require(row, "date")
        values = {column: _STEP_READERS[column](value) for column, value in row.items()}
        if values.keys() - {"date", "call"} or values.get("call"):
            steps.append(Step(**values))
    if not steps:
        raise LmmError("it has no notional, strike, spread or call date. Give some, or leave it out.")
    return tuple(steps)


_POSITIONS = {"long": "long", "short": "short", "buy": "long", "sell": "short", "bought": "long", "sold": "short"}
_READERS: dict[str, Callable[[Any], Any]] = {
    "start": as_date_or_tenor,
    "end": as_date_or_tenor,
    "tenor": as_tenor,
    "side": lambda side: one_of(side, SIDES),
    "strike": _strike,
    "notional": as_number,
    "spread": as_rate,
    "cms_tenor": as_tenor,
    "second_tenor": as_tenor,
    "target": as_number,
    "gearing": as_number,
    "position": _position,
    "currency": _name,
    "index": _name,
    "expiry": as_date_or_tenor,
    "period": whole_months,
    "day_count": lambda name: one_of(name, DAY_COUNTS),
    "fixed_period": whole_months,
    "fixed_day_count": lambda name: one_of(name, DAY_COUNTS),
    "roll": _roll,
    "stub": lambda stub: one_of(stub, STUBS),
    "lookback": _count(0, LONGEST_LOOKBACK),
    "lockout": _count(0, LONGEST_LOOKBACK),
    "settlement": lambda settlement: one_of(settlement, SETTLEMENTS),
    "premium": as_number,
    "premium_date": as_date_or_tenor,
    "first_call": as_date_or_tenor,
    "call_period": whole_months,
    "notice": _count(0, LONGEST_NOTICE),
    "schedule": _schedule,
    "coupon": _coupon,
    "call_right": lambda right: one_of(right, CALL_RIGHTS),
}


@dataclass(frozen=True, repr=False)
class Trade:
    """One trade. The reference lists the products, and the terms that each needs. A bad term raises LmmError.

    `start` and `end` are dates, or tenors from spot such as "5Y"; `tenor` is the length from `start`, in place of
    `end`. `side` is payer or receiver, of the fixed leg. `strike` is a decimal or "ATM", and `spread` and `target` are
    decimals. `notional` is 1 by default. A `position` of short, or a negative notional, reverses the sign. `currency`
    and `index`, such as "EUR" and "EURIBOR 6M", must be those of the market that it is priced on.

    The other terms default to the market's conventions. `expiry` is a date, or a tenor from the valuation date.
    `period` and `day_count` are of the floating leg. `roll` is a day of the month, "EOM" or "IMM". `notice`, `lookback`
    and `lockout` are business days. The long side pays the `premium`, which is an amount. An FRA may have
    `tenor="3x6"` for its dates, and `position="buy"` or `"sell"` for its side.

    A `call_right` of "ours" or "theirs" lets that side cancel a swap, on the dates that a Bermudan's terms give.

    `schedule` is a table with `date`, then any of `notional`, `strike`, `spread` and `call`. A value holds for the
    periods that start on or after its date or tenor.

    A structured swap's `coupon` is a formula, such as "MAX(0, 8% - RATE)". A flexi cap's `target` counts caplets.
    """

    product: str
    _: KW_ONLY
    start: DateLike | TenorLike | None = None
    end: DateLike | TenorLike | None = None
    tenor: TenorLike | None = None
    side: str | None = None
    strike: float | str | None = None
    notional: float | None = None
    spread: float | None = None
    cms_tenor: TenorLike | None = None
    second_tenor: TenorLike | None = None
    target: float | None = None
    gearing: float | None = None
    position: str | None = None
    currency: str | None = None
    index: str | None = None
    name: str | None = None
    expiry: DateLike | TenorLike | None = None
    period: TenorLike | None = None
    day_count: str | None = None
    fixed_period: TenorLike | None = None
    fixed_day_count: str | None = None
    roll: int | str | None = None
    stub: str | None = None
    lookback: int | None = None
    lockout: int | None = None
    settlement: str | None = None
    premium: float | None = None
    premium_date: DateLike | TenorLike | None = None
    first_call: DateLike | TenorLike | None = None
    call_period: TenorLike | None = None
    notice: int | None = None
    schedule: "Table | tuple[Step, ...] | None" = None
    coupon: str | float | None = None
    call_right: str | None = None

    def __post_init__(self) -> None:
        # It keeps a copy of the schedule, as the caller's table may change, or be an iterator.
        object.__setattr__(self, "schedule", self._terms().schedule)

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self)[1:])
        return f"Trade({', '.join([repr(self.product), *(f'{k}={v!r}' for k, v in values if v is not None)])})"

    def _terms(self) -> Terms:
        place, values = f"trades, {self.product if self.name is None else self.name}", {}
        with located(f"{place}, product"):
            product = one_of(self.product, PRODUCTS)
        given = {term: value for term in _READERS if (value := getattr(self, term)) is not None}
        if product == "fra" and (months := re.fullmatch(r"(\d{1,3})x(\d{1,3})", str(self.tenor).strip().lower())):
            if "start" in given or "end" in given:
                raise LmmError(f"{self.tenor} gives its start and its end. Leave those out.", f"{place}, tenor")
            del given["tenor"]
            given |= {"start": f"{months[1]}M", "end": f"{months[2]}M"}
        for term, value in given.items():
            with located(f"{place}, {term}"):
                values[term] = _READERS[term](value)
        if product == "fra":
            is_dealt = self.position is not None and one_of(self.position, _POSITIONS) not in POSITIONS
            held = values.get("side"), values.get("position"), values.get("notional")
            with located(f"{place}, position"):
                values["side"], values["position"] = held_fra(*held, is_dealt)
        terms = Terms(product, **values)
        with located(place):
            stated = terms.given()
            check_given(product, stated, [term for term, value in stated.items() if value == 0])
            if terms.side and not PRODUCTS[product].uses("side"):
                raise LmmError(f"a {product} has no side. Leave it out; a short position has position='short'.")
        return terms


Trades: TypeAlias = "Trade | Iterable[Trade] | DataFrame"


def named_trades(trades: Trades) -> list[tuple[str, Trade]]:
    """Each trade with its name, or else its row. A table has a column for each term, and `trade` for the name."""
    found: Any = [trades] if isinstance(trades, Trade) else trades
    if isinstance(found, Iterable) and not isinstance(found, str | Mapping) and not hasattr(found, "columns"):
        found = list(found)
    if not (isinstance(found, list) and found and all(isinstance(each, Trade) for each in found)):
        with located(BlockId.TRADES):
            found = [_from_row(row) for row in named_rows(found, ("trade", "product", *_READERS))]
    return [(f"row {row}" if each.name is None else str(each.name), each) for row, each in enumerate(found, 1)]


def _from_row(row: dict[str, Any]) -> Trade:
    terms = {term: value for term, value in row.items() if term in _READERS}
    return Trade(require(row, "product")[0], name=str(row["trade"]) if "trade" in row else None, **terms)
