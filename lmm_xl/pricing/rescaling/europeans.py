"""A trade's own Europeans: the vanilla options that hedge it, both as trades and as claims on the model's grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats, Ints
from lmm_xl.pricing.call_parts import as_priced
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.pricing.payoffs.cms import SwapRateStrip, swap_starts
from lmm_xl.pricing.payoffs.payoff import Exercisable, Payoff
from lmm_xl.pricing.payoffs.structured import StructuredSwap, is_blended
from lmm_xl.products.calls import has_call_left
from lmm_xl.products.catalogue import PATH_DEPENDENT
from lmm_xl.products.coupons import coupon_rule
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.formulas.strikes import nearest_strike
from lmm_xl.products.formulas.tree import PREVIOUS_RATE, RATE, Name
from lmm_xl.products.legs import coupon_period, floating_leg
from lmm_xl.products.trades import PHYSICAL, SAME_POINT, AnchoredDate, ResolvedTrade
from lmm_xl.simulation.claims import Claims

CLOSEST = 0.9  # of a period of the grid: the model cannot tell apart two options that are closer in time


@dataclass(frozen=True, eq=False)
class Europeans:
    """Options on rates, with an entry for each in every array.

    `trades` are the options at a strike of 0, and `strikes` those that the trade wants, or NaN for at the money.
    `expiries` are in years. `notionals` says how much of each period of the grid an option's rate runs over.
    `rows` are their places among the grid's caplets, or else among the payoff's claims that have these `prefixes`.
    `is_thinned` says that the trade has more dates than the grid, so that some have no option here.
    """

    trades: Sequence[ResolvedTrade]
    strikes: Floats
    expiries: Floats
    notionals: Floats
    rows: Ints
    prefixes: tuple[str, ...] = ()
    is_thinned: bool = False

    def only(self, kept: Flags) -> "Europeans":
        """Some of them."""
        trades = [trade for trade, is_kept in zip(self.trades, kept, strict=True) if is_kept]
        arrays = self.strikes[kept], self.expiries[kept], self.notionals[kept], self.rows[kept]
        return Europeans(trades, *arrays, self.prefixes, self.is_thinned)

    def legs(self, model: Model, payoff: Payoff | Exercisable) -> tuple[Claims, Claims]:
        """The floating leg and the annuity behind each rate. `payoff` is the trade's on this model."""
        return self.legs_among(model, payoff.claims)

    def legs_among(self, model: Model, claims: Mapping[str, Claims]) -> tuple[Claims, Claims]:
        """The same, from that payoff's claims."""
        if self.prefixes:
            floating, annuity = (
                Claims.join(claims[prefix + name] for prefix in self.prefixes) for name in ("floating", "annuity")
            )
        else:
            periods = model.periods
            floating, annuity = Bonds(periods).strip(periods.timeline.leg(periods.points[: self.rows.max() + 2]))
        times = floating.times[self.rows]
        return Claims(times, floating.weights[self.rows]), Claims(times, annuity.weights[self.rows])

    def struck(self, strikes: Floats, calls: Flags) -> list[ResolvedTrade]:
        """As trades at these strikes: payers or caplets where `calls`, and otherwise receivers or floorlets."""
        found = []
        for trade, strike, is_call in zip(self.trades, strikes.tolist(), calls.tolist(), strict=True):
            if not is_call:
                trade = replace(trade, product="floor") if trade.product == "cap" else replace(trade, side="receiver")
            found.append(_strikes_moved(trade, strike))
        return found


def kind_of(trade: ResolvedTrade) -> str:
    """What the Europeans of a trade that is not a vanilla are called."""
    if trade.product in PATH_DEPENDENT or (trade.formula and not trade.swap_tenors):
        return "caplet"
    return "co-terminal" if trade.product in ("bermudan", "swap") else "swaption"


def has_quotes(market: QuotedMarket, trade: ResolvedTrade) -> bool:
    """Whether the market quotes options of the kind of a trade's Europeans."""
    return bool(market.cap_quotes if kind_of(trade) == "caplet" else market.swaption_quotes)


