"""Vols as desks have them: each guess is settled by the data or warned of, and each usual layout is read."""

import datetime as dt

import pytest
import QuantLib as ql

import lmm_xl
from lmm_xl.risks.scenarios import Shift, move_of
from lmm_xl.risks.snapshot import Snapshot
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support import quantlib_oracle
from support.markets import block, changed, fit, flat_curve, notes, prices, refusal, run, settings, summary, trades

TODAY = dt.date(2023, 4, 25)
DATED = settings(valuation_date=TODAY, conventions="EUR-6M")
CURVE = flat_curve(0.03)
MATRIX = [["expiry", "2Y", "10Y"], ["1Y", 19, 22], ["5Y", 17, 19]]
MONEY = block("swaptions (normal) (bp)", ["expiry", "10Y"], ["1Y", 45], ["5Y", 52])
OFFSETS = ["expiry", "tenor", "-100bp", "-50bp", "ATM", "50bp", "100bp"]
WHOLE = [["1Y", "10Y", 44.5, 44.2, 45, 48.4, 53.9], ["5Y", "10Y", 53.5, 52.4, 52, 54, 57.1]]
SPREADS = [["1Y", "10Y", -0.5, -0.8, 0, 3.4, 8.9], ["5Y", "10Y", 1.5, 0.4, 0, 2, 5.1]]


def quotes(*blocks):
    return Inputs([to_range(rows) for rows in blocks]).market.all_quotes


def vols(*blocks):
    return {(q.instrument, str(q.start), str(q.length), q.strike): (q.vol, q.vol_type) for q in quotes(*blocks)}


def warnings(*blocks):
    return "\n".join(row[0] for row in run("NOTES", *blocks) if row[0].startswith("Warning"))


def caps(title, *cells):
    return block(title, ["maturity", "vol"], *zip(("2Y", "5Y"), cells, strict=True))


def test_bare_vols_are_a_guess_from_2012():
    assert "could be normal or shifted. Set 'vol type'" in warnings(DATED, CURVE, caps("caps", 52, 58))
    assert not warnings(DATED, settings(vol_type="lognormal"), CURVE, caps("caps", 52, 58))
    assert not warnings(settings(valuation_date=dt.date(2011, 12, 30)), CURVE, caps("caps", 52, 58))
    assert "caps: the vols are read as lognormal" in warnings(CURVE, MONEY, caps("caps", 52, 58))


@pytest.mark.parametrize(
    "given",
    [
        caps("caps (normal)", 71, 75),
        caps("caps (normal)", 0.71, 0.75),
        caps("caps (normal)", 0.0071, 0.0075),
        caps("caps (bp)", 71, 75),
        caps("caps", "71bp", "75bp"),
        caps("caps", "0.71%", "0.75%"),
        caps("caps", 0.0071, 0.0075),
    ],
)
def test_normal_vols_with_one_reading_are_read(given):
    assert [(q.vol, q.vol_type.normal) for q in quotes(DATED, CURVE, given)] == [(0.0071, True), (0.0075, True)]
    assert not warnings(DATED, CURVE, given)


def test_vols_with_two_readings_are_refused_or_warned_of():
    for size in (0.1, 8):
        assert "more than one unit" in refusal("NOTES", caps("caps (normal)", size, size))
    prose = [["caps"], ["These are not normal vols"], *caps("caps", 22, 23)[1:]]
    assert "more than one unit" in refusal("NOTES", prose)
    assert "If it is normal" in warnings(CURVE, caps("caps", "0.71%", "0.75%"))
    assert "Use normal vols" in refusal("STRIP_CAPLETS", DATED, flat_curve(-0.004), caps("caps", 40, 45))


def test_shifted_vols_need_their_shift():
    assert "'shift' is not set" in refusal("NOTES", block("swaptions (shifted) (%)", *MATRIX))
    assert "'shift' is not set" in refusal("NOTES", settings(vol_type="shifted"), block("swaptions (%)", *MATRIX))


LISTED = [["1Y", "2Y", 19, 3.0], ["1Y", "10Y", 22, 2.0], ["5Y", "2Y", 17, 3.0], ["5Y", "10Y", 19, 2.0]]
WITH_SHIFTS = block("swaptions (%)", ["expiry", "tenor", "vol", "shift"], *LISTED)


def test_each_quote_keeps_its_own_shift_through_model_and_risk():
    market, deal = DATED + CURVE + WITH_SHIFTS, trades(["swaption", "payer", "5Y", "15Y", "ATM"])
    low, high = prices(market, trades(["swap", "payer", "5Y", "15Y", 0.0], ["swap", "payer", "5Y", "15Y", 0.01]))[0]
    annuity = (low - high) / 0.01
    result = run("CALIBRATE", market)
    fitted = fit(result)[-1]["model vol"]
    assert fitted == pytest.approx(0.19, abs=1e-3)
    terms = low / annuity, low / annuity, fitted * (1827 / 365) ** 0.5, annuity, 0.02
    stored = prices(result, settings(engine="approximation"), deal)[0, 0]
    assert stored == pytest.approx(ql.blackFormula(ql.Option.Call, *terms), rel=1e-3)
    risk = run("RISK", market, settings(paths=4096), deal)
    vega = next(row[3] for row in risk if row[2] == "swaptions, 5Y, 10Y")
    assert vega == pytest.approx(0.01 * stored / fitted, rel=0.05)  # at the money, a price is nearly linear in its vol


