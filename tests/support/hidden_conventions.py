"""A trader's sheet, made with QuantLib under conventions that its settings do not state."""

import datetime as dt

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

from support.markets import block, settings
from support.quantlib_oracle import BOND_BASIS, to_ql

DAY_COUNTS = {"ACT/360": ql.Actual360(), "ACT/365F": ql.Actual365Fixed(), "30/360": BOND_BASIS}
DAY_COUNTS["ACT/ACT"] = ql.ActualActual(ql.ActualActual.ISDA)
CALENDARS = {"TARGET": ql.TARGET(), "Johannesburg": ql.SouthAfrica(), "weekends": ql.WeekendsOnly()}
COMPOUNDINGS = {"continuous": ql.Continuous, "annual": ql.Compounded, "simple": ql.Simple}
BUILDERS = {"log-linear": ql.PiecewiseLogLinearDiscount, "linear zero": ql.PiecewiseLinearZero}
COMMON = {"curve day count": "ACT/365F", "interpolation": "log-linear", "compounding": "continuous"}
COMMON |= {"option day count": "ACT/365F", "stripping": "interpolated", "first caplet": "out", "vol type": "lognormal"}
EUR = COMMON | {
    "calendar": "TARGET",
    "spot lag": 2,
    "day count": "ACT/360",
    "fixed day count": "30/360",
    "fixed period": "1Y",
}
ZAR = {"calendar": "Johannesburg", "spot lag": 0, "day count": "ACT/365F", "fixed day count": "ACT/365F"}
STATED = {"EUR-3M": (3, EUR), "EUR-6M": (6, EUR), "ZAR": (3, COMMON | ZAR | {"fixed period": "3M"})}
CURVE_CHOICES = {"day count": ["ACT/360", "ACT/365F"], "fixed day count": DAY_COUNTS, "calendar": CALENDARS}
CURVE_CHOICES |= {"spot lag": [0, 1, 2], "interpolation": BUILDERS, "compounding": COMPOUNDINGS}
CURVE_CHOICES |= {"curve day count": ["ACT/360", "ACT/365F"], "fixed period": ["6M", "1Y"]}
CAP_CHOICES = {"option day count": ["ACT/360", "ACT/365F"], "stripping": ["piecewise constant", "spline"]}
CAP_CHOICES |= {"first caplet": ["in"], "vol type": ["normal"], "spot lag": [0, 1, 2], "interpolation": BUILDERS}
CAP_CHOICES |= {"calendar": CALENDARS, "day count": ["ACT/360", "ACT/365F"]}
CAP_YEARS = [1, 2, 3, 5, 7, 10]


