"""Options and strips with terms of their own, on every engine: against QuantLib, parities and limits."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.model.volatility import Constant
from lmm_xl.pricing.cash_flows import cash_flows
from lmm_xl.pricing.engines import ENGINES, MARKET, Engine
from lmm_xl.pricing.notes import price_notes
from lmm_xl.pricing.pricer import price
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.terms import ATM, Step, Terms, resolve
from lmm_xl.simulation.sampling import Sampling
from support.markets import block, flat_market, model_of, settings
from support.quantlib_oracle import BOND_BASIS, to_ql

TODAY, RATE, NORMAL_VOL = dt.date(2025, 3, 10), 0.03, 0.009
START, END = dt.date(2026, 5, 20), dt.date(2034, 5, 20)  # between the grid's dates
SAMPLING, NOTIONAL = Sampling(paths=16384), 1e6
SWAPTION = Terms("swaption", START, END, side="payer", strike=0.031, notional=NOTIONAL)


def years(count):
    return Tenor(round(12 * count))


def steps(term, values):
    return [Step(START.replace(year=START.year + 1 + i), **{term: value}) for i, value in enumerate(values)]


AMORTISING = steps("notional", NOTIONAL * np.arange(7, 0, -1) / 8)
ACCRETING = steps("notional", NOTIONAL * 1.1 ** np.arange(1, 8))
STEP_UP = steps("strike", 0.031 + 0.002 * np.arange(1, 8))
OWN_TERMS = {
    "plain": {},
    "spread": {"spread": 0.004},
    "legs": {"period": Tenor(3), "day_count": "30/360", "fixed_period": Tenor(6), "fixed_day_count": "ACT/360"},
    "stub": {"end": dt.date(2034, 9, 5), "stub": "long back"},
    "roll": {"start": dt.date(2026, 6, 17), "end": dt.date(2034, 6, 21), "roll": "IMM"},
    "amortising": {"schedule": AMORTISING, "spread": -0.002},
    "step-up": {"schedule": [*ACCRETING, *STEP_UP, *steps("spread", [0.001, 0.003])]},
}
OWN_EXERCISE = {"mid-curve": {"expiry": Tenor(6)}, "notice": {"notice": 20}, "cash": {"settlement": "cash"}}


@cache
def lognormal(conventions="EUR-6M"):
    discounting = block("discount curve", ["time", "zero rate"], [45, 0.02])
    model = model_of(flat_market(RATE, 0.25, "15Y", conventions=conventions, valuation_date=TODAY), discounting)
    return replace(model, doubts=())


@cache
def gaussian():
    """With a shift of one over the accrual, the market model is Hull and White's with no mean reversion."""
    rows = settings(conventions="EUR-6M", valuation_date=TODAY, vol_type="lognormal", method="constant", factors=1)
    rows += block("curve", ["time", "zero rate"], [20, RATE])
    model = model_of(rows + block("caplets (decimal)", ["expiry", "vol"], ["10Y", 0.2]))
    periods, shift = model.periods, 1.9
    growth = (1 + periods.accruals * periods.forwards) / periods.accruals
    vols = NORMAL_VOL * np.diff(periods.times) * growth / (periods.forwards + shift)
    return replace(model, shift=shift, volatility=Constant(vols[1:]))


def priced(model, *terms, engine="auto", sampling=SAMPLING):
    trades = [resolve(each, model.periods.timeline)[0] for each in terms]
    return price(model, trades, sampling, Engine(engine))


def values(model, *terms, **options):
    found = priced(model, *terms, **options)
    assert not [each for each in found if isinstance(each, LmmError)]
    return np.array([each.estimate.value for each in found])


def warnings(model, terms):
    trade, notes = resolve(terms, model.periods.timeline)
    (found,) = price(model, [trade], Sampling(paths=4096))
    return [note.text for note in (*notes, *price_notes(model, trade, found, SAMPLING, Engine())) if note.is_warning]


