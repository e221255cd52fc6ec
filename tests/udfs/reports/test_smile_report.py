"""LMM_SMILES, the Smile button and its workbook, and the Calibrate button on a smile model."""

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl import LmmError
from lmm_xl_udfs import read_range
from lmm_xl_udfs.cells.ranges import NA, failure, rectangle, to_range
from lmm_xl_udfs.reports.actions import ACTIONS, calibration_report
from support.markets import block, fit, numbers, refusal, run, sample, settings, summary, value
from support.paths import WORKBOOKS

SAMPLE = [*rectangle(read_range(WORKBOOKS / "markets" / "made_up_smiles.csv").rows), [None] * 12]
RATE, STRIKES = 0.04, [0.025, 0.03, 0.04, 0.05, 0.06]
CURVE = block("curve", ["start", "forward"], [0, RATE], [30, RATE])
MARGIN = [[None] * 9]


def vols(expiry, kind="lognormal"):
    return run("SABR_VOL", RATE, [STRIKES], expiry, 0.04, 0.5, -0.3, 0.35, kind)[0]


def market(*blocks, **options):
    given = settings(**{"period": "1Y", "paths": 16384} | options)
    return [*given, *CURVE, *(row for rows in blocks for row in rows), *MARGIN]


def caplets(kind="lognormal"):
    return block(f"caplets ({kind}) (decimal)", ["expiry", *STRIKES], *([t, *vols(t, kind)] for t in (1, 2, 4)))


def swaption_smiles(kind="lognormal"):
    rows = ([t, n, k, vol] for t, n in ((1, 2), (2, 2), (2, 3)) for k, vol in zip(STRIKES, vols(t, kind), strict=True))
    return block(f"smiles ({kind}) (decimal)", ["expiry", "tenor", "strike", "vol"], *rows)


CAPS = block("caps (decimal)", ["maturity", *STRIKES], *([t, *vols(t / 2)] for t in (2, 3, 5)))
MONEY = block("caplets (decimal)", ["expiry", "vol"], [1, 0.2], [4, 0.2])
MARKETS = {
    "caplets": (market(caplets()), "caplet 4Y"),
    "caps": (market(CAPS), "cap 5Y"),
    "normal": (market(caplets("normal"), model_shift=0.01), "caplet 4Y"),
    "swaptions": (market(MONEY, swaption_smiles()), "swaption 2Y x 2Y"),
    "mixture": (market(caplets(), method="uncertain volatility"), "caplet 4Y"),
    "lambda": (market(caplets(), method="lambda sabr"), "caplet 4Y"),
}


def table(rows, what, smile=None):
    found = run("SMILES", rows, what, smile)
    return dict(zip(found[0], numbers([[None if c == NA else c for c in row] for row in found]).T, strict=True))


def facts(rows, smile=None):
    return dict(run("SMILES", rows, "summary", smile)[1:])


def notes(rows, smile=None):
    return "\n".join(row[0] for row in run("SMILES", rows, "notes", smile))


def press(*ranges):
    return ACTIONS["smile"].run([to_range(rows) for rows in ranges])


@pytest.mark.parametrize("name", MARKETS)
def test_the_simulated_smile_is_that_of_lmm_reprice_and_the_density_prices_a_butterfly(name):
    rows, smile = MARKETS[name]
    found, about = table(rows, "vols"), facts(rows)
    assert about["smile"] == smile and found["strike"].tolist() == STRIKES
    repriced = run("PART", run("REPRICE", rows, settings(method=about["method"])), "repricing")[1:]
    kind, first, *more = smile.replace("Y", "").replace(" x", "").split()
    labels = [float(label) for label in (first, *more)]
    own = [row for row in repriced if row[0] == kind and row[1 + (kind == "cap") :][: len(labels)] == labels]
    assert found["simulated"].tolist() == [row[6] for row in own]
    assert about["simulated less market"] == max(found["simulated"] - found["market"], key=abs)
    assert numbers(run("SMILES", rows, "curve"))[[0, -1], 1] == pytest.approx(found["formula"][[0, -1]])

    density = table(rows, "density")
    if kind == "cap":  # its density is its last caplet's
        last = [table(rows, "parameters")[key][-1] for key in ("expiry", "alpha", "beta", "rho", "nu")]
        exact = run("SABR_DENSITY", RATE, [density["rate"]], *last)[0]
        assert density["formula"] == pytest.approx(exact, rel=1e-3, abs=1e-3) and "caplet 4Y" in notes(rows)
    else:
        payoff = np.maximum(0.01 - abs(density["rate"] - RATE), 0)
        for column, used in (("formula", found["formula"][1:4]), ("flat smile", [found["formula"][2]])):
            calls = run("BACHELIER" if name == "normal" else "BLACK", RATE, [STRIKES[1:4]], labels[0], [used])[0]
            assert np.trapezoid(payoff * density[column], density["rate"]) == pytest.approx(
                np.dot([1, -2, 1], calls), rel=2e-3
            )
    assert press(rows)[3][:3:2] == [smile, about["method"]]


