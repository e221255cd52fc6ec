import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from support import quantlib_oracle as oracle
from support.markets import block, changed, fit, flat_curve, numbers, refusal, run, sample, settings

METHODS = ["interpolated", "piecewise constant", "smooth", "spline"]
YEARS = [1, 2, 3, 5, 7, 10]
STRIKES = [0.015, 0.025, 0.035, 0.05]
VOLS = np.array([0.21, 0.24, 0.245, 0.23, 0.215, 0.2])[:, None] + [0.06, 0.02, 0.0, 0.01]
DATES = [dt.date(2024, 2, 27), dt.date(2025, 4, 17), dt.date(2025, 12, 23)]


def cap_price(cap, curve, vols, normal=False):
    """QuantLib's coupons and formula, with a vol for each caplet."""
    formula = ql.bachelierBlackFormula if normal else ql.blackFormula
    total = 0.0
    for flow, vol in zip(cap.floatingLeg(), vols, strict=False):
        coupon = ql.as_floating_rate_coupon(flow)
        deviation = vol * curve.timeFromReference(coupon.fixingDate()) ** 0.5
        annuity = coupon.accrualPeriod() * curve.discount(coupon.date())
        total += formula(ql.Option.Call, cap.capRates()[0], coupon.rate(), deviation, annuity)
    return total


def flat_price(cap, curve, vol, normal=False):
    engine = ql.BachelierCapFloorEngine if normal else ql.BlackCapFloorEngine
    cap.setPricingEngine(engine(ql.YieldTermStructureHandle(curve), ql.QuoteHandle(ql.SimpleQuote(vol))))
    return cap.NPV()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", oracle.MARKETS)
@pytest.mark.parametrize("normal", [False, True])
def test_quantlib_reprices_each_cap_from_our_caplet_vols(name, method, normal):
    vols = VOLS / 30 if normal else VOLS
    for date in DATES:
        rows, curve = oracle.market(name, date, stripping=method, vol_type="normal" if normal else "lognormal")
        by_strike = numbers(run("STRIP_CAPLETS", rows + block("caps", ["maturity", *STRIKES], *np.c_[YEARS, vols])))
        at_the_money = numbers(
            run("STRIP_CAPLETS", rows + block("caps", ["maturity", "ATM"], *np.c_[YEARS, vols[:, 2]]))
        )
        for years, quotes in zip(YEARS, vols, strict=True):
            for strike, vol in zip(STRIKES, quotes, strict=True):
                cap = oracle.cap(name, curve, 12 * years, strike)
                ours = cap_price(cap, curve, by_strike[by_strike[:, 1] == strike, 3], normal)
                assert ours == pytest.approx(flat_price(cap, curve, vol, normal), abs=1e-11)
            _, strike, cap_vol, _ = at_the_money[len(cap.floatingLeg()) - 1]
            assert (strike, cap_vol) == pytest.approx((cap.atmRate(curve), quotes[2]), abs=1e-10)
            cap = oracle.cap(name, curve, 12 * years, strike)
            ours = cap_price(cap, curve, at_the_money[:, 3], normal)
            assert ours == pytest.approx(flat_price(cap, curve, quotes[2], normal), abs=1e-11)


@pytest.mark.parametrize("date", [dt.date(2024, 1, 15), dt.date(2025, 4, 17)])
def test_vols_agree_with_the_stripper_of_quantlib(date):
    rows, curve = oracle.market("EUR-6M", date, vol_type="lognormal")
    years = np.arange(1, 10.5, 0.5)
    vols = np.column_stack([np.interp(years, YEARS, column) for column in VOLS.T])
    tenors = [ql.Period(int(12 * y), ql.Months) for y in years]
    surface = ql.CapFloorTermVolSurface(0, ql.TARGET(), ql.ModifiedFollowing, tenors, STRIKES, vols.tolist())
    index = ql.Euribor6M(ql.YieldTermStructureHandle(curve))
    stripper = ql.OptionletStripper1(surface, index, ql.nullDouble(), 1e-13)
    theirs = [vol for i in range(len(years)) for vol in stripper.optionletVolatilities(i)]
    ours = numbers(run("STRIP_CAPLETS", rows + block("caps", ["maturity", *STRIKES], *np.c_[years, vols])))
    assert ours[::4, 0] == pytest.approx(stripper.optionletFixingTimes(), abs=1e-14)
    assert ours[:, 3] == pytest.approx(theirs, abs=1e-8)


