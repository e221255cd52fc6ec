"""The Risk and P&L buttons, their commands and their workbook."""

import datetime as dt
from itertools import zip_longest
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from lmm_xl import LmmError
from lmm_xl_udfs import read_range
from lmm_xl_udfs.cells.ranges import NA, rectangle, to_range
from lmm_xl_udfs.files.delimited import write_csv
from lmm_xl_udfs.functions.formulas import Formula
from lmm_xl_udfs.hosts.cli.commands import app
from lmm_xl_udfs.reports.actions import ACTIONS, pnl_report, risk_report
from lmm_xl_udfs.reports.pnl import PnlReport
from lmm_xl_udfs.reports.risk import RiskReport
from lmm_xl_udfs.reports.two_markets import two_markets
from support.markets import block, run, settings, trades
from support.paths import WORKBOOKS

TEMPLATE = WORKBOOKS / "risk.xlsm"
HELD = trades(["cap", None, "1Y", "2Y", 0.04], ["swap", "receiver", "1Y", "2Y", 0.04])


def market(rate=0.04, day=14):
    rows = settings(conventions="EUR-6M", valuation_date=dt.date(2026, 12, day), method="constant")
    rows += block("curve", ["instrument", "tenor", "rate"], ["swap", "1Y", rate], ["swap", "3Y", rate])
    return rows + block("caps (%)", ["maturity", "vol"], ["2Y", 20], ["3Y", 21])


BEFORE, AFTER = market(), market(0.0405, 15)


def headed(name, rows):
    return [[name], [], *rows]


def beside(*tables, gap=1):
    padded = [[row + [None] * gap for row in rectangle(table)] for table in tables]
    lines = zip_longest(*padded)
    return [
        [c for row, table in zip(line, padded, strict=True) for c in row or [None] * len(table[0])] for line in lines
    ]


@pytest.mark.parametrize(
    "areas",
    [
        [beside(HELD, headed("before", BEFORE), headed("after", AFTER))],
        [beside(headed("After", AFTER), headed("BEFORE", BEFORE + HELD))],
        [HELD + headed("before", BEFORE) + headed("after", AFTER)],
        [AFTER, HELD, BEFORE],
        [headed("after", AFTER + HELD), BEFORE],
    ],
)
def test_the_pnl_button_finds_its_markets(areas):
    report = pnl_report(two_markets([to_range(area) for area in areas]))
    assert report.result.area.values == run("PNL", BEFORE, AFTER, HELD)


def test_the_pnl_report_says_first_if_its_total_leaves_a_trade_out():
    held = trades(["swap", "payer", "1Y", "3Y", 0.04], ["kite", None, "1Y", "3Y", 0.04])
    report = pnl_report(two_markets([to_range(area) for area in (BEFORE, AFTER, held)]))
    assert report.status.area.values[0][0].startswith("Warning: this leaves out 1 trade: #2.")


def test_each_market_may_hold_its_own_day_s_trades():
    first, second = (trades(["swap", "payer", "2027-06-15", "2029-06-15", strike]) for strike in (0.03, 0.04))
    rows = pnl_report(two_markets([to_range(AFTER + second), to_range(BEFORE + first)])).result.area.values
    assert rows == run("PNL", BEFORE, AFTER, first, second) and rows[1][5] == "amended"
    assert "'trades_after'" in run("PNL", BEFORE, AFTER + second, first)[1][4]


@pytest.mark.parametrize(
    ("areas", "text"),
    [
        ([BEFORE + AFTER + HELD], "and this has 1. Type 'before' over|twice"),
        ([BEFORE + HELD], "and this has 1. Type 'before' over"),
        ([BEFORE, market(0.05), HELD], "not clear which market is the earlier"),
        ([BEFORE, AFTER], "trades are missing"),
        ([BEFORE + HELD, AFTER, HELD], "more than one place"),
        ([BEFORE + HELD, AFTER, settings(paths=1024)], "settings: it belongs to neither"),
        ([beside(headed("before", BEFORE + HELD), headed("after", AFTER), gap=0)], "leave an empty column"),
        ([beside(headed("before", BEFORE + HELD), [[], *headed("after", AFTER)])], "same row or the same column"),
    ],
)
def test_or_says_what_is_wrong(areas, text):
    with pytest.raises(LmmError, match=text):
        ACTIONS["pnl"].run([to_range(area) for area in areas])


