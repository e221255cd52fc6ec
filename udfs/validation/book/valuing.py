"""How they may have valued a rightly booked trade otherwise: its accrued interest, fixing, premium and vol."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.fixings import nights
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS
from lmm_xl.products.dates import shown
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.legs import TradeLeg, fixed_leg, floating_leg
from lmm_xl.products.trades import ResolvedTrade

from .exposure import NORMAL, Options
from .valuation import Valuation
from .variant import Variant

_SHIFTS = 0.0, 0.01, 0.02, 0.03
RECENT = 5  # overnight fixings. A system that is behind lacks one of the latest


def premiums(curves: Curves, trade: ResolvedTrade) -> Iterator[Variant]:
    """These need no new price, so they serve any product."""
    if not trade.premium or trade.premium_date is None:
        return
    amount = trade.premium if trade.notional < 0 else -trade.premium
    if curves.paid(trade.premium_date):
        yield Variant("their mark counts the premium, which has been paid", "premium", move=amount, habit=True)
        return
    value = amount * float(curves.discount(trade.premium_date))
    yield Variant("their mark leaves out the premium, which is still due", "premium", move=-value, habit=True)
    yield Variant("their premium has the other sign", "premium", move=-2 * value, habit=True)
    yield Variant("their premium is not discounted", "premium", move=amount - value, habit=True)


def methods(valuation: Valuation, index: int) -> Iterator[Variant]:
    """For a vanilla: clean against dirty, a missed fixing, a forward premium, and another vol."""
    curves, (trade, price) = valuation.market.curves, valuation.priced(index)
    timeline, exposure = curves.timeline, valuation.exposure(index)
    if trade.product in ("swap", "cap", "floor") and trade.start.point(timeline) <= timeline.spot:
        assert price.strike is not None
        floating = floating_leg(timeline, trade).unpaid(curves)
        yield from _fixings(curves, trade, floating, price.strike, slice(-RECENT, None))
        if trade.product == "swap":
            yield from _clean(curves, trade, price.strike, index in valuation.clean)
    if not isinstance(exposure, Options):
        return
    yield from _vol_types(exposure)
    if trade.product not in OPTIONS_ON_SWAPS:
        years = float(timeline.accrual(timeline.spot, trade.end.point(timeline), "30/360"))
        yield from _flat_vols(exposure, valuation.market.cap_quotes, years)
        return
    if flat := valuation.without_smiles:
        move = flat.values[index] - price.estimate.value
        yield Variant("they use the at-the-money vol, and not the smile", move=move, habit=True)
    dates, own = exercise_dates(timeline, trade), exposure.value(exposure.vol_type, exposure.vols)
    if dates.starts[0] > dates.expiries[0] >= timeline.today:
        longer = replace(exposure, years=timeline.option_time(dates.starts[:1]))
        move = longer.value(exposure.vol_type, exposure.vols) - own
        yield Variant("their option runs to the swap's start, at the vol of its expiry", move=move, habit=True)
    for name, point in (("the expiry", dates.expiries[0]), ("the swap's start", dates.starts[0])):
        move = own * (1 / float(curves.discount(point)) - 1)
        yield Variant(f"their mark is a forward premium, paid at {name}", move=move, habit=True)


def declared_accrued(valuation: Valuation) -> Floats:
    """The accrued interest of each swap whose mark is headed clean, and 0 for any other trade."""
    found, curves = np.zeros(len(valuation.values)), valuation.market.curves
    for index in (index for index in valuation.clean if np.isfinite(valuation.values[index])):
        trade, price = valuation.priced(index)
        if trade.product == "swap" and price.strike is not None:
            found[index] = _accrued(curves, trade, price.strike, curves.timeline.today)
    return found


def _clean(curves: Curves, trade: ResolvedTrade, strike: float, is_declared: bool) -> Iterator[Variant]:
    timeline, text = curves.timeline, "their mark is clean: it leaves out the interest accrued"
    accrued = _accrued(curves, trade, strike, timeline.today)
    if is_declared:
        yield Variant("their mark is headed clean, but is dirty: it counts accrued interest", move=accrued, habit=True)
    else:
        yield Variant(text, move=-accrued, habit=True)
    if not timeline.conventions.arrears and timeline.spot != timeline.today:
        move = accrued * is_declared - _accrued(curves, trade, strike, timeline.spot)
        yield Variant(f"{text} to spot", move=move, habit=True)


def _accrued(curves: Curves, trade: ResolvedTrade, strike: float, day: float) -> float:
    """The net interest that a swap has earned up to a point, and that has not been paid."""
    timeline = curves.timeline
    floating, fixed = (leg(timeline, trade).unpaid(curves) for leg in (floating_leg, fixed_leg))
    rates = curves.forwards(floating.periods)
    for i in np.flatnonzero((floating.starts < day) & (floating.ends > day)) if timeline.conventions.arrears else ():
        so_far = timeline.leg(np.array([floating.starts[i], day]))
        rates[i] = curves.forwards(replace(so_far, lookback=trade.lookback))[0]
    earned, owed = (
        leg.sizes * timeline.accrual(leg.starts, np.clip(day, leg.starts, leg.ends), leg.day_count)
        for leg in (floating, fixed)
    )
    return float(earned @ (rates + floating.spreads) - owed @ (strike + fixed.step_ups)) * trade.sign * trade.notional


def old_nights(valuation: Valuation, index: int) -> Iterator[Variant]:
    """An overnight swap without a fixing that is not one of the latest."""
    curves, (trade, price) = valuation.market.curves, valuation.priced(index)
    if trade.product == "swap" and curves.timeline.conventions.arrears and price.strike is not None:
        leg = floating_leg(curves.timeline, trade).unpaid(curves)
        yield from _fixings(curves, trade, leg, price.strike, slice(-RECENT))


def _fixings(curves: Curves, trade: ResolvedTrade, leg: TradeLeg, strike: float, days: slice) -> Iterator[Variant]:
    """`days` are those of an overnight period's past nights that may be missed."""
    timeline, rates = curves.timeline, curves.forwards(leg.periods)
    amounts = trade.notional * leg.sizes * leg.accruals * curves.discount(leg.periods.payments)

    def paid(i: int, rate: float) -> float:
        if trade.product == "swap":
            return float(trade.sign * rate * amounts[i])
        return float(max((rate - strike - leg.step_ups[i]) * (1 if trade.product == "cap" else -1), 0) * amounts[i])

    for i in np.flatnonzero(leg.starts <= timeline.spot).tolist() if curves.fixings else ():
        if not timeline.conventions.arrears:
            others = _other_fixings(curves, leg, i)
        elif trade.product == "swap" and leg.starts[i] < timeline.today and not (trade.lookback or trade.lockout):
            others = _without_nights(curves, leg, i, float(rates[i]), days)
        else:
            continue
        yield from (Variant(text, move=paid(i, rate) - paid(i, rates[i])) for text, rate in others)