def europeans_of(model: Model, trade: ResolvedTrade, payoff: Payoff | Exercisable) -> Europeans | None:
    """Those that have yet to expire, or None if there are none. `payoff` is the trade's on this model."""
    trade = as_priced(model.periods.curves, trade)
    if isinstance(payoff, Bermudan):
        found = _coterminals(model, trade, payoff)
    elif isinstance(payoff, Payoff) and payoff.linear:
        return None
    elif trade.coupon:
        if not (of_formula := _of_formula(model, trade)):
            return None
        found = of_formula
    else:
        assert isinstance(payoff, Payoff)
        found = _swaptions(model, trade, payoff) if trade.cms_tenor else _caplets(model, trade, payoff.strike)
    alive = found.legs(model, payoff)[0].times > 0
    return found.only(alive) if alive.any() else None


def _coterminals(model: Model, trade: ResolvedTrade, option: Bermudan) -> Europeans:
    """For each call date, the Bermudan with that date alone."""
    timeline = model.periods.timeline
    dates, leg = exercise_dates(timeline, trade), floating_leg(timeline, trade)
    once = replace(trade, schedule=replace(trade.schedule, calls=()), notice=None, first_call=None, call_period=None)
    once = replace(once, product="swaption", side="payer", strike=option.strike, settlement=PHYSICAL)
    once = _strikes_moved(replace(once, notional=1.0, premium=0.0, premium_date=None), -option.plain_strike)
    starts = (AnchoredDate(point) for point in dates.starts.tolist())
    trades = [
        replace(once, start=start.counted_from(trade.start, timeline) or start, expiry=expiry)
        for start, expiry in zip(starts, dates.expiries.tolist(), strict=True)
    ]
    held = np.append(0.0, np.cumsum(leg.sizes * np.diff(leg.periods.points)))
    notionals = np.diff(np.interp(np.maximum(model.periods.points, dates.starts[:, None]), leg.periods.points, held))
    strikes, expiries = np.full(len(trades), option.plain_strike), timeline.option_time(dates.expiries)
    spaced = _spaced(model, dates.starts, leg.ends[-1])
    return Europeans(trades, strikes, expiries, notionals, np.arange(len(trades)), ("",), not spaced.all()).only(spaced)


def _swaptions(model: Model, trade: ResolvedTrade, payoff: Payoff) -> Europeans:
    """On each swap rate that a CMS trade fixes on. A swap has no strike, and a spread's is not that of either rate."""
    timeline, strip = model.periods.timeline, SwapRateStrip(model, trade)
    tenors = [tenor for tenor in (trade.cms_tenor, trade.second_tenor) if tenor]
    trades = [ResolvedTrade("swaption", start, start + tenor, strike=0.0) for tenor in tenors for start in strip.starts]
    starts, ends = np.array([(each.start.point(timeline), each.end.point(timeline)) for each in trades]).T
    notionals = np.diff(np.clip(model.periods.points, starts[:, None], ends[:, None]))
    strikes = np.full(len(trades), np.nan)
    if payoff.strike is not None and len(tenors) == 1:
        strikes = payoff.strike + strip.leg.step_ups
    prefixes, spaced = ("cms ", "second ")[: len(tenors)], _spaced(model, strip.leg.starts, np.inf)
    rows, expiries = np.arange(len(trades)), timeline.expiry(starts)
    return Europeans(trades, strikes, expiries, notionals, rows, prefixes, not spaced.all()).only(
        np.tile(spaced, len(tenors))
    )


def _caplets(model: Model, trade: ResolvedTrade, strike: float | None) -> Europeans:
    """On the grid's periods, since a strip between them moves as its neighbours do.

    A TARN's are struck where its coupon falls to 0. A ratchet's strikes are fixings to come, so its are at the money.
    """
    periods, leg = model.periods, floating_leg(model.periods.timeline, trade)
    first = (
        int(periods.points.searchsorted(leg.starts[0] + SAME_POINT)) - 1 - (PREVIOUS_RATE in coupon_rule(trade).memory)
    )
    end = int(periods.points.searchsorted(leg.ends[-1] - SAME_POINT))
    rows = np.arange(max(first, 0), np.clip(end, 1, len(periods)))
    dates = [AnchoredDate(periods.timeline.spot, periods.tenor(row)) for row in rows]
    trades = [ResolvedTrade("cap", start, start + periods.period, strike=0.0) for start in dates]
    strikes = np.full(len(rows), np.nan)
    if strike is not None and trade.gearing:
        strikes = (strike + np.interp(periods.points[rows], leg.starts, leg.step_ups)) / trade.gearing
    return Europeans(trades, strikes, periods.lives[rows], np.eye(len(periods))[rows], rows)


