"""The smiles block, and SABR fitted to whole surfaces and cubes."""

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import NA, to_range
from support.markets import block, changed, fit, notes, refusal, run, sample, settings, summary, value

CURVE = block("curve", ["time", "zero rate"], [1, 0.035], [30, 0.045])
SWAPS = [("1M", "2Y"), ("1Y", "2Y"), ("1Y", "5Y"), ("5Y", "5Y")]
OFFSETS = [-100, -50, 0, 50, 100]
YEARS = {"1M": 1 / 12, "1Y": 1.0, "5Y": 5.0}
KNOWN = [0.04, 0.5, -0.3, 0.4]
LIST, WIDE = ["expiry", "tenor", "offset", "vol"], ["expiry", "tenor"]


def hagan(forward, strike, expiry, shift=0.0):
    return ql.shiftedSabrVolatility(strike, forward, expiry, 0.04, 0.5, 0.4, -0.3, shift)


FORWARDS = {swap: value("SWAP_RATE", CURVE, *swap) for swap in SWAPS}
ROWS = [[*s, bp, hagan(f, f + bp / 1e4, YEARS[s[0]])] for s, f in FORWARDS.items() for bp in OFFSETS]
ACROSS = [[*swap, *(row[3] for row in ROWS if tuple(row[:2]) == swap)] for swap in SWAPS]
BY_STRIKE = [[e, t, FORWARDS[e, t] + bp / 1e4 if bp else "ATM", vol] for e, t, bp, vol in ROWS]
SMILES = block("smiles", LIST, *ROWS)


def quotes(rows):
    return Inputs([to_range(CURVE + rows)]).market.all_quotes


def parameters(result):
    header, *rows = run("PART", result, "parameters")
    return [dict(zip(header, row, strict=True)) for row in rows]


def assert_known(rows, count):
    assert len(rows) == count
    for row in rows:
        assert [row[key] for key in ("alpha", "beta", "rho", "nu")] == pytest.approx(KNOWN, abs=1e-6)


@pytest.mark.parametrize(
    "rows",
    [
        SMILES,
        SMILES[1:],
        block("smiles", ["expiry", "tenor", "strike", "vol"], *BY_STRIKE),
        block("smiles (%)", [*WIDE, "offset (%)", "vol"], *([e, t, bp / 100, 100 * v] for e, t, bp, v in ROWS)),
        block("smiles", [*WIDE, "strike", "vol"], *([e, t, f"ATM{bp:+}bp", v] for e, t, bp, v in ROWS)),
        block("Swaption cube", ["Mid", "Strike offset", "Swap", "Option"], *(row[::-1] for row in ROWS[::-1])),
        block("smiles", LIST, *(row if row[2] == -100 else [None, None, *row[2:]] for row in ROWS)),
        block("smiles", [*WIDE, "offset", "bid", "ask"], *([*r[:3], r[3] - 0.01, r[3] + 0.01] for r in ROWS)),
        block("smiles", [*WIDE, *OFFSETS], *ACROSS),
        block("smiles", [*WIDE, "-100bp", "-50bp", "ATM", "+50bp", "+100bp"], *ACROSS),
        block("smiles", [*WIDE, "ATM-100", "ATM-50", "ATM", "ATM+50", "ATM+100"], *ACROSS),
        block(
            "smiles (offsets)", ["tenor", "expiry", -0.01, -0.005, 0, 0.005, 0.01], *([t, e, *v] for e, t, *v in ACROSS)
        ),
    ],
)
def test_every_layout_gives_the_same_quotes(rows):
    expected = sorted(BY_STRIKE, key=lambda row: row[2] != "ATM")
    for quote, (expiry, tenor, strike, vol) in zip(quotes(rows), expected, strict=True):
        assert (quote.instrument, quote.expiry, quote.tenor) == ("swaption", expiry, tenor)
        assert (quote.strike or "ATM", quote.vol) == pytest.approx((strike, vol), abs=1e-14)


