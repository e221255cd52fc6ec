"""The products. Each names the claims that it needs, and gives its payoff as an array function of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from ..arrays import Floats, Values
from ..conventions.tenor import Tenor
from ..errors import LmmError
from ..model.model import Model
from ..simulation.claims import Claims
from . import formulas
from .bermudan import Bermudan, bermudan
from .bonds import Bonds
from .payoff import TAIL, Payoff, Sample, Seen, ratio
from .trades import SAME_POINT, Trade, When, check_expiries, leg, part, schedule, swap_legs, unpaid

Rates = Callable[[Seen], Floats]
# The same with any jump smoothed; and by the prefix of their claims, the payoff's derivatives in the fixings.
Back = Callable[[Seen], tuple[Floats, Seen]]
SMOOTHING = 0.15  # of the spread of what crosses a jump: the width of the ramp that stands in for it


def zero_bond(model: Model, trade: Trade) -> Payoff:
    bonds = Bonds(model.periods)
    end = trade.end.point(model.periods.timeline)
    if model.periods.timeline.curve_time(end) < model.periods.curves.since:
        raise LmmError("it has been paid. Remove it, or check 'end'.")
    bond = bonds.payments(np.array([end]), np.ones(1))
    claims = {"floating": Claims(bond.times, 0 * bond.weights), "annuity": bond}
    return Payoff(claims, lambda seen: Sample(seen["annuity"][0]), exact=float(bonds.today(bond)[0]), linear=True)


def swap(model: Model, trade: Trade) -> Payoff:
    bonds, timeline = Bonds(model.periods), model.periods.timeline
    floating, fixed = (unpaid(model.periods.curves, each) for each in swap_legs(timeline, trade))
    coupons, annuity = bonds.strip(floating)[0], bonds.payments(fixed.points[1:], fixed.accruals, fixed.delayed)
    strike = bonds.rate(coupons, annuity) if trade.strike is None else trade.strike

    def value(floating: Floats, annuity: Floats) -> Floats:
        return np.asarray(trade.sign * (floating.sum(axis=0) - strike * annuity.sum(axis=0)))

    exact = float(value(bonds.today(coupons), bonds.today(annuity)))
    claims = {"floating": coupons, "annuity": annuity}
    return Payoff(claims, lambda seen: Sample(value(seen["floating"], seen["annuity"])), strike, exact, linear=True)


def swaption(model: Model, trade: Trade) -> Payoff:
    bonds, timeline = Bonds(model.periods), model.periods.timeline
    legs = swap_legs(timeline, trade)
    check_expiries(timeline, legs[0].points[:1], timeline.spot + SAME_POINT)
    if legs[0].points[0] < timeline.spot - SAME_POINT:
        raise LmmError("it starts before spot, so it has expired. If it was exercised, price it as a swap.")
    floating, annuity = bonds.swap(*legs)
    rate, on_grid = bonds.rate(floating, annuity), bonds.indices(leg(timeline, trade.start, trade.end).points)
    strike = rate if trade.strike is None else trade.strike

    def value(deviation: Floats) -> float:
        return float(
            bonds.today(annuity) @ formulas.option_values(model, np.array([rate]), strike, deviation, trade.sign)
        )

    def approximate() -> float:
        if model.smile:
            return float(bonds.today(annuity) @ formulas.smile_swaption(model, on_grid, strike, trade.sign))
        if on_grid is None:
            return value(formulas.rate_deviations(model, floating, annuity))
        return value(formulas.swaption_deviation(model, on_grid[0], on_grid[-1] - 1))

    exact, variance_slopes = None, None
    if floating.times[0] == 0:
        exact = value(np.zeros(1))
    elif on_grid is not None and len(on_grid) == 2 and not model.periods.arrears:
        # A caplet, struck in the fixed leg's day count.
        strip, struck = _Strip(model, trade), strike * legs[1].accruals[0] / legs[0].accruals[0]
        exact = strip.options(struck, trade.sign)
        values = partial(formulas.option_values, model, strip.forwards, struck, sign=trade.sign)
        variance_slopes = partial(strip.variance_slopes, values)

    def slopes(seen: Seen) -> Seen:
        return _option_slopes(seen, strike, trade.sign)

    def sample(seen: Seen) -> Sample:
        return Sample(np.maximum(trade.sign * (seen["floating"][0] - strike * seen["annuity"][0]), 0))

    return Payoff(
        {"floating": floating, "annuity": annuity},
        sample,
        strike,
        exact,
        approximate,
        in_the_money=(trade.sign, -trade.sign * strike),
        slopes=slopes,
        variance_slopes=variance_slopes,
    )


class _Strip:
    """A trade's floating periods that are still to be paid. `paid` are those before them."""

    def __init__(self, model: Model, trade: Trade) -> None:
        whole = leg(model.periods.timeline, trade.start, trade.end)
        self.model, self.bonds, self.leg = model, Bonds(model.periods), unpaid(model.periods.curves, whole)
        self.paid = part(whole, 0, len(whole.accruals) - len(self.leg.accruals))
        self.floating, self.annuity = self.bonds.strip(self.leg)
        self.claims = {"floating": self.floating, "annuity": self.annuity}
        self.annuities = self.bonds.today(self.annuity)
        self.forwards = self.bonds.today(self.floating) / self.annuities
        self.strike = self.bonds.rate(self.floating, self.annuity) if trade.strike is None else trade.strike
        self.on_grid = on_grid = self.bonds.indices(self.leg.points)
        self.deviations = None if on_grid is None or model.smile else formulas.caplet_deviations(model, on_grid[:-1])

    def past_rates(self) -> Floats:
        return self.model.periods.curves.forwards(self.paid) if len(self.paid.accruals) else np.empty(0)

    def lacking(self) -> Floats:
        """The deviation of each compounded rate that the grid's rates do not hold."""
        if not self.model.periods.arrears:
            return np.zeros(1)
        vols = self.model.tail_vols[self.bonds.locate(self.leg.points[1:])[0] - 1]
        return np.asarray(abs(vols) * np.sqrt(self.bonds.compounded(self.leg)[1]))

    def by_period(self, values: Floats) -> Floats:
        """From the trade's periods to those of the grid in which they end."""
        return np.asarray(np.eye(len(self.model.periods))[self.bonds.locate(self.leg.points[1:])[0] - 1].T @ values)

    def options(self, strike: float, sign: float) -> float | None:
        """The cap or floor, where the formula is exact."""
        if self.deviations is None:
            return None
        return float(self.annuities @ formulas.option_values(self.model, self.forwards, strike, self.deviations, sign))

    def variance_slopes(self, values: Callable[[Floats], Floats]) -> Floats:
        """By period of the grid, from the options' values as a function of their deviations."""
        assert self.on_grid is not None and self.deviations is not None
        low, high = (values(self.deviations * np.sqrt(1 + move)) for move in (-1e-4, 1e-4))
        slopes = np.zeros(len(self.model.periods))
        slopes[self.on_grid[:-1]] = ratio(self.annuities * (high - low), 2e-4 * self.deviations**2)
        return slopes

    def payoff(self, rates: Rates, back: Back, strike: float, sign: float, **more: Claims) -> Payoff:
        """Of a rate paid on each period. The plain cap or floor that is most like it is a control."""
        twin = self.options(strike, sign)

        def sample(seen: Seen) -> Sample:
            controls = [] if twin is None else [_options(seen, strike, sign) - twin]
            return Sample(np.sum(rates(seen) * seen["annuity"], axis=0), controls)

        def slopes(seen: Seen) -> Seen:
            paid, by_fixing = back(seen)
            found = {"annuity": paid}
            for name, slope in by_fixing.items():
                found[f"{name}floating"] = each = ratio(slope, seen[f"{name}annuity"])
                found[f"{name}annuity"] = found.get(f"{name}annuity", 0) - each * _fixings(seen, name)
            return found

        return Payoff(self.claims | more, sample, slopes=slopes)


