"""The engine `market` against QuantLib on the same vols, and against a Gaussian model where it has to adjust."""

import datetime as dt
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.products.legs import fixed_leg, floating_leg
from lmm_xl.products.steps import Step
from support import quoted
from support.markets import block, flat_curve, settings
from support.quantlib_oracle import BOND_BASIS, to_ql
from support.quoted import TODAY, normal_vol, price, read, trade

TARGET, ACT_365, FOLLOW = ql.TARGET(), ql.Actual365Fixed(), ql.ModifiedFollowing
EXPIRIES, TENORS, STRIKES = (1, 3, 12, 24, 60, 120), (1, 2, 5, 10, 20), (0.01, 0.02, 0.03, 0.045)
# The type's settings, QuantLib's type and shift, and the vol for each basis point of normal vol.
TYPES = {
    "normal": ({"vol_type": "normal"}, ql.Normal, 0.0, 1e-4),
    "lognormal": ({"vol_type": "lognormal"}, ql.ShiftedLognormal, 0.0, 0.0035),
    "shifted": ({"vol_type": "shifted", "shift": 0.02}, ql.ShiftedLognormal, 0.02, 0.002),
}


@pytest.fixture(autouse=True)
def today():
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    ql.IborCoupon.createAtParCoupons()
    yield
    ql.IndexManager.instance().clearHistories()


def handle(curve):
    dates = [to_ql(TODAY) + round(365 * time) for time in (0, *curve.pillars)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1, *np.exp(curve.log_discounts)], ACT_365))


def schedule(start, end, months, calendar=TARGET):
    terms = ql.Period(months, ql.Months), calendar, FOLLOW, FOLLOW, ql.DateGeneration.Backward, False
    return ql.Schedule(to_ql(start), to_ql(end), *terms)


def random_dates(count, latest, lengths):
    """Starts on any business day from a month to so many years on, each with an end whole years later."""
    random = np.random.default_rng(5)
    for days, years in zip(random.integers(35, 365 * latest, count), random.choice(lengths, count), strict=True):
        start = TARGET.adjust(to_ql(TODAY) + int(days))
        yield start.to_date(), (start + ql.Period(int(years), ql.Years)).to_date(), random.uniform(0.005, 0.05)


def value(market, product, **terms):
    return price(market, product, **terms).estimate.value


@pytest.mark.parametrize("kind", TYPES)
def test_swaptions_on_any_dates_agree_with_quantlib_s_matrix(kind):
    given, their_type, shift, scale = TYPES[kind]
    vols = [[scale * normal_vol(months / 12, n) for n in TENORS] for months in EXPIRIES]
    rows = [[f"{months}M", *row] for months, row in zip(EXPIRIES, vols, strict=True)]
    market, _ = read(
        quoted.curves(**given) + block("swaptions (decimal)", ["expiry", *(f"{n}Y" for n in TENORS)], *rows)
    )
    axes = [ql.Period(n, ql.Months) for n in EXPIRIES], [ql.Period(n, ql.Years) for n in TENORS]
    shifts = ql.Matrix(len(EXPIRIES), len(TENORS), shift)
    matrix = ql.SwaptionVolatilityMatrix(TARGET, FOLLOW, *axes, ql.Matrix(vols), ACT_365, True, their_type, shifts)
    matrix.enableExtrapolation()
    engine = (ql.BachelierSwaptionEngine if kind == "normal" else ql.BlackSwaptionEngine)(
        handle(market.curves.discounting), ql.SwaptionVolatilityStructureHandle(matrix)
    )
    index = ql.Euribor6M(handle(market.curves.projection))

    def theirs(side, start, end, strike):
        legs = schedule(start, end, 12), strike, BOND_BASIS, schedule(start, end, 6), index, 0, ql.Actual360()
        option = ql.Swaption(ql.VanillaSwap(side, 1, *legs), ql.EuropeanExercise(index.fixingDate(to_ql(start))))
        option.setPricingEngine(engine)
        return option.NPV()

    for start, end, strike in random_dates(25, 12, range(1, 24)):
        payer, receiver = (theirs(side, start, end, strike) for side in (ql.Swap.Payer, ql.Swap.Receiver))
        terms = {"start": start, "end": end, "strike": strike}
        found = [value(market, "swaption", side=side, **terms) for side in ("payer", "receiver")]
        assert [*found, value(market, "straddle", **terms)] == pytest.approx(
            [payer, receiver, payer + receiver], abs=1e-11
        )