def test_the_formula_is_hagans_on_the_models_parameters_without_the_correction():
    found, density = table(SAMPLE, "vols", "10Y"), table(SAMPLE, "density", "10Y")
    result, forward = run("CALIBRATE", SAMPLE), facts(SAMPLE, "10Y")["at the money"]
    expiry, alpha, beta, rho, nu = run("VIEW", result, "smile parameters")[-1]
    last = {name: values[-1] for name, values in table(SAMPLE, "parameters").items()}
    assert [last[name] for name in ("expiry", "alpha", "beta", "rho", "nu")] == [expiry, alpha, beta, rho, nu]
    hagan = [ql.sabrVolatility(strike, forward, 10, alpha, beta, nu, rho) for strike in found["strike"]]
    assert found["formula"] == pytest.approx(hagan, abs=1e-10)
    assert found["formula"][0] - fit(result)[-8]["model vol"] > 0.005
    exact = run("SABR_DENSITY", forward, [density["rate"]], 10, alpha, beta, rho, nu)[0]
    assert density["formula"] == pytest.approx(exact, rel=1e-3, abs=1e-3)
    assert min(exact) < 0 and "density is negative" in notes(SAMPLE, "10Y") and "negative" not in notes(SAMPLE, "1Y")
    assert max(abs(row[1]) for row in run("SMILES", SAMPLE, "errors")[1:]) < 0.0075


def test_with_no_method_it_is_sabr_and_says_so():
    rows = MARKETS["caplets"][0]
    assert facts(rows)["method"] == "sabr" and "'method' is not set" in notes(rows)
    assert any("'method' is not set" in str(cell) for row in press(rows) for cell in row)
    assert "is not set" not in notes(SAMPLE)


def test_a_method_with_no_smile_is_flat_and_warned_of():
    rows = market(caplets(), method="constant")
    assert np.ptp(table(rows, "vols")["formula"]) < 1e-10 and "Warning: the method constant has no smile" in notes(rows)


@pytest.mark.parametrize("kind", ["lognormal", "normal"])
@pytest.mark.parametrize("chosen", [{}, {"method": "uncertain volatility"}])
def test_swaption_smiles_alone_are_fitted_one_by_one(kind, chosen):
    rows = market(swaption_smiles(kind), **chosen)
    found, parameters = table(rows, "vols", "2Y x 2Y"), table(rows, "parameters", "2Y x 2Y")
    assert found["formula"] == pytest.approx(vols(2, kind)) and np.isnan(found["simulated"]).all()
    assert parameters["expiry"].tolist() == [1, 2] and parameters["nu"] == pytest.approx(0.35)
    assert "nothing is simulated" in notes(rows) and press(rows)[3][2:5:2] == ["sabr, by smile", "-"]


@pytest.mark.parametrize("kind", ["lognormal", "normal"])
def test_swaption_smiles_alone_give_a_model_if_a_method_is_set(kind):
    rows = market(swaption_smiles(kind), method="sabr")
    found = table(rows, "vols", "2Y x 2Y")
    assert found["simulated"] == pytest.approx(vols(2, kind), rel=0.015) and press(rows)[3][2] == "sabr"


