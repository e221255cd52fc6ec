"""The risk of the engine `market`, against bumps that build the curves, the stripping and the smiles again."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.products.steps import Step
from lmm_xl.risks.market_greeks import market_slopes, market_theta
from support import quoted
from support.markets import block, run
from support.quoted import TODAY, bumped, normal_vol, read, trade

YEARS, MATURITIES = (1, 3, 7, 13), (1, 2, 4, 7)
BEGAN = TODAY - dt.timedelta(200)
FIXINGS = block("fixings", ["date", "rate"], *([TODAY - dt.timedelta(n), 0.021 + n * 1e-5] for n in range(1, 220)))
AMORTISING = [Step(Tenor(12 * n), notional=1.3 - 0.15 * n) for n in range(3, 6)]


def check(rows, make_trades, tolerance=2e-5, **options):
    """Each figure agrees to a share of the trade's largest delta or vega."""
    market, snapshot = read(rows, **options)
    trades = make_trades(market)
    found, wanted = (
        market_slopes(snapshot, market, trades),
        bumped(snapshot, market, trades, range(len(snapshot.items))),
    )
    is_vol = np.array([item.is_vol for item in snapshot.items])
    for part in (~is_vol, is_vol) if is_vol.any() else (~is_vol,):
        sizes = abs(wanted[:, part]).max(axis=1, keepdims=True)
        assert sizes.any()
        assert (abs(found - wanted)[:, part] / (sizes + 1e-10)).max() < tolerance


def linear(market):
    return [
        trade(market, "swap", side="payer", start="5M", end="9Y", strike=0.02, spread=0.003, fixed_period="6M"),
        trade(market, "swap", side="receiver", start=BEGAN, tenor="6Y", strike="ATM", schedule=AMORTISING),
        trade(market, "swap", side="payer", start="0M", tenor="15Y", strike=0.04, premium=0.3, premium_date="4Y"),
        trade(market, "fra", side="payer", start="9M", end="15M", strike=0.01),
        trade(market, "zero bond", end="100M"),
    ]


def strips(market):
    return [
        trade(market, "cap", start="5M", end="65M", strike=0.0283),
        trade(market, "floor", start=BEGAN, tenor="9Y", strike=0.019, schedule=AMORTISING, notional=-1.0),
        trade(market, "cap", start="6M", end="4Y", strike="ATM"),
        trade(market, "digital cap", start="1Y", end="6Y", strike=0.0313),
        trade(market, "digital floor", start="7M", end="3Y", strike=0.0203),
    ]


def options_on_swaps(market):
    payer = {"side": "payer", "strike": 0.031}
    return [
        trade(market, "swaption", expiry="17M", tenor="4Y", **payer),
        trade(market, "swaption", expiry="1Y", tenor="2Y", side="receiver", strike="ATM"),
        trade(market, "straddle", expiry="3Y", tenor="7Y", strike=0.012),
        trade(market, "swaption", expiry="2Y", tenor="5Y", schedule=AMORTISING, spread=0.002, **payer),
        trade(market, "swaption", expiry="1Y", start="3Y", tenor="3Y", fixed_period="6M", **payer),
        trade(market, "swaption", expiry="2Y", tenor="6Y", settlement="par yield", **payer),
    ]


@pytest.mark.parametrize(
    "conventions, more",
    [
        ("EUR-6M", {}),
        ("SOFR", {"interpolation": "hermite"}),
        ("ESTR", {"reference_date": "spot", "interpolation": "linear zero"}),
    ],
)
def test_linear_trades(conventions, more):
    check(quoted.curves(conventions, YEARS, **more) + FIXINGS, linear)


def test_a_curve_of_zero_rates():
    zeros = block("curve", ["time", "zero rate"], [1, 0.02], [5, 0.03], [20, 0.025])
    check(quoted.settings(valuation_date=TODAY, conventions="ZAR", compounding="annual") + zeros + FIXINGS, linear)


def test_a_lookback_and_a_lockout():
    def trades(market):
        terms = {"start": BEGAN, "tenor": "4Y", "strike": 0.025, "lookback": 2, "lockout": 3}
        return [trade(market, "swap", side="payer", **terms), trade(market, "cap", **terms)]

    check(quoted.curves("SOFR", YEARS) + FIXINGS + quoted.caps(MATURITIES, (2, 3)), trades)


@pytest.mark.parametrize("stripping", ["interpolated", "piecewise constant", "smooth", "spline"])
def test_caps_at_the_money_after_quoted_caplets(stripping):
    caplets = block("caplets (normal) (bp)", ["expiry", "vol"], ["6M", 55], ["18M", 66])
    caps = block("caps (%)", ["maturity", "vol"], ["3Y", 27], ["5Y", 26.5], ["8Y", 24])
    rows = quoted.curves("EUR-6M", YEARS, vol_type="lognormal") + FIXINGS + caplets + caps
    check(rows, strips, stripping=stripping)