def _options(seen: Seen, strike: float, sign: float) -> Floats:
    gains = seen["annuity"] * -strike
    gains += seen["floating"]
    return np.asarray(sign * (np.maximum if sign > 0 else np.minimum)(gains, 0, out=gains).sum(axis=0))


def _option_slopes(seen: Seen, strike: float, sign: float) -> Seen:
    taken = sign * (sign * (seen["floating"] - strike * seen["annuity"]) > 0)
    return {"floating": taken, "annuity": -strike * taken}


def _ramp(x: Floats, width: Values) -> tuple[Floats, Floats]:
    """A step at 0, spread over that width, and its slope."""
    return np.clip(x / width + 0.5, 0, 1), (abs(x) < width / 2) / width


def _fixings(seen: Seen, name: str = "") -> Floats:
    return ratio(seen[f"{name}floating"], seen[f"{name}annuity"])


def cap(model: Model, trade: Trade, sign: float = 1.0, digital: bool = False) -> Payoff:
    strip = _Strip(model, trade)

    lacking = strip.lacking()

    def values(rates: Floats, deviations: Floats) -> Floats:
        terms = model, rates, strip.strike, deviations
        return formulas.digital_values(*terms) if digital else formulas.option_values(*terms, sign)

    def value(deviations: Floats) -> float:
        return float(strip.annuities @ values(strip.forwards, deviations))

    def sample(seen: Seen) -> Sample:
        if lacking.any():
            return Sample(np.sum(values(_fixings(seen), lacking[:, None]) * seen["annuity"], axis=0))
        if digital:
            return Sample(np.sum((_fixings(seen) > strip.strike) * seen["annuity"], axis=0))
        return Sample(_options(seen, strip.strike, sign))

    def approximate() -> float:
        if model.periods.arrears and strip.leg.points[0] < model.periods.timeline.today:
            raise LmmError("a compounded rate that has begun has no approximation. Set 'engine' to auto.")
        if model.smile:
            return float(strip.annuities @ formulas.smile_caplets(model, strip.on_grid, strip.strike, sign, digital))
        return value(np.hypot(formulas.rate_deviations(model, strip.floating, strip.annuity), lacking))

    def slopes(seen: Seen) -> Seen:
        if not digital and not lacking.any():
            return _option_slopes(seen, strip.strike, sign)
        rates = _fixings(seen)
        width = SMOOTHING * np.subtract(*np.quantile(rates, (0.84, 0.5), axis=1, keepdims=True)) + 1e-10
        width = width if digital else 1e-7
        low, paid, high = (values(rates + move * width, lacking[:, None]) for move in (-0.5, 0, 0.5))
        slope = (high - low) / width
        by_vol = (values(rates, 1.001 * lacking[:, None]) - paid) / 0.001 * seen["annuity"]
        return {"floating": slope, "annuity": paid - slope * rates, TAIL: strip.by_period(by_vol)}

    exact = None if strip.deviations is None else value(strip.deviations)
    sure = (0.0, 1.0) if digital else (sign, -sign * strip.strike)
    by_variance = partial(strip.variance_slopes, partial(values, strip.forwards))
    return Payoff(strip.claims, sample, strip.strike, exact, approximate, False, sure, slopes, by_variance)


