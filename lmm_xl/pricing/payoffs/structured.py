"""Coupons that follow a formula: structured swaps, TARNs, and ratchet, sticky and flexi caps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from operator import add

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats, Values
from lmm_xl.numerics.tape import Traced, value_of
from lmm_xl.products.catalogue import PATH_DEPENDENT, SWAPS
from lmm_xl.products.coupon_history import CouponHistory
from lmm_xl.products.coupons import COUPON, HIGHEST, LIVE, coupon_rule
from lmm_xl.products.formulas.arithmetic import TIE, Value
from lmm_xl.products.formulas.evaluation import evaluate
from lmm_xl.products.formulas.strikes import nearest_strike
from lmm_xl.products.formulas.tree import PAID, PREVIOUS, PREVIOUS_RATE, RATE, STRIKE, Name
from lmm_xl.products.legs import TradeLeg
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .cms import swap_claims, swap_starts
from .daily_rates import NODES, DailyRates, Ratio, Row
from .neighbours import blended
from .payoff import ClaimValues, Payoff, Sample
from .strips import Strip, summed

TAPE_VALUES = 4_000_000  # the most nodes times periods times paths that are traced at once


class StructuredSwap:
    """What a trade whose coupon has a rule pays along paths: a row for each unpaid coupon, and then for each floating
    payment. A cap has none of those. `starts` are the points on which the rows start to accrue.

    `leg` has its unpaid coupon periods, and `times` says by when each coupon is known, in the model's years.
    `strike` is None if the formula needs none.
    """

    def __init__(self, model: Model, trade: ResolvedTrade, bonds: Bonds | None = None) -> None:
        self.model, self.trade, self.funding = model, trade, Strip(model, trade, bonds=bonds)
        self.bonds, curves = self.funding.bonds, model.periods.curves
        self.history = history = CouponHistory(curves, trade, self.funding.strike)
        self.rule, self.leg = history.rule, history.leg.unpaid(curves)
        self.strike = history.strike if trade.product in ("tarn", "flexi cap") else trade.strike
        self._memory = history.memory()
        if history.has_ended(self._memory):
            raise LmmError("its past coupons have reached the target, so it has ended. Remove it.")
        self.tenors, self.coupon_count = self.rule.formula.tenors, len(self.leg)
        self._is_swap = trade.product in SWAPS
        self.starts = np.concatenate([self.leg.starts, self.funding.leg.starts if self._is_swap else []])
        self._terms = [history.terms(period) for period in range(history.paid_count, len(history.leg))]
        self.claims = dict(self.funding.claims)
        # For each rate that is read once a period: the prefix of its claims, and its fixings before their first row.
        self.prefixes: dict[Name, str] = {}
        self.fixed: dict[Name, list[float]] = {}
        self._add_rates()
        self.daily = DailyRates(self.bonds, history) if self.rule.formula.daily_rates else None
        self._add_payments()

    def _add_rates(self) -> None:
        history, funding = self.history, self.funding
        for name in self.rule.period_rates:
            self.fixed[name] = history.swap_fixings(self.leg, name) if isinstance(name, Tenor) else []
            if isinstance(name, Tenor) and len(points := self.leg.starts[len(self.fixed[name]) :]):
                starts = swap_starts(history.timeline, self.trade, points)
                self._add_rate(name, f"cms {name} ", *swap_claims(self.bonds, starts, name))
            elif name == RATE and _are_alike(self.leg, funding.leg) and not self.tenors:
                self._add_rate(name, "", funding.floating, funding.annuity)
            elif name == RATE:
                own = Strip(self.model, self.trade, history.leg, self.bonds)
                self._add_rate(name, "coupon ", own.floating, own.annuity)
        if PREVIOUS_RATE in self.rule.memory and PREVIOUS_RATE not in self._memory:
            self.claims["first floating"], self.claims["first annuity"] = self.bonds.strip(history.period_before())

    def _add_rate(self, name: Name, prefix: str, floating: Claims, annuity: Claims) -> None:
        self.prefixes[name] = prefix
        self.claims[f"{prefix}floating"] = replace(floating, linked=bool(self.rule.memory))
        self.claims[f"{prefix}annuity"] = annuity

    def _add_payments(self) -> None:
        """The claims that a coupon rate is paid on. They are observed once that rate is known."""
        self._annuity = f"{self.prefixes.get(RATE)}annuity"
        has_own = RATE in self.prefixes
        self.times = self.claims[self._annuity].times if has_own else self.bonds.fixing_times(self.leg.starts)
        if self.daily:
            self.claims |= self.daily.claims
            self.times = np.maximum(self.times, self.daily.times)
        if self.daily or not has_own:
            self._annuity, weights = "payments", self.leg.weights[:, None] * self.bonds.annuities(self.leg.periods)
            self.claims[self._annuity] = Claims(self.times, weights)

    def flows(self, observed: ClaimValues) -> Floats:
        """The deflated flows to the holder, per unit of notional, by row and path."""
        flows = np.empty((len(self.starts), observed["annuity"].shape[1]))
        for row, flow in self._flows(lambda name, index: observed[name][index]):
            flows[row] = value_of(flow)
        return flows

    def slopes(self, observed: ClaimValues, weights: Values = 1.0) -> ClaimValues:
        """The derivative of the sum of `weights` times the flows in each claim, with any jump smoothed."""
        paths, found = observed["annuity"].shape[1], {name: np.zeros(observed[name].shape) for name in self.claims}
        weights = np.broadcast_to(weights, (len(self.starts), paths))
        nodes = (
            (10 + len(list(self.rule.formula.walk())))
            * len(self.leg)
            * (NODES * len(self.daily.knots) // len(self.leg) if self.daily else 1)
        )
        edges = np.linspace(0, paths, min(nodes * paths // TAPE_VALUES, paths // 512) + 2).astype(int)
        for some in map(slice, edges[:-1], edges[1:]):
            row = cache(partial(_traced_row, observed, some))
            total = reduce(add, (flow * weights[index, some] for index, flow in self._flows(row)))
            assert isinstance(total, Traced)
            total.sweep(found)
        return found

    @property
    def state_names(self) -> list[str]:
        """The names of the variables of `state`."""
        return [name for name in self.rule.memory if name != HIGHEST]

    def state(self, observed: ClaimValues, times: Floats) -> Floats:
        """What later coupons remember of those that are known by each time, by variable, time and path."""
        states = self._remembered(observed, names := self.state_names)
        if self.rule.has_target:
            states[names.index(PAID)] = np.minimum(states[names.index(PAID)], self.trade.target)
        return states[:, self.times.searchsorted(times + 1e-12)]

    def running(self, observed: ClaimValues, times: Floats) -> Flags:
        """By time and path, False where it is known by then that the swap has reached its target, and so ended."""
        if not self.rule.has_target:
            return np.ones((len(times), observed["annuity"].shape[1]), bool)
        highest = self._remembered(observed, [HIGHEST])[0]
        begun = self.bonds.fixing_times(self.leg.starts).searchsorted(times - 1e-12)  # a later one may be cancelled
        return np.asarray(highest[np.minimum(begun, self.times.searchsorted(times + 1e-12))] < self.trade.target - TIE)

    def _remembered(self, observed: ClaimValues, names: Sequence[str]) -> Floats:
        """Some of the rule's memory at first and after each coupon, by name, count of coupons and path."""
        states = np.zeros((len(names), len(self.leg) + 1, observed["annuity"].shape[1]))
        periods = self.periods(lambda name, index: observed[name][index]) if names else ()
        for count, values in enumerate((self._memory, *periods)):
            for variable, name in enumerate(names):
                states[variable, count] = value_of(values.get(name, 0.0))
        return states

    def periods(self, row: Row) -> Iterator[dict[Name, Value]]:
        """For each unpaid period, the values of all the rule's names after it."""

        @cache
        def ratio(top: str, bottom: str, index: int) -> Value:
            return _ratio(row(top, index), row(bottom, index))

        values = dict(self._memory)
        if "first floating" in self.claims:
            values[PREVIOUS_RATE] = ratio("first floating", "first annuity", 0)
        for period, terms in enumerate(self._terms):
            rates = {name: self._rate(name, period, ratio) for name in self.fixed}
            values = self.rule.apply(
                {**values, **terms, **rates}, self.daily.days(period, row, ratio) if self.daily else ()
            )
            yield values

    def _rate(self, name: Name, period: int, ratio: Ratio) -> Value:
        if period < len(fixed := self.fixed[name]):
            return fixed[period]
        return ratio(f"{self.prefixes[name]}floating", f"{self.prefixes[name]}annuity", period - len(fixed))

    def _flows(self, row: Row) -> Iterator[tuple[int, Value]]:
        """Each flow with its row. A floating payment is made if the coupon period in which it starts is live."""
        sign, funding, live = self.trade.sign, self.funding.leg, []
        for period, values in enumerate(self.periods(row)):
            coupon = values[COUPON] * row(self._annuity, period)
            yield period, coupon * -sign if self._is_swap and sign > 0 else coupon
            live.append(values.get(LIVE, 1.0))
        coupons = np.maximum(self.leg.starts.searchsorted(funding.starts + SAME_POINT) - 1, 0)
        for period, (spread, own) in enumerate(zip(funding.spreads, coupons, strict=True) if self._is_swap else ()):
            payment = row("floating", period) + row("annuity", period) * spread if spread else row("floating", period)
            yield len(self.leg) + period, payment * (live[own] * sign)

    def payoff(self) -> Payoff:
        """What it pays if nobody can cancel it."""
        with np.errstate(all="ignore"):
            today = self.flows({name: self.bonds.today(claims)[:, None] for name, claims in self.claims.items()})[:, 0]
        if self.trade.coupon and not np.isfinite(today).all():
            raise LmmError("its coupon divides by 0. Correct the formula, or floor the divisor with MAX.")
        if not self.rule.formula.rates:
            exact = float(today.sum())
            return Payoff(self.claims, self._sampler(), self.strike, exact, linear=True, flows=today)
        return Payoff(self.claims, self._sampler(), self.strike, slopes=self.slopes)

    def _sampler(self) -> Callable[[ClaimValues], Sample]:
        controls = self.controls()
        return lambda observed: summed(self.flows(observed), controls(observed))

    def controls(self) -> Callable[[ClaimValues], Sequence[Floats]]:
        """The control variates: the plain cap or floor that is most like a coupon on the floating rate."""
        funding, trade = self.funding, self.trade
        if trade.product == "tarn":
            return funding.control(self.history.strike / (trade.gearing or 1), -1.0)
        if not trade.coupon:
            return funding.control(self.history.strike, 1.0)
        if RATE not in self.prefixes:
            return lambda _: ()
        level = float(np.average(funding.forwards, weights=funding.annuities))
        strike = nearest_strike(self.rule.formula, RATE, level, self._terms[-1]["STRIKE"])
        return funding.control(level if np.isnan(strike) else strike, -1.0)


