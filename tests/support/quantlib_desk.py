"""A desk that marks vanillas with QuantLib, on curves that it bootstraps from its own quotes."""

import datetime as dt
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import QuantLib as ql

from support.booked_swaps import DAY_COUNTS, RULE, their_calendar
from support.markets import block, settings
from support.quantlib_oracle import to_ql

YEARS = (1, 2, 3, 4, 5, 7, 10, 12, 15, 20, 25, 30)
EXPIRIES, TENORS = (1, 3, 6, 12, 24, 36, 60, 84, 120, 180), (1, 2, 5, 10, 20)  # months; years
OFFSETS, CAP_YEARS = (-200, -100, -50, -25, 25, 50, 100, 200), (2, 5, 10, 15)
ACT_365 = ql.Actual365Fixed()
calendar_of = cache(their_calendar)


@dataclass(frozen=True)
class Rules:
    """A market's conventions. `months` is the floating period, and `ois_lag` the payment lag of a discount curve."""

    calendar: str
    spot_lag: int
    months: int
    day_count: str
    fixed_months: int
    fixed_day_count: str
    end_of_month: bool = True
    overnight: bool = False
    payment_lag: int = 0
    ois_lag: int | None = None
    linear_zero: bool = False
    option_day_count: str = "ACT/365F"


RULES = {
    "EUR-6M": Rules("TARGET", 2, 6, "ACT/360", 12, "30/360", ois_lag=1),
    "EUR-3M": Rules("TARGET", 2, 3, "ACT/360", 12, "30/360", ois_lag=1),
    "ZAR": Rules("Johannesburg", 0, 3, "ACT/365F", 3, "ACT/365F", end_of_month=False),
    "SOFR": Rules("SOFR", 2, 12, "ACT/360", 12, "ACT/360", overnight=True, payment_lag=2),
    "SONIA": Rules("London", 0, 12, "ACT/365F", 12, "ACT/365F", overnight=True),
}


@dataclass(frozen=True)
class Deal:
    """A trade, and how the desk values it. None follows the market. `vol` is `normal`, `flat` or `black`."""

    product: str
    side: str | None
    start: dt.date
    end: dt.date
    strike: float
    notional: float
    premium: float | None = None
    premium_date: dt.date | None = None
    spread: float = 0.0
    months: int | None = None
    day_count: str | None = None
    fixed_months: int | None = None
    fixed_day_count: str | None = None
    stub_last: bool = False
    imm: bool = False
    clean: bool = False
    lost_fixing: int = 0  # of an overnight rate, how many business days ago
    expires_at_start: bool = False
    vol: str = "normal"
    vol_markup: float = 0.0
    amortising: float = 0.0
    gearing: float = 1.0
    haircut: float = 0.0
    extra: float = 0.0


