"""Caps, floors and digitals: each period at its own caplet vol."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, Note, warning
from lmm_xl.market.quoted.caplets import CapletVols
from lmm_xl.market.quoted.guesses import UNQUOTED, Guess
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.numerics.tape import Traced, sums
from lmm_xl.products.trades import SAME_POINT, THIS_TRADE, ResolvedTrade

from .batch import (
    MATERIAL,
    NO_NOTIONAL,
    LaidOut,
    Valued,
    add_notes,
    forward_faults,
    options,
    strikes_of,
    warn_of_low_strikes,
)
from .legs import FloatingLegs, floating_of
from .tape import Slopes

SKEW_WIDTH = 5e-4  # a digital takes the smile's slope over this much either side of its strike
SPREAD_WIDTH = 1e-6  # of its call spread, either side: narrow enough to be the limit
OTHER_PERIOD = warning(
    THIS_TRADE, "its period is not that of the quoted caps, and it takes their vols. Check 'period'."
)
NO_SKEW = warning(THIS_TRADE, "a digital depends on the smile's slope, and no smile is quoted. Add strikes to 'caps'.")


def lay_out_strip(market: QuotedMarket, trade: ResolvedTrade) -> LaidOut:
    """A cap, a floor or a digital, with its periods."""
    notes: list[Note] = []
    leg = floating_of(market.curves, trade, notes)
    if trade.strike is None and leg.whole and not leg.whole.sizes.any():
        raise LmmError(NO_NOTIONAL)
    if isinstance(market.caplets, LmmError):
        raise market.caplets.at("")
    return LaidOut(trade, notes, leg)


def value_strips(market: QuotedMarket, trades: Sequence[LaidOut], age: float) -> Valued:
    """Caps and floors, or else digitals, after `age` years in which the rates follow their forwards."""
    surface, count = market.caplets, len(trades)
    assert isinstance(surface, CapletVols)
    legs = FloatingLegs(market.curves, [each.floating for each in trades])
    owners, forwards, annuities, kind = legs.owners, legs.forwards, legs.annuities, surface.vol_type
    struck = strikes_of(trades, (legs.totals(forwards * annuities) / legs.totals(annuities)).value)
    strikes, times = struck[owners] + legs.step_ups, surface.times(legs.starts, legs.ends)
    years = variance_years(market.curves.timeline, legs, age)
    calls = np.array([1.0 * each.trade.product.endswith("cap") for each in trades])[owners]
    vols, is_digital = _vols(surface, times, strikes, owners), trades[0].trade.product.startswith("digital")
    if is_digital:
        above, below = (_vols(surface, times, strikes + move, owners) for move in (SKEW_WIDTH, -SKEW_WIDTH))
        step = (above - below) * (SPREAD_WIDTH / SKEW_WIDTH / 2)
        settled = 1.0 * ((forwards.value > strikes) == calls)
    else:
        settled = np.maximum((2 * calls - 1) * (forwards.value - strikes), 0)

    def rates(vols: Traced) -> Traced:
        if not is_digital:
            return options(kind, forwards, strikes, years, vols, calls)
        low = options(kind, forwards, strikes - SPREAD_WIDTH, years, vols - step, calls)
        high = options(kind, forwards, strikes + SPREAD_WIDTH, years, vols + step, calls)
        spreads: Traced = (low - high) * ((years > 0) * (calls - 0.5) / SPREAD_WIDTH) + (years == 0) * settled
        return spreads.clip(0, 1)

    def effect(shares: Floats) -> Floats:
        return sums(abs(rates(vols * (1 + shares)).value - paid.value) * annuities.value, owners, count)

    paid = rates(vols)
    flows = paid * annuities
    values, time_values = legs.totals(flows), sums(abs(paid.value - settled) * annuities.value, owners, count)
    guesses = surface.guesses(times, strikes, vols.value * np.sqrt(years))
    guesses.append(Guess(OTHER_PERIOD, UNQUOTED * _on_other_periods(market.curves.timeline, trades)[owners]))
    add_notes(trades, values.value, guesses, effect)
    if is_digital and not surface.has_smile:
        for index in np.flatnonzero(time_values > MATERIAL * values.value).tolist():
            trades[index].notes.append(NO_SKEW)
    live = years > 0
    warn_of_low_strikes(trades, kind, strikes[live], owners[live])
    by_trade = [flows.value[first:end] for first, end in pairwise(legs.firsts.tolist())]
    return Valued(values, struck, time_values, by_trade, forward_faults(kind, forwards.value[live], owners[live]))


def _on_other_periods(timeline: Timeline, trades: Sequence[LaidOut]) -> Floats:
    """1 for each trade whose rate is not that of the quoted caps. A shorter overnight rate is a part of theirs."""
    quoted = timeline.conventions.period.months
    months = np.array([each.trade.period.months if each.trade.period else quoted for each in trades])
    return np.asarray(months > quoted if timeline.conventions.arrears else months != quoted, float)


def _vols(surface: CapletVols, times: Floats, strikes: Floats, owners: Ints) -> Traced:
    def source(by_vol: Floats, slopes: Slopes) -> None:
        slopes.add_vols(surface.quotes, *surface.slopes(slopes.response, times, strikes, by_vol, owners, slopes.trades))

    return Traced(surface.at(times, strikes), source=source)


def variance_years(timeline: Timeline, legs: FloatingLegs, age: float) -> Floats:
    """For each period, the years of its full vol that are left after `age` years.

    An overnight rate's vol falls in a straight line through the days that it observes, and stops at a lockout.
    """
    if not timeline.conventions.arrears:
        has_fixed = legs.starts < timeline.spot + SAME_POINT
        return np.where(has_fixed, 0.0, np.maximum(timeline.expiry(legs.starts) - age, 0))
    starts, ends, locks = map(timeline.option_time, legs.observed())
    lengths = np.maximum(ends - starts, SAME_POINT)
    now, locked = (np.clip((ends - time) / lengths, 0, 1) for time in (age, locks))
    return np.asarray(np.maximum(starts - age, 0) + lengths / 3 * np.maximum(now**3 - locked**3, 0))
