"""The engine `market` on screens of every shape: each quote reprices, and each guess or fault stays in its own row."""

import datetime as dt
import pickle
from dataclasses import replace

import numpy as np
import pytest

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.smile.sabr import normal_vol as sabr_vol
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.stripping import STRIPPINGS
from lmm_xl.pricing.market import pricer
from lmm_xl.pricing.market.pricer import is_quoted, market_prices
from lmm_xl.pricing.pricer import price as model_prices
from lmm_xl.products.steps import Step
from lmm_xl.simulation.sampling import Sampling
from support import quoted
from support.markets import block, flat_curve, model_of, settings
from support.quoted import TODAY, normal_vol, price, read, repricing_errors, trade, values

YEARS = (1, 2, 3, 5, 7, 10)
FIXINGS = block("fixings", ["date", "rate"], *([TODAY - dt.timedelta(n), 0.021 + n * 1e-5] for n in range(1, 400)))


def warnings(found):
    return " ".join(str(note) for note in found.notes if note.is_warning)


def implied(market, expiry, tenor, offset=0.0):
    """A swaption's normal vol, in basis points, from its price."""
    dates = {"expiry": expiry, "tenor": tenor, "side": "payer"}
    money, zero = (
        price(market, "swaption", strike="ATM", **dates).strike,
        trade(market, "swaption", strike=0.0, **dates),
    )
    swap = replace(zero, product="swap", expiry=None)
    annuity, years = values(market, [swap])[0] / money, market.curves.timeline.option_time(zero.expiry)
    value = price(market, "swaption", strike=money + offset, **dates).time_value / annuity
    return 1e4 * float(VolType(normal=True).implied(value, money, money + offset, years))


@pytest.mark.parametrize(
    "conventions, more",
    [
        ("EUR-6M", {}),
        ("SOFR", {"today": dt.date(2025, 1, 29)}),  # spot is a month's end
        ("SONIA", {"caplet_variance": "end", "today": dt.date(2025, 5, 31)}),  # a Saturday
        ("ZAR", {"interpolation": "monotone convex"}),
        ("USD-3M", {"reference_date": "spot", "option_expiry": "start"}),
        ("AUD-6M", {}),
        ("simple", {}),
    ],
)
def test_every_quote_of_a_full_screen_reprices(conventions, more):
    head = settings(**more) + flat_curve(0.03, 61) if conventions == "simple" else quoted.curves(conventions, **more)
    market, _ = read(head + quoted.caps() + quoted.swaptions() + quoted.smiles())
    errors = repricing_errors(market)
    assert len(errors) == 901 and max(errors.values()) < 1e-9


def screen(head, offsets, holes=(), unit="(normal) (bp)", scale=1.0):
    rows = [[f"{n}Y", *(None if (n, k) in holes else scale * normal_vol(n / 2, 0, k) for k in offsets)] for n in YEARS]
    return block(f"caps {unit}", ["maturity", *head], *rows)


CAP_SCREENS = {
    "at the money": screen(["vol"], [0]),
    "one strike": screen(["4%"], [1]),
    "the money among strikes": screen(["ATM", "1%", "2%", "3%", "5%"], [0, -1.7, -0.7, 0.3, 2.3]),
    "holes": screen(["1%", "2%", "3%", "5%"], [-1.7, -0.7, 0.3, 2.3], [(1, -1.7), (3, 0.3), (10, 2.3)]),
    "the money goes further": screen(["ATM", "2%", "4%"], [0, -0.7, 1.3], [(10, -0.7), (10, 1.3)]),
    "offsets": screen(["-100bp", "ATM", "+100bp", "+200bp"], [-1, 0, 1, 2], unit="(normal) (bp) (offsets)"),
    "two types": screen(["2%", "4%"], [-0.7, 1.3]) + screen(["3%"], [0.3], unit="(lognormal) (%)", scale=0.35),
}


@pytest.mark.parametrize("stripping", STRIPPINGS)
@pytest.mark.parametrize("name", CAP_SCREENS)
def test_every_cap_reprices_on_a_screen_of_any_shape(name, stripping):
    head = quoted.curves("EUR-3M", first_caplet="in")
    market, _ = read(head + CAP_SCREENS[name], stripping=stripping, first_caplet=True)
    errors = repricing_errors(market)
    assert len(errors) == len(market.quotes) and max(errors.values()) < 1e-9


