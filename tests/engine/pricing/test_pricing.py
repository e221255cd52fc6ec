"""Prices against closed forms, QuantLib and payoffs written out by hand."""

import datetime as dt
import tracemalloc

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from lmm_xl import LmmError
from lmm_xl.numerics.progress import watching
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.simulation.paths import Simulation
from lmm_xl.simulation.sampling import MEASURES, SCHEMES, SEQUENCES, Sampling
from lmm_xl_udfs import call
from support import quantlib_oracle as oracle
from support.markets import (
    block,
    fit,
    flat_market,
    model_of,
    numbers,
    prices,
    run,
    sample,
    settings,
    summary,
    trades,
    value,
)
from support.plain_evolver import deflated_bonds, evolve, normals_of

SIMULATED = settings(engine="monte carlo")
CAPLETS = block("caplets", ["expiry", "vol"], ["1Y", 0.3], ["9Y", 0.2])
STEEP = settings(method="constant", horizon="10Y") + block("curve", ["time", "zero rate"], [0.25, 0.01], [10, 0.06])
MARKETS = {
    "flat": flat_market(),
    "steep": STEEP + settings(interpolation="linear zero") + CAPLETS,
    "shifted": flat_market(-0.003, 0.15, vol_type="shifted", shift=0.03),
    "two curves": sample("EUR") + block("discount curve", ["time", "zero rate"], [1, 0.015], [30, 0.035]),
}
EXACT = trades(
    ["zero bond", None, None, "3Y", None],
    ["zero bond", None, None, "7Y1M", None],
    ["swap", "payer", "0M", "10Y", "2%"],
    ["swap", "receiver", "1Y2M", "8Y", "ATM"],
    ["cap", None, "0M", "10Y", "ATM"],
    ["floor", None, "2Y", "10Y", "ATM"],
    ["cap", None, "9Y", "9Y3M", "ATM"],
    ["digital cap", None, "3M", "5Y", "ATM"],
    ["swaption", "receiver", "5Y", "5Y3M", "ATM"],
)
# Of the notional, at one step a quarter. docs/pricing.md states them.
BIAS = {"predictor-corrector": 0.1e-4, "bridge": 0.1e-4, "euler": 3.5e-4}


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_simulation_matches_the_closed_forms(market, measure, scheme):
    exact, no_errors = prices(MARKETS[market], EXACT)
    paths = 2**18 if measure == "terminal" else 2**16  # its values are skewed, and its errors wider
    chosen = settings(measure=measure, scheme=scheme, control_variates="no", paths=paths)
    found, errors = prices(MARKETS[market], EXACT, SIMULATED, chosen)
    assert not no_errors.any() and errors[-5:].all()
    assert (abs(found - exact) <= 3 * errors + BIAS[scheme]).all()


@pytest.mark.parametrize("sequence", SEQUENCES)
@pytest.mark.parametrize("controls", ["yes", "no"])
def test_standard_errors_are_honest(sequence, controls):
    market = flat_market(horizon="5Y", period="6M")
    book = trades(
        ["cap", None, "6M", "5Y", 0.055], ["digital cap", None, "1Y", "3Y", 0.05], ["zero bond", None, 0, "5Y", None]
    )
    exact, model = prices(market, book)[0], run("CALIBRATE", market)
    options = {"paths": 4096, "sequence": sequence, "control_variates": controls}
    found = np.array([prices(model, book, SIMULATED, settings(seed=seed, **options)) for seed in range(300)])
    covered = np.mean(abs(found[:, 0] - exact) <= 1.96 * found[:, 1], axis=0)
    assert (covered > 0.9).all() and (covered < 0.985).all(), covered


@pytest.mark.parametrize("name", oracle.MARKETS)
@pytest.mark.parametrize("date", [dt.date(2024, 2, 27), dt.date(2025, 4, 17)])
def test_closed_forms_agree_with_quantlib(name, date):
    rows, curve = oracle.market(name, date, method="constant", horizon="12Y")
    index = oracle.MARKETS[name][0](ql.YieldTermStructureHandle(curve))
    rows += block("caplets", ["expiry", "vol"], ["1Y", 0.25])
    cap = oracle.cap(name, curve, 120, 0.03)
    floor = ql.Floor(cap.floatingLeg(), [0.03])
    for option in (cap, floor):
        option.setPricingEngine(ql.BlackCapFloorEngine(ql.YieldTermStructureHandle(curve), ql.makeQuoteHandle(0.25)))
    start = str(index.tenor())
    book = [["cap", None, start, "10Y", 0.03], ["floor", None, start, "10Y", 0.03]]
    book += [
        ["swap", "payer", 0, "10Y", oracle.SWAPS[10]],
        ["zero bond", None, None, cap.maturityDate().to_date(), None],
    ]
    expected = [cap.NPV(), floor.NPV(), 0, curve.discount(cap.maturityDate())]
    assert prices(rows, trades(*book))[0] == pytest.approx(expected, abs=1e-10)


