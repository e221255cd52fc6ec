"""Zero bonds, swaps and FRAs, which the curves alone price."""

from collections.abc import Sequence

import numpy as np

from lmm_xl.diagnostics import LmmError, Note
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.numerics.tape import Traced
from lmm_xl.products.settlement import fra_discount
from lmm_xl.products.trades import ResolvedTrade

from .batch import NO_NOTIONAL, LaidOut, Valued, strikes_of
from .legs import FloatingLegs, Legs, discounts, fixed_of, floating_of, reach_notes


def lay_out_bond(market: QuotedMarket, trade: ResolvedTrade) -> LaidOut:
    """A zero bond with the point of its payment."""
    curves = market.curves
    end = trade.end.point(curves.timeline)
    if end <= curves.timeline.spot and curves.timeline.curve_time(end) < curves.since:
        raise LmmError("it has been paid. Remove it, or check 'end'.")
    return LaidOut(trade, reach_notes(curves, end, is_period=False), point=end)


def value_bonds(market: QuotedMarket, trades: Sequence[LaidOut], age: float) -> Valued:
    """Each is worth the discount factor of its payment."""
    return Valued(discounts(market.curves, np.array([each.point for each in trades]), np.arange(len(trades))))


def lay_out_swap(market: QuotedMarket, trade: ResolvedTrade) -> LaidOut:
    """A swap, or the swap under an option, with both its legs."""
    notes: list[Note] = []
    floating, fixed = floating_of(market.curves, trade, notes), fixed_of(market.curves, trade)
    if trade.strike is None and fixed.whole and not fixed.whole.sizes.any():
        raise LmmError(NO_NOTIONAL)
    return LaidOut(trade, notes, floating, fixed)


def value_swaps(market: QuotedMarket, trades: Sequence[LaidOut], age: float) -> Valued:
    """The floating leg with its spread, against the strike with its steps."""
    floating = FloatingLegs(market.curves, [each.floating for each in trades])
    fixed = Legs(market.curves, [each.fixed for each in trades])
    received = floating.totals((floating.forwards + floating.spreads) * floating.annuities)
    strikes = strikes_of(trades, received.value / fixed.totals(fixed.annuities).value)
    paid = fixed.totals(fixed.annuities * (strikes[fixed.legs] + fixed.step_ups))
    return Valued((received - paid) * np.array([each.trade.sign for each in trades]), strikes)


def lay_out_fra(market: QuotedMarket, trade: ResolvedTrade) -> LaidOut:
    """An FRA on a term rate, with its one period."""
    curves = market.curves
    if (start := trade.start.point(curves.timeline)) <= curves.timeline.spot and curves.paid(start):
        raise LmmError("it has been settled, at its start. Remove it, or check 'start'.")
    notes: list[Note] = []
    return LaidOut(trade, notes, floating_of(curves, trade, notes))


def value_fras(market: QuotedMarket, trades: Sequence[LaidOut], age: float) -> Valued:
    """Each is settled at its start, discounted at its own rate."""
    legs = FloatingLegs(market.curves, [each.floating for each in trades])
    strikes, factors = strikes_of(trades, legs.forwards.value), fra_discount(legs.accruals, legs.forwards.value)
    early = Traced.of(factors, (legs.forwards, -legs.accruals * factors**2))
    amounts = (legs.forwards - strikes) * early * (legs.accruals * [each.trade.sign for each in trades])
    return Valued(amounts * discounts(market.curves, legs.starts, legs.owners), strikes)