class Sheet:
    def __init__(self, seed, choices, hidden=None):
        self.random = random = np.random.default_rng(seed)
        self.name = list(STATED)[random.integers(3)]
        self.months, stated = STATED[self.name]
        keys = random.choice(list(choices), random.integers(1, 3) if hidden is None else hidden, replace=False)
        others = {key: [value for value in choices[key] if value != stated[key]] for key in keys.tolist()}
        self.hidden = {key: values[random.integers(len(values))] for key, values in others.items()}
        self.used = used = stated | self.hidden
        # Mid-month, clear of the differences in the end-of-month rule that docs/verification.md lists.
        self.date = dt.date(int(random.integers(2021, 2027)), int(random.integers(1, 13)), int(random.integers(2, 18)))
        while not all(calendar.isBusinessDay(to_ql(self.date)) for calendar in CALENDARS.values()):
            self.date += dt.timedelta(1)
        ql.Settings.instance().evaluationDate = self.today = to_ql(self.date)
        self.calendar, self.handle = CALENDARS[used["calendar"]], ql.RelinkableYieldTermStructureHandle()
        terms = (
            used["spot lag"],
            ql.EURCurrency(),
            self.calendar,
            ql.ModifiedFollowing,
            False,
            DAY_COUNTS[used["day count"]],
        )
        self.index = index = ql.IborIndex("theirs", ql.Period(self.months, ql.Months), *terms, self.handle)

        level, slope, m = random.uniform(0.02, 0.07), random.uniform(-0.01, 0.02), self.months

        def rate(years):
            return round(level + slope * (1 - np.exp(-years / 4)) + random.normal() * 1e-4, 5)

        self.quotes = [
            ["deposit", f"{m}M", rate(0)],
            *(["FRA", f"{k * m}x{k * m + m}", rate(k * m / 8)] for k in (1, 2)),
        ]
        self.quotes += [["swap", f"{years}Y", rate(years)] for years in (2, 3, 4, 5, 7, 10, 12, 15)]
        helpers = [ql.DepositRateHelper(self.quotes[0][2], index)]
        helpers += [ql.FraRateHelper(self.quotes[k][2], k * m, index) for k in (1, 2)]
        fixed = (
            self.calendar,
            ql.Period(used["fixed period"]).frequency(),
            ql.ModifiedFollowing,
            DAY_COUNTS[used["fixed day count"]],
        )
        helpers += [ql.SwapRateHelper(quote, ql.Period(tenor), *fixed, index) for _, tenor, quote in self.quotes[3:]]
        self.curve = BUILDERS[used["interpolation"]](self.today, helpers, DAY_COUNTS[used["curve day count"]])
        self.handle.linkTo(self.curve)
        spot = index.valueDate(self.today)
        self.dates = [self.calendar.advance(spot, k * m, ql.Months, ql.ModifiedFollowing) for k in range(120 // m + 1)]

    def market(self):
        return settings(valuation_date=self.date, conventions=self.name) + block(
            "curve", ["instrument", "tenor", "rate"], *self.quotes
        )

    def with_curve(self, noise=0.0):
        """By date or by tenor, and to between six and ten decimals."""
        digits, by_date, rows = self.random.choice([6, 8, 10]), self.random.integers(2), []
        for k, date in enumerate(self.dates[1:], 1):
            zero = self.curve.zeroRate(date, self.curve.dayCounter(), COMPOUNDINGS[self.used["compounding"]]).rate()
            forward = self.curve.forwardRate(self.dates[k - 1], date, self.index.dayCounter(), ql.Simple).rate()
            values = np.array([self.curve.discount(date), zero, forward]) + noise * 10.0**-digits * self.random.normal(
                size=3
            )
            rows.append([date.to_date() if by_date else f"{k * self.months}M", *values.round(digits)])
        header = ["date" if by_date else "time", "discount factor", "zero rate", "forward"]
        return self.market() + block("expected curve", header, *rows)

    def with_caplets(self, noise=0.0):
        normal, at_the_money = (
            self.used["vol type"] == "normal",
            "first caplet" in self.hidden or self.random.integers(2),
        )
        vols = (0.2 + 0.05 * np.exp(-np.array(CAP_YEARS) / 4) + 0.002 * self.random.normal(size=6)).round(4) / (
            25 if normal else 1
        )
        strike = None if at_the_money else round(self.quotes[6][2], 3)
        found = self._strip(vols, strike, normal)
        digits = int(self.random.choice([5, 6])) + normal
        found = (found + noise * 10.0**-digits * self.random.normal(size=len(found))).round(digits)
        rows = ([f"{k * self.months}M", vol] for k, vol in enumerate(found, 1))
        caps = block("caps", ["maturity", strike or "ATM"], *zip(CAP_YEARS, vols, strict=True))
        stated = settings(vol_type="lognormal")  # or else normal vols are known by their size, and nothing is hidden
        return self.market() + stated + caps + block("expected caplets", ["expiry", "caplet vol"], *rows)

    def _strip(self, vols, strike, normal):
        """Each caplet from QuantLib's coupons and formula."""
        leg = ql.IborLeg([1.0], ql.Schedule(self.dates), self.index, self.index.dayCounter())
        coupons, years = list(map(ql.as_floating_rate_coupon, leg)), DAY_COUNTS[self.used["option day count"]]
        forwards = np.array([coupon.rate() for coupon in coupons])
        annuities = np.array([coupon.accrualPeriod() * self.curve.discount(coupon.date()) for coupon in coupons])
        roots = [years.yearFraction(self.today, coupon.fixingDate()) ** 0.5 for coupon in coupons]
        formula, first = ql.bachelierBlackFormula if normal else ql.blackFormula, self.used["first caplet"] == "out"
        quoted, ends = [12 * y // self.months - 1 for y in CAP_YEARS], range(1, len(coupons))
        flat = dict(zip(ends, np.interp(ends, quoted, vols), strict=True))
        if self.used["stripping"] == "spline":
            tenors = [ql.Period(y, ql.Years) for y in CAP_YEARS]
            curve = ql.CapFloorTermVolCurve(0, self.calendar, ql.ModifiedFollowing, tenors, list(vols), years)
            flat = {end: curve.volatility(ql.Period((end + 1) * self.months, ql.Months), 0.0, True) for end in ends}
        found = []
        for end in quoted if self.used["stripping"] == "piecewise constant" else ends:
            level = strike or np.average(forwards[first : end + 1], weights=annuities[first : end + 1])

            def cap(caplets, level=level):
                return sum(
                    formula(ql.Option.Call, level, forwards[i], vol * roots[i], annuities[i])
                    for i, vol in enumerate(caplets, 1)
                )

            count, target = end - len(found), cap([flat[end]] * end)
            found += [
                brentq(lambda vol, n=count, t=target, f=found: cap(f + [vol] * n) - t, 1e-6, 2, xtol=1e-14)
            ] * count
        return np.array(found)
