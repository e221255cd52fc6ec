"""A priced trade's cash flows, whose values add up to its price.

Where a flow is uncertain, its rate and amount are those that give its value. An option on a swap is shown on the
swap's fixed periods, since exercise earns the gap between the swap rate and the strike on each of them.
"""

import math
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.market.curves.curve import Curves
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.calls import without_call
from lmm_xl.products.catalogue import LINEAR, OPTIONS_ON_SWAPS
from lmm_xl.products.coupon_history import CouponHistory, swap_fixing_days
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.formulas.tree import RATE
from lmm_xl.products.legs import fixed_leg, floating_leg
from lmm_xl.products.settlement import fra_discount
from lmm_xl.products.trades import PHYSICAL, SAME_POINT, ResolvedTrade

from .call_parts import as_priced
from .known_flows import (
    Flows,
    cms_name,
    cms_notional,
    fixing_days,
    known_flows,
    split_cms_leg,
    swap_legs,
)
from .results import Price

# The columns of `flow_rows`.
DATES = ("fixing date", "start", "end", "payment date")
FIGURES = ("accrual", "notional", "rate", "amount", "discount factor", "value")


def cash_flows(curves: Curves, trade: ResolvedTrade, price: Price) -> list[Flows]:
    """Each leg's unpaid flows, for a trade that was given this price on these curves."""
    known, is_cancellable = known_flows(curves, trade), trade.call_right
    own_value, trade = price.estimate.value - sum(float(each.values.sum()) for each in known), as_priced(curves, trade)
    if is_cancellable and trade.product == "bermudan":
        return [*known, replace(_option(curves, trade, price, own_value), leg="call")]
    if trade.call_right:
        return _with_call(curves, trade, price)
    if trade.product in OPTIONS_ON_SWAPS:
        own = [_option(curves, trade, price, own_value)]
    else:
        own = _linear(curves, trade, price) if trade.product in LINEAR else _strip(curves, trade, price)
        if price.estimate.error:
            own = _with_total(curves, own, own_value)
    if known and own and known[0].leg == own[0].leg:  # a CMS period that has fixed leads its leg
        own = [_joined(known.pop(0), own[0])]
    return [*own, *known]


def flow_rows(timeline: Timeline, flows: Flows) -> Iterator[tuple[Any, ...]]:
    """The `DATES` and `FIGURES` of each flow, or None where one does not apply. Without dates, a day is in years."""
    days = flows.fixings, flows.starts, flows.ends, flows.payments
    figures = flows.accruals, flows.notionals, flows.rates, flows.amounts, flows.discounts, flows.values
    dates = ([None if math.isnan(at) else timeline.date(at) or at for at in column.tolist()] for column in days)
    numbers = ([None if math.isnan(each) else each + 0.0 for each in column.tolist()] for column in figures)
    return zip(*dates, *numbers, strict=True)


def _linear(curves: Curves, trade: ResolvedTrade, price: Price) -> list[Flows]:
    timeline = curves.timeline
    if trade.product == "zero bond":
        flows = Flows.single("principal", curves, trade.end.point(timeline), trade.notional)
        return [replace(flows, notionals=flows.amounts)]
    assert price.strike is not None
    _, floating = legs = swap_legs(curves, trade, price.strike)
    if trade.product != "fra" or timeline.conventions.arrears:
        return legs
    early, discounts = fra_discount(floating.accruals, floating.rates), curves.discount(floating.starts)
    return [replace(leg, payments=leg.starts, amounts=leg.amounts * early, discounts=discounts) for leg in legs]


def _strip(curves: Curves, trade: ResolvedTrade, price: Price) -> list[Flows]:
    """The periods of a cap or any other strip, with the value that the engine found for each."""
    timeline, name, notional = curves.timeline, trade.product, trade.notional
    if trade.cms_tenor:
        leg, name, notional = split_cms_leg(curves, trade)[1], cms_name(trade), cms_notional(trade)
        days = swap_fixing_days(timeline, leg)
    else:
        leg = floating_leg(timeline, trade).unpaid(curves)
        days = fixing_days(timeline, leg)
    if not len(leg):
        return []
    assert price.flows is not None
    values = trade.notional * price.flows
    if trade.product != "tarn" and not trade.coupon:
        return [Flows.of(name, curves, leg, notional, 0.0, days).worth(values)]
    history, notional = CouponHistory(curves, trade), trade.sign * trade.notional
    coupons, known = history.leg.unpaid(curves), _last_fixing_days(history)
    return [
        Flows.of("structured", curves, coupons, -notional, 0.0, known).worth(values[: len(coupons)]),
        Flows.of("floating", curves, leg, notional, 0.0, days).worth(values[len(coupons) :]),
    ]


