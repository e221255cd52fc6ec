"""What came of an option that expired between two days, if its blotter does not say."""

from dataclasses import replace

from lmm_xl.diagnostics import LmmError
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.market.pricer import market_prices
from lmm_xl.pricing.results import Price
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS
from lmm_xl.products.delivery import swap_from
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.life import Booked, Stage
from lmm_xl.products.trades import PHYSICAL, SAME_POINT, ResolvedTrade
from lmm_xl.workflow.sources import Sources

from .roll import Roll


def by_the_money(
    roll: Roll, before: Sources, after: Sources, was: ResolvedTrade | LmmError, price: Price | LmmError, booked: Booked
) -> Booked | None:
    """The option as `booked` on the later day, marked exercised if it was in the money, and otherwise expired.

    `was` and `price` are of the earlier day. The result is None where the two markets cannot tell: they disagree, or
    the amount of cash was fixed on a day between them.
    """
    option = booked.trade
    if not (isinstance(price, Price) and isinstance(option, ResolvedTrade) and isinstance(was, ResolvedTrade)):
        return None
    timeline = before.curves.timeline
    if was.product not in OPTIONS_ON_SWAPS or len((dates := exercise_dates(timeline, was)).starts) > 1:
        return None
    start, was_due = float(dates.starts[0]), dates.expiries[0] < timeline.today + SAME_POINT
    try:
        swap = swap_from(timeline, replace(roll.back(option), notional=1.0, premium=0.0), start)
    except LmmError:
        return None
    days = [(before, swap), *([] if was_due else [(after, roll.trade(swap))])]
    values = [market_prices(sources.quoted, [trade])[0] for sources, trade in days]
    gains = {each.estimate.value > 0 if isinstance(each, Price) else None for each in values}
    if gains not in ({True}, {False}):
        return None
    if option.product == "straddle":
        option = replace(option, product="swaption", side="payer" if True in gains else "receiver")
    elif False in gains:
        return booked._replace(record=replace(booked.record, status=Stage.EXPIRED))
    record = replace(booked.record, status=Stage.EXERCISED, exercised_on=timeline.date(dates.expiries[0]))
    if option.settlement == PHYSICAL:
        return Booked(booked.name, option, record)
    amount = (price.estimate.value - known_value(before.curves, was)) / float(before.curves.discount(start))
    return Booked(booked.name, option, replace(record, settlement_amount=amount)) if was_due else None