def test_on_swaptions_sabrs_summary_has_the_curves_of_its_vol_and_its_vol_of_vol():
    """The quotes have a vol of 20% and a nu of 0.35 at every expiry. Their swaps' forwards need a little more."""
    result = run("CALIBRATE", market(MONEY, swaption_smiles(), method="sabr", refine="no"))
    found, left = summary(result), np.array([0.5, 1.5, 2.5])

    def curve(prefix):
        a, b, c, d = (value("PART", result, "summary", prefix + key) for key in "abcd")
        return (a + b * left) * np.exp(-c * left) + d

    assert curve("") == pytest.approx(0.2, rel=0.1) and curve("vol of vol ") == pytest.approx(0.35, rel=0.1)
    assert 0.9 < found["smallest scale"] < 1 < found["largest scale"] < 1.1
    assert any("nearest abcd curve" in row[0] for row in run("PART", result, "notes"))


def test_a_quote_at_the_money_of_another_type_is_converted():
    wings = [row for row in swaption_smiles("normal") if RATE not in row]
    rows = market(MONEY, wings, block("swaptions (decimal)", ["expiry", "2Y"], ["2Y", 0.2]), refine="no")
    found = table(rows, "vols", "2Y x 2Y")
    normal = value("IMPLIED_VOL", value("BLACK", RATE, RATE, 2, 0.2), RATE, RATE, 2, None, None, "normal")
    assert found["market"][2] == pytest.approx(normal) and found["simulated"][2] == pytest.approx(normal, rel=0.1)
    assert "converted to normal vols" in notes(rows, "2Y x 2Y")


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        (2, "caplet 2Y"),
        ("24m", "caplet 2Y"),
        ("Cap 2Y", "cap 2Y"),
        ("3Y", "cap 3Y"),
        ("swaption 2Y", "swaption 2Y x 2Y"),
        ("2yx3y", "swaption 2Y x 3Y"),
    ],
)
def test_choosing_a_smile(choice, expected):
    caps = block("caps (decimal)", ["maturity", *STRIKES], [2, *vols(1)], [3, *vols(1.5)])
    rows = market(caplets(), caps, swaption_smiles(), method="constant")
    assert facts(rows, choice)["smile"] == press([["Smile to chart:", choice]], rows)[3][0] == expected


def test_refusals():
    assert "there is no smile, as" in refusal("SMILES", sample("EUR"))
    assert "no smile '6Y' on the model's grid. Use one of: caplet 1Y" in refusal("SMILES", SAMPLE, "vols", "6Y")
    assert "not a tenor" in refusal("SMILES", SAMPLE, "vols", "soon")
    assert "not a choice" in refusal("SMILES", SAMPLE, "grins")
    assert "'horizon'" in refusal("SMILES", market(MONEY, swaption_smiles(), horizon="2Y"))
    for ranges, text in [
        ([sample("EUR")], "there is no smile"),
        ([SAMPLE, [["smile to chart", "1Y"], ["smile to chart", "2Y"]]], "given twice"),
        ([SAMPLE, [["#LMM: the smiles failed."]]], "^the smiles failed"),
    ]:
        with pytest.raises(LmmError, match=text):
            press(*ranges)


def test_the_dashboard_holds_a_long_smile_model_whole():
    strikes = np.linspace(0.025, 0.06, 15).tolist()
    quotes = ([t / 4, *run("SABR_VOL", RATE, [strikes], t / 4, 0.04, 0.5, -0.3, 0.2)[0]] for t in range(1, 81))
    rows = market(block("caplets (decimal)", ["expiry", *strikes], *quotes), [[None] * 20], period="3M", paths=1024)
    ranges = [rows, settings(method="sabr", refine="no")]
    report, result = calibration_report([to_range(each) for each in ranges]), run("CALIBRATE", *ranges)
    assert len(result) > 1300 and not [part.title for part in report.parts() if failure(part.area.values)]
    area, cells = report.result.area, report.values()
    assert [row[area.column :][: area.width] for row in cells[area.row :][: len(result)]] == result
    shown = {part.heading: part.formula.cell for part in report.figures}
    assert shown["Smile rms error"] == summary(result)["smile rms error"]