def their_option(side, notionals, strikes, spread, notice, calls):
    """By QuantLib's Gaussian engine. `calls` are the indices of the fixed periods that the swap may start with."""
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(to_ql(TODAY), RATE, ql.Actual365Fixed()))
    calendar, rule, index = ql.TARGET(), ql.ModifiedFollowing, ql.Euribor6M(curve)
    fixed, floating = (
        ql.Schedule(to_ql(START), to_ql(END), ql.Period(months, ql.Months), calendar, rule, rule, 0, False)
        for months in (12, 6)
    )
    kind, twice = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver, np.repeat(notionals, 2).tolist()
    floating_terms = floating, index, [1.0] * 16, [spread] * 16, ql.Actual360()
    swap = ql.NonstandardSwap(kind, notionals, twice, fixed, strikes, BOND_BASIS, *floating_terms)
    exercise = ql.BermudanExercise([calendar.advance(fixed[call], -notice, ql.Days) for call in calls])
    quotes = [ql.QuoteHandle(ql.SimpleQuote(each)) for each in (NORMAL_VOL, 0.0)]
    option = ql.NonstandardSwaption(swap, exercise)
    option.setPricingEngine(ql.Gaussian1dNonstandardSwaptionEngine(ql.Gsr(curve, [], quotes[:1], quotes[1:], 12), 96))
    return option.NPV()


@pytest.mark.parametrize("side", ["payer", "receiver"])
@pytest.mark.parametrize(
    ("rows", "more", "calls"),
    [
        (AMORTISING, {"notice": 30}, range(8)),
        (ACCRETING, {"notice": 30}, range(8)),
        (ACCRETING, {"notice": 10, "first_call": dt.date(2028, 5, 20), "call_period": years(2)}, (2, 4, 6)),
        ([*STEP_UP, *steps("call", [True, False, False, True])], {"notice": 5, "spread": 0.003}, (1, 4)),
        (AMORTISING, {"product": "swaption", "notice": 120}, (0,)),
    ],
    ids=["amortising", "accreting", "call period", "call dates", "mid-curve"],
)
def test_options_with_notice_agree_with_quantlib_in_the_gaussian_limit(rows, more, calls, side):
    terms = replace(SWAPTION, **{"product": "bermudan", **more}, side=side, schedule=rows)
    notionals = [NOTIONAL, *([row.notional for row in rows if row.notional] or [NOTIONAL] * 7)]
    strikes = [0.031, *([row.strike for row in rows if row.strike] or [0.031] * 7)]
    expected = their_option(side, notionals, strikes, more.get("spread", 0.0), more["notice"], calls)
    for engine in ("auto", "tree", "markov functional"):
        assert values(gaussian(), terms, engine=engine)[0] == pytest.approx(expected, rel=0.01), engine


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
@pytest.mark.parametrize("name", [*OWN_TERMS, *OWN_EXERCISE, "lookback"])
def test_payer_less_receiver_is_the_swap_and_their_sum_the_straddle(name, conventions):
    model, own = lognormal(conventions), OWN_TERMS.get(name, {})
    if name == "lookback":
        own = {"lookback": 5, "lockout": 2} if conventions == "SOFR" else {"lookback": 0}
    payer = replace(SWAPTION, **own, **OWN_EXERCISE.get(name, {}))
    options = payer, replace(payer, side="receiver"), replace(payer, product="straddle", side=None)
    (swap,) = values(model, replace(SWAPTION, product="swap", **own))
    simulated = values(model, *options, sampling=Sampling(paths=4096))
    for found in (simulated, values(model, *options, engine="approximation")):
        assert found[0] - found[1] == pytest.approx(swap, abs=1e-9 * NOTIONAL)
        assert found[0] + found[1] == pytest.approx(found[2], abs=1e-9 * NOTIONAL)
        assert found == pytest.approx(simulated, rel=0.02)
    assert values(model, *options[:2], engine="tree") == pytest.approx(simulated[:2], rel=0.02)
    (on_paths,) = priced(model, replace(SWAPTION, product="swap", **own), engine="monte carlo")
    assert on_paths.estimate.value == pytest.approx(swap, abs=4 * on_paths.estimate.error + 1e-5 * NOTIONAL)


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
@pytest.mark.parametrize("dates", [{}, {"start": years(1), "end": years(9)}], ids=["between", "on the grid"])
def test_the_parities_of_strips_with_steps(dates, conventions):
    model = lognormal(conventions)
    own = {"period": model.periods.period, "day_count": "ACT/365F", **dates}
    swap = replace(SWAPTION, product="swap", fixed_period=own["period"], fixed_day_count="ACT/365F", **own)
    swap, strip = (replace(each, schedule=[*AMORTISING, *STEP_UP]) for each in (swap, replace(SWAPTION, **own)))
    names = "cap", "floor", "digital cap", "digital floor"
    annuity = np.subtract(*values(model, *(replace(swap, strike=k, schedule=AMORTISING) for k in (0.0, 1.0))))
    for engine in ("auto", "approximation"):
        found = values(model, *(replace(strip, product=name, side=None) for name in names), engine=engine)
        assert found[0] - found[1] == pytest.approx(values(model, swap)[0], abs=2e-5 * NOTIONAL)
        assert found[2] + found[3] == pytest.approx(annuity, rel=1e-4)


