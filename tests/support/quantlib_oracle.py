"""The same curves and caps, built with QuantLib."""

import QuantLib as ql

from support.markets import block, settings

DEPOSIT, FRAS = 0.021, [0.022, 0.0235, 0.0245]
SWAPS = {3: 0.027, 4: 0.029, 5: 0.0305, 7: 0.033, 10: 0.0355, 15: 0.037, 20: 0.0365, 30: 0.035}
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)
MARKETS = {
    "EUR-3M": (ql.Euribor3M, ql.Annual, BOND_BASIS),
    "EUR-6M": (ql.Euribor6M, ql.Annual, BOND_BASIS),
    "ZAR": (lambda *curve: ql.Jibar(ql.Period(3, ql.Months), *curve), ql.Quarterly, ql.Actual365Fixed()),
}


def to_ql(date):
    return ql.Date(date.day, date.month, date.year)


def swap_helper(name, years, rate, discounting=None):
    make_index, frequency, day_count = MARKETS[name]
    index = make_index()
    calendar = index.fixingCalendar()
    spot = index.valueDate(calendar.adjust(ql.Settings.instance().evaluationDate))
    return ql.SwapRateHelper(
        ql.QuoteHandle(ql.SimpleQuote(rate)),
        ql.Period(years, ql.Years),
        calendar,
        frequency,
        ql.ModifiedFollowing,
        day_count,
        index,
        ql.QuoteHandle(),
        ql.Period(0, ql.Days),
        discounting or ql.YieldTermStructureHandle(),
        index.fixingDays(),
        ql.Pillar.MaturityDate,
        ql.Date(),
        # The rule depends on the start. Left on, QuantLib also applies it to a swap that merely ends on a month's end.
        index.endOfMonth() and calendar.isEndOfMonth(spot),
    )


def market(name, date, build=ql.PiecewiseLogLinearDiscount, discounting=None, **more_settings):
    """Our rows, and QuantLib's curve for them."""
    ql.Settings.instance().evaluationDate = to_ql(date)
    index = MARKETS[name][0]()
    months = index.tenor().length()
    rows = [["deposit", f"{months}M", DEPOSIT]]
    helpers = [ql.DepositRateHelper(DEPOSIT, index)]
    for count, rate in enumerate(FRAS, 1):
        rows.append(["FRA", f"{count * months}x{(count + 1) * months}", rate])
        helpers.append(ql.FraRateHelper(rate, count * months, index))
    for years, rate in SWAPS.items():
        rows.append(["swap", f"{years}Y", rate])
        helpers.append(swap_helper(name, years, rate, discounting))
    curve = build(to_ql(date), helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    ours = settings(valuation_date=date, conventions=name, **more_settings)
    return ours + block("curve", ["instrument", "tenor", "rate"], *rows), curve


def cap(name, curve, months, strike):
    """A quoted cap, on the schedule from spot and without its first period."""
    index = MARKETS[name][0](ql.YieldTermStructureHandle(curve))
    calendar = index.fixingCalendar()
    spot = index.valueDate(calendar.adjust(curve.referenceDate()))
    step = index.tenor().length()
    dates = [
        calendar.advance(spot, ql.Period(m, ql.Months), ql.ModifiedFollowing, index.endOfMonth())
        for m in range(step, months + 1, step)
    ]
    schedule = ql.Schedule(dates, calendar, ql.Unadjusted)
    return ql.Cap(ql.IborLeg([1.0], schedule, index, index.dayCounter()), [strike])
