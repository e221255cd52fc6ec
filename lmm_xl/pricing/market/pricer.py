"""Vanillas priced off the quotes. Trades of one kind are valued together, and a fault stays in its own trade."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.tape import Traced
from lmm_xl.pricing.engines import CLOSED_FORM, MARKET
from lmm_xl.pricing.known_flows import known_flows
from lmm_xl.pricing.results import Price
from lmm_xl.products.catalogue import LINEAR
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.estimates import Estimate

from . import caps, linear, swaptions
from .batch import LaidOut, Valued
from .legs import discounts

BATCH = 2000  # trades: enough to hide NumPy's overhead, and a few dozen megabytes at most
NOT_FINITE = "the price is not a finite number. Check the size of its terms."


class _Kind(NamedTuple):
    """How trades of one kind are laid out, one by one, and then valued together at an age in years."""

    name: str
    lay_out: Callable[[QuotedMarket, ResolvedTrade], LaidOut]
    value: Callable[[QuotedMarket, Sequence[LaidOut], float], Valued]


_SWAPS = _Kind("swaps", linear.lay_out_swap, linear.value_swaps)
_CAPS = _Kind("caps", caps.lay_out_strip, caps.value_strips)
_DIGITALS = _CAPS._replace(name="digitals")
_SWAPTIONS = _Kind("swaptions", swaptions.lay_out_swaption, swaptions.value_swaptions)
_KINDS = {
    "zero bond": _Kind("bonds", linear.lay_out_bond, linear.value_bonds),
    "swap": _SWAPS,
    "fra": _Kind("fras", linear.lay_out_fra, linear.value_fras),
    "cap": _CAPS,
    "floor": _CAPS,
    "digital cap": _DIGITALS,
    "digital floor": _DIGITALS,
    "swaption": _SWAPTIONS,
    "straddle": _SWAPTIONS,
}


class Batch(NamedTuple):
    """Trades that were valued together. `rows` are their places among those given, and `amounts` their prices."""

    rows: list[int]
    trades: list[LaidOut]
    valued: Valued
    amounts: Traced


def is_linear(trade: ResolvedTrade) -> bool:
    """Whether the curves alone price a trade."""
    return trade.product in LINEAR and not trade.call_right


def is_vanilla(trade: ResolvedTrade) -> bool:
    """Whether a trade can be priced off the quotes, as a linear one can."""
    return trade.product in _KINDS and not trade.call_right


def is_quoted(market: QuotedMarket, trade: ResolvedTrade) -> bool:
    """Whether a trade is a vanilla, and the market has the kind of vols that it needs."""
    if is_linear(trade) or not is_vanilla(trade):
        return is_linear(trade)
    return bool(market.swaption_quotes if _KINDS[trade.product] is _SWAPTIONS else market.cap_quotes)


def market_prices(market: QuotedMarket, trades: Sequence[ResolvedTrade]) -> list[Price | LmmError]:
    """Today's price of each trade off the quotes, or the error that stands in its place."""
    faults: dict[int, LmmError] = {}
    found: dict[int, Price | LmmError] = {}
    with one_thread(), np.errstate(all="ignore"):
        for batch in batches(market, trades, faults):
            found.update(zip(batch.rows, _prices(batch), strict=True))
    return [faults[row] if row in faults else found[row] for row in range(len(trades))]


def batches(
    market: QuotedMarket, trades: Sequence[ResolvedTrade], faults: dict[int, LmmError], age: float = 0.0
) -> Iterator[Batch]:
    """The trades, valued a batch at a time. `faults` gains the error of each trade that has no value.

    `age` is the years of option time that are taken to have passed, with the rates following their forwards.
    """
    kinds: dict[_Kind, list[int]] = defaultdict(list)
    overnight = market.curves.timeline.conventions.arrears
    for row, trade in enumerate(trades):
        if trade.product in _KINDS:
            kinds[_SWAPS if overnight and trade.product == "fra" else _KINDS[trade.product]].append(row)
        else:
            faults[row] = LmmError(f"the engine {MARKET} cannot price a {trade.product}. Set 'engine' to auto.")
    for kind, every in kinds.items():
        for first in range(0, len(every), BATCH):
            rows: list[int] = []
            laid_out, premiums = [], []
            for row in every[first : first + BATCH]:
                try:
                    each, known = kind.lay_out(market, trades[row]), _premium(market.curves, trades[row])
                except LmmError as error:
                    faults[row] = error.at("")  # a copy, which holds no traceback
                    continue
                premiums += [(len(rows), *flow) for flow in known]
                rows.append(row)
                laid_out.append(each)
            if rows:
                valued = kind.value(market, laid_out, age)
                faults.update((rows[index], error) for index, error in valued.faults.items())
                amounts = valued.values * np.array([each.trade.notional for each in laid_out])
                yield Batch(rows, laid_out, valued, _with_premiums(market.curves, amounts, premiums))


def _premium(curves: Curves, trade: ResolvedTrade) -> list[tuple[float, float]]:
    """The point and the amount of a premium that is still to be paid."""
    return [(flows.payments[0], flows.amounts[0]) for flows in known_flows(curves, trade)] if trade.premium else []


def _with_premiums(curves: Curves, amounts: Traced, premiums: Sequence[tuple[int, float, float]]) -> Traced:
    if not premiums:
        return amounts
    owners, points, paid = map(np.array, zip(*premiums, strict=True))
    return amounts + (discounts(curves, points, owners) * paid).sums(owners, len(amounts.value))


def _prices(batch: Batch) -> Iterator[Price | LmmError]:
    valued, blank = batch.valued, [None] * len(batch.rows)
    engine = CLOSED_FORM if valued.time_values is None else MARKET
    strikes, time_values = (blank if each is None else each.tolist() for each in (valued.strikes, valued.time_values))
    columns = batch.trades, batch.amounts.value.tolist(), strikes, time_values, valued.flows or blank
    for each, amount, strike, time_value, flows in zip(*columns, strict=True):
        if not isfinite(amount):
            yield LmmError(NOT_FINITE)
            continue
        own = None if time_value is None else time_value * each.trade.notional
        yield Price(Estimate(amount), engine, strike, notes=each.notes, flows=flows, time_value=own)
