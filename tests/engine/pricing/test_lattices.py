"""The tree and the Markov-functional model, and the cross-check of the engines. The book's tables are in verify."""

import numpy as np
import pytest

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.lattice.lattice import Lattice, above_zero
from lmm_xl.pricing.pricer import price
from lmm_xl.products.trades import AnchoredDate, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling
from support.markets import block, changed, flat_market, padded, prices, refusal, run, sample, settings, trades
from support.models import gaussian_model, gaussian_price

on_both = pytest.mark.parametrize("engine", ["tree", "markov functional"])
FEW = settings(paths=16384)


def bermudans(strike="ATM", start="1Y", end="10Y"):
    return trades(*(["bermudan", side, start, end, strike] for side in ("payer", "receiver")))


def notes(*ranges):
    return [row[3] for row in run("PRICE", *ranges)[1:]]


@pytest.mark.parametrize("binomial", [False, True])
def test_a_lattice_has_the_moments_of_its_motion_and_smooths_a_kink(binomial):
    lattice, stops = Lattice.through(np.array([0.3, 1.0]), 0.01, binomial)
    levels, chances = lattice.levels(100), lattice.chances[100, : lattice.sizes[100]]
    assert list(stops) == [30, 100] and [chances @ levels**n for n in range(3)] == pytest.approx([1, 0, 1], abs=1e-7)
    strikes = np.linspace(-1, 1, 21)
    exact = [run("BACHELIER", 0.0, strike / 100, 1, 0.01)[0][0] * 100 for strike in strikes]
    smooth, rough = (above_zero(levels - strikes[:, None], np.full(21, len(levels)), s)[0] for s in (True, False))
    # What is left is of the third order in the spacing, and on a binomial lattice of its missing kurtosis.
    left = lattice.spacing**3 / 100 + 0.01 / 30 * binomial
    assert abs(smooth @ chances - exact).max() < left < abs(rough @ chances - exact).max()
    assert lattice.expected(smooth, 100, 0)[:, 0] == pytest.approx(smooth @ chances, abs=1e-8)


@on_both
@pytest.mark.parametrize(
    ("side", "strike"), [("payer", 0.05), ("receiver", 0.05), ("payer", 0.035), ("receiver", 0.03)]
)
def test_the_gaussian_model_gives_quantlibs_price(engine, side, strike):
    trade = ResolvedTrade("bermudan", AnchoredDate(0, Tenor(12)), AnchoredDate(0, Tenor(120)), side, strike)
    # Calibrated, it takes on the error of the linear formula.
    for calibration, tolerance in (("none", 0.1e-4), ("strike", 0.5e-4)):
        chosen = Engine(engine, lattice_steps=100, lattice_calibration=calibration)
        (found,) = price(gaussian_model(), [trade], Sampling(), chosen)
        assert found.estimate.value == pytest.approx(gaussian_price(side, strike, 0.01), abs=tolerance)


DISCOUNTING = block("discount curve", ["time", "zero rate"], [1, 0.015], [30, 0.035])
ONE_FACTOR = {
    "high": (flat_market(0.08, 0.3, period="6M"), bermudans()),
    "negative": (flat_market(-0.003, 0.15, vol_type="shifted", shift=0.03, period="6M"), bermudans("0.2%")),
    "arrears": (flat_market(fixing="arrears", period="6M"), bermudans()),
    "ZAR": (sample("ZAR") + settings(horizon="10Y"), bermudans()),
    "two curves, off the grid": (sample("EUR") + DISCOUNTING + settings(horizon="10Y"), bermudans(0.04, "5M", "89M")),
    "falling vols, out of the money": (
        changed(changed(flat_market(0.04, period="1Y"), ["1Y"], 1, 0.28), [9.0], 1, 0.15),
        trades(["bermudan", "payer", "1Y", "10Y", 0.06]),
    ),
    "from today": (flat_market(period="6M"), bermudans(0.045, "0M", "3Y")),
}


@pytest.mark.parametrize("case", ONE_FACTOR)
def test_one_factor_bermudans_are_within_the_simulated_bounds(case):
    market, held = ONE_FACTOR[case]
    model = run("CALIBRATE", padded(market), settings(factors=1))
    bounds = np.array([(row[1], row[4]) for row in run("PRICE", model, held, FEW, settings(upper_bound="yes"))[1:]])
    for engine in ("tree", "markov functional"):
        assert (abs(prices(model, held, settings(engine=engine))[0] / bounds.T - 1) < 0.015).all()
        assert "Warning" not in "".join(notes(model, held, settings(engine=engine)))