def test_a_shift_by_tenor_is_a_row_or_a_column():
    across = [["tenor \\ expiry", "1Y", "5Y", "shift (bp)"], ["2Y", 19, 17, 300], ["10Y", 22, 19, 200]]
    assert vols(block("swaptions (%)", *MATRIX, ["shift", "3%", "2%"])) == vols(WITH_SHIFTS)
    assert vols(block("swaptions (%)", *across)) == vols(WITH_SHIFTS)
    assert "it has no shift" in refusal("NOTES", changed(WITH_SHIFTS, ["5Y", "2Y"], 3, None))
    assert "differ from the setting" in refusal("NOTES", settings(shift=0.01), WITH_SHIFTS)
    assert "called lognormal" in refusal("NOTES", settings(vol_type="lognormal"), WITH_SHIFTS)


def test_a_table_with_no_name_could_be_caps_or_caplets():
    screen = [["Expiry", "ATM", "2.00%", "4.00%"], ["1Yr", 26, 28, 25], ["2Yr", 26, 28, 25], ["5Yr", 27, 29, 26]]
    assert "could be caps" in warnings(CURVE, screen)
    assert not warnings(CURVE, block("caps", *screen)) + warnings(CURVE, block("caplets", *screen))
    assert not warnings(CURVE, changed(screen, ["1Yr"], 0, "3M"))  # no cap is so short


def test_the_labels_show_which_way_a_matrix_lies():
    rows = [["12M", "24M"], [60, 66], [70, 73]]
    right = vols(block("swaptions", ["expiry", *rows[0]], ["1M", *rows[1]], ["12M", *rows[2]]))
    for corner in ("Tenor", None, "Expiry"):
        down = block("swaptions", [corner, *rows[0]], ["1M", *rows[1]], ["12M", *rows[2]])
        across = block("swaptions", [corner, "1M", "12M"], *zip(*rows, strict=True))
        assert vols(down) == vols(across) == right and not warnings(down) + warnings(across)
    for corner, is_guess in {"Tenor": True, None: True, "Tenor \\ Expiry": False, "Expiry": False}.items():
        assert ("in the corner" in warnings(block("swaptions", *changed(MATRIX, ["expiry"], 0, corner)))) == is_guess


def test_strikes_that_do_not_span_the_money_or_look_like_offsets():
    rows = [["maturity", "4%", "5%"], ["2Y", 25, 24], ["5Y", 24, 23]]
    assert "outside the quoted strikes" in warnings(CURVE, block("caps", *rows))
    assert not warnings(flat_curve(0.045), block("caps", *rows))
    mirrored = [["maturity", "ATM", "-1%", "0%", "1%"], ["2Y", 70, 70, 70, 70]]
    assert "as offsets would" in warnings(CURVE, block("caps (normal)", *mirrored))
    assert not warnings(CURVE, block("caps (normal) (strikes)", *mirrored))


def test_a_brokers_strikes_are_checked_against_the_curve():
    market, curve = quantlib_oracle.market("EUR-6M", dt.date(2011, 3, 22))
    money = [100 * quantlib_oracle.cap("EUR-6M", curve, months, 0.03).atmRate(curve) for months in (36, 60)]
    screen = [[None, "STK", "ATM", "2%", "4%"], ["3Y", money[0], 36, 38, 35], ["5Y", money[1], 35, 37, 33]]
    plain = block("caps (%)", *([row[0], *row[2:]] for row in screen))
    assert run("STRIP_CAPLETS", market, block("caps (%)", *screen)) == run("STRIP_CAPLETS", market, plain)
    far = block("caps (%)", *changed(screen, ["5Y"], 1, money[1] + 0.5))
    assert f"which is used, is {money[1]:.2f}%" in warnings(market, far)
    assert "'Lvl' is not a header" in refusal("NOTES", market, block("caps (%)", *changed(screen, [None], 1, "Lvl")))


def test_caps_listed_by_strike():
    listed = block("caps", ["maturity", "strike", "vol"], ["2Y", 2, 30], ["2Y", 4, 27], ["5Y", 2, 28], ["5Y", 4, 25])
    assert vols(listed) == vols(block("caps", ["maturity", "2%", "4%"], ["2Y", 30, 27], ["5Y", 28, 25]))


