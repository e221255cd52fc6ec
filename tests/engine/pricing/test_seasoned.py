"""Trades that started in the past."""

import datetime as dt
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from support.markets import block, prices, run, settings, trades

TODAY, START, END = dt.date(2026, 12, 21), dt.date(2026, 2, 10), dt.date(2029, 2, 10)
RATE, VOL = 0.04, 0.2
TERM = {dt.date(2025, 11, 6): 0.03, dt.date(2026, 2, 6): 0.031, dt.date(2026, 5, 7): 0.036}
TERM |= {dt.date(2026, 8, 6): 0.032, dt.date(2026, 11, 6): 0.047}


def day(date):
    return ql.Date(date.day, date.month, date.year)


@pytest.fixture
def curve():
    ql.Settings.instance().evaluationDate = day(TODAY)
    yield ql.YieldTermStructureHandle(ql.FlatForward(day(TODAY), RATE, ql.Actual365Fixed()))
    ql.IndexManager.instance().clearHistories()


def market(conventions, vol=VOL):
    rows = settings(conventions=conventions, valuation_date=TODAY, vol_type="lognormal", method="constant", factors=1)
    rows += block("curve", ["time", "zero rate"], [10, RATE])
    return rows + block("caplets (decimal)", ["expiry", "vol"], ["5Y", vol])


def fixings(rates):
    return block("fixings (decimal)", ["date", "rate"], *rates.items())


def schedule(calendar, months):
    rule = ql.ModifiedFollowing
    return ql.Schedule(day(START), day(END), ql.Period(months, ql.Months), calendar, rule, rule, 0, False)


def overnight(index):
    days = [START + dt.timedelta(n) for n in range((TODAY - START).days)]
    rates = {date: 0.045 + 1e-4 * (n % 17) for n, date in enumerate(days) if index.isValidFixingDate(day(date))}
    index.addFixings([*map(day, rates)], [*rates.values()])
    return rates


def test_a_term_swap_and_cap_agree_with_quantlib(curve):
    index = ql.Euribor3M(curve)
    index.addFixings([*map(day, TERM)], [*TERM.values()])
    floating, fixed = schedule(ql.TARGET(), 3), schedule(ql.TARGET(), 12)
    thirty = ql.Thirty360(ql.Thirty360.BondBasis)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1, fixed, 0.035, thirty, floating, index, 0, ql.Actual360())
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    cap = ql.Cap(ql.IborLeg([1], floating, index), [0.04])
    cap.setPricingEngine(ql.BlackCapFloorEngine(curve, ql.QuoteHandle(ql.SimpleQuote(VOL))))
    held = trades(["swap", "payer", START, END, 0.035], ["cap", None, START, END, 0.04])
    model = run("PART", run("CALIBRATE", market("EUR-3M")), "model")
    found = prices(model, fixings(TERM), held)[0]
    assert found[0] == pytest.approx(swap.NPV(), abs=1e-12) and found[1] == pytest.approx(cap.NPV(), rel=0.002)


def test_an_overnight_swap_and_cap_agree_with_quantlib(curve):
    index, calendar = ql.Sofr(curve), ql.UnitedStates(ql.UnitedStates.SOFR)
    rates = overnight(index)
    swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1, schedule(calendar, 12), 0.035, ql.Actual360(), index, 0, 2)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    vol = ql.ConstantOptionletVolatility(day(TODAY), calendar, ql.Following, VOL, ql.Actual365Fixed())
    cap, dates = 0, list(schedule(calendar, 3))
    for start, end in pairwise(dates[3:]):
        paid = calendar.advance(end, 2, ql.Days)
        coupon = ql.CappedFlooredOvernightIndexedCoupon(ql.OvernightIndexedCoupon(paid, 1, start, end, index), 0.04)
        coupon.setPricer(ql.BlackCompoundingOvernightIndexedCouponPricer(ql.OptionletVolatilityStructureHandle(vol)))
        cap += (coupon.underlying().amount() - coupon.amount()) * curve.discount(paid)
    held = trades(["swap", "payer", START, END, 0.035], ["cap", None, START, END, 0.04])
    found = prices(market("SOFR"), fixings(rates), held)[0]
    assert found[0] == pytest.approx(swap.NPV(), abs=1e-12) and found[1] == pytest.approx(cap, rel=0.003)