def test_an_amortising_cap_is_the_sum_of_its_layers():
    cap = Terms("cap", years(1), years(5), strike=0.03, notional=3.0, schedule=[Step(years(2), 1.0, 0.04)])
    layers = replace(cap, end=years(2), schedule=None), Terms("cap", years(2), years(5), strike=0.04)
    whole, *parts = values(lognormal(), cap, *layers)
    assert whole == pytest.approx(sum(parts), rel=1e-12)
    (refused,) = priced(lognormal(), cap, engine="tree")
    assert "cannot price a cap whose strike steps" in refused.message


def test_par_yield_settlement_is_the_physical_price_on_one_flat_curve_and_lower_on_a_lower_discount_curve():
    both = SWAPTION, replace(SWAPTION, settlement="par yield")
    physical, cash = values(gaussian(), *both)  # one factor moves the curve in parallel, so it stays flat
    assert cash == pytest.approx(physical, rel=1e-3)
    physical, cash = values(lognormal(), *both)
    assert 0.9 * physical < cash < 0.99 * physical
    assert "settled at par yield" in priced(lognormal(), both[1], engine="approximation")[0].message


def test_cms_parities():
    cms = Terms("cms cap", START, dt.date(2030, 5, 20), strike=0.03, cms_tenor=years(5), schedule=AMORTISING[:3])
    cms = replace(cms, notional=NOTIONAL)
    receiver = replace(cms, product="cms swap", side="receiver", strike=None, spread=0.001)
    legs = {"fixed_period": Tenor(6), "fixed_day_count": "ACT/360"}
    swap = replace(receiver, product="swap", strike=0.03, cms_tenor=None, **legs)
    spread = replace(cms, product="cms spread cap", second_tenor=years(2), strike=0.0)
    opposite = replace(spread, product="cms spread floor", cms_tenor=years(2), second_tenor=years(5))
    for engine in ("auto", "approximation"):
        found = values(lognormal(), cms, replace(cms, product="cms floor"), receiver, swap, engine=engine)
        assert found[0] - found[1] == pytest.approx(found[2] - found[3], abs=2e-5 * NOTIONAL)
        assert np.divide(*values(lognormal(), spread, opposite, engine=engine)) == pytest.approx(1, abs=1e-9)


def test_a_running_cms_period_takes_its_fixing():
    model, day = lognormal("SOFR"), dt.date(2025, 1, 17)  # two business days before the 22nd, over a holiday
    cap = Terms("cms cap", dt.date(2025, 1, 22), dt.date(2027, 1, 22), strike=0.02, cms_tenor=years(10))
    assert "the 10Y swap rate of 2025-01-17" in priced(model, cap)[0].message
    line = model.periods.timeline
    curves = replace(model.periods.curves, swap_fixings={(line.point(day), years(10)): 0.045})
    model, first_end = replace(model, periods=replace(model.periods, curves=curves)), dt.date(2025, 4, 22)
    whole, rest, last = values(model, cap, replace(cap, start=first_end), replace(cap, end=first_end))
    known = 0.025 * 90 / 360 * curves.discount(line.point(dt.date(2025, 4, 24)))
    assert [whole - rest, last] == pytest.approx([known, known], rel=1e-9)


def test_an_fra_agrees_with_quantlib():
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    model, end = lognormal(), dt.date(2026, 11, 20)
    line, curves, days = model.periods.timeline, model.periods.curves, [TODAY, START, end]
    projection, discounting = (
        ql.YieldTermStructureHandle(ql.DiscountCurve([*map(to_ql, days)], factors.tolist(), ql.Actual365Fixed()))
        for factors in (
            c.discount(line.curve_time([*map(line.point, days)])) for c in (curves.projection, curves.discounting)
        )
    )
    theirs = ql.ForwardRateAgreement(ql.Euribor6M(projection), to_ql(START), ql.Position.Long, 0.02, 1e6, discounting)
    assert values(model, replace(SWAPTION, product="fra", end=end, strike=0.02))[0] == pytest.approx(
        theirs.NPV(), 1e-10
    )


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
def test_a_ratchet_is_smooth_in_its_start_date(conventions):
    """On a flat curve with constant vols, it changes nearly in a straight line from one grid date to the next."""
    model = lognormal(conventions)
    months = range(12, 13 + model.periods.period.months)
    found = values(model, *(Terms("ratchet cap", Tenor(month), tenor=years(4)) for month in months))
    assert found == pytest.approx(np.linspace(found[0], found[-1], len(found)), rel=0.005)


