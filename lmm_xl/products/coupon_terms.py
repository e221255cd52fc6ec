"""Whether a structured swap's other terms suit its formula, and what to tell its user."""

from collections.abc import Iterator

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, Note, info, located, warning

from .coupons import coupon_rule
from .formulas.doubts import check_bounds, formula_doubts
from .formulas.tree import PREVIOUS, RATE, STRIKE, Node
from .legs import coupon_leg, coupon_period, floating_leg
from .trades import SAME_POINT, THIS_TRADE, ResolvedTrade


def check_caplet_count(target: float) -> None:
    """Refuse a flexi cap's target that is not a count."""
    if target != round(target):
        raise LmmError(f"a flexi cap's target counts caplets, and {target:g} is not whole. Give 1 or more.", "target")


def coupon_notes(timeline: Timeline, trade: ResolvedTrade, is_at_the_money: bool) -> list[Note]:
    """The notes on a trade's formula, if it has one. Terms that are at odds with it raise `LmmError`."""
    if not (formula := trade.formula):
        return []
    with located("coupon"), np.errstate(all="ignore"):
        check_bounds(formula)
    _check_strike(formula, trade, is_at_the_money)
    leg = coupon_leg(timeline, trade)
    if trade.target and abs(leg.starts[:, None] - floating_leg(timeline, trade).starts).min(axis=1).max() > SAME_POINT:
        cause = "with a target, it could end inside a floating period."
        raise LmmError(f"{cause} Make 'fixed period' a multiple of 'period'.", "target")
    doubts = [*formula_doubts(formula, trade.strike or 0.0), *_doubts(timeline, trade, formula, is_at_the_money)]
    notes = [warning(THIS_TRADE, text) for text in doubts]
    if not (trade.fixed_period and trade.fixed_day_count):
        day_count = f", on {leg.day_count}" * (not timeline.conventions.textbook)
        notes.append(info(THIS_TRADE, f"Coupons are {coupon_period(timeline.conventions, trade)}{day_count}."))
    return notes


def _check_strike(formula: Node, trade: ResolvedTrade, is_at_the_money: bool) -> None:
    for name, meaning in ((STRIKE, "STRIKE"), (PREVIOUS, "PREVIOUS, which is at first its 'strike'")):
        if name in formula.names and trade.strike is None:
            remedy = "A formula has no ATM rate: give a number." if is_at_the_money else "Give one."
            raise LmmError(f"its coupon reads {meaning}, and it has no 'strike'. {remedy}", "strike")


def _doubts(timeline: Timeline, trade: ResolvedTrade, formula: Node, is_at_the_money: bool) -> Iterator[str]:
    names, conventions = formula.names, timeline.conventions
    if STRIKE not in names and trade.schedule.strikes:
        yield "the strikes in its schedule are not used, as its coupon does not read STRIKE."
    elif STRIKE not in names and PREVIOUS not in names and (trade.strike or is_at_the_money):
        yield "'strike' is not used, as its coupon reads neither STRIKE nor PREVIOUS. Clear it."
    period, own = coupon_period(conventions, trade), conventions.period
    if RATE in formula.period_rates and period not in (own, trade.period) and not conventions.arrears:
        yield f"RATE is the {period} rate of each coupon's period, from the {own} market with no basis."
    if formula.resets_range or coupon_rule(trade).needs_spread_of_days:
        yield "DAYS_IN is approximate where it is used so, and the coupons' value may be out by about 0.5%."