def test_a_digital_is_the_slope_of_a_cap():
    book = trades(
        *([name, None, "3M", "5Y", k] for name, k in [("cap", 0.04999), ("cap", 0.05001), ("digital cap", 0.05)])
    )
    low, high, digital = prices(MARKETS["steep"], book)[0]
    assert digital == pytest.approx((low - high) / 0.00002, rel=1e-6)


def test_path_dependent_payoffs_against_their_term_sheets():
    market = [*sample("EUR"), *settings(horizon="10Y", factors=3)]  # a number, so that any claims get the same paths
    model = model_of(market)
    periods, paths = model.periods, 1024
    claims = Bonds(periods).strip(periods.timeline.leg(periods.points))[0]
    simulation = Simulation(model, claims, Sampling(sequence="pseudo"))
    forwards = evolve(model, simulation.grid, normals_of(simulation, paths), "spot", "predictor-corrector")
    fixings, accruals = forwards[-1], periods.accruals
    paid = deflated_bonds(model, fixings, "spot")[1:] * accruals[:, None]

    def swap_rate(i, years):
        bonds = deflated_bonds(model, forwards[i - 1], "spot")[i : i + 4 * years + 1 : 4]
        dates = [oracle.to_ql(periods.timeline.date(point)) for point in periods.points[i : i + 4 * years + 1 : 4]]
        fractions = [oracle.BOND_BASIS.yearFraction(dates[k], dates[k + 1]) for k in range(years)]
        return (bonds[0] - bonds[-1]) / (fractions @ bonds[1:])

    expected, capped, total = np.zeros((6, paths)), fixings[3], np.zeros(paths)
    for i in range(4, 20):
        strike, capped = capped + 0.001, np.minimum(fixings[i], capped + 0.001)
        coupon = np.minimum(accruals[i] * np.maximum(0.08 - 2 * fixings[i], 0), 0.05 - total)
        rates = [fixings[i] - fixings[i - 1] - 0.001, fixings[i] - strike, swap_rate(i, 5) - 0.035]
        rates += [0.035 - swap_rate(i, 5), swap_rate(i, 5) - swap_rate(i, 2) - 0.003]
        expected[:5] += np.maximum(rates, 0) * paid[i]
        expected[5] += (total < 0.05 - 1e-12) * (coupon / accruals[i] - fixings[i] + 0.002) * paid[i]
        total += coupon
    book = trades(
        ["ratchet cap", None, "1Y", "5Y", None, 0.001],
        ["sticky cap", None, "1Y", "5Y", None, 0.001],
        ["cms cap", None, "1Y", "5Y", 0.035, None, "5Y"],
        ["cms floor", None, "1Y", "5Y", 0.035, None, "5Y"],
        ["cms spread cap", None, "1Y", "5Y", 0.003, None, "5Y", "2Y"],
        ["tarn", "receiver", "1Y", "5Y", 0.08, -0.002, None, None, 0.05, 2],
        columns=["spread", "cms tenor", "second tenor", "target", "gearing"],
    )
    plain, errors = prices(market, book, settings(sequence="pseudo", paths=paths, control_variates="no"))
    assert plain == pytest.approx(expected.mean(axis=1), abs=1e-12)
    assert errors == pytest.approx(expected.std(axis=1, ddof=1) / np.sqrt(paths), rel=1e-8)
    controlled, narrower = prices(market, book, settings(sequence="pseudo", paths=paths))
    assert (narrower < errors).all() and (abs(controlled - prices(market, book)[0]) < 3.5 * narrower).all()