def test_swaptions_of_mixed_types_reprice():
    matrix = block("swaptions (lognormal) (%)", ["expiry", "2Y", "10Y"], ["1Y", 28, 25], ["5Y", 24, None])
    struck = [["1Y", "10Y", 19, 16, 15.5], ["3Y", "5Y", 18, 15, None], ["7Y", "5Y", None, None, 14]]
    smiles = block("smiles (shifted) (%)", ["expiry", "tenor", "1%", "3.5%", "5%"], *struck)
    for more in ([], quoted.smiles(("5Y",), (2,))):
        market, _ = read(quoted.curves(shift=0.02) + matrix + smiles + more)
        errors = repricing_errors(market)
        assert len(errors) == len(market.quotes) and max(errors.values()) < 1e-9


def test_holes_in_the_matrix_are_filled_from_their_neighbours():
    rows = ["1Y", 60, None, 90], ["2Y", None, 70, 80], ["3Y", 80, 74, None]
    market, _ = read(settings() + flat_curve() + block("swaptions (normal) (bp)", ["expiry", "1Y", "2Y", "4Y"], *rows))
    assert [implied(market, *each) for each in (("1Y", "2Y"), ("2Y", "1Y"), ("3Y", "4Y"))] == pytest.approx(
        [70, 70, 74]
    )
    doubts = [
        warnings(price(market, "straddle", expiry=e, tenor=n, strike="ATM")) for e, n in (("2Y", "1Y"), ("3Y", "4Y"))
    ]
    assert not doubts[0] and "tenor lies outside" in doubts[1]


def test_a_sabr_smile_is_recovered_between_and_beyond_its_quotes():
    def vol(offset):
        return 1e4 * float(sabr_vol(0.0, offset, 2.0, 0.008, 0.0, 0.3, 0.5))

    offsets = (-100, -50, 0, 50, 150)
    rows = [["2Y", "5Y", offset, vol(offset / 1e4)] for offset in offsets]
    market, _ = read(
        settings() + flat_curve() + block("smiles (normal) (bp)", ["expiry", "tenor", "offset (bp)", "vol"], *rows)
    )
    for offset in (-0.025, -0.007, 0.002, 0.011, 0.03):
        assert implied(market, "2Y", "5Y", offset) == pytest.approx(vol(offset), abs=1e-4)


def test_between_smiles_their_spreads_are_added_to_the_matrix():
    market, _ = read(
        settings() + flat_curve() + quoted.swaptions(("1Y", "2Y", "3Y"), (5,)) + quoted.smiles(("1Y", "3Y"), (5,))
    )
    spreads = [normal_vol(years, 5, 1) - normal_vol(years, 5) for years in (1, 3)]
    assert implied(market, "2Y", "5Y", 0.01) == pytest.approx(normal_vol(2, 5) + np.mean(spreads))


def test_a_column_that_the_method_cannot_strip_takes_another_and_says_so_where_it_counts():
    rows = ["1Y", 80, 70, 75], ["2Y", 80, 70, 75], ["10Y", 45, 72, 75]
    market, _ = read(quoted.curves() + block("caps (normal) (bp)", ["maturity", "0%", "3%", "4%"], *rows))
    assert max(repricing_errors(market).values()) < 1e-9
    low, high = (price(market, "cap", start="6M", end="7Y", strike=strike).notes for strike in (0.01, 0.035))
    assert [note.is_warning for note in low] == [False] and "at 0% are stripped as piecewise constant" in low[0].text
    assert not high


def test_a_cap_that_no_caplets_reprice_is_left_out_with_a_warning_in_the_rows_that_it_touches():
    rows = ["2Y", 80, 70], ["5Y", 80, 70], ["6Y", 40, 71], ["10Y", 78, 72]
    market, _ = read(quoted.curves() + block("caps (normal) (bp)", ["maturity", "2%", "3%"], *rows))
    assert [quote.place for quote, error in repricing_errors(market).items() if error > 1e-9] == ["caps, 6Y, 2%"]
    assert "caps, 6Y, 2%: it is left out" in warnings(price(market, "floor", start="6M", end="6Y", strike=0.02))
    for end, strike in (("4Y", 0.02), ("6Y", 0.03)):
        assert not warnings(price(market, "floor", start="6M", end=end, strike=strike))


