"""The engine `market` for trades that are not vanillas: the model is rescaled to each one's own Europeans."""

import numpy as np
import pytest

from lmm_xl.pricing.engines import SIMULATION, Engine
from lmm_xl.pricing.market.pricer import market_prices
from lmm_xl.pricing.pricer import price
from lmm_xl.pricing.rescaling.rescaled import rescaled
from lmm_xl.simulation.sampling import Sampling
from support.markets import block, flat_curve, padded, run, settings, trades
from support.quoted import trade
from support.rescaled import KINDS, MARKET, screen, sources, sources_of

PAYER = {"side": "payer", "end": "6Y", "strike": 0.036}
HELD = trades(["bermudan", "payer", "1Y", "6Y", 0.034])


def misses(given, terms, europeans):
    """Each simulated European's gap from its market price, past 3 errors, over its time value: before and after."""
    market, sampling = given.quoted, Sampling(paths=32768, sequence="sobol")
    europeans = [trade(market, **each) for each in europeans]
    marks, found = market_prices(market, europeans), []
    for model in (given.model(), rescaled(given.model(), market, trade(market, **terms)).model):
        pairs = zip(price(model, europeans, sampling, Engine(SIMULATION)), marks, strict=True)
        gaps = [(abs(p.estimate.value - m.estimate.value) - 3 * p.estimate.error) / m.time_value for p, m in pairs]
        found.append(max(gaps))
    return found


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("more", [{}, {"notice": 20, "spread": 0.004, "side": "receiver"}])
def test_a_bermudans_coterminals_simulate_to_their_market_prices(kind, more):
    europeans = [PAYER | more | {"product": "swaption", "start": f"{n}Y"} for n in range(1, 6)]
    before, after = misses(sources(*kind), PAYER | more | {"product": "bermudan", "start": "1Y"}, europeans)
    assert before > 0.01 and after < 0.003


@pytest.mark.parametrize("kind", KINDS)
def test_a_tarns_caplets_have_their_market_prices_where_its_coupon_ends(kind):
    given = sources(*kind)
    months = given.model().periods.period.months
    caplets = [
        {"product": "cap", "start": f"{n}M", "end": f"{n + months}M", "strike": 0.03} for n in range(6, 48, months)
    ]
    tarn = {
        "product": "tarn",
        "side": "payer",
        "start": "0M",
        "end": "4Y",
        "strike": 0.06,
        "gearing": 2.0,
        "target": 0.05,
    }
    before, after = misses(given, tarn, caplets)
    assert before > 0.01 and after < 0.001


@pytest.mark.parametrize("kind", KINDS[1:3])
def test_a_cms_caps_swaptions_simulate_to_their_market_prices(kind):
    europeans = [PAYER | {"product": "swaption", "start": f"{n}M", "end": f"{n + 36}M"} for n in (12, 18, 30, 42)]
    cap = {"product": "cms cap", "start": "1Y", "end": "4Y", "strike": 0.036, "cms_tenor": "3Y"}
    before, after = misses(sources(*kind), cap, europeans)
    assert before > 0.01 and after < 0.003


def flat(vol):
    matrix = [[expiry, vol, vol] for expiry in ("1Y", "10Y")]
    rows = settings(conventions="simple", period="1Y", horizon="30Y", factors=2) + flat_curve(0.04, 30)
    return sources_of(rows + block("swaptions (lognormal) (%)", ["expiry", "1Y", "20Y"], *matrix))


@pytest.mark.parametrize("strike", [0.03, 0.06])
def test_long_coterminals_are_matched_too_and_warned_of_at_high_vols(strike):
    """Frozen weights alone would miss these by 1 to 3%."""
    terms = {"side": "payer" if strike > 0.04 else "receiver", "end": "30Y", "strike": strike}
    bermudan = terms | {"product": "bermudan", "start": "5Y", "call_period": "5Y"}
    europeans = [terms | {"product": "swaption", "start": f"{n}Y"} for n in (5, 10, 15)]
    assert misses(flat(20), bermudan, europeans)[1] < 0.003
    assert ["may be missed" in str(scale_of(flat(vol), end="30Y").notes) for vol in (20, 35)] == [False, True]


def test_a_smile_model_is_left_as_it_is_and_says_so():
    given, held = padded(screen()), [settings(method="uncertain volatility", paths=1024), HELD]
    marked, usual = (run("PRICE", given, *held, *more)[1] for more in ([settings(engine="market")], []))
    assert marked[1] == usual[1] and "a smile model is not rescaled" in marked[3]