@pytest.mark.parametrize("engine", ["monte carlo", "approximation"])
def test_dates_between_grid_dates_keep_their_vol(engine):
    """With one factor and one vol, every caplet and short swaption has about that vol, whatever its dates."""
    spans = [(1, 4), (2, 14), (13, 16), (59, 83)]
    book = trades(*(["swaption", "payer", f"{start}M", f"{end}M", "ATM"] for start, end in spans))
    market = flat_market(factors=1)
    for found, (start, end) in zip(prices(market, book, settings(engine=engine))[0], spans, strict=True):
        annuity = 0.25 * sum(1.0125 ** (-month / 3) for month in range(start + 3, end + 1, 3))
        assert value("IMPLIED_VOL", found, 0.05, 0.05, start / 12, "call", annuity) == pytest.approx(0.2, abs=3e-4)


@pytest.mark.parametrize("name", ["steep", "two curves"])
def test_bonds_and_swaps_between_grid_dates_are_on_the_curve(name):
    market, model = MARKETS[name], run("CALIBRATE", MARKETS[name])
    ends = ["1W", "1M", "55M", "110M"]
    book = trades(*(["zero bond", None, None, end, None] for end in ends))
    assert prices(model, book)[0] == pytest.approx(run("DISCOUNT", market, ends)[0], abs=1e-14)
    swap = trades(["swap", "payer", "7M", "5Y7M", value("SWAP_RATE", market, "7M", "5Y")])
    assert prices(model, swap)[0] == pytest.approx(0, abs=1e-14)


def test_the_approximation_is_the_vol_of_the_fit():
    quote = next(row for row in fit(run("CALIBRATE", sample("EUR"))) if (row["expiry"], row["tenor"]) == ("5Y", "5Y"))
    book = trades(*([product, "payer", "5Y", "10Y", strike] for product, strike in [("swaption", "ATM"), ("swap", 0)]))
    option, floating = prices(sample("EUR"), book, settings(engine="approximation"))[0]
    expiry = numbers(run("VIEW", run("CALIBRATE", sample("EUR")), "grid"))[19, 0]
    assert option / floating == pytest.approx(2 * norm.cdf(quote["model vol"] * expiry**0.5 / 2) - 1, abs=1e-12)


MIXED = trades(
    ["bermudan", "payer", "1Y", "5Y", 0.03], ["swaption", "payer", "2Y", "7Y", "ATM"], ["cap", None, "1M", "2Y", 0.02]
)


@pytest.mark.parametrize("sequence", SEQUENCES)
def test_the_result_is_the_same_on_any_number_of_threads_and_from_a_stored_model(sequence):
    options = settings(sequence=sequence, paths=20_000, upper_bound="yes")
    tables = [run("PRICE", sample("EUR"), MIXED, options, settings(threads=threads)) for threads in (1, 2, 5)]
    assert tables[0] == tables[1] == tables[2] == run("PRICE", run("CALIBRATE", sample("EUR")), MIXED, options)
    assert tables[0] != run("PRICE", sample("EUR"), MIXED, options, settings(seed=2))


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        book = trades(["sticky cap", None, "1Y", "5Y", None], ["swaption", "payer", "1Y", "5Y", "ATM"])
        tracemalloc.start()
        prices(flat_market(), book, settings(paths=paths, sequence="pseudo", threads=1))
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(1000)
    assert peak(400_000)[0] < 1.2 * peak(40_000)[0]


def test_progress_rises_to_one_and_a_run_can_be_stopped():
    seen = []
    with watching(seen.append):
        run("PRICE", sample("EUR"), MIXED, settings(seed=11, paths=8192, upper_bound="yes"))
    assert seen == sorted(seen) and seen[0] < 0.05 and seen[-1] == pytest.approx(1)

    def cancel(fraction):
        raise LmmError("cancelled.")

    with watching(cancel):
        assert call("PRICE", sample("EUR"), MIXED, settings(paths=10**8)) == [["#LMM: cancelled."]]


