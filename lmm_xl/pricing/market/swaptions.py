"""Swaptions and straddles: Black or Bachelier on the quoted swap, with the strike and the vol adjusted to their own."""

from collections.abc import Sequence

import numpy as np

from lmm_xl.diagnostics import LmmError, info, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.quoted.black import moneyness
from lmm_xl.market.quoted.guesses import Guess
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.market.quoted.swaptions import SwaptionReading, SwaptionVols
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.numerics.tape import Traced, sums
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.legs import fixed_leg
from lmm_xl.products.settlement import cash_annuity
from lmm_xl.products.trades import PAR_YIELD, THIS_TRADE, ResolvedTrade

from .basket import Basket, basket_of, correlation_doubt
from .batch import MATERIAL, LaidOut, Valued, add_notes, forward_faults, options, strikes_of, warn_of_low_strikes
from .legs import FloatingLegs, Legs, discounts
from .linear import lay_out_swap
from .tape import Slopes

ADJUSTED = info(THIS_TRADE, "Its legs are not the quoted swap's, so its strike and vol are adjusted to that swap.")
AS_BASKET = info(THIS_TRADE, "Priced as a basket of quoted swaps whose rates move as one.")
CORRELATED = warning(
    THIS_TRADE,
    "it depends on the correlation of swap rates, which the quotes do not give, so it may be off by over 1%. "
    "Set 'engine' to auto to price it on the model.",
)
NO_VOL = "the quotes around it give no vol. Check that their type and shift suit their forwards and strikes."
RATE_NUDGE = 1e-6


def lay_out_swaption(market: QuotedMarket, trade: ResolvedTrade) -> LaidOut:
    """A swaption or a straddle, with its expiry and both legs of its swap."""
    expiry = float(exercise_dates(market.curves.timeline, trade).expiries[0])
    _, notes, floating, fixed, *_ = lay_out_swap(market, trade)
    if isinstance(market.swaptions, LmmError):
        raise market.swaptions.at("")
    if floating.whole and not floating.whole.sizes.any():
        raise LmmError("its swap has no notional. Remove it, or check its schedule.")
    return LaidOut(trade, notes, floating, fixed, expiry, basket_of(market.curves, trade, expiry))


class _Swaps:
    """The swaps under some options, and the quoted swaps of their baskets, which are called parts.

    By trade: `strikes`, the value of a payer swap as `gains`, and the basket's `annuities`, `rates` and `gearings`.
    By part: its trade in `owners`, its `tenors`, its `part_rates`, and its `shares` of the basket's annuity.
    """

    def __init__(self, curves: Curves, trades: Sequence[LaidOut]) -> None:
        timeline, count, own = curves.timeline, len(trades), np.arange(len(trades))
        self.baskets = baskets = {index: each.basket for index, each in enumerate(trades) if each.basket}
        owners = np.array([*range(count), *baskets])
        every: list[LaidOut | Basket] = [*trades, *baskets.values()]
        floating = FloatingLegs(curves, [each.floating for each in every], owners)
        fixed = Legs(curves, [each.fixed for each in every], owners)
        coupons, spreads = floating.forwards * floating.annuities, floating.annuities * floating.spreads
        self.own_annuities = fixed.totals(fixed.annuities)[own]
        net = (floating.totals(coupons + spreads) - fixed.totals(fixed.annuities * fixed.step_ups))[own]
        self.own_rates = net / self.own_annuities
        self.strikes = strikes_of(trades, self.own_rates.value)
        self.gains = net - self.own_annuities * self.strikes

        legs, floating_counts, fixed_counts, sizes = _parts(baskets, np.diff(floating.firsts), np.diff(fixed.firsts))
        self.owners = owners[legs]
        parts, periods = _ranges(floating.firsts[legs], floating_counts)
        values = coupons[periods].sums(parts, len(legs))
        parts, periods = _ranges(fixed.firsts[legs], fixed_counts)
        annuities = fixed.annuities[periods].sums(parts, len(legs))
        self.part_rates, self.annuities = values / annuities, (annuities * sizes).sums(self.owners, count)
        self.shares = annuities * sizes / self.annuities[self.owners]
        self.rates = (self.shares * self.part_rates).sums(self.owners, count)
        lengths = fixed.ends[fixed.firsts[legs] + fixed_counts - 1] - fixed.starts[fixed.firsts[legs]]
        self.tenors = np.maximum(np.round(12 * lengths / (1 if timeline.conventions.textbook else 365.25)), 1) / 12

        # As rates rise, fixed amounts that are paid later than the basket's annuity lose more than it does.
        times, spread_times = timeline.curve_time(fixed.payments), timeline.curve_time(floating.payments)
        timed = (fixed.annuities[periods] * (times[periods] * sizes[parts])).sums(self.owners[parts], count)
        amounts = fixed.annuities * (self.strikes[fixed.owners] + fixed.step_ups)
        total = (fixed.totals(amounts) - floating.totals(spreads))[own]
        late = (fixed.totals(amounts * times) - floating.totals(spreads * spread_times))[own]
        self.gearings = (late - total * timed / self.annuities) / self.annuities + 1.0