def test_a_premium_counts_until_it_is_paid():
    model, due = lognormal(), dt.date(2026, 5, 18)
    worth = 5000 * model.periods.curves.discount(model.periods.timeline.point(due))
    bought = replace(SWAPTION, premium=5000.0, premium_date=due)
    others = replace(bought, position="short"), replace(bought, premium_date=dt.date(2025, 1, 6))
    for engine in ("auto", "approximation", "tree"):
        plain, *found = values(model, SWAPTION, bought, *others, engine=engine)
        assert found == pytest.approx([plain - worth, worth - plain, plain], rel=1e-12)


def test_a_call_between_fixed_payments_starts_a_short_fixed_period():
    call = dt.date(2026, 11, 20)
    once = replace(SWAPTION, product="bermudan", schedule=[Step(call, call=True)])
    assert np.divide(*values(lognormal(), once, replace(SWAPTION, start=call), engine="tree")) == pytest.approx(1, 1e-6)


@pytest.mark.parametrize("engine", [name for name in ENGINES if name != MARKET])
@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
def test_every_product_s_cash_flows_add_up_to_its_price(conventions, engine):
    model, every = lognormal(conventions), []
    given = {"side": "receiver", "strike": ATM, "cms tenor": years(5), "second tenor": years(2), "target": 0.1}
    for name, product in PRODUCTS.items():
        own = {term.replace(" ", "_"): value for term, value in given.items() if term in product.needs}
        own |= {"flexi cap": {"target": 2}, "structured swap": {"coupon": "MAX(RATE, CMS(2Y))"}}.get(name, {})
        own |= {"schedule": AMORTISING[:2]} if product.uses("schedule") else {}
        every.append(
            Terms(name, START, dt.date(2029, 5, 20), notional=-NOTIONAL, premium=900.0, premium_date=END, **own)
        )
    every += [replace(SWAPTION, settlement="par yield"), replace(SWAPTION, product="bermudan", settlement="cash")]
    every += [Terms("cap", years(1), years(3), strike=0.03)]
    found = priced(model, *every, engine=engine, sampling=Sampling(paths=2048))
    assert sum(not isinstance(each, LmmError) for each in found) >= 7
    for terms, each in zip(every, found, strict=True):
        if isinstance(each, LmmError):
            assert f"the engine {engine} cannot price" in each.message
            continue
        legs = cash_flows(model.periods.curves, resolve(terms, model.periods.timeline)[0], each)
        assert sum(leg.values.sum() for leg in legs) == pytest.approx(each.estimate.value, abs=1e-6), terms.product
        for leg in (leg for leg in legs if terms.product != "fra" and not np.isnan(leg.rates).any()):
            assert leg.amounts == pytest.approx(leg.notionals * leg.accruals * leg.rates)


def test_a_simulated_strip_s_flows_are_its_caplets():
    model, cap = lognormal(), Terms("cap", years(1), years(5), strike=0.035)
    trade = resolve(cap, model.periods.timeline)[0]
    (exact,), (simulated,) = (
        cash_flows(model.periods.curves, trade, priced(model, cap, engine=engine)[0])
        for engine in ("auto", "monte carlo")
    )
    caplets = values(model, *(replace(cap, start=Tenor(m), end=Tenor(m + 6)) for m in range(12, 60, 6)))
    assert exact.values == pytest.approx(caplets, rel=1e-12)
    assert simulated.values == pytest.approx(caplets, rel=0.01)