def _of_formula(model: Model, trade: ResolvedTrade) -> Europeans | None:
    """On each swap rate that a formula reads, or else on its floating rate. None if those have all fixed.

    Each is struck at the formula's kink or barrier nearest the money. Where there is none, as for a spread, it is at
    the money. So it is while a call is left: the vol of a far strike would misprice the call, which is worth more.
    """
    swap, periods = StructuredSwap(model, trade), model.periods
    if trade.swap_tenors or (RATE in swap.prefixes and not is_blended(trade)):
        rates, found = _on_own_dates(swap, trade.swap_tenors or [RATE])
    else:
        found = _caplets(model, trade, None)
        rates = [RATE] * len(found.trades)
    if not rates:
        return None
    if has_call_left(periods.timeline, trade):
        return found
    floating, annuity = found.legs_among(model, swap.claims)
    forwards = swap.bonds.today(floating) / swap.bonds.today(annuity)
    starts = np.array([each.start.point(periods.timeline) for each in found.trades])
    own = swap.history.strike + swap.leg.step_ups[np.maximum(swap.leg.starts.searchsorted(starts + SAME_POINT) - 1, 0)]
    strikes = [nearest_strike(swap.rule.formula, *each) for each in zip(rates, forwards, own, strict=True)]
    return replace(found, strikes=np.array(strikes))


def _on_own_dates(swap: StructuredSwap, names: Sequence[Name]) -> tuple[list[Name], Europeans]:
    """Options on some of a formula's rates, on the dates of its claims; and the rate that each is on."""
    model, timeline, leg = swap.model, swap.history.timeline, swap.leg
    period = coupon_period(timeline.conventions, swap.trade)
    trades, rates, prefixes, spaced = [], [], [], []
    for name in names:
        if swap.daily and name in swap.daily.prefixes:
            prefix, points = swap.daily.prefixes[name], swap.daily.knots
        elif name in swap.prefixes:
            prefix, points = swap.prefixes[name], leg.starts[len(swap.fixed[name]) :]
        else:
            continue
        starts = swap_starts(timeline, swap.trade, points)
        if isinstance(name, Tenor):
            trades += [ResolvedTrade("swaption", start, start + name, strike=0.0) for start in starts]
        else:
            ends = swap_starts(timeline, swap.trade, leg.ends)
            trades += [
                ResolvedTrade("cap", *each, strike=0.0, period=period) for each in zip(starts, ends, strict=True)
            ]
        rates += [name] * len(starts)
        prefixes.append(prefix)
        spaced += _spaced(model, points, np.inf).tolist()
    first, last = (np.array([getattr(each, end).point(timeline) for each in trades]) for end in ("start", "end"))
    notionals, kept = np.diff(np.clip(model.periods.points, first[:, None], last[:, None])), np.array(spaced, bool)
    expiries = timeline.option_time(last) if model.periods.arrears and names == [RATE] else timeline.expiry(first)
    found = Europeans(
        trades, np.nan * first, expiries, notionals, np.arange(len(trades)), tuple(prefixes), not kept.all()
    )
    kept &= first > timeline.spot - SAME_POINT
    return list(compress(rates, kept)), found.only(kept)


def _spaced(model: Model, starts: Floats, end: float) -> Flags:
    """Some of the points that are about a period apart or more, and as far from the end; or else the first.

    They are chosen from the last, so that the same ones are kept from day to day.
    """
    least, kept = CLOSEST * np.diff(model.periods.points).mean(), np.zeros(len(starts), bool)
    for index in reversed(range(len(starts))):
        if end - starts[index] > least:
            kept[index], end = True, starts[index]
    kept[0] |= not kept.any()
    return kept


def _strikes_moved(trade: ResolvedTrade, move: float) -> ResolvedTrade:
    assert trade.strike is not None
    steps = tuple((point, strike + move) for point, strike in trade.schedule.strikes)
    return replace(trade, strike=trade.strike + move, schedule=replace(trade.schedule, strikes=steps))
