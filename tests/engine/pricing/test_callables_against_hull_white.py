"""Callable exotics against finite differences. On the quotes of a Hull-White model, a one-factor fit is that model."""

from functools import cache

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

from support.hull_white import HullWhite, Swap, share_between, value
from support.markets import block, padded, prices, settings

PERIOD, BP = 0.5, 1e-4
TIMES = PERIOD * np.arange(31)
ZEROS = 0.04 - 0.015 * np.exp(-TIMES / 4)


def discount(time):
    return np.exp(-np.interp(time, TIMES, ZEROS * TIMES))


HO_LEE, REVERTING = HullWhite(discount, 0.0, 0.009), HullWhite(discount, 0.06, 0.011)


def market(model, paths=65536):
    rows = settings(period="6M", vol_type="normal", method="time to maturity", factors=1, paths=paths)
    rows += block("curve", ["time", "discount factor"], *([t, float(discount(t))] for t in TIMES[1:].tolist()))
    vols = ([t, model.normal_caplet_vol(t, PERIOD)] for t in TIMES[1:-1].tolist())
    return padded(rows + block("caplets (decimal)", ["expiry", "vol"], *vols))


def coupons(model):
    """By name: the formula, the same as a function, and whether it is observed daily."""

    def rate(time, x, years=PERIOD):
        return model.swap_rate(time, years, PERIOD, x)

    return {
        "inverse floater": ("MAX(0, 7% - RATE)", lambda t, x: np.maximum(0, 0.07 - rate(t, x)), False),
        "range accrual": (
            "6% * DAYS_IN(RATE, 1%, 4.5%)",
            lambda t, x: 0.06 * share_between(rate(t, x), 0.01, 0.045),
            True,
        ),
        "digital": ("IF(RATE > 3.5%, 6%, 0)", lambda t, x: 0.06 * share_between(rate(t, x), 0.035, 1), False),
        "cms range accrual": (
            "5.5% * DAYS_IN(CMS(2Y), 0, 4.5%)",
            lambda t, x: 0.055 * share_between(rate(t, x, 2), 0, 0.045),
            True,
        ),
    }


@cache
def expected(model, name, sign, first_call):
    """A 10-year swap, with a call each year."""
    _, coupon, daily = coupons(model)[name]
    return value(model, Swap(0, 10, PERIOD, coupon, sign, daily), range(first_call, 10) if first_call else ())


def priced(model, *trades, **more):
    """Each trade is a name, a side and a call right."""
    header = ["trade", "product", "side", "start", "end", "coupon", "call right", "first call", "call period"]
    rows = [
        [f"#{i}", "structured swap", side, "0M", "10Y", coupons(model)[name][0], *([right, "1Y", "1Y"] * bool(right))]
        for i, (name, side, right) in enumerate(trades)
    ]
    return prices(market(model, **more), padded(block("trades", header, *rows)))


@pytest.mark.parametrize(("model", "sign"), [(HO_LEE, 1), (REVERTING, -1)])
def test_the_oracle_gives_quantlibs_bermudan(model, sign):
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2024)
    years, calendar = ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
    dates = [today + ql.Period(6 * i, ql.Months) for i in range(len(TIMES))]
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, discount(TIMES).tolist(), years))
    index = ql.IborIndex("6M", ql.Period("6M"), 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, years, curve)
    legs, side = ql.Schedule(dates[2:21], calendar, ql.Unadjusted), ql.Swap.Payer if sign > 0 else ql.Swap.Receiver
    option = ql.Swaption(
        ql.VanillaSwap(side, 1, legs, 0.04, years, legs, index, 0, years), ql.BermudanExercise(dates[2:20:2])
    )
    option.setPricingEngine(
        ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, model.reversion or 1e-5, model.vol), 1000, 400)
    )
    swap = Swap(0, 10, PERIOD, lambda *_: 0.04, sign)
    uncalled = sign * (0.04 * PERIOD * discount(TIMES[1:21]).sum() - 1 + discount(10))
    assert value(model, swap) == pytest.approx(uncalled, abs=0.02 * BP)
    assert value(model, swap, range(1, 10)) - uncalled == pytest.approx(option.NPV(), abs=0.1 * BP)


def test_the_oracles_range_accrual_is_a_sum_of_daily_digitals():
    """Under the measure of the payment's bond, x is normal; and the rate rises with x."""
    model, total = REVERTING, 0.0
    for time in 4 + PERIOD * np.arange(182) / 182:
        x, variance = np.linspace(-0.2, 0.2, 4001), model.variance(time)
        levels = np.interp([0.01, 0.045], model.swap_rate(time, PERIOD, PERIOD, x), x)
        mean = np.expm1(-model.reversion * (4.5 - time)) / model.reversion * variance
        total += 0.06 * PERIOD / 182 * discount(4.5) * np.diff(ndtr((levels - mean) / np.sqrt(variance)))[0]
    found = value(model, Swap(4, 4.5, PERIOD, coupons(model)["range accrual"][1], daily=True))
    assert found + discount(4) - discount(4.5) == pytest.approx(total, abs=0.02 * BP)


@pytest.mark.parametrize("model", [HO_LEE, REVERTING], ids=["Ho-Lee", "Hull-White"])
@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("inverse floater", "theirs"),
        ("inverse floater", "ours"),
        ("range accrual", "theirs"),
        ("range accrual", "ours"),  # it has two exercise boundaries
        ("digital", "theirs"),
        ("digital", "ours"),
        ("cms range accrual", "theirs"),
    ],
)
def test_callables_agree_within_a_basis_point_or_three_standard_errors(model, name, right):
    found, errors = priced(model, (name, "receiver", None), (name, "receiver", right))
    sign = 1 if right == "ours" else -1
    wanted = [expected(model, name, 1, 0), sign * expected(model, name, sign, 1)]
    assert sign * (wanted[1] - wanted[0]) > 50 * BP and (errors < 1.5 * BP).all()  # so the test has power
    assert (abs(found - wanted) < np.maximum(BP, 3 * errors)).all(), (found - wanted) / BP
