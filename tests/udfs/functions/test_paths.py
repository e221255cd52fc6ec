"""LMM_PATHS and `lmm-xl paths`. Each check is made again here from the written table, with pandas."""

import datetime as dt
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from lmm_xl.export import run as exporting
from lmm_xl.export import simulated
from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.calculations.paths import Paths
from lmm_xl_udfs.cells.ranges import NA, rectangle, to_range
from lmm_xl_udfs.files.delimited import write_csv
from lmm_xl_udfs.hosts.cli import paths as command
from lmm_xl_udfs.hosts.cli.commands import app
from support.function_samples import smiles
from support.markets import block, flat_market, notes, padded, prices, refusal, run, settings, summary, trades

RATE = 0.04


def market(**more):
    """A flat continuous curve, so that today's bonds need none of the product's code."""
    rows = settings(**{"period": "6M", "vol_type": "normal", "horizon": "10Y"} | more)
    rows += block("curve", ["time", "zero rate"], [12, RATE])
    rows += block("caplets (bp)", ["expiry", "vol"], ["1Y", 90], ["4Y", 100], ["9Y6M", 90])
    return padded(rows + block("swaptions (bp)", ["expiry", "2Y", "5Y"], ["1Y", 92, 88], ["4Y", 95, 90]))


def frame(table):
    rows = [[np.nan if cell == NA else cell for cell in row] for row in table[1:]]
    return pd.DataFrame(rows, columns=table[0])


def part(checks, name):
    return frame(run("PART", checks, name))


def mean_and_error(paths, values):
    by_run = values.groupby(paths % 32).mean()
    return by_run.mean(), by_run.std() / np.sqrt(32)


def write(folder, rows, *arguments):
    (folder / "market.csv").write_text(write_csv(rectangle(rows)))
    return CliRunner().invoke(app, ["paths", str(folder / "market.csv"), "-o", str(folder / "out.csv"), *arguments])


@pytest.mark.parametrize("sequence", ["sobol", "pseudo"])
def test_a_file_and_a_cell_have_the_same_numbers_however_many_paths(tmp_path, sequence):
    rows = market(sequence=sequence, seed=7, path_step="2Y")
    assert write(tmp_path, rows, "--paths", "4211").exit_code == 0
    written = pd.read_csv(tmp_path / "out.csv", converters={"deflator": float})
    assert written.path.tolist() == np.repeat(np.arange(1, 4212), 6).tolist()
    assert written[written.time == 4].deflator.nunique() == 4211
    cells = frame(run("PATHS", rows, padded(settings(paths=150, threads=1))))
    assert list(cells) == [
        "path",
        "time",
        "deflator",
        *(f"zero {t}" for t in ("6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y")),
    ]
    np.testing.assert_array_equal(cells, written[: len(cells)])
    assert not frame(run("PATHS", rows, padded(settings(paths=150, seed=8)))).equals(cells)
    beside = [list(row) for row in read_range(str(tmp_path / "out_checks.csv")).rows]
    assert summary(beside) == summary(run("PATH_CHECKS", rows, padded(settings(paths=4211))))


def test_smaller_pieces_leave_the_paths_as_they_are(monkeypatch):
    def numbers():
        kept = []
        Paths(Inputs([to_range(market(sequence="pseudo", paths=700))]), 128).run(lambda _, x: kept.append(x.copy()))
        return len(kept), np.concatenate(kept)

    whole = numbers()
    monkeypatch.setattr(simulated, "ROUND_VALUES", 50_000)
    parts = numbers()
    assert whole[0] == 1 < parts[0]
    np.testing.assert_array_equal(whole[1], parts[1])