def ratchet_cap(model: Model, trade: Trade, sticky: bool = False) -> Payoff:
    timeline, curves, strip = model.periods.timeline, model.periods.curves, _Strip(model, trade)
    start = trade.start.after(When(timeline.spot), timeline) or trade.start
    before = timeline.leg(start.shifted(timeline, [-timeline.conventions.period.months, 0]))

    def next_rate(fixing: Floats, previous: Floats) -> Floats:
        return np.minimum(fixing, previous + trade.spread) if sticky else fixing

    claims: dict[str, Claims] = {}
    if not curves.paid(before.payments[0]):
        claims["first floating"], claims["first annuity"] = strip.bonds.strip(before)
    elif sticky or not len(strip.paid.accruals):
        known = reduce(lambda rate, fixing: next_rate(fixing, rate), strip.past_rates(), curves.forwards(before))
    else:
        known = curves.forwards(part(strip.paid, len(strip.paid.accruals) - 1))

    def rates(seen: Seen) -> Floats:
        previous, paid = _fixings(seen, "first ")[0] if claims else known, _fixings(seen)
        for period, fixing in enumerate(paid.copy()):
            paid[period] = np.maximum(fixing - (previous + trade.spread), 0)
            previous = next_rate(fixing, previous)
        return paid

    def back(seen: Seen) -> tuple[Floats, Seen]:
        paid = rates(seen)
        own, later = (paid > 0) * seen["annuity"], np.zeros(paid.shape[1])  # the slope in the next strike
        slopes = own.copy()
        for period in reversed(range(len(paid))):
            passed = later * (paid[period] > 0) * sticky  # a capped rate is the previous strike, not the fixing
            slopes[period] += later - passed
            later = passed - own[period]
        return paid, {"": slopes} | ({"first ": later[None]} if claims else {})

    return strip.payoff(rates, back, strip.strike, 1.0, **claims)


def cms_cap(model: Model, trade: Trade, sign: float = 1.0) -> Payoff:
    """On one swap rate, or on its excess over a second. At the money is the mean of the forward rates."""
    timeline = model.periods.timeline
    if unpaid(model.periods.curves, leg(timeline, trade.start, trade.end)).points[0] < timeline.spot - SAME_POINT:
        raise LmmError(
            "its running period needs a past swap rate, and 'fixings' holds only the index. Start it at the next "
            "period, and add the known payment as a zero bond."
        )
    strip = _Strip(model, trade)
    starts = schedule(timeline, trade.start, trade.end, timeline.conventions.period)[len(strip.paid.accruals) : -1]
    tenors: dict[str, Tenor | None] = {"cms ": trade.cms_tenor, "second ": trade.second_tenor}
    claims = {}
    for name, tenor in tenors.items():
        if tenor:
            swaps = [strip.bonds.swap(*timeline.swap_legs(start.anchor, start.tenor, tenor)) for start in starts]
            claims[f"{name}floating"], claims[f"{name}annuity"] = map(Claims.join, zip(*swaps, strict=True))

    def index(seen: Seen) -> Floats:
        return _fixings(seen, "cms ") - (_fixings(seen, "second ") if trade.second_tenor else 0)

    forwards = index({name: strip.bonds.today(held) for name, held in claims.items()})
    strike = float(np.average(forwards, weights=strip.annuities)) if trade.strike is None else trade.strike
    twin = float(np.average(strip.forwards, weights=strip.annuities)) if trade.second_tenor else strike

    def rates(seen: Seen) -> Floats:
        return np.maximum(sign * (index(seen) - strike), 0)

    def back(seen: Seen) -> tuple[Floats, Seen]:
        slopes = sign * ((paid := rates(seen)) > 0) * seen["annuity"]
        return paid, {"cms ": slopes} | ({"second ": -slopes} if trade.second_tenor else {})

    payoff = strip.payoff(rates, back, twin, sign, **claims)
    return replace(payoff, strike=strike)


