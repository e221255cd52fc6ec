"""What trades paid between two days."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.curves.curve import Curves
from lmm_xl.pricing.cash_flows import cash_flows
from lmm_xl.pricing.engines import MARKET, Engine
from lmm_xl.products.calls import without_call
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS
from lmm_xl.products.life import is_paid, payment_points
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.sampling import FEWEST_PATHS, Sampling
from lmm_xl.workflow.routing import Routing, Trades
from lmm_xl.workflow.sources import Sources


def premium_received(trade: ResolvedTrade) -> float:
    """The long side pays it."""
    return trade.premium if trade.notional < 0 else -trade.premium


def cash_received(later: Sources, trades: Trades, engine: Engine, are_due: Sequence[bool]) -> list[float | LmmError]:
    """What each trade paid us after the time `since` of the later market's curves, up to that market's own day.

    The amounts are those of its cash flows, so they follow from the fixings alone, and a few paths find them exactly.
    `are_due` marks the trades that are an amount of cash, which is paid on its day as a coupon is.
    """
    curves, today = later.curves, replace(later.curves, since=0.0)
    found = [trade if isinstance(trade, LmmError) else _premium(curves, today, trade) for trade in trades]
    paying: dict[int, ResolvedTrade] = {}
    for index, (trade, is_due) in enumerate(zip(trades, are_due, strict=True)):
        if isinstance(trade, LmmError) or trade.product in OPTIONS_ON_SWAPS or not curves.since:
            continue
        if trade.product == "zero bond":
            end = payment_points(curves.timeline, trade)
            is_gone = today.paid(end) if is_due else is_paid(today, trade, end)
            found[index] = _premium(curves, today, trade) + trade.notional * float(is_gone[0])
        elif _pays(curves, today, trade):
            paying[index] = without_call(trade)
    if paying:
        routing = Routing(later, list(paying.values()), Engine(MARKET) if engine.name == MARKET else Engine())
        for (index, trade), price in zip(paying.items(), routing.prices(Sampling(paths=FEWEST_PATHS)), strict=True):
            if isinstance(price, LmmError):
                found[index] = price
            else:
                found[index] = float(
                    sum(leg.amounts @ today.paid(leg.payments) for leg in cash_flows(curves, trade, price))
                )
    return found


def _premium(curves: Curves, today: Curves, trade: ResolvedTrade) -> float:
    day = trade.premium_date
    return premium_received(trade) if trade.premium and day is not None and today.paid(day) > curves.paid(day) else 0.0


def _pays(curves: Curves, today: Curves, trade: ResolvedTrade) -> bool:
    if trade.start.point(curves.timeline) > curves.timeline.spot:
        return False
    points = payment_points(curves.timeline, trade)
    return bool(np.any(today.paid(points) > curves.paid(points)))