FULL = quoted.curves() + quoted.caps(YEARS, (1, 2, 3, 4)) + quoted.swaptions(("3M", "1Y", "10Y"), (1, 2, 5, 10))
FLAT = quoted.curves(years=(*YEARS, 20)) + screen(["vol"], [0]) + quoted.swaptions(("1Y", "10Y"), (2, 10))
PAYER = {"product": "swaption", "side": "payer", "expiry": "1Y", "tenor": "5Y"}


@pytest.mark.parametrize(
    "has_smile, terms, text",
    [
        (True, PAYER | {"strike": 0.04}, None),
        (True, PAYER | {"strike": 0.062}, "outside the quoted smiles"),
        (True, PAYER | {"strike": -0.01}, None),  # nearly all of it is intrinsic value
        (True, PAYER | {"strike": 0.035, "expiry": "3M"}, "no smile is quoted near"),
        (True, PAYER | {"strike": "ATM", "expiry": "3M"}, None),
        (True, PAYER | {"strike": "ATM", "expiry": "1M"}, "expiry lies outside"),
        (True, PAYER | {"strike": "ATM", "expiry": "121M"}, None),
        (True, PAYER | {"strike": "ATM", "tenor": "20Y"}, "tenor lies outside"),
        (True, {"product": "cap", "start": "3M", "end": "123M", "strike": 0.035}, None),
        (True, {"product": "cap", "start": "6M", "end": "20Y", "strike": 0.035}, "after the last quoted"),
        (True, {"product": "cap", "start": "2M", "end": "8M", "strike": "ATM"}, "before the first quoted"),
        (True, {"product": "cap", "start": "6M", "end": "5Y", "strike": 0.055}, "outside the quoted caps"),
        (True, {"product": "cap", "start": "1Y", "end": "5Y", "strike": 0.03, "period": "3M"}, "its period is not"),
        (True, {"product": "digital cap", "start": "1Y", "end": "5Y", "strike": 0.03}, None),
        (False, PAYER | {"strike": 0.032}, None),
        (False, PAYER | {"strike": 0.045}, "no smile is quoted"),
        (False, {"product": "cap", "start": "6M", "end": "10Y", "strike": 0.035}, None),
        (False, {"product": "floor", "start": "6M", "end": "10Y", "strike": 0.0}, "no smile is quoted"),
        (False, {"product": "digital cap", "start": "1Y", "end": "5Y", "strike": 0.03}, "the smile's slope"),
        (False, {"product": "swap", "side": "payer", "start": "0M", "end": "23Y", "strike": 0.03}, "extrapolated"),
    ],
)
def test_a_row_warns_of_a_guess_only_if_that_can_move_its_price(has_smile, terms, text):
    market, _ = read(FULL + quoted.smiles(("1Y", "10Y"), (2, 10)) if has_smile else FLAT)
    found = [str(note) for note in price(market, **terms).notes if note.is_warning]
    assert len(found) == bool(text) and all(text in each for each in found)


def test_lognormal_vols_warn_of_a_strike_below_zero_and_refuse_such_a_forward():
    zeros = block("curve", ["time", "zero rate"], [2, -0.01], [10, 0.03])
    market, _ = read(settings() + zeros + block("swaptions (lognormal) (%)", ["expiry", "1Y"], ["5Y", 20]))
    found = price(market, "swaption", side="receiver", expiry="5Y", tenor="1Y", strike=-0.001)
    assert found.estimate.value == 0 and "no rate falls to 0.00%" in warnings(found)
    assert "needs a forward above 0" in str(price(market, "straddle", expiry="6M", tenor="1Y", strike=0.01))