def tarn(model: Model, trade: Trade) -> Payoff:
    """A swap of max(strike - gearing x fixing, 0) for fixing + spread, which ends when those coupons reach the target.

    The last coupon is cut to the target, and a shortfall at maturity is not made up.
    """
    strip = _Strip(model, trade)
    accruals = strip.leg.accruals[:, None]
    target = trade.target - strip.paid.accruals @ np.maximum(strip.strike - trade.gearing * strip.past_rates(), 0)
    if target <= 1e-12:
        raise LmmError("its past coupons have reached the target, so it has ended. Remove it.")

    def rates(seen: Seen) -> Floats:
        fixings = _fixings(seen)
        coupons = accruals * np.maximum(strip.strike - trade.gearing * fixings, 0)
        left = target - (coupons.cumsum(axis=0) - coupons)
        return np.asarray(trade.sign * (left > 1e-12) * (fixings + trade.spread - np.minimum(coupons, left) / accruals))

    def back(seen: Seen) -> tuple[Floats, Seen]:
        fixings, weights = _fixings(seen), trade.sign * seen["annuity"]
        coupons = accruals * np.maximum(strip.strike - trade.gearing * fixings, 0)
        left = target - (coupons.cumsum(axis=0) - coupons)
        alive, edge = _ramp(left, np.minimum(SMOOTHING * left.std(axis=1, keepdims=True), target) + 1e-12)
        whole = coupons < left
        by_left = weights * (edge * (fixings + trade.spread) - (~whole & (left > 0)) / accruals)
        by_coupon = by_left - np.cumsum(by_left[::-1], axis=0)[::-1] - weights * whole / accruals
        paid = alive * (fixings + trade.spread) - np.clip(left, 0, coupons) / accruals
        return trade.sign * paid, {"": weights * alive - by_coupon * (coupons > 0) * accruals * trade.gearing}

    return replace(strip.payoff(rates, back, strip.strike / (trade.gearing or 1), -1.0), strike=strip.strike)


@dataclass(frozen=True)
class Product:
    """`needs` are the terms that a trade must give, beside its end, and `takes` those that it may."""

    build: Callable[[Model, Trade], Payoff | Bermudan]
    help: str
    needs: tuple[str, ...] = ("start", "strike")
    takes: tuple[str, ...] = ()


_SIDED, _CMS = ("start", "strike", "side"), ("start", "strike", "cms tenor")

PRODUCTS = {
    "zero bond": Product(zero_bond, "The notional, paid at end.", ()),
    "swap": Product(swap, "Floating against strike. A payer pays fixed.", _SIDED),
    "cap": Product(cap, "Every period from start to end, so one period makes a caplet."),
    "floor": Product(partial(cap, sign=-1.0), "As a cap."),
    "digital cap": Product(partial(cap, digital=True), "Pays notional x accrual for each fixing above strike."),
    "swaption": Product(swaption, "Expires at start, into the swap to end. Physically settled.", _SIDED),
    "bermudan": Product(bermudan, "Exercisable at start and at each later start of a fixed period.", _SIDED),
    "ratchet cap": Product(ratchet_cap, "Each strike is the previous fixing plus spread.", ("start",), ("spread",)),
    "sticky cap": Product(
        partial(ratchet_cap, sticky=True),
        "Each strike is the previous capped rate plus spread.",
        ("start",),
        ("spread",),
    ),
    "cms cap": Product(cms_cap, "A cap on the swap rate of cms tenor, fixed in advance.", _CMS),
    "cms floor": Product(partial(cms_cap, sign=-1.0), "As a cms cap.", _CMS),
    "cms spread cap": Product(
        cms_cap, "A cap on the swap rate of cms tenor less that of second tenor.", (*_CMS, "second tenor")
    ),
    "tarn": Product(
        tarn,
        "A receiver gets max(strike - gearing x fixing, 0) and pays fixing + spread, until the coupons add up to "
        "target. The last is cut to it; a shortfall is not made up.",
        (*_SIDED, "target"),
        ("spread", "gearing"),
    ),
}