def _other_fixings(curves: Curves, leg: TradeLeg, i: int) -> Iterator[tuple[str, float]]:
    timeline = curves.timeline
    day = float(timeline.fixing_of(leg.starts[i]))
    if day not in curves.fixings:
        return
    missed, days = f"they miss the fixing of {shown(timeline, day)}", sorted(curves.fixings)
    yield f"{missed}, and take 0", 0.0
    at = days.index(day)
    for other in {*days[max(at - 1, 0) : at + 2], days[-1], float(leg.starts[i])} & set(days) - {day}:
        yield f"{missed}, and take that of {shown(timeline, other)}", curves.fixings[other]
    yield f"{missed}, and take today's rate", float(curves.projected(timeline.leg(timeline.schedule(1)))[0])
    if timeline.curve_time(timeline.today) >= 0:
        rest = timeline.leg(np.array([timeline.today, leg.ends[i]]))
        yield f"{missed}, and take the curve's rate for the rest of the period", float(curves.projected(rest)[0])


def _without_nights(curves: Curves, leg: TradeLeg, i: int, rate: float, days: slice) -> Iterator[tuple[str, float]]:
    """One night stands for all that earned about as much."""
    period, accrual = nights(curves.timeline, leg.starts[i], leg.ends[i]), leg.periods.accruals[i]
    growth, interest = 1 + rate * accrual, period.interest(curves.fixings)
    if days.stop is None:
        yield "they miss the past fixings of the running period", float(growth / np.prod(1 + interest) - 1) / accrual
    for earned, day in dict(zip(interest[days].tolist(), period.fixed_on[days], strict=True)).items():
        text = f"they miss one night's fixing, such as that of {shown(curves.timeline, day)}"
        yield text, float(growth / (1 + earned) - 1) / accrual


def _vol_types(option: Options) -> Iterator[Variant]:
    own, vols = option.vol_type, option.vols

    def black(shift: float) -> str:
        return f"Black's formula with a shift of {shift:.0%}" if shift else "Black's formula"

    if own.normal:
        ways = [("they read the normal vol as a lognormal one, in the same units", VolType(), vols)]
        ways += [("they read the normal vol's basis points as a lognormal vol's percent", VolType(), 100 * vols)]
        for shift in _SHIFTS:
            text = f"they use {black(shift)}, at the normal vol over the forward"
            ways.append((text, VolType(shift=shift), vols / (option.forwards + shift)))
    else:
        ways = [(f"they read the {own.name} vol's percent as a normal vol's basis points", NORMAL, vols / 100)]
        ways += [
            ("they use a normal vol: the quoted one times the forward", NORMAL, vols * (option.forwards + own.shift))
        ]
        ways += [(f"they put the vol into {black(s)}", VolType(shift=s), vols) for s in _SHIFTS if s != own.shift]
    for text, kind, other in ways:
        if kind.normal or (option.forwards + kind.shift > 0).all():
            yield Variant(text, move=option.move(kind, other), habit=True)


def _flat_vols(option: Options, quotes: Sequence[Quote], years: float) -> Iterator[Variant]:
    """One vol for every period of a cap: that of the screen at its maturity, linear in maturity and in strike."""
    columns: dict[float | None, list[tuple[float, float]]] = defaultdict(list)
    for quote in quotes:
        if quote.instrument == "cap" and quote.vol_type == option.vol_type and not quote.offset:
            columns[quote.strike].append((quote.end.years, quote.vol))
    vols = {strike: float(np.interp(years, *np.array(sorted(column)).T)) for strike, column in columns.items()}
    money, strikes = vols.pop(None, None), sorted(strike for strike in vols if strike is not None)
    if strikes:
        smile = [vols[strike] for strike in strikes]
        move = option.move(option.vol_type, np.interp(option.strikes, strikes, smile))
        yield Variant("they use the cap's flat vol for every period, and not stripped vols", move=move, habit=True)
        if money is None:
            money = float(np.interp(option.forwards @ option.amounts / option.amounts.sum(), strikes, smile))
    if money is not None:
        move = option.move(option.vol_type, money)
        yield Variant("they use the flat at-the-money vol for every period", move=move, habit=True)