@pytest.mark.parametrize(
    ("conventions", "change", "expected"),
    [
        ("EUR-6M", {"period": Tenor(3)}, "its 3M rate comes from the 6M market, with no basis"),
        ("EUR-6M", {"product": "fra", "end": dt.date(2026, 8, 20)}, "its 3M rate comes from the 6M market"),
        ("EUR-6M", {"end": dt.date(2034, 5, 22)}, "roll on day 22, as its 'end' does. If 20 is meant"),
        ("EUR-6M", {"start": dt.date(2026, 8, 31), "end": dt.date(2034, 2, 28)}, "If 31 is meant"),
        ("EUR-6M", {"product": "bermudan", "start": dt.date(2024, 5, 20), "strike": ATM}, "ATM is today's rate"),
        ("EUR-6M", {"roll": 1}, "its 'end' is not on its roll day"),
        ("EUR-6M", {"premium": 100.0}, "assumed that its premium is due at spot"),
        ("EUR-6M", {"premium": -100.0, "premium_date": END}, "so the long side receives it"),
        ("EUR-6M", {"schedule": [Step(dt.date(2027, 5, 24), 5e5)]}, "steps on 2027-05-24, inside a floating period"),
        ("EUR-6M", {"schedule": [Step(dt.date(2027, 11, 20), 5e5)]}, "inside a fixed period"),
        ("EUR-6M", {"schedule": [Step(dt.date(2037, 5, 20), 5e5)]}, "after its end"),
        ("EUR-6M", {"schedule": steps("notional", [0.9])}, "Give balances there"),
        ("EUR-6M", {"product": "bermudan", "first_call": dt.date(2027, 5, 10)}, "that swap starts on 2027-05-20"),
        ("EUR-6M", {"start": Tenor(1), "notice": 0}, "earlier than its terms say"),
        ("SOFR", {"product": "cap", "start": Tenor(3), "end": Tenor(6), "lookback": 5}, "overstates the vol"),
        ("EUR-6M", {"product": "ratchet cap", "period": years(1)}, "Set 'period' to its own"),
    ],
)
def test_a_guess_or_a_limit_is_a_warning_in_the_row(conventions, change, expected):
    assert not warnings(lognormal(conventions), SWAPTION)
    assert expected in " ".join(warnings(lognormal(conventions), replace(SWAPTION, **change)))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"expiry": dt.date(2026, 6, 1)}, "after its swap starts"),
        ({"expiry": dt.date(2025, 3, 7)}, "it has expired, on 2025-03-07"),
        ({"start": dt.date(2025, 3, 11)}, "If that 'start' is its expiry, give it as 'expiry'"),
        ({"expiry": years(1), "notice": 2}, "it is first exercised on 2026-05-18"),
        ({"lookback": 2}, "only an overnight rate has a lookback"),
        ({"first_call": years(2)}, "a swaption has no 'first call'"),
        ({"product": "bermudan", "call_period": Tenor(3)}, "its periods do not start every 3M"),
        ({"product": "bermudan", "first_call": years(12)}, "no period starts after its call date"),
        ({"product": "bermudan", "settlement": "par yield"}, "only a European"),
        ({"schedule": steps("call", [True])}, "a swaption has no call dates"),
        ({"schedule": steps("notional", [-5e5])}, "its notional changes sign"),
        ({"schedule": [*steps("notional", [5e5]), *steps("notional", [6e5])]}, "two values from 2027-05-20"),
        ({"schedule": STEP_UP, "strike": ATM}, "cannot be ATM"),
        ({"schedule": AMORTISING, "notional": None}, "no 'notional' for its first period"),
        ({"schedule": AMORTISING, "strike": None}, "no 'strike' for its first period"),
    ],
)
def test_terms_that_are_at_odds_are_refused(change, expected):
    with pytest.raises(LmmError, match=expected):
        raise priced(lognormal(), replace(SWAPTION, **change))[0]


def test_an_expiry_counts_from_the_valuation_date_and_may_end_just_past_the_grid():
    model = model_of(flat_market(RATE, 0.2, "10Y", conventions="SOFR", valuation_date=dt.date(2024, 8, 14)))
    quoted = Terms("swaption", expiry=Tenor(1), tenor=Tenor(119), side="payer", strike=ATM)
    for terms in (quoted, replace(quoted, tenor=None, end=years(10))):
        _, notes = resolve(terms, model.periods.timeline)
        assert notes[-1].text == "Expires 2024-09-16, into 2024-09-18 to 2034-08-18."
    from_spot = replace(quoted, expiry=None, start=Tenor(1))  # expires after 29 days, and not 33
    assert np.divide(*values(model, quoted, from_spot)) == pytest.approx(np.sqrt(33 / 29), rel=0.003)
