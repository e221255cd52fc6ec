"""A trade's terms, as a Python caller gives them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, Any, TypeAlias

from lmm_xl.diagnostics import BlockId, LmmError, located
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.terms import ATM, Terms, check_given
from lmm_xl.products.trades import SIDES
from lmm_xl.settings import as_tenor, one_of

from .tables import named_rows, require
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
}


@dataclass(frozen=True, repr=False)
class Trade:
    """One trade. The reference lists the products, and the terms that each needs. A bad term raises LmmError.

    `start` and `end` are dates, or tenors from spot such as "5Y"; `tenor` is the length from `start`, in place of
    `end`. `side` is payer or receiver, of the fixed leg. `strike` is a decimal or "ATM", and `spread` and `target` are
    decimals. `notional` is 1 by default. A `position` of short, or a negative notional, reverses the sign. `currency`
    and `index`, such as "EUR" and "EURIBOR 6M", must be those of the market that it is priced on.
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

    def __post_init__(self) -> None:
        self._terms()

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self)[1:])
        return f"Trade({', '.join([repr(self.product), *(f'{k}={v!r}' for k, v in values if v is not None)])})"

    def _terms(self) -> Terms:
        place, values = f"trades, {self.product if self.name is None else self.name}", {}
        with located(f"{place}, product"):
            product = one_of(self.product, PRODUCTS)
        for term, read in _READERS.items():
            if (value := getattr(self, term)) is not None:
                with located(f"{place}, {term}"):
                    values[term] = read(value)
        terms = Terms(product, **values)
        with located(place):
            check_given(product, terms.given(), [term for term, value in terms.given().items() if value == 0])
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