@pytest.mark.parametrize("vol", [0.4, 1.0, 3.0, 9.0])
@pytest.mark.parametrize("options", [{}, {"steps": 1}, {"measure": "terminal"}, {"measure": "terminal", "steps": 1}])
def test_exploding_rates_give_the_right_price_or_a_message(vol, options):
    market = flat_market(0.06, vol, "20Y", period="1Y", factors=1)
    book = [
        ["zero bond", None, None, "10Y", None],
        ["cap", None, "1Y", "20Y", 0.06],
        ["floor", None, "9Y", "19Y", 0.06],
    ]
    book += [["bermudan", "payer", "1Y", "20Y", 0.06], ["sticky cap", None, "1Y", "20Y", None]]
    exact = prices(market, trades(*book[:3]))[0]
    rows = run("PRICE", market, trades(*book), SIMULATED, settings(paths=4096, **options))[1:]
    for number, (_, found, error, note) in enumerate(rows):
        if note.startswith("#LMM"):
            assert options and ("'steps'" in note or "spot 'measure'" in note)
        elif number < 3:
            assert abs(found - exact[number]) <= 4 * error + 0.005 * exact[number]
        else:
            assert 0 < found < 1 - 1.06**-20  # no payer gets more than the floating leg


def test_a_step_that_could_overflow_is_refused():
    market, book = (
        flat_market(vol=9, period="1Y"),
        trades(["swaption", "payer", "2Y", "10Y", 0.05], ["swap", "payer", 0, 5, 0]),
    )
    option, swap = run("PRICE", market, book, settings(steps=1))[1:]
    assert "could overflow in one step. Raise 'steps'" in option[3] and swap[1] == pytest.approx(1 - 1.05**-5)


def test_a_price_that_rests_on_a_few_paths_says_so():
    ((*_, note),) = run("PRICE", flat_market(), trades(["swaption", "payer", "1Y", "2Y", 0.11]))[1:]
    assert "Warning: its time value rests on about" in note
    ((*_, note),) = run("PRICE", flat_market(), trades(["swaption", "payer", "1Y", "2Y", 0.022]))[1:]
    assert "Warning: its time value rests on about" in note


def test_a_trade_too_long_for_the_terminal_measure_leaves_the_others_priced():
    short, options = ["swaption", "payer", "1Y", "2Y", "ATM"], settings(measure="terminal")
    first, second = run("PRICE", sample("ZAR"), trades(short, ["swaption", "payer", "10Y", "30Y", "ATM"]), options)[1:]
    assert first == run("PRICE", sample("ZAR"), trades(short), options)[1] and "Use the spot 'measure'" in second[3]


def test_few_paths_do_not_weaken_refine():
    rows = [*sample("EUR"), *settings(horizon="5Y", refine="yes")]
    assert fit(run("CALIBRATE", rows, settings(paths=128, sequence="pseudo"))) == fit(run("CALIBRATE", rows))


def test_the_fan_is_lognormal_where_there_is_no_drift():
    table = numbers(run("FAN", flat_market(0.0001, horizon="5Y")))
    deviations = 0.2 * np.sqrt(table[:, :1])
    expected = 0.0001 * np.exp(deviations * norm.ppf([0.05, 0.25, 0.5, 0.75, 0.95]) - deviations**2 / 2)
    assert table[:, 2:] == pytest.approx(expected, rel=0.02)


def test_convergence_ends_at_the_price():
    table = run("CONVERGENCE", sample("EUR"), MIXED)[1:]
    assert [row[1] for row in table[:5]] == [256, 1024, 4096, 16384, 65536]
    assert [row[2:4] for row in table[4::5]] == [row[1:3] for row in run("PRICE", sample("EUR"), MIXED)[1:]]
    assert table[4][3] < table[0][3] / 10


@pytest.mark.parametrize(("name", "limit"), [("ZAR", 0.0035), ("EUR", 0.0018)])
def test_simulated_vols_are_those_of_the_fit(name, limit):
    def differences(*more):
        rows = run("PART", run("REPRICE", sample(name), *more), "repricing")[1:]
        fitted = [row for row in fit(run("CALIBRATE", sample(name), *more)) if row["model vol"]]
        assert [row[5] for row in rows] == [row["model vol"] for row in fitted]
        return {(row[0], row[1], row[2]): row[6] - row[5] for row in rows}

    plain = differences()
    assert (
        max(abs(gap) for (kind, _, tenor), gap in plain.items() if kind != "swaption" or tenor not in ("15Y", "20Y"))
        < 0.0025
    )
    assert name == "EUR" or plain["swaption", "10Y", "20Y"] < -0.004
    assert max(map(abs, differences(settings(refine="yes")).values())) < 0.0015
    assert summary(run("CALIBRATE", sample(name), settings(refine="yes")))["swaption rms error"] <= limit
