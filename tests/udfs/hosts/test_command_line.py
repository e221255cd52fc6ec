import csv
import subprocess
import sys
import sysconfig
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from typer.testing import CliRunner

from lmm_xl import LmmError
from lmm_xl_udfs import read_range
from lmm_xl_udfs.hosts.cli.commands import app
from lmm_xl_udfs.proofs.klynsmith import caplets as klynsmith
from lmm_xl_udfs.proofs.sources import SOURCES
from support.markets import changed, refusal, run, sample, summary, value
from support.paths import ROOT

ZAR = Path(str(files("lmm_xl_udfs.workbooks") / "markets" / "zar_2009.csv"))


def lmm_xl(*arguments, cwd=None, scripts=sysconfig.get_path("scripts")):  # noqa: B008
    return subprocess.run(
        [Path(scripts, "lmm-xl"), *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=300
    )


def test_call_prints_every_digit_and_its_output_is_input(tmp_path):
    assert float(lmm_xl("call", "LMM_BLACK", -0.01, 0.01, 2, 0.2, "", "", 0.03).stdout) == value(
        "BLACK", -0.01, 0.01, 2, 0.2, None, None, 0.03
    )
    (tmp_path / "model.csv").write_text(lmm_xl("call", "LMM_CALIBRATE", ZAR).stdout)
    rows = list(csv.reader(lmm_xl("call", "LMM_VIEW", tmp_path / "model.csv", "caplets", 2).stdout.splitlines()))
    assert [[row[0], float(row[1])] for row in rows[1:]] == run("VIEW", run("CALIBRATE", sample("ZAR")), "caplets", 2)[
        1:
    ]


@pytest.mark.parametrize(
    "arguments", [("call", "LMM_BLACK", "x", 1, 1, 1), ("calibrate", "absent.csv"), ("new", "other")]
)
def test_bad_input_exits_2_with_a_message(arguments, tmp_path):
    done = lmm_xl(*arguments, cwd=tmp_path)
    assert (
        (done.returncode, done.stdout) == (2, "") and done.stderr.startswith("#LMM: ") and done.stderr.count("\n") == 1
    )


def test_calibrate_writes_a_report_that_can_be_run_again_and_overwrites_nothing_else(tmp_path):
    report = tmp_path / "report.xlsx"
    (tmp_path / "note.csv").write_text("=1+1\n")
    done = lmm_xl("calibrate", ZAR, tmp_path / "note.csv", "-o", report)
    assert done.returncode == 0 and "swaption rms error" in done.stdout and "8 lie off the 3M grid" in done.stderr
    expected = run("CALIBRATE", sample("ZAR"))
    assert summary(run("CALIBRATE", read_range(f"{report}!Inputs"))) == summary(expected)
    assert [row[1] for row in run("VIEW", read_range(report), "caplets")[1:]] == pytest.approx(
        [row[1] for row in run("VIEW", expected, "caplets")[1:]], abs=1e-14
    )
    book = openpyxl.load_workbook(report)
    assert len(book["Results"]._charts) == 6 and book["Inputs 2"]["A1"].data_type == "s"
    assert lmm_xl("calibrate", ZAR, "-o", report).returncode == 0
    book.save(report)
    assert "Choose another name" in lmm_xl("calibrate", ZAR, "-o", report).stderr


def test_price_writes_a_report_and_shows_each_trade(tmp_path):
    (tmp_path / "trades.csv").write_text("trade,product,start,end,strike\n=A1,cap,3M,5Y,ATM\nlong,cap,3M,50Y,ATM\n")
    done = lmm_xl("price", ZAR, "trades.csv", cwd=tmp_path)
    assert done.returncode == 0 and "Closed form" in done.stdout and "#LMM: trades, long: it needs" in done.stdout
    sheet = openpyxl.load_workbook(tmp_path / "price_report.xlsx")["Prices"]
    expected = run("PRICE", read_range(ZAR), read_range(tmp_path / "trades.csv"))[1][1]
    assert (sheet["A20"].value, sheet["A20"].data_type, sheet["B20"].value) == ("=A1", "s", pytest.approx(expected))


def test_verify_fails_when_a_table_is_off(monkeypatch):
    monkeypatch.setitem(SOURCES, "thesis", replace(SOURCES["thesis"], modules=("caplets",)))
    monkeypatch.setattr(klynsmith, "PROOFS", klynsmith.PROOFS[5:6])
    assert CliRunner().invoke(app, ["verify", "thesis"]).exit_code == 0
    blocks = klynsmith.sample_blocks

    def misprinted(*names):
        return changed(blocks(*names), ["FRA", "18x21"], 2, 8.822) if "curve" in names else blocks(*names)

    monkeypatch.setattr(klynsmith, "sample_blocks", misprinted)
    done = CliRunner().invoke(app, ["verify", "thesis"])
    assert done.exit_code == 1 and done.stdout.startswith("FAIL  Klynsmith Table 8.7")


@pytest.mark.parametrize(
    ("encoding", "delimiter", "decimal"), [("utf-8-sig", ",", "."), ("utf-16", "\t", "."), ("cp1252", ";", ",")]
)
def test_csv_as_spreadsheets_save_it(tmp_path, encoding, delimiter, decimal):
    text = "Marché\n" + ZAR.read_text().replace(",", delimiter).replace(".", decimal)
    (tmp_path / "market.csv").write_text(text, encoding, newline="\r\n")
    assert read_range(tmp_path / "market.csv").rows[1:] == read_range(ZAR).rows


@pytest.mark.parametrize(
    ("formula", "stored", "expected"), [("=1/0", "#DIV/0!", "#DIV/0!"), ("=B1", "", "no stored value")]
)
def test_a_workbook_cell_without_a_value_is_not_a_blank(tmp_path, formula, stored, expected):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet("My data")
        for r, row in enumerate([["curve"], ["time", "zero rate"], [1, 0.03], [2, 0.04], [3]], 2):
            sheet.write_row(r, 1, row)
        sheet.write_formula("C7", formula, None, stored)
    assert expected in refusal("BOOTSTRAP", read_range(tmp_path / "book.xlsx"))
    assert len(run("BOOTSTRAP", read_range(f"{tmp_path}/book.xlsx!My data!B3:C6"))) == 9
    with pytest.raises(LmmError, match="Did you mean 'My data'"):
        read_range(f"{tmp_path}/book.xlsx!My dat!B3:C6")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files of this checkout, committed or not, as a repository of their own."""
    folder = tmp_path_factory.mktemp("repository")
    listed = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True)
    for name in filter(lambda name: (ROOT / name).is_file(), listed.splitlines()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes((ROOT / name).read_bytes())
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
        subprocess.run(["git", *command], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_works_installed_outside_the_checkout(source, repository, tmp_path):
    """In a new environment with only the declared dependencies."""
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    scripts = tmp_path / "env" / Path(sysconfig.get_path("scripts")).name
    pip, target = [scripts / "python", "-m", "pip", "--quiet"], f"git+{repository.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, repository], check=True)
        (target,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-compile", target], check=True)
    commands = ("calibrate", "new", "verify", "price") if source == "wheel" else ("calibrate", "new")
    done = {command: lmm_xl(command, cwd=tmp_path, scripts=scripts) for command in commands}
    assert not any(run.returncode for run in done.values()), done
    assert (tmp_path / "calibration_report.xlsx").exists()
    assert (tmp_path / "calibration.xlsm").read_bytes() == (ROOT / "workbooks" / "calibration.xlsm").read_bytes()
    if source == "git":  # pip builds the same wheel from it
        return
    frame = "from lmm_xl_udfs import call, to_frame; to_frame(call('HELP'))"
    subprocess.run([scripts / "python", "-c", frame], cwd=tmp_path, check=True)
    for table in ("7.4", "7.5", "8.3", "8.6", "8.7", "8.8", "8.9", "9.1", "9.3"):
        assert f"pass  Klynsmith Table {table}" in done["verify"].stdout
    assert done["verify"].stdout.count("pass  ") == sum(len(s.proofs + s.worked_examples) for s in SOURCES.values())