def test_caps_by_date_in_cells_and_in_python():
    dates = [dt.date(2025, 4, 28), dt.date(2028, 4, 27)]
    dated = block("caps", ["maturity", "vol"], [dates[0], 0.3], [dates[1], 0.28])
    assert vols(DATED, dated) == vols(DATED, caps("caps", 0.3, 0.28))
    assert "not a whole number of months" in refusal("NOTES", DATED, changed(dated, dates[:1], 0, dt.date(2025, 5, 12)))
    curve, terms = {"time": [30], "zero rate": [0.03]}, {"valuation_date": TODAY, "conventions": "EUR-6M"}
    by_date, by_tenor = (
        lmm_xl.Market(curve, caps={"maturity": labels, "vol": [0.3, 0.28]}, vol_type="lognormal", **terms)._data.quotes
        for labels in ([dates[0], str(dates[1])], ["2Y", "5Y"])
    )
    assert [(q.start, q.length, q.vol) for q in by_date] == [(q.start, q.length, q.vol) for q in by_tenor]


def test_a_cube_of_spreads_is_the_cube_of_whole_vols():
    whole = vols(CURVE, MONEY, block("smiles (normal) (bp)", OFFSETS, *WHOLE))
    no_money = [[*row[:4], *row[5:]] for row in (OFFSETS, *SPREADS)]
    own_money = [[*row[:4], other[4], *row[5:]] for row, other in zip(SPREADS, WHOLE, strict=True)]
    assert vols(CURVE, MONEY, block("smiles (bp)", OFFSETS, *SPREADS)) == whole
    assert vols(CURVE, MONEY, block("smiles (spreads)", *no_money)) == whole
    assert vols(CURVE, MONEY, block("smiles", *no_money)) == whole
    assert vols(CURVE, block("smiles (normal) (bp)", OFFSETS, *own_money)) == whole


def test_what_only_looks_like_spreads():
    typo = block("smiles (normal) (bp)", OFFSETS, *changed(WHOLE, ["5Y"], 2, -53.5))
    for cube in (typo, [[*row[:4], *row[5:]] for row in typo]):
        assert "is not positive" in refusal("NOTES", CURVE, MONEY, cube)
    positive = block("smiles (normal) (bp)", *([*row[:4], *row[5:]] for row in (OFFSETS, SPREADS[1])))
    assert "put (spreads)" in warnings(CURVE, MONEY, positive)
    assert "needs the vol at the money" in refusal("NOTES", CURVE, block("smiles (bp)", OFFSETS, *SPREADS))


def test_a_scenario_on_the_money_carries_the_spreads_along():
    snapshot = Snapshot.of(Inputs([to_range(CURVE + MONEY + block("smiles (bp)", OFFSETS, *SPREADS))]).setup)
    for name in ("swaptions", "vols"):
        assert move_of(snapshot, [Shift(name, 1e-3)]).tolist() == [0] + [1e-3] * 10


def test_a_far_corner_past_the_curve_is_left_out_with_a_warning():
    def market(*far):
        near = [["1Y", 70, 71], ["2Y", 71, 72]]
        rows = settings(vol_type="normal", period="1Y") + flat_curve(0.03, 8)
        rows += block("swaptions", ["expiry", "1Y", "5Y"], *near, *([each, 70, 70] for each in far))
        rows += block("caps", ["maturity", "vol"], ["2Y", 70], ["7Y", 72], *([each, 70] for each in far))
        cube = ([expiry, "5Y", 73, 71.5, None, 72.5, 74] for expiry in ("2Y", *far))
        return rows + block("smiles", OFFSETS, *cube)

    full, near = run("CALIBRATE", market("20Y")), run("CALIBRATE", market())
    assert [row for row in fit(full) if row["model vol"]] == fit(near)
    assert [summary(full)[key] - summary(near)[key] for key in ("quotes", "quotes left out")] == [7, 7]
    for name, count in {"caps": 1, "swaptions": 2, "smiles": 4}.items():
        expected = f"Warning: {name}: {count} left out, such as 20Y"
        assert expected in notes(full) and expected in warnings(market("20Y"))
    assert [row[:4] for row in run("STRIP_CAPLETS", market("20Y"))] == run("STRIP_CAPLETS", market())
    assert "Warning: smiles: 4 left out" in notes(run("SABR_CUBE", market("20Y")))
    deal = trades(["cap", None, "1Y", "5Y", 0.03])
    assert prices(market("20Y"), deal)[0] == prices(market(), deal)[0]
    risk, near_risk = ([row[:4] for row in run("RISK", each, deal)] for each in (market("20Y"), market()))
    assert [row for row in risk if "20Y" not in str(row[2])] == near_risk
    assert "this needs the curve" in refusal("CALIBRATE", market("20Y"), settings(horizon="25Y"))


def test_a_sabr_cube_chooses_a_shift_for_negative_rates():
    market = flat_curve(-0.002) + MONEY + block("smiles (normal) (bp)", OFFSETS, *WHOLE)
    found = run("SABR_CUBE", market)
    assert summary(found)["shift"] == 0.04 and "it is taken as 4%" in notes(found)
    assert fit(found) == fit(run("SABR_CUBE", market, settings(model_shift=0.04)))
    assert summary(run("SABR_CUBE", market, settings(beta=0)))["shift"] == 0