@on_both
def test_on_many_factors_it_calibrates_itself_and_says_so(engine):
    market, held = flat_market(period="6M", factors=3), bermudans(end="6Y")
    assert prices(market, held, settings(engine=engine))[0] == pytest.approx(prices(market, held, FEW)[0], rel=0.015)
    said = notes(market, held, settings(engine=engine))[0]
    assert "calibrated to the model's co-terminal swaptions. It has one factor, and the model 3." in said
    swaptions = trades(["swaption", "receiver", "2Y", "7Y", "ATM"], ["floor", None, "0M", "5Y", 0.045])
    wanted = prices(market, swaptions, settings(engine="approximation"))[0]
    assert prices(market, swaptions, settings(engine=engine))[0] == pytest.approx(wanted, rel=1e-4)
    assert "Warning: it misses" in notes(market, swaptions, settings(engine="tree", lattice_calibration="none"))[0]


@on_both
def test_it_warns_beyond_its_range(engine):
    def said(vol, end, **more):
        market = flat_market(0.05, vol, period="1Y", factors=1, horizon="20Y")
        return notes(market, bermudans(end=end), settings(engine=engine, **more))[1]

    assert "over 10 years" in said(0.2, "20Y") and "vols are high" in said(0.6, "10Y")
    assert "few steps" in said(0.2, "10Y", lattice_steps=1)


@on_both
def test_exercise_chances_and_risk_are_the_simulation_s(engine):
    market, held = flat_market(period="1Y", factors=1), bermudans(0.05, end="5Y")
    found, wanted = (
        [row[3] for row in run("EXERCISE", market, held, chosen)[1:]]
        for chosen in (settings(engine=engine), settings(measure="terminal"))
    )
    assert found == pytest.approx(wanted, abs=0.012)
    # With one factor, a rule that was kept from the first model would give the simulation wild vegas.
    rows = (run("RISK", market, held, more)[1:] for more in (settings(engine=engine), FEW))
    for (_, measure, _, found, *_), (_, _, _, wanted, error, *_) in zip(*rows, strict=True):
        assert found == pytest.approx(wanted, abs=0.01 * abs(wanted) + 3 * error), measure


@pytest.mark.parametrize(
    ("engine", "trade", "able"),
    [
        ("tree", ["ratchet cap", None, "1Y", "3Y", None], "monte carlo"),
        ("markov functional", ["digital cap", None, "1Y", "3Y", 0.05], "monte carlo or approximation"),
        ("tree", ["cap", None, "13M", "3Y", 0.05], "monte carlo or approximation"),
        ("approximation", ["bermudan", "payer", "1Y", "3Y", 0.05], "monte carlo or tree or markov functional"),
    ],
)
def test_an_engine_that_cannot_names_those_that_can(engine, trade, able):
    (said,) = notes(flat_market(), trades(trade), settings(engine=engine))
    assert f"the engine {engine} cannot price a {trade[0]}" in said and said.endswith(f"Set 'engine' to {able}.")
    assert all(prices(flat_market(), trades(trade), FEW, settings(engine=other))[0] > 0 for other in able.split(" or "))


def test_the_cross_check_has_every_engine_that_applies():
    held = [["bermudan", "payer", "1Y", "4Y", 0.05], ["swaption", "payer", "1Y", "4Y", 0.05]]
    held += [["cap", None, "1Y", "4Y", 0.05], ["swap", "payer", "1Y", "4Y", 0.04], ["cap", None, "1Y", "40Y", 0.05]]
    given = flat_market(period="1Y", factors=1), trades(*held), FEW
    *rows, failed, off_the_quotes = run("CROSS_CHECK", *given)[1:]
    lattices, formulas = ["monte carlo", "tree", "markov functional"], ("linear", "semilinear", "nonlinear")
    assert [row[1] for row in rows] == [
        *lattices,
        *lattices,
        *(f"approximation, {name}" for name in formulas),
        *("closed form", *lattices, "market"),
        *("closed form", "monte carlo"),
    ]
    firsts = {row[0]: row[2] for row in reversed(rows)}
    for trade, _, value, _, difference, seconds, _ in rows:
        assert difference == value - firsts[trade] and abs(difference) < 0.005 * value and seconds > 0
    assert rows[1][2] == prices(given[0], trades(held[0]), settings(engine="tree"))[0][0]
    assert "horizon" in failed[-1] and off_the_quotes[1] == "market" and off_the_quotes[2] > 0


@on_both
def test_the_nodes_reprice_the_curve(engine):
    market, held = flat_market(period="1Y", factors=1), trades(["bermudan", "payer", "1Y", "4Y", 0.05])
    rows = run("LATTICE", market, held, settings(engine=engine, lattice_steps=8))[1:]
    for step, start, years in ((8, "1Y", 1), (16, "3Y", 3)):
        found = sum(row[2] * row[6] for row in rows if (row[0], row[3]) == (step, start))
        assert found == pytest.approx(1.05 ** (4 - years), rel=1e-8)
    assert "Give one" in refusal("LATTICE", market, bermudans())
    assert "fewer 'lattice steps'" in refusal("LATTICE", market, held, settings(lattice_steps=1000))