def caplet_market(kind):
    """Caplets that are quoted by strike, and QuantLib's index and engine on the same vols."""
    given, their_type, shift, scale = TYPES[kind]
    vols = [[scale * normal_vol(i / 2, 0, 100 * k - 2.8) for k in STRIKES] for i in range(1, 30)]
    rows = [[f"{6 * i}M", *row] for i, row in enumerate(vols, 1)]
    caplets = block("caplets (decimal)", ["expiry", *(f"{100 * k:g}%" for k in STRIKES)], *rows)
    market, _ = read(quoted.curves(**given) + caplets)
    index, spot = ql.Euribor6M(handle(market.curves.projection)), TARGET.advance(to_ql(TODAY), 2, ql.Days)
    dates = [index.fixingDate(TARGET.advance(spot, 6 * i, ql.Months, FOLLOW)) for i in range(1, 30)]
    quotes = [[ql.QuoteHandle(ql.SimpleQuote(vol)) for vol in row] for row in vols]
    stripped = ql.StrippedOptionlet(0, TARGET, FOLLOW, index, dates, STRIKES, quotes, ACT_365, their_type, shift)
    surface = ql.OptionletVolatilityStructureHandle(ql.StrippedOptionletAdapter(stripped))
    engine = ql.BachelierCapFloorEngine if kind == "normal" else ql.BlackCapFloorEngine
    return market, index, engine(handle(market.curves.discounting), surface)


@pytest.mark.parametrize("kind", TYPES)
def test_caps_floors_and_digitals_on_any_dates_agree_with_quantlib_s_caplet_surface(kind):
    market, index, engine = caplet_market(kind)

    def theirs(product, start, end, strike):
        option = product(ql.IborLeg([1], schedule(start, end, 6), index), [strike])
        option.setPricingEngine(engine)
        return option.NPV()

    for (start, end, _), strike in zip(random_dates(12, 5, range(1, 9)), (0.013, 0.0243, 0.037) * 4, strict=True):
        start, end = (date.replace(year=date.year + 1, day=min(date.day, 28)) for date in (start, end))
        terms = {"start": start, "end": end, "strike": strike}
        for name, product, sign in (("cap", ql.Cap, 1), ("floor", ql.Floor, -1)):
            found = price(market, name, **terms)
            assert found.estimate.value == pytest.approx(theirs(product, start, end, strike), abs=1e-11)
            assert found.flows.sum() == pytest.approx(found.estimate.value)
            spread = theirs(product, start, end, strike - 1e-6) - theirs(product, start, end, strike + 1e-6)
            assert value(market, f"digital {name}", **terms) == pytest.approx(sign * spread / 2e-6, rel=1e-7)


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
@pytest.mark.parametrize("start", [dt.date(2025, 1, 23), dt.date(2027, 8, 4)])
@pytest.mark.parametrize("lookback", [0, 5])
def test_overnight_caplets_agree_with_quantlib_s_pricer(kind, start, lookback):
    given, their_type, _, scale = TYPES[kind]
    past = [TODAY - dt.timedelta(days) for days in range(1, 70)]
    fixings = block("fixings", ["date", "rate"], *([day, 0.0235] for day in past))
    caps = block("caps (decimal)", ["maturity", "vol"], ["5Y", 90 * scale])
    market, _ = read(quoted.curves("SOFR", **given) + fixings + caps)
    curve, calendar = handle(market.curves.projection), ql.UnitedStates(ql.UnitedStates.SOFR)
    index = ql.Sofr(curve)
    for day in (to_ql(day) for day in past if calendar.isBusinessDay(to_ql(day))):
        index.addFixing(day, 0.0235)
    vol = ql.ConstantOptionletVolatility(0, calendar, FOLLOW, 90 * scale, ACT_365, their_type)
    end, wanted = start.replace(year=start.year + 1), []
    for first, last in pairwise(schedule(start, end, 3, calendar)):
        paid, plain = calendar.advance(last, 2, ql.Days), (1.0, 0.0, ql.Date(), ql.Date(), ql.Actual360(), False)
        coupon = ql.OvernightIndexedCoupon(paid, 1, first, last, index, *plain, ql.RateAveraging.Compound, lookback)
        capped = ql.CappedFlooredOvernightIndexedCoupon(coupon, 0.024)
        capped.setPricer(ql.BlackCompoundingOvernightIndexedCouponPricer(ql.OptionletVolatilityStructureHandle(vol)))
        wanted.append((capped.underlying().amount() - capped.amount()) * curve.discount(paid))
    found = price(market, "cap", start=start, end=end, strike=0.024, lookback=lookback)
    # Its decay ends at the last fixing, and ours a day later.
    assert found.flows == pytest.approx(wanted, abs=4e-6)