def _last_fixing_days(history: CouponHistory) -> Floats:
    """The point of the last fixing that each unpaid coupon reads, or NaN if it reads none."""
    timeline, leg, rule = history.timeline, history.leg, history.rule
    days = [(fixing_days if name == RATE else swap_fixing_days)(timeline, leg) for name in rule.period_rates]
    if rule.formula.daily_rates:
        days.append(np.array([history.days(period)[-1] for period in range(len(leg))]))
    return np.asarray(np.max(days or [np.full(len(leg), np.nan)], axis=0)[history.paid_count :])


def _with_call(curves: Curves, trade: ResolvedTrade, price: Price) -> list[Flows]:
    """A cancellable swap's legs as they are without the call; and for each, what the call takes off its flows."""
    assert price.flows is not None and price.without_call is not None
    whole, cancelled = np.split(price.flows, 2)
    plain = replace(price, estimate=replace(price.estimate, value=price.without_call), flows=whole)
    legs, taken = cash_flows(curves, without_call(trade), plain), []
    for leg, values in zip(legs, np.split(trade.notional * cancelled, [len(legs[0].amounts)]), strict=False):
        later = leg.starts > min(price.exercises) - SAME_POINT
        rows = (getattr(leg, field.name)[later] for field in fields(Flows)[1:])
        opposite = Flows(f"call on {leg.leg}", *rows)
        taken.append(replace(opposite, notionals=-opposite.notionals).worth(values[later]))
    return [*legs, *_with_total(curves, taken, price.estimate.value - price.without_call)]


def _with_total(curves: Curves, legs: list[Flows], total: float) -> list[Flows]:
    """Simulated flows, scaled to the price. The gap is noise, so it goes to the flows that have yet to fix."""
    sizes = [abs(leg.values) * ~(leg.fixings < curves.timeline.today) * ~np.isnan(leg.fixings) for leg in legs]
    if not any(each.any() for each in sizes):
        sizes = [np.ones(len(leg.amounts)) for leg in legs]
    gap = (total - sum(leg.values.sum() for leg in legs)) / sum(each.sum() for each in sizes)
    return [leg.worth(leg.values + gap * each) if each.any() else leg for leg, each in zip(legs, sizes, strict=True)]


def _option(curves: Curves, trade: ResolvedTrade, price: Price, value: float) -> Flows:
    """The value of each exercise date, spread evenly over the annuity of its swap; or paid as it starts, if in cash."""
    timeline = curves.timeline
    dates = exercise_dates(timeline, trade)
    values = value * _shares(price, len(dates.starts))
    leg = fixed_leg(timeline, trade).after(dates.starts[0])
    if trade.settlement != PHYSICAL:
        blank, discounts = np.full(len(values), np.nan), curves.discount(dates.starts)
        notionals = trade.notional * leg.sizes[leg.starts.searchsorted(dates.starts + SAME_POINT) - 1]
        days = dates.expiries, dates.starts, np.full(len(values), leg.ends[-1]), dates.starts
        return Flows(trade.product, *days, blank, notionals, blank, values / discounts, discounts)
    latest = dates.expiries[dates.starts.searchsorted(leg.ends - SAME_POINT) - 1]
    flows = Flows.of(trade.product, curves, leg, trade.notional, 1.0, latest)
    annuities = leg.shares_after(timeline, dates.starts) * leg.accruals * leg.sizes * flows.discounts
    return flows.worth(values @ (annuities / annuities.sum(axis=1, keepdims=True)))


def _shares(price: Price, count: int) -> Floats:
    """The share of an option's value that comes from each exercise date."""
    for weights in (price.flows, np.array(list(price.exercises.values()))):
        if count > 1 and weights is not None and weights.sum() > 0:
            return np.asarray(weights / weights.sum())
    return np.full(count, 1 / count)


def _joined(first: Flows, rest: Flows) -> Flows:
    return Flows(first.leg, *(np.append(getattr(first, f.name), getattr(rest, f.name)) for f in fields(Flows)[1:]))