def _parts(baskets: dict[int, Basket], floating: Ints, fixed: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """For each part: the index of its legs, its numbers of floating and fixed periods, and its size.

    `floating` and `fixed` have the number of periods in each trade's legs, and then in each basket's.
    """
    count = len(fixed) - len(baskets)
    plain = np.setdiff1d(np.arange(count), list(baskets)).astype(np.int64)
    parts = [(plain, floating[plain], fixed[plain], np.ones(len(plain)))]
    for leg, each in enumerate(baskets.values(), count):
        parts.append((np.full(len(each.sizes), leg), each.floating_counts, each.fixed_counts, each.sizes))
    legs, floating_counts, fixed_counts, sizes = map(np.concatenate, zip(*parts, strict=True))
    return legs, floating_counts, fixed_counts, sizes


def _ranges(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Some ranges of indices, end to end: the range that each entry belongs to, and the entry."""
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) + (firsts - counts.cumsum() + counts)[groups]


def value_swaptions(market: QuotedMarket, trades: Sequence[LaidOut], age: float) -> Valued:
    """Their values after `age` years in which the rates follow their forwards."""
    surface, curves, count = market.swaptions, market.curves, len(trades)
    assert isinstance(surface, SwaptionVols)
    swaps, kind = _Swaps(curves, trades), surface.vol_type
    owners, rates, strikes = swaps.owners, swaps.rates, swaps.rates - swaps.gains / swaps.annuities
    expiries = np.maximum(curves.timeline.option_time(np.array([each.point for each in trades])), 0)
    reading, part_vols = _vols(
        surface, expiries[owners], swaps.tenors, _moneyness(kind, rates, strikes)[owners], owners
    )
    deviations = part_vols.clip(0, np.inf) * swaps.shares
    if not kind.normal:
        deviations = deviations * (swaps.part_rates + kind.shift) / (rates + kind.shift)[owners]
    vols = deviations.sums(owners, count) * swaps.gearings
    vols = vols * np.sign(vols.value)
    are_straddles = np.array([each.trade.product == "straddle" for each in trades])
    calls = np.where(are_straddles, 0.5, [each.trade.side == "payer" for each in trades])
    scales: Traced = _settlement(curves, trades, swaps) * swaps.annuities * (1.0 + are_straddles)

    def value(vols: Traced) -> Traced:
        return options(kind, rates, strikes, np.maximum(expiries - age, 0), vols, calls) * scales

    def effect(shares: Floats) -> Floats:
        return abs(value(vols + sums(abs(deviations.value) * shares, owners, count)).value - values.value)

    values = value(vols)
    faults = dict.fromkeys(np.flatnonzero(np.isnan(vols.value)).tolist(), LmmError(NO_VOL))
    faults |= forward_faults(kind, swaps.part_rates.value, owners)
    for each, vol in zip(trades, vols.value.tolist(), strict=True):
        each.notes.append(info(THIS_TRADE, _vol_text(kind, vol)))
    add_notes(trades, values.value, [*reading.guesses(), _basket_doubts(trades, swaps, deviations.value)], effect)
    warn_of_low_strikes(trades, kind, strikes.value, np.arange(count))
    return Valued(values, swaps.strikes, values.value - value(vols * 0.0).value, faults=faults)


def _moneyness(kind: VolType, rates: Traced, strikes: Traced) -> Traced:
    if kind.normal:
        return strikes - rates
    value = np.nan_to_num(moneyness(kind, rates.value, strikes.value)).clip(-20, 20)
    by_strike, by_rate = (np.where(abs(value) < 20, 1 / (each.value + kind.shift), 0.0) for each in (strikes, rates))
    return Traced.of(value, (strikes, by_strike), (rates, -by_rate))


def _vols(
    surface: SwaptionVols, expiries: Floats, tenors: Floats, places: Traced, owners: Ints
) -> tuple[SwaptionReading, Traced]:
    reading = SwaptionReading(surface, expiries, tenors, places.value)

    def source(by_vol: Floats, slopes: Slopes) -> None:
        slopes.add_vols(surface.quotes, *reading.slopes(slopes.response, by_vol, owners, slopes.trades))

    return reading, Traced(reading.vols, (places, lambda by_vol: by_vol * reading.skews()), source=source)


def _vol_text(kind: VolType, vol: float) -> str:
    if kind.normal:
        return f"Normal vol {1e4 * vol:.2f} bp."
    return f"Lognormal vol {vol:.3%}" + (f", shifted by {kind.shift:.2%}." if kind.shift else ".")


def _basket_doubts(trades: Sequence[LaidOut], swaps: _Swaps, deviations: Floats) -> Guess:
    """Tell each trade that is not plain how it is priced. The guess is the correlation within each basket."""
    shares, first = np.zeros(len(deviations)), len(trades) - len(swaps.baskets)
    for index, basket in swaps.baskets.items():
        own = slice(first, first := first + len(basket.sizes))
        is_mixed = abs(swaps.shares.value[own] - 1).min() > 0.05
        trades[index].notes.append(AS_BASKET if is_mixed else ADJUSTED)
        if len(basket.sizes) > 1:
            parts = deviations[own]
            shares[own] = correlation_doubt(parts, swaps.tenors[own]) * abs(parts.sum()) / abs(parts).sum()
    return Guess(CORRELATED, shares)


def _settlement(curves: Curves, trades: Sequence[LaidOut], swaps: _Swaps) -> Traced:
    """What each pays on, as a share of its swap's annuity. At par yield that is the market's usual formula."""
    rows = np.array([i for i, each in enumerate(trades) if each.trade.settlement == PAR_YIELD], np.int64)
    if not rows.size:
        return Traced(np.ones(len(trades)))
    rates, conventions = swaps.own_rates[rows], curves.timeline.conventions
    legs = [(trades[row].trade, fixed_leg(curves.timeline, trades[row].trade)) for row in rows]
    moves = zip(legs, rates.value[:, None] + [-RATE_NUDGE, 0, RATE_NUDGE], strict=True)
    down, level, up = np.array([cash_annuity(conventions, trade, leg, near) for (trade, leg), near in moves]).T
    paid = Traced.of(level, (rates, (up - down) / (2 * RATE_NUDGE)))
    shares = paid * discounts(curves, np.array([leg.starts[0] for _, leg in legs]), rows) / swaps.own_annuities[rows]
    for row, share in zip(rows.tolist(), shares.value.tolist(), strict=True):
        if abs(share - 1) > MATERIAL:
            text = f"settled at par yield it is {abs(share - 1):.1%} from the delivered swap, by a formula that leaves "
            trades[row].notes.append(warning(THIS_TRADE, f"{text}out convexity. Check which the quotes are for."))
        else:
            trades[row].notes.append(info(THIS_TRADE, "Par yield by the usual formula, at the quoted vol."))
    return (shares - 1.0).sums(rows, len(trades)) + 1.0