def test_a_running_overnight_caplet_has_the_variance_of_its_days_to_come():
    """Day by day: a shock on one day moves every fixing that is still to come, up to the lockout's."""
    fixings = block("fixings", ["date", "rate"], *([TODAY - dt.timedelta(days), 0.0235] for days in range(1, 70)))
    caps = block("caps (normal) (bp)", ["maturity", "vol"], ["5Y", 90])
    market, _ = read(quoted.curves("SOFR", calendar="none") + fixings + caps)
    for lockout in (0, 15):
        found = price(market, "cap", start=TODAY - dt.timedelta(50), tenor="3M", strike="ATM", lockout=lockout)
        length, left = 90, 40
        variance = np.sum(((left - 0.5 - np.arange(left - lockout)) / length) ** 2) / 365
        annuity = length / 360 * market.curves.discount(market.curves.timeline.today + left + 2)
        assert found.estimate.value == pytest.approx(annuity * 0.009 * np.sqrt(variance / 2 / np.pi), rel=2e-4)


class Gaussian:
    """Hull and White's model on a flat curve, by quadrature. It has one factor, so every rate moves as one."""

    REVERSION, VOL = 0.05, 0.009

    def __init__(self):
        self.head = settings(conventions="simple", period="6M", fixed_period="1Y") + flat_curve(0.05)
        bare, _ = read(self.head)
        tenors, rows = range(1, 13), []
        for n in tenors:
            option = trade(bare, "swaption", side="payer", expiry="2Y", tenor=f"{n}Y", strike=np.expm1(0.05))
            rows.append(self.value(bare, option) / np.exp(-0.05 * np.arange(3, n + 3)).sum() * np.sqrt(np.pi))
        matrix = block("swaptions (normal) (decimal)", ["expiry", *(f"{n}Y" for n in tenors)], ["2Y", *rows])
        self.market, _ = read(self.head + matrix)

    def value(self, market, option):
        variance = self.VOL**2 * -np.expm1(-4 * self.REVERSION) / (2 * self.REVERSION)
        states = np.linspace(-8, 8, 4001)[:, None]

        def bonds(times):
            deviations = -np.expm1(-self.REVERSION * (times - 2)) / self.REVERSION * np.sqrt(variance)
            return np.exp(-0.05 * times - deviations * states - deviations**2 / 2)

        floating, fixed = (leg(market.curves.timeline, option) for leg in (floating_leg, fixed_leg))
        gains = (
            bonds(floating.starts) - bonds(floating.ends) * (1 - floating.spreads * floating.accruals)
        ) @ floating.sizes
        gains -= bonds(fixed.ends) @ (fixed.sizes * fixed.accruals * (option.strike + fixed.step_ups))
        weights = np.exp(-(states[:, 0] ** 2) / 2)
        return np.maximum(gains, 0) @ weights / weights.sum()


def steps(term, *values):
    return [Step(Tenor(12 * year), **{term: each}) for year, each in enumerate(values, 3)]


@pytest.mark.parametrize(
    "terms, warns",
    [
        ({"fixed_period": "3M"}, False),
        ({"spread": 0.01}, False),
        ({"schedule": steps("notional", 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)}, True),
        ({"schedule": steps("notional", *[1.0] * 7, 0.9, 0.8)}, False),
        ({"schedule": steps("notional", 1.5, 2, 2.5, 3, 3.5, 4)}, True),
        ({"schedule": steps("strike", 0.04, 0.045, 0.05, 0.055, 0.06, 0.065), "strike": 0.035}, False),
        ({"start": "7Y", "tenor": "2Y"}, True),
    ],
)
def test_a_swaption_on_its_own_legs_has_the_price_of_a_one_factor_model(terms, warns):
    model = Gaussian()
    terms = {"side": "payer", "expiry": "2Y", "tenor": "10Y", "strike": "ATM"} | terms
    found = price(model.market, "swaption", **terms)
    wanted = model.value(model.market, trade(model.market, "swaption", **terms | {"strike": found.strike}))
    assert found.estimate.value == pytest.approx(wanted, rel=0.002)
    assert any(note.is_warning and "correlation" in note.text for note in found.notes) == warns


def test_par_yield_settlement_agrees_with_quantlib():
    market, _ = read(quoted.curves() + block("swaptions (normal) (bp)", ["expiry", "10Y"], ["2Y", 80]))
    start, end = dt.date(2027, 3, 16), dt.date(2037, 3, 16)
    index = ql.Euribor6M(handle(market.curves.projection))
    legs = schedule(start, end, 12), 0.03, BOND_BASIS, schedule(start, end, 6), index, 0, ql.Actual360()
    exercise = ql.EuropeanExercise(index.fixingDate(to_ql(start)))
    option = ql.Swaption(
        ql.VanillaSwap(ql.Swap.Payer, 1, *legs), exercise, ql.Settlement.Cash, ql.Settlement.ParYieldCurve
    )
    vol = ql.QuoteHandle(ql.SimpleQuote(0.008))
    option.setPricingEngine(ql.BachelierSwaptionEngine(handle(market.curves.discounting), vol))
    found = price(market, "swaption", side="payer", start=start, end=end, strike=0.03, settlement="par yield")
    assert found.estimate.value == pytest.approx(option.NPV(), rel=1e-9)
    assert any("par yield" in note.text.lower() for note in found.notes)