def test_the_money_is_one_instrument_with_the_swaption_matrix_and_weights_cover_a_smile():
    matrix = block("swaptions", ["expiry", "5Y"], ["5Y", ACROSS[3][4]])
    found = quotes(SMILES + matrix + block("weights", ["expiry", "5Y"], ["5Y", 3]))
    assert len(found) == len(ROWS) and found[0].place == "swaptions, 5Y, 5Y"
    assert [quote.weight for quote in found].count(3) == len(OFFSETS)
    assert notes(run("SABR_CUBE", CURVE, SMILES, matrix)).count("Warning") == 1  # of the density at 5Y
    assert "(at swaptions, 5Y, 5Y)" in refusal("SABR_CUBE", CURVE, SMILES, changed(matrix, ["5Y"], 1, 0.3))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (changed(SMILES, ["1Y", "5Y", 50], 3, 19.0), "smiles, 1Y, 5Y, 50: 19 is in another unit"),
        (changed(SMILES, ["1Y", "5Y", 50], 3, "n/a"), "smiles, 1Y, 5Y, 50"),
        (changed(SMILES, ["1Y", "5Y", 50], 3, -0.01), "not positive"),
        (changed(SMILES, ["1Y", "5Y", 50], 2, 0.005), "offset 0.005: 0.005 is in another unit"),
        (changed(SMILES, ["1Y", "5Y", 50], 2, None), "no strike"),
        (changed(SMILES, ["1Y", "5Y", 50], 2, 100), "two quotes"),
        (changed(SMILES, ["1Y", "5Y", 50], 1, "five"), "not a tenor"),
        (block("smiles", LIST, ["1Y", "50Y", 50, 0.2]), "smiles, 1Y, 50Y: this needs the curve"),
        (block("smiles", LIST, *([*r[:2], r[2] / 100, r[3]] for r in ROWS)), "more than one unit"),
        (block("smiles", [*WIDE, "strike", "vol"], *ROWS), "more than one unit"),
        (block("smiles", [*WIDE, "strike", "vol"], *changed(BY_STRIKE, ["1Y"], 2, 5.2)), "5.2 is in another unit"),
        (block("smiles", [*WIDE, "-1%", "-0.5%", "0%", "0.5%", "1%"], *ACROSS), "(strikes) or (offsets)"),
        (block("smiles", [*WIDE, "strike", "offset", "vol"], ["1Y", "1Y", 0.04, 0, 0.2]), "both strike and offset"),
        (block("smiles", [*WIDE, "vol"], ["1Y", "1Y", 0.2]), "no column of strikes"),
        (block("smiles", ["expiry", "strike", "vol"], ["1Y", 0.04, 0.2]), "both expiry and tenor"),
        (block("smiles", LIST, *ROWS[:2]), "smiles, 1M, 2Y: it has 2 strike(s)"),
        (block("swaptions", ["expiry", "5Y"], ["5Y", 0.2]), "every quote is at the money"),
        (settings(model_shift="fit") + SMILES, "settings, model shift"),
        (settings(beta=50) + SMILES, "settings, beta"),
    ],
)
def test_bad_smiles(rows, expected):
    assert expected in refusal("SABR_CUBE", CURVE + rows)


@pytest.mark.parametrize("beta", [0.5, "fit"])
def test_a_cube_gives_back_its_parameters_and_a_failed_smile_spoils_no_other(beta):
    result = run("SABR_CUBE", settings(beta=beta), CURVE, block("smiles", LIST, *ROWS, ["7Y", "1Y", 50, 0.2]))
    *good, bad = parameters(result)
    assert_known(good, len(SWAPS))
    assert bad["alpha"] == NA and bad["note"].startswith("No fit: smiles, 7Y, 1Y")
    assert len(fit(result)) == len(ROWS) + 1 and fit(result)[-1]["model vol"] == NA
    assert summary(result)["smiles failed"] == 1 and summary(result)["rms error"] < 1e-10