def test_a_failed_trade_spoils_every_sum_that_it_is_in():
    held = trades(["cap", None, "1Y", "40Y", 0.04], ["cap", None, "1Y", "2Y", 0.04])
    moves = block("scenarios", ["scenario", "block", "shift"], ["up", "curves", "10bp"])
    report = risk_report([to_range(BEFORE + held + moves)])
    assert report.figures.area.values[1][1:] == [NA] * 4 + [None]
    assert [row[1] for part, _ in report.charted for row in part.area.values[1:]] == [NA] * 5
    assert report.trades.area.values[2][1] > 0 and "#LMM: trades, #1" in report.status.area.values[0][0]


def test_what_a_chart_has_no_room_for_is_not_dropped_in_silence():
    rows = [["a", "delta", f"curve, swap {i}Y", 1.0, 0.0] for i in range(40)]
    results = [Formula("", table) for table in ([["trade"], *rows], [["none"]], [["note"]])]
    assert RiskReport.kept(results).status.area.values[0][0].startswith("Warning: not all is in view")
    assert RiskReport.kept(results, fitted=True).status.area.values[0][0].startswith("Delta is")

    items = [["time", -2.0], *([f"quote {i}", 3.0] for i in range(20)), ["unexplained", -1.0], ["total", 57.0]]
    rows = [[method, *item, 0.0, None] for method in ("predict", "waterfall", "bump and reset") for item in items]
    _, *steps = PnlReport.kept([Formula("", rows), *results[1:]]).steps[0].area.values
    assert steps[1] == ["quote 0", 3, 1, 0, 1, -2, 0, 0, 0]  # it crosses zero
    assert [row[0] for row in steps[-2:]] == ["the rest", "total"] and steps[-2][2] == steps[-1][2] == 57


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


def test_the_commands_on_files(tmp_path):
    held = [["=1+1" if cell == "#1" else cell for cell in row] for row in HELD]
    for name, rows in {"before": BEFORE, "after": AFTER, "held": held}.items():
        (tmp_path / f"{name}.csv").write_text(write_csv(rectangle(rows)))
    before, after, held = (tmp_path / f"{name}.csv" for name in ("before", "after", "held"))
    assert "scenario" not in command("risk", before, held, "-o", tmp_path / "risk.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "risk.xlsx")["Risk"]
    assert sheet["B5"].value == pytest.approx(sum(row[3] for row in run("RISK", BEFORE, HELD) if row[1] == "delta"))
    assert (sheet["A24"].value, sheet["A24"].data_type, len(sheet._charts)) == ("=1+1", "s", 2)

    command("pnl", before, after, held, "-o", tmp_path / "pnl.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "pnl.xlsx")["P&L"]
    assert sheet["B5"].value == pytest.approx(run("PNL", BEFORE, AFTER, HELD)[-1][2]) and len(sheet._charts) == 2
    with pytest.raises(LmmError, match="no 'trades' block"):
        command("pnl", before, after, "-o", tmp_path / "pnl.xlsx")


def test_the_commands_on_the_sample_whose_day_is_predicted_to_two_percent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Steeper" in command("risk") and Path("risk_report.xlsx").exists()
    assert "Unexplained by predict" in command("pnl")
    whole, unexplained = (openpyxl.load_workbook("pnl_report.xlsx")["P&L"][cell].value for cell in ("B5", "C5"))
    assert abs(unexplained) < 0.02 * whole
    stored = openpyxl.load_workbook(TEMPLATE, data_only=True, read_only=True)["Live P&L"]["B5"].value
    assert stored == pytest.approx(whole, rel=1e-3)
    assert two_markets([read_range(TEMPLATE)]).after.name == "after"