def _are_alike(first: TradeLeg, second: TradeLeg) -> bool:
    return first.day_count == second.day_count and np.array_equal(first.periods.points, second.periods.points)


def _ratio(top: Value, bottom: Value) -> Value:
    """As `claims.ratio`, for claims that may be traced."""
    size = np.asarray(value_of(bottom) + 1e-300)
    rates: Floats = value_of(top) / size
    if not isinstance(top, Traced):
        return rates
    return Traced.of(rates, (top, inverse := 1 / size), (bottom, -rates * inverse))


def _traced_row(observed: ClaimValues, paths: slice, name: str, index: int) -> Traced:
    def source(slopes: Floats, found: ClaimValues) -> None:
        found[name][index, paths] = slopes

    return Traced(observed[name][index, paths], source=source)


def is_blended(trade: ResolvedTrade) -> bool:
    """Whether a coupon links one floating rate to the next, so that off the grid it is a blend of two on it.

    A blend blurs what is known on a call date. So a swap with a call is one only if it may pay on how fixings differ.
    """
    if not (trade.coupon or trade.product in PATH_DEPENDENT):
        return False
    rule = coupon_rule(trade)
    if not rule.memory or rule.period_rates != [RATE] or rule.formula.daily_rates:
        return False
    return not trade.call_right or PREVIOUS_RATE in rule.memory or (PREVIOUS in rule.memory and _rises(trade))


def _rises(trade: ResolvedTrade) -> bool:
    """Whether a first coupon rises anywhere with its rate, so that PREVIOUS may stand for the last fixing."""
    values: dict[Name, Value] = dict.fromkeys((PREVIOUS, STRIKE), trade.strike or 0.0)
    with np.errstate(all="ignore"):
        coupons = evaluate(coupon_rule(trade).formula, {**values, PAID: 0.0, RATE: np.linspace(-0.05, 0.2, 101)})
    return bool((np.diff(value_of(coupons)) > 0).any())


def structured(model: Model, trade: ResolvedTrade) -> Payoff:
    """The payoff of a trade whose coupon has a rule, if nobody can cancel it."""

    def payoff_on(bonds: Bonds) -> Payoff:
        return StructuredSwap(model, trade, bonds).payoff()

    return blended(payoff_on, model, trade) if is_blended(trade) else payoff_on(Bonds(model.periods))