@pytest.mark.parametrize("conventions, more", [("EUR-6M", {}), ("SOFR", {"caplet_variance": "end"})])
def test_caps_at_strikes_and_at_the_money(conventions, more):
    rows = [[f"{n}Y", *(normal_vol(n / 2, 0, k) for k in (-1.6, 0, -0.3, 1.4))] for n in MATURITIES]
    caps = block("caps (normal) (bp)", ["maturity", "1%", "ATM", "2.2%", "4%"], *rows)
    check(quoted.curves(conventions, YEARS, **more) + FIXINGS + caps, strips, 2e-4)


def test_caps_at_offsets():
    rows = [[f"{n}Y", *(round(normal_vol(n / 2, 0, k) / (3.6 + k), 1) for k in (-1, 0, 1))] for n in MATURITIES]
    caps = block("caps (%) (offsets)", ["maturity", "-100bp", "ATM", "+100bp"], *rows)
    check(quoted.curves("EUR-6M", YEARS, vol_type="shifted", shift=0.01) + FIXINGS + caps, strips, 2e-4)


def test_swaptions_with_smiles_at_offsets():
    vols = quoted.swaptions(("1Y", "2Y", "5Y"), (2, 5, 7)) + quoted.smiles(("1Y", "5Y"), (5,))
    check(quoted.curves("SOFR", YEARS) + vols, options_on_swaps, 2e-4)


@pytest.mark.parametrize("smile_type", ["normal", "lognormal"])
def test_swaptions_with_lognormal_vols_and_smiles_at_strikes(smile_type):
    matrix = block("swaptions (lognormal) (%)", ["expiry", "2Y", "7Y"], ["1Y", 28, 25], ["5Y", 24, 22])
    scales = {k: 0.01 if smile_type == "normal" else 1 / np.sqrt(3 * k) for k in (1.5, 2.5, 3.5, 5)}
    rows = [[f"{n}Y", "7Y", *(s * normal_vol(n, 7, k - 3) for k, s in scales.items())] for n in (1, 5)]
    smiles = block(f"smiles ({smile_type}) (%)", ["expiry", "tenor", *(f"{k}%" for k in scales)], *rows)
    check(quoted.curves("EUR-6M", YEARS) + matrix + smiles, options_on_swaps, 2e-4)


def test_each_quoted_option_has_all_its_vega_on_its_own_quote():
    market, snapshot = read(quoted.curves("SOFR") + quoted.caps() + quoted.swaptions() + quoted.smiles())
    quotes, trades, _ = zip(*quoted.quoted_trades(market), strict=True)
    assert list(quotes) == list(snapshot.quotes)
    vegas = market_slopes(snapshot, market, trades)[:, -len(quotes) :]
    assert (np.diag(vegas) > 0.999999 * abs(vegas).sum(axis=1)).all()


def test_a_swap_has_no_risk_to_quotes_past_its_end():
    market, snapshot = read(quoted.curves("SOFR") + quoted.caps())
    (slopes,) = market_slopes(
        snapshot, market, [trade(market, "swap", side="payer", start="0M", end="5Y", strike="ATM")]
    )
    assert [item.label for item, slope in zip(snapshot.items, slopes, strict=True) if slope] == ["curve, OIS 5Y"]


def test_theta_is_the_loss_of_a_day_of_variance_with_interest():
    market, _ = read(quoted.curves("SOFR", YEARS) + quoted.swaptions(("1Y",), (5,)) + quoted.caps(MATURITIES, (3,)))
    trades = [
        trade(market, "straddle", expiry="1Y", tenor="5Y", strike="ATM"),
        trade(market, "swap", side="payer", start="1Y", tenor="5Y", strike=0.01),
        trade(market, "cap", start="9M", tenor="3M", strike="ATM"),
    ]
    timeline = market.curves.timeline
    life = (
        float(
            timeline.option_time(trades[2].start.point(timeline)) * 2
            + timeline.option_time(trades[2].end.point(timeline))
        )
        / 3
    )
    growth = 1 / float(market.curves.discount(timeline.today + 1))
    shares = np.sqrt([364 / 365, 1, 1 - 1 / 365 / life]) * growth - 1
    assert market_theta(market, trades) == pytest.approx(shares * quoted.values(market, trades), rel=1e-8)


def test_a_trade_with_no_price_has_no_risk():
    market, snapshot = read(quoted.curves("SOFR", YEARS))
    swap = trade(market, "swap", side="payer", start="1Y", tenor="5Y", strike=0.01)
    with pytest.raises(LmmError, match="Add 'swaptions'"):
        market_slopes(snapshot, market, [swap, replace(swap, product="swaption")])


def test_a_large_table_of_risk_off_the_quotes_has_no_rows_of_zero():
    given = quoted.curves("SOFR", engine="market", risk_measures="vega") + quoted.swaptions() + [[None] * 16]
    for count, rows in ((2, 2 * 266), (200, 200)):
        held = [[f"T{i}", "straddle", "5Y", "10Y", "ATM"] for i in range(count)]
        table = run("RISK", given, block("trades", ["trade", "product", "expiry", "tenor", "strike"], *held))
        assert len(table) == 1 + rows and {row[2] for row in table[1:] if row[3]} == {"swaptions, 5Y, 10Y"}