def test_forwards_and_expiries_on_real_dates():
    market = sample("EUR", "settings", "curve")
    swaps = [("1W", "1Y"), ("1M", "18M"), ("1M", "5Y"), ("3Y", "2Y"), ("3Y", "10Y")]
    rows = block("smiles", [*WIDE, "2%", "3%", "4%"], *([*swap, 0.25, 0.22, 0.21] for swap in swaps))
    found = parameters(run("SABR_CUBE", market, rows))
    assert [row["forward"] for row in found] == pytest.approx(
        [value("SWAP_RATE", market, *s) for s in swaps], rel=1e-13
    )
    assert [row["time to expiry"] for row in found] == pytest.approx(np.array([7, 31, 31, 1095, 1095]) / 360, abs=0.009)


def test_the_money_of_another_block_and_vol_type_is_matched():
    forward, wings = FORWARDS["5Y", "5Y"], [row for row in ROWS[-5:] if row[2]]
    price = ql.blackFormula(1, forward, forward, 1.02 * ROWS[-3][3] * 5**0.5)
    matrix = block("swaptions (normal)", ["expiry", "5Y"], ["5Y", price * (2 * np.pi / 5) ** 0.5])
    result = run("SABR_CUBE", settings(match_atm="yes"), CURVE, matrix, block("smiles", LIST, *wings))
    assert [abs(row["error"]) < 1e-14 for row in fit(result)] == [False, False, True, False, False]


def test_lognormal_caplets_of_a_shifted_model():
    strikes, rows = [0.02, 0.03, 0.04, 0.05, 0.07], []
    for expiry, years in YEARS.items():
        forward = value("FORWARD", CURVE, expiry, "3M")
        at = strikes if years > 0.5 else [0.03, 0.033, 0.036, 0.04]
        for k in at:
            price = ql.blackFormula(1, k, forward, hagan(forward, k, years, 0.02) * years**0.5, 1, 0.02)
            rows.append([expiry, k, value("IMPLIED_VOL", price, forward, k, years)])
    result = run("SABR_CUBE", settings(model_shift=0.02), CURVE, block("caplets", ["expiry", "strike", "vol"], *rows))
    assert_known(parameters(result), 3)


def test_caps_by_strike_are_stripped_fitted_and_repriced():
    from scipy.optimize import brentq

    times = np.arange(1, 8) / 4
    caplets = [(t, value("FORWARD", CURVE, t, "3M"), value("DISCOUNT", CURVE, t + 0.25)) for t in times.tolist()]

    def flat_vol(count, strike=None):
        held = caplets[:count]
        strike = strike or sum(f * d for _, f, d in held) / sum(d for *_, d in held)

        def cap(vol):
            return sum(ql.blackFormula(1, strike, f, (vol or hagan(f, strike, t)) * t**0.5, d) for t, f, d in held)

        return brentq(lambda vol: cap(vol) - cap(None), 0.05, 1, xtol=1e-15)

    strikes = [None, 0.028, 0.032, 0.036, 0.04, 0.045]
    rows = ([(count + 1) / 4, *(flat_vol(count, strike) for strike in strikes)] for count in range(1, 8))
    result = run("SABR_CUBE", CURVE, block("caps", ["maturity", "ATM", *strikes[1:]], *rows))
    assert_known(parameters(result), 7)
    assert len(fit(result, "cap")) == 42 and summary(result)["cap rms error"] < 1e-9


def test_negative_normal_strikes_take_a_shift_or_beta_0():
    rows = block("smiles (normal) (bp) (strikes)", [*WIDE, "-0.5%", "2%", "4%", "6%"], ["5Y", "5Y", 80, 72, 70, 78])
    assert "Give a shift, or use a beta of 0" in refusal("SABR_CUBE", settings(model_shift=0), CURVE, rows)
    for mend in (settings(beta=0.5), settings(beta=0), settings(model_shift=0.03)):
        assert summary(run("SABR_CUBE", mend, CURVE, rows))["rms error"] < 2e-4