@dataclass(frozen=True)
class Desk:
    """Rates are in percent and vols in basis points. A cap's vol depends on its strike alone."""

    name: str
    rules: Rules
    today: dt.date
    deposit: float
    swaps: tuple
    ois: tuple
    vols: tuple
    cap_vols: tuple
    has_smile: bool
    fixings: tuple

    def rows(self):
        kind, head = "OIS" if self.rules.overnight else "swap", ["instrument", "tenor", "rate (%)"]
        front = (
            ["OIS", "3M", self.deposit] if self.rules.overnight else ["deposit", f"{self.rules.months}M", self.deposit]
        )
        rows = settings(valuation_date=self.today, conventions=self.name)
        rows += block("curve", head, front, *([kind, f"{n}Y", rate] for n, rate in zip(YEARS, self.swaps, strict=True)))
        if self.ois:
            rows += block("discount curve", head, *(["OIS", f"{n}Y", r] for n, r in zip(YEARS, self.ois, strict=True)))
        matrix = ([f"{months}M", *row] for months, row in zip(EXPIRIES, self.vols, strict=True))
        rows += block("swaptions (normal) (bp)", ["expiry", *(f"{n}Y" for n in TENORS)], *matrix)
        if self.has_smile:
            nodes = ((i, j) for i in (2, 4, 6, 8) for j in (1, 3))
            smiles = (
                [f"{EXPIRIES[i]}M", f"{TENORS[j]}Y", *(round(self.vols[i][j] + smile(bp / 1e4), 4) for bp in OFFSETS)]
                for i, j in nodes
            )
            rows += block(
                "smiles (normal) (bp) (offsets)", ["expiry", "tenor", *(f"{bp}bp" for bp in OFFSETS)], *smiles
            )
        if not self.rules.overnight:
            strikes, vols = zip(*self.cap_vols, strict=True)
            caps = ([f"{n}Y", *vols] for n in CAP_YEARS)
            rows += block("caps (normal) (bp)", ["maturity", *(f"{k:g}%" for k in strikes)], *caps)
        return rows + block("fixings (%)", ["date", "rate"], *self.fixings)

    @property
    def calendar(self):
        return calendar_of(self.rules.calendar)

    def _index(self, curve, overnight=False):
        rules, handle = self.rules, ql.YieldTermStructureHandle(curve) if curve else ql.YieldTermStructureHandle()
        day_count = DAY_COUNTS[rules.day_count]
        if overnight or rules.overnight:
            return ql.OvernightIndex("desk", 0, ql.EURCurrency(), self.calendar, day_count, handle)
        terms = rules.spot_lag, ql.EURCurrency(), self.calendar, RULE, rules.end_of_month, day_count
        return ql.IborIndex("desk", ql.Period(rules.months, ql.Months), *terms, handle)

    def _bootstrap(self, helpers):
        build = ql.PiecewiseLinearZero if self.rules.linear_zero else ql.PiecewiseLogLinearDiscount
        curve = build(to_ql(self.today), helpers, ACT_365)
        curve.enableExtrapolation()
        return curve

    def _overnight_curve(self, quotes, lag):
        more = {"telescopicValueDates": True, "paymentLag": lag, "endOfMonth": self._is_month_end}
        index, spot = self._index(None, overnight=True), self.rules.spot_lag
        return self._bootstrap([ql.OISRateHelper(spot, ql.Period(t), rate / 100, index, **more) for t, rate in quotes])

    @property
    def _is_month_end(self):
        return self.rules.end_of_month and self.calendar.isEndOfMonth(
            self.later(to_ql(self.today), self.rules.spot_lag)
        )

    def later(self, date, days):
        return self.calendar.advance(date, days, ql.Days)

    @cached_property
    def _curves(self):
        """That which projects, and that which discounts."""
        rules, tenors = self.rules, [f"{n}Y" for n in YEARS]
        if rules.overnight:
            quotes = [("3M", self.deposit), *zip(tenors, self.swaps, strict=True)]
            return (self._overnight_curve(quotes, rules.payment_lag),) * 2
        ois = self.ois and self._overnight_curve(zip(tenors, self.ois, strict=True), rules.ois_lag)
        index, handle = self._index(None), ql.YieldTermStructureHandle(ois) if ois else ql.YieldTermStructureHandle()
        fixed = (
            self.calendar,
            ql.Period(rules.fixed_months, ql.Months).frequency(),
            RULE,
            DAY_COUNTS[rules.fixed_day_count],
        )
        rest = ql.QuoteHandle(), ql.Period(0, ql.Days), handle, rules.spot_lag, ql.Pillar.MaturityDate, ql.Date()
        helpers = [
            ql.SwapRateHelper(rate / 100, ql.Period(tenor), *fixed, index, *rest, self._is_month_end)
            for tenor, rate in zip(tenors, self.swaps, strict=True)
        ]
        curve = self._bootstrap([ql.DepositRateHelper(self.deposit / 100, index), *helpers])
        return curve, ois or curve

    def marks(self, deals):
        ql.Settings.instance().evaluationDate = to_ql(self.today)
        ql.IndexManager.instance().clearHistories()
        for curve in self._curves:
            curve.nodes()  # bootstrapped on this date
            curve.freeze()
        index = self._index(self._curves[0])
        known = [(to_ql(day), rate / 100) for day, rate in self.fixings if day <= self.today]
        index.addFixings(*map(list, zip(*known, strict=True)))
        try:
            return np.array([self._mark(deal, index) for deal in deals])
        finally:
            ql.IndexManager.instance().clearHistories()

    def _mark(self, deal, index):
        value = getattr(self, f"_{deal.product.replace('floor', 'cap')}")(deal, index)
        if deal.premium:
            value -= np.sign(deal.notional) * deal.premium * self._curves[1].discount(to_ql(deal.premium_date))
        return value - deal.haircut * abs(value) + deal.extra

    def _schedule(self, deal, months):
        rule = ql.DateGeneration.Forward if deal.stub_last else ql.DateGeneration.Backward
        rule = ql.DateGeneration.ThirdWednesday if deal.imm else rule
        period = ql.Period(months, ql.Months)
        return ql.Schedule(to_ql(deal.start), to_ql(deal.end), period, self.calendar, RULE, RULE, rule, False)

    def _sizes(self, deal, schedule):
        return [
            1 - deal.amortising * (day - schedule[0]) / (to_ql(deal.end) - schedule[0]) for day in list(schedule)[:-1]
        ]

    def _legs(self, deal, index):
        """The floating leg, and the fixed leg at a rate of 1, for a notional of 1."""
        rules = self.rules
        dates = self._schedule(deal, deal.fixed_months or rules.fixed_months)
        day_count = DAY_COUNTS[deal.fixed_day_count or rules.fixed_day_count]
        fixed = ql.FixedRateLeg(dates, day_count, self._sizes(deal, dates), [1.0], paymentLag=rules.payment_lag)
        dates, day_count = (
            self._schedule(deal, deal.months or rules.months),
            DAY_COUNTS[deal.day_count or rules.day_count],
        )
        terms, more = (
            (self._sizes(deal, dates), dates, index, day_count),
            {"gearings": [deal.gearing], "spreads": [deal.spread]},
        )
        if rules.overnight:
            return ql.OvernightLeg(*terms, **more, telescopicValueDates=True, paymentLag=rules.payment_lag), fixed
        return ql.IborLeg(*terms, **more), fixed

    def _value(self, leg):
        return ql.CashFlows.npv(leg, self._curves[1], False, to_ql(self.today), to_ql(self.today))

    def _swap(self, deal, index):
        today, (floating, fixed) = to_ql(self.today), self._legs(deal, index)
        value = self._value(floating) - deal.strike * self._value(fixed)
        for leg, size in ((floating, 1), (fixed, -deal.strike)) if deal.clean else ():
            value -= size * sum(ql.as_coupon(flow).accruedAmount(today) for flow in leg if flow.date() > today)
        if deal.lost_fixing:  # the one before it is used in its place, or a night earns nothing
            coupon = ql.as_floating_rate_coupon(next(flow for flow in floating if flow.date() > today))
            if self.rules.overnight:
                night = self.later(today, -deal.lost_fixing)
                years = index.dayCounter().yearFraction(night, self.later(night, 1))
                growth = 1 + coupon.rate() * coupon.accrualPeriod()
                change = growth / (1 + index.fixing(night) * years) - growth
            else:
                change = (index.fixing(self.later(coupon.fixingDate(), -1)) - coupon.rate()) * coupon.accrualPeriod()
            value += change * self._curves[1].discount(coupon.date())
        return value * deal.notional * (1 if deal.side == "payer" else -1)

    def _fra(self, deal, index):
        start, end = (self.calendar.adjust(to_ql(day), RULE) for day in (deal.start, deal.end))
        projection, discounting = self._curves
        rate = projection.forwardRate(start, end, index.dayCounter(), ql.Simple).rate()
        years = DAY_COUNTS[deal.day_count or self.rules.day_count].yearFraction(start, end)
        value = (rate - deal.strike) * years / (1 + rate * years) * discounting.discount(start)
        return value * deal.notional * (1 if deal.side == "payer" else -1)

    def _option(self, deal, is_call, forward, expiry, vol):
        kind, vol = ql.Option.Call if is_call else ql.Option.Put, (vol + deal.vol_markup) / 1e4
        years = DAY_COUNTS[self.rules.option_day_count].yearFraction(to_ql(self.today), expiry)
        deviation = vol * np.sqrt(max(years, 0))
        if deal.vol == "black":
            return ql.blackFormula(kind, deal.strike, forward, deviation / forward)
        return ql.bachelierBlackFormula(kind, deal.strike, forward, deviation)

    def _cap(self, deal, index):
        coupons = [ql.as_floating_rate_coupon(f) for f in self._legs(deal, index)[0] if f.date() > to_ql(self.today)]
        weights = np.array([c.nominal() * c.accrualPeriod() * self._curves[1].discount(c.date()) for c in coupons])
        rates = np.array([coupon.rate() for coupon in coupons])
        strike = rates @ weights / weights.sum() if deal.vol == "flat" else deal.strike
        vol = np.interp(100 * strike, *zip(*self.cap_vols, strict=True))
        values = [self._option(deal, deal.product == "cap", c.rate(), c.fixingDate(), vol) for c in coupons]
        return deal.notional * (values @ weights)

    @cached_property
    def _matrix(self):
        axes = [ql.Period(n, ql.Months) for n in EXPIRIES], [ql.Period(n, ql.Years) for n in TENORS]
        vols = ql.Matrix([list(row) for row in self.vols])
        return ql.SwaptionVolatilityMatrix(self.calendar, RULE, *axes, vols, ACT_365, True, ql.Normal)

    def _swaption(self, deal, index):
        floating, fixed = self._legs(deal, index)
        annuity, start = self._value(fixed), self.calendar.adjust(to_ql(deal.start), RULE)
        forward = self._value(floating) / annuity
        expiry = self.later(start, 0 if deal.expires_at_start else -self.rules.spot_lag)
        if expiry <= to_ql(self.today):
            raise RuntimeError("it has expired")
        length = ql.Period(round((deal.end - deal.start).days * 12 / 365.25), ql.Months)
        vol = self._matrix.volatility(expiry, length, forward, True)
        vol += smile(deal.strike - forward) * (self.has_smile and deal.vol != "flat")
        return deal.notional * annuity * self._option(deal, deal.side == "payer", forward, expiry, vol)


def smile(offset):
    """The spread over the vol at the money, in basis points."""
    return 400 * offset + 2e4 * offset**2