def linear_trades(market):
    began, swap = TODAY - dt.timedelta(380), {"product": "swap", "side": "receiver", "strike": 0.025}
    steps = [Step(Tenor(24), notional=0.5, strike=0.03), Step(Tenor(36), spread=0.002)]
    return [
        trade(market, **swap, start="0M", end="5Y", fixed_period="6M", day_count="ACT/365F"),
        trade(market, **swap | {"strike": "ATM"}, start=began, tenor="6Y", spread=0.001),
        trade(market, **swap, start="1Y", end="6Y", schedule=steps, premium=0.1, premium_date="2M"),
        trade(market, **swap, start=began, tenor="1Y"),
        trade(market, "fra", side="payer", start="3M", end="9M", strike=0.02),
        trade(market, "fra", side="payer", start=TODAY - dt.timedelta(30), tenor="6M", strike=0.02),
        trade(market, "zero bond", end="77M", notional=-3.0),
        trade(market, "zero bond", end=TODAY),
        trade(market, "zero bond", end=began),
    ]


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR", "AUD-3M"])
@pytest.mark.parametrize("fixings", [FIXINGS, []])
def test_linear_trades_have_the_model_s_prices_and_errors(conventions, fixings):
    head = quoted.curves(conventions, YEARS)
    market, _ = read(head + fixings)
    model = model_of(head + settings(method="constant") + screen(["vol"], [0]))
    model = replace(model, periods=replace(model.periods, curves=market.curves))
    trades = linear_trades(market)
    for found, wanted in zip(market_prices(market, trades), model_prices(model, trades, Sampling()), strict=True):
        if isinstance(wanted, LmmError):
            assert str(found) == str(wanted)
        else:
            assert (found.engine, found.time_value) == (wanted.engine, None)
            assert (found.estimate.value, found.strike) == pytest.approx(
                (wanted.estimate.value, wanted.strike), abs=1e-14
            )


def test_a_fault_stays_in_its_own_row_and_no_price_depends_on_the_others(monkeypatch):
    market, _ = read(FLAT[: -len(quoted.swaptions(("1Y", "10Y"), (2, 10)))])
    cap = {"product": "cap", "start": "1Y", "strike": 0.03}
    good = [trade(market, **cap, end=f"{n}Y") for n in range(2, 9)]
    bad = {
        "can be extended only by a quarter": trade(market, **cap, end="40Y"),
        "fixing of 2025-02-10 is missing": trade(market, **cap | {"start": dt.date(2025, 2, 12)}, tenor="2Y"),
        "Add 'swaptions'": trade(market, **PAYER, strike=0.03),
        "cannot price a bermudan": trade(market, **PAYER | {"product": "bermudan"}, strike=0.03),
    }
    alone = [market_prices(market, [each])[0] for each in good]
    monkeypatch.setattr(pricer, "BATCH", 3)
    found = market_prices(pickle.loads(pickle.dumps(market)), [*bad.values(), *good])
    assert all(text in str(error) for text, error in zip(bad, found, strict=False)) and found[len(bad) :] == alone
    assert [is_quoted(market, each) for each in bad.values()] == [True, True, False, False]


def test_a_payer_less_a_receiver_is_the_swap_and_a_cap_less_a_floor_too():
    market, _ = read(FULL + quoted.smiles(("1Y", "10Y"), (2, 10)))
    terms = {"start": "2Y", "tenor": "7Y", "strike": 0.025, "schedule": [Step(Tenor(48), notional=0.4, strike=0.035)]}
    swap = trade(market, "swap", side="payer", fixed_period="6M", fixed_day_count="ACT/360", **terms)
    options = [replace(swap, product="swaption", side=side) for side in ("payer", "receiver")]
    payer, receiver, cap, floor, wanted = values(
        market, [*options, *(trade(market, p, **terms) for p in ("cap", "floor")), swap]
    )
    assert (payer - receiver, cap - floor) == pytest.approx((wanted, wanted), abs=1e-14)


@pytest.mark.parametrize(("period", "warns"), [("1M", False), ("3M", False), ("1Y", True)])
def test_an_overnight_cap_on_a_longer_period_than_is_quoted_warns(period, warns):
    """Its rate compounds over several quoted periods, whose vols do not settle its own."""
    market, _ = read(quoted.curves("SOFR") + quoted.caps(YEARS, (1, 2, 3, 4)))
    found = price(market, "cap", start="1Y", end="3Y", strike=0.03, period=period)
    assert ("its period is not" in warnings(found)) == warns