def test_the_spline_agrees_with_the_stripper_of_quantlib_between_quotes():
    rows, curve = oracle.market("EUR-6M", dt.date(2024, 1, 15), stripping="spline", vol_type="lognormal")
    tenors = [ql.Period(y, ql.Years) for y in YEARS]
    surface = ql.CapFloorTermVolSurface(0, ql.TARGET(), ql.ModifiedFollowing, tenors, STRIKES, VOLS.tolist())
    stripper = ql.OptionletStripper1(surface, ql.Euribor6M(ql.YieldTermStructureHandle(curve)), ql.nullDouble(), 1e-13)
    ours = numbers(run("STRIP_CAPLETS", rows + block("caps", ["maturity", *STRIKES], *np.c_[YEARS, VOLS])))
    assert ours[:, 3] == pytest.approx([vol for i in range(19) for vol in stripper.optionletVolatilities(i)], abs=1e-8)


def test_the_three_methods_have_their_shapes():
    vols = {m: numbers(run("STRIP_CAPLETS", sample("EUR"), settings(stripping=m))) for m in METHODS}
    assert np.diff(vols["interpolated"][2:7, 2]) == pytest.approx([(0.2137 - 0.1641) / 4] * 4)
    assert len(set(vols["piecewise constant"][:, 3])) == 13
    roughness = {method: np.sum(np.diff(table[:, 3], 2) ** 2) for method, table in vols.items()}
    assert roughness["smooth"] < 0.05 * min(roughness["interpolated"], roughness["piecewise constant"])


# Klynsmith (2011), Table 8.4: caplets to 2Y and caps beyond.
CAPLETS = [0.20303, 0.20692, 0.20765, 0.20605, 0.20562, 0.20475, 0.20128]
MIXED = block("caplets", ["expiry", "vol"], *([0.25 * i, vol] for i, vol in enumerate(CAPLETS, 1)))
MIXED += block("caps", ["maturity", "vol"], ["3Y", 0.20229], ["4Y", 0.19502], ["5Y", 0.18734], ["10Y", 0.17608])


@pytest.mark.parametrize("method", METHODS)
def test_caplets_mix_with_caps(method):
    rows, curve = oracle.market("ZAR", dt.date(2025, 8, 12), stripping=method, vol_type="lognormal")
    table = numbers(run("STRIP_CAPLETS", rows, MIXED))
    assert table[:7, 3].tolist() == CAPLETS
    for years, vol in [(3, 0.20229), (10, 0.17608)]:
        cap = oracle.cap("ZAR", curve, 12 * years, table[4 * years - 2, 1])
        assert cap_price(cap, curve, table[:, 3]) == pytest.approx(flat_price(cap, curve, vol), abs=1e-11)


def test_a_stripping_is_caplets():
    market = sample("EUR", "settings", "curve")
    stripped = run("STRIP_CAPLETS", sample("EUR"))
    assert numbers(run("STRIP_CAPLETS", market, stripped)) == pytest.approx(numbers(stripped), abs=1e-12)
    result = run("CALIBRATE", market, stripped, settings(method="constant"))
    assert [row["model vol"] for row in fit(result)] == pytest.approx(numbers(stripped)[:, 3], abs=1e-12)
    assert "Give the settings" in refusal("CALIBRATE", flat_curve(), stripped)


def test_a_stripping_by_strike_is_caplets():
    caps = block("caps", ["maturity", *STRIKES], *np.c_[YEARS, VOLS])
    stripped = run("STRIP_CAPLETS", flat_curve(0.03), changed(caps, [5.0], 2, None))
    assert numbers(run("STRIP_CAPLETS", flat_curve(0.03), stripped)) == pytest.approx(numbers(stripped), abs=1e-12)


@pytest.mark.parametrize("function", ["STRIP_CAPLETS", "CALIBRATE"])
@pytest.mark.parametrize("method", METHODS)
def test_a_negative_caplet_price_is_refused(function, method):
    caps = block("caps", ["maturity", "vol"], ["1Y", 0.38], ["2Y", 0.40], ["3Y", 0.10])
    text = refusal(function, flat_curve(), caps, settings(stripping=method))
    assert text.startswith("#LMM: caps, 3Y: a vol of 10.00% after 40.00% at 2Y implies a negative caplet price")


def test_where_only_the_interpolation_fails_another_method_is_suggested():
    caps = block("caps", ["maturity", "vol"], ["2Y", 0.40], ["10Y", 0.12])
    assert "set 'stripping' to piecewise constant" in refusal("STRIP_CAPLETS", flat_curve(), caps)
    assert len(run("STRIP_CAPLETS", flat_curve(), caps, settings(stripping="piecewise constant"))) == 40