def test_the_checks_are_those_of_the_written_numbers():
    rows = market(paths=2048, path_tenors="6M 1Y, 18M; 2Y 5Y 100D")
    table, checks = frame(run("PATHS", rows)), run("PATH_CHECKS", rows)
    assert (table[table.time == 0].deflator == 1).all() and (table[table.time == 0]["zero 5Y"] == RATE).all()
    assert table["zero 5Y"].isna().equals(table.time > 5)
    martingale = part(checks, "martingale").set_index(["time", "tenor"])
    assert (martingale.result == "pass").all() and len(martingale) == summary(checks)["bonds tested"] == 119
    for time, tenor, years in (10, "deflator", 0), (5, "5Y", 5), (0.5, "100D", 100 / 365), (3, "1Y6M", 1.5):
        at = table[table.time == time]
        mean, error = mean_and_error(at.path, at.deflator * np.exp(-years * at.get(f"zero {tenor}", 0)))
        found = martingale.loc[time, tenor]
        assert [found["mean"], found["standard error"]] == pytest.approx([mean, error], rel=1e-8)
        assert abs(mean - np.exp(-RATE * (time + years))) < 4 * error
    # At the money, Bachelier's price is annuity x vol x sqrt(expiry / 2 pi).
    at, repriced = table[table.time == 4], part(checks, "repricing").set_index(["instrument", "expiry", "tenor"])
    found = repriced.loc["swaption", "4Y", "2Y"]
    one, two = np.exp(-at["zero 1Y"]), np.exp(-2 * at["zero 2Y"])
    half, more = np.exp(-at["zero 6M"] / 2), np.exp(-1.5 * at["zero 1Y6M"])
    annuity = np.exp(-RATE * np.arange(4.5, 6.1, 0.5)).sum() / 2
    payer = at.deflator * (1 - two - found.strike * (half + one + more + two) / 2)
    sides = [np.array(mean_and_error(at.path, (s * payer).clip(0))) / annuity / np.sqrt(2 / np.pi) for s in (1, -1)]
    assert any([found["simulated vol"], found["standard error"]] == pytest.approx(side, rel=1e-8) for side in sides)