def test_past_fixings_set_the_state_of_path_dependent_trades(curve):
    """With next to no vol, the future fixings are the forwards."""
    dates = list(schedule(ql.TARGET(), 3))
    accruals = np.diff([date.serialNumber() for date in dates]) / 360
    factors = np.array([curve.discount(date) if date > day(TODAY) else 0 for date in dates])
    rates = np.append([*TERM.values()][1:], (factors[4:-1] / factors[5:] - 1) / accruals[4:])
    previous = [0.03]
    for rate in rates:
        previous.append(min(rate, previous[-1] + 0.001))
    coupons = accruals * np.maximum(0.07 - rates, 0)
    left = 0.05 - (coupons.cumsum() - coupons)
    payments = [
        accruals * np.maximum(np.diff(rates, prepend=0.03) - 0.001, 0),
        accruals * np.maximum(rates - previous[:-1] - 0.001, 0),
        (left > 0) * (np.minimum(coupons, left) - accruals * rates),
    ]
    held = [[name, None, START, END, None, 0.001, None] for name in ("ratchet cap", "sticky cap")]
    held = trades(*held, ["tarn", "receiver", START, END, 0.07, None, 0.05], columns=("spread", "target"))
    found = prices(market("EUR-3M", 1e-4), fixings(TERM), held, settings(paths=1024))[0]
    assert found == pytest.approx(np.array(payments) @ factors[1:], abs=1e-8)


def test_a_bermudan_keeps_the_dates_that_are_left():
    held = trades(*(["bermudan", "payer", start, END, 0.04] for start in (START, dt.date(2027, 2, 10))))
    (_, seasoned, _, note), (_, fresh, *_) = run("PRICE", market("EUR-3M"), held, settings(paths=4096))[1:]
    assert seasoned == pytest.approx(fresh, rel=1e-12) and "not yet exercised" in note


@pytest.mark.parametrize(
    ("trade", "said"),
    [
        (["cap", None, START, END, 0.04, None], "2026-11-06"),
        (["swaption", "payer", START, END, 0.04, None], "expired"),
        (["cms cap", None, START, END, 0.04, "2Y"], "needs the 2Y swap rate of"),
    ],
)
def test_what_cannot_be_priced_is_named(trade, said):
    ((*_, note),) = run("PRICE", market("EUR-3M"), trades(trade, columns=("cms tenor",)))[1:]
    assert note.startswith("#LMM") and said in note


def test_a_running_rate_below_the_model_s_reach_keeps_parity(curve):
    rates = dict.fromkeys(overnight(ql.Sofr(curve)), -0.08)
    held = trades(*([name, None, START, END, 0.01] for name in ("cap", "floor")), ["cap", None, START, END, "-100%"])
    (cap, floor, sure), _ = prices(market("SOFR"), fixings(rates), held, settings(paths=1024))
    annuity = sure - prices(market("SOFR"), fixings(rates), trades(["cap", None, START, END, "-50%"]))[0][0]
    assert cap - floor == pytest.approx(sure - 1.01 * 2 * annuity, abs=1e-9)


def test_an_option_that_expires_within_the_spot_lag_is_not_dropped():
    held = trades(*([name, "payer", "2026-12-22", "2028-12-22", 0.04] for name in ("swaption", "bermudan")))
    assert all(
        "within the spot lag" in row[3]
        for row in run("PRICE", market("SOFR"), settings(option_expiry="start"), held)[1:]
    )