def test_a_stepped_bermudan_with_one_date_is_its_swaption_off_the_quotes():
    held = block(
        "trades",
        ["trade", "product", "side", "start", "end", "strike", "call period", "notional"],
        ["B", "bermudan", "payer", "3Y", "6Y", 0.03, "3Y", 1],
        ["E", "swaption", "payer", "3Y", "6Y", 0.03, None, 1],
    )
    steps = [[name, *row] for name in "BE" for row in (["4Y", 0.8, 0.034], ["5Y", 0.5, 0.038])]
    held += block("schedules", ["trade", "date", "notional", "strike"], *steps)
    bermudan, european = run("PRICE", padded(screen(cube=True)), settings(engine="market"), padded(held))[1:]
    assert european[2] == 0 and abs(bermudan[1] - european[1]) < 3 * bermudan[2] + 0.002 * european[1]


def scale_of(given, **terms):
    return rescaled(given.model(), given.quoted, trade(given.quoted, "bermudan", **PAYER | {"start": "1Y"} | terms))


def test_far_from_the_money_the_scale_comes_to_rest_without_a_jump():
    found = [scale_of(sources(*KINDS[2]), strike=float(strike)) for strike in np.arange(-0.01, 0.2, 0.005)]
    scales = np.array([each.model.scales[:10, :12] for each in found])
    assert abs(np.diff(np.log(scales), axis=0)).max() < 0.3 and (scales[-1] == scales[-2]).all()
    assert ["nearer the money" in str(found[index].notes) for index in (0, 8, -1)] == [True, False, True]


def test_monthly_calls_do_not_tear_the_scale():
    found = scale_of(sources(*KINDS[0]), period="1M", call_period="1M")
    assert "Rescaled to 10 co-terminals, a period of the model apart." in str(found.notes)
    assert abs(np.log(found.model.scales)).max() < 0.4 and abs(found.match.scale.misses).max() < 0.001


def test_quotes_that_no_scale_fits_are_met_in_part_with_a_warning():
    model = sources(*KINDS[0]).model()
    markets = [sources_of(screen(bumps={(3, 3): size})).quoted for size in np.arange(1, 0.39, -0.05)]
    found = [rescaled(model, each, trade(each, "bermudan", start="1Y", **PAYER)) for each in markets]
    logs = np.log([np.triu(each.model.scales[:10, :12]) + np.tri(10, 12, -1) for each in found])
    assert abs(logs).max() == pytest.approx(np.log(3), abs=1e-5) and abs(np.diff(logs, axis=0)).max() < 0.5
    assert "no scale" not in str(found[0].notes) and "no scale within a factor of 3" in str(found[-1].notes)


def test_the_row_says_what_was_matched_and_what_was_not():
    held = trades(["bermudan", "payer", "1Y", "6Y", 0.034], ["ratchet cap", None, "1Y", "3Y", None])
    rows = screen(cube=True)
    bermudan, ratchet = (row[3] for row in run("PRICE", padded(rows), MARKET, held)[1:])
    assert "the quotes have a smile" in run("PRICE", padded(rows), settings(paths=1024), held)[1][3]
    assert "Rescaled to 5 co-terminals." in bermudan and "smile" not in bermudan
    assert "whole smile" in ratchet and "Rescaled to 5 caplets at the money." in ratchet
    caps_only = padded(rows[: rows.index(["swaptions (normal) (bp)"])])
    bermudan, ratchet = run("PRICE", caps_only, MARKET, held)[1:]
    assert "quotes no swaption" in bermudan[3] and "Rescaled" in ratchet[3]
    assert bermudan[1] == run("PRICE", caps_only, settings(paths=4096), HELD)[1][1]


def test_every_function_takes_the_same_step():
    """A rise in a co-terminal's own quote moves the price by its vega, in a scenario and in the P&L."""
    rows = padded(screen())
    value = run("PRICE", rows, MARKET, HELD)[1][1]
    assert sum(row[-1] for row in run("CASHFLOWS", rows, MARKET, HELD)[1:]) == pytest.approx(value)
    risk = {tuple(row[1:3]): row[3] for row in run("RISK", rows, MARKET, HELD)[1:]}
    assert risk["gamma", "all curve quotes"] > 0 > risk["theta", "one business day"]
    later = padded(screen(bumps={(3, 3): 1.03}))
    rise = np.sum([b - a for x, y in zip(rows, later, strict=True) for a, b in zip(x, y, strict=True) if a != b])
    pnl = {tuple(row[:2]): row[2] for row in run("PNL", rows + padded(MARKET), later + padded(MARKET), HELD)[1:]}
    assert pnl["predict", "swaptions"] == pytest.approx(rise * risk["vega", "swaptions, 3Y, 3Y"], rel=0.01)
    assert pnl["waterfall", "swaptions"] == pytest.approx(pnl["predict", "swaptions"], rel=0.15)