DATED = {"valuation_date": dt.date(2025, 2, 10)}
DISCOUNTED = block("discount curve", ["time", "zero rate"], [12, 0.03])
SMILES = smiles()
MODELS = {
    "two curves": (market(conventions="EUR-6M", **DATED), padded(DISCOUNTED)),
    "overnight": (market(conventions="SOFR", period="3M", **DATED),),
    "lognormal": (flat_market(),),
    "sabr": (SMILES, settings(method="sabr", refine="no")),
    "mixture": (SMILES, settings(method="uncertain volatility")),
    "stochastic volatility": (SMILES, settings(method="stochastic volatility")),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_model_passes_and_reprices_its_quotes(name):
    checks = run("PATH_CHECKS", run("CALIBRATE", *MODELS[name]), settings(paths=16384))
    assert summary(checks)["martingale test"] == "pass" and "not repriced" not in notes(checks)
    repriced = part(checks, "repricing")
    assert len(repriced) == summary(checks)["quotes repriced"] >= 2
    # The formulas of swaptions and of smiles are good to about this share of the vol.
    assert (abs(repriced.difference) < 4 * repriced["standard error"] + 0.005 * repriced["model vol"]).all()
    assert (repriced["standard error"] < 0.02 * repriced["model vol"]).all()  # so the test has power
    if name == "two curves":
        today = part(checks, "martingale").query("tenor == 'deflator'")
        assert np.allclose(today["price today"], np.exp(-0.03 * today.time))


def test_a_price_from_the_paths_is_that_of_lmm_price():
    rows = flat_market(period="1Y", paths=8192, path_tenors="1Y")
    at = frame(run("PATHS", rows)).query("time == 6")
    mean, error = mean_and_error(at.path, at.deflator * (1 - 1.06 * np.exp(-at["zero 1Y"])).clip(0))
    assert abs(mean - prices(rows, trades(["cap", None, "6Y", "7Y", 0.06]))[0][0]) < 3 * error < 0.02 * mean


@pytest.mark.parametrize("method", ["surface", "uncertain volatility"])
def test_standard_errors_are_the_scatter_over_seeds(method):
    paths = Paths(Inputs([to_range(SMILES), to_range(padded(settings(method=method, paths=500)))]), 128)
    runs = [exporting.export_paths(paths.model, paths.layout, replace(paths.sampling, seed=s)) for s in range(30)]
    assert not any(each.martingale.fails.any() for each in runs)
    bonds = np.array([[each.martingale.means[2, 1], each.martingale.errors[2, 1]] for each in runs])
    vols = np.array([[each.repriced[-1].simulated_vol, each.repriced[-1].error] for each in runs])
    for found in (bonds, vols):
        assert 0.7 < found[:, 0].std(ddof=1) / found[:, 1].mean() < 1.4


def test_rates_that_are_written_a_basis_point_too_high_fail_and_say_so(tmp_path, monkeypatch):
    written = simulated.SimulatedCurves.written
    monkeypatch.setattr(
        simulated.SimulatedCurves, "written", lambda *given: written(*given) + 1e-4 * (np.arange(8) == 5)[:, None]
    )
    rows = market(seed=99, paths=4096, path_step="6M", path_end="1Y")
    done = write(tmp_path, rows)
    assert done.exit_code == 1 and "fail the martingale test" in done.output
    assert frame(run("PATHS", rows)).note.str.contains("Warning: paths: 2 of 14 bonds fail").all()


def test_paths_with_too_little_vol_miss_the_quotes_and_say_so(monkeypatch):
    written = simulated.SimulatedCurves.written

    def damped(*given):
        numbers = written(*given)
        numbers[:, 1:] = RATE + 0.85 * (numbers[:, 1:] - RATE)
        return numbers

    monkeypatch.setattr(simulated.SimulatedCurves, "written", damped)
    assert "they miss the model's vol of 7 quotes" in notes(run("PATH_CHECKS", market(seed=98, paths=4096)))


def test_a_stopped_run_leaves_no_file(tmp_path, monkeypatch):
    def stop(*given):
        write_some(*given)
        assert not (tmp_path / "out.csv").exists()
        raise KeyboardInterrupt

    write_some = command._write
    monkeypatch.setattr(command, "_write", stop)
    assert write(tmp_path, market(), "--paths", "100").exit_code == 130
    assert [each.name for each in tmp_path.iterdir()] == ["market.csv"]


def test_no_file_is_overwritten(tmp_path):
    (tmp_path / "out_checks.csv").write_text("mine")
    assert "this file exists" in str(write(tmp_path, market()).exception)
    assert (tmp_path / "out_checks.csv").read_text() == "mine" and not (tmp_path / "out.csv").exists()


def test_memory_does_not_grow_with_the_paths():
    paths, peaks = Paths(Inputs([to_range(market(threads=1))]), 128), []
    for count in (100, 4096, 16384):
        tracemalloc.start()
        exporting.export_paths(paths.model, paths.layout, replace(paths.sampling, paths=count), lambda *_: None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (market(compounding="annual"), "compound continuously"),
        (market(measure="terminal"), "'measure' is not used"),
        (market() + padded(block("caps (bp)", ["maturity", "vol", "fudge"], ["3Y", 95, "x"])), "fudge"),
        (flat_market(vol=0.5, horizon="30Y", period="1Y"), "a rate passes 100%"),
    ],
)
def test_warnings_are_in_every_row(rows, words):
    assert frame(run("PATHS", rows)).note.str.contains(words).all()


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"path_step": "9M"}, "path step: the model has a date every 6M"),
        ({"path_step": "5Y", "path_end": "2Y"}, "path step: the first date is after the last"),
        ({"path_end": "11Y"}, "path end: the model's horizon is 10Y"),
        ({"path_tenors": "1Y 30Y"}, "30Y is past the model's horizon"),
        ({"path_tenors": ","}, "give 1 to 60 tenors"),
        ({"path_tenors": "1Y, soon"}, "path tenors"),
        ({"paths": 65536}, "lmm-xl paths"),
    ],
)
def test_what_cannot_be_written_is_refused(setting, words):
    assert words in refusal("PATHS", market(**setting))
