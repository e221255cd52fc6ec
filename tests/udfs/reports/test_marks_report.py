"""The report on a book's marks, as `lmm-xl validate` writes it."""

import openpyxl
import pytest
from typer.testing import CliRunner

from lmm_xl_udfs import read_range
from lmm_xl_udfs.hosts.cli.commands import app
from lmm_xl_udfs.reports.buttons import buttons
from lmm_xl_udfs.reports.routine import Input
from support.markets import block, flat_curve, padded, run, summary
from support.paths import ROOT

TRADER = ROOT / "tests" / "udfs" / "validation" / "trader.xlsx"


def validate(source, folder):
    done = CliRunner().invoke(app, ["validate", str(source), "-o", str(folder / "report.xlsx")])
    workbook = openpyxl.load_workbook(folder / "report.xlsx")
    return done, workbook, {row[0].value: row for row in workbook["Validation of marks"].iter_rows()}


def test_the_traders_workbook(tmp_path):
    done, workbook, rows = validate(TRADER, tmp_path)
    assert done.exit_code == 1 and rows["Verdict"][1].value == "explained"
    causes = [line for line in done.stdout.splitlines() if line[:1].isdigit()]
    assert [line[:11] for line in causes] == ["1. IRS-1002", "2. IRS-1004"] and "ACT/360" in causes[1]
    assert rows["Cause 2"][0].row < 20 and rows["all marks"][2].value == 7085261

    _, address, theirs, ours, difference, _, status, cause = (cell.value for cell in rows["IRS-1004"])
    assert (address, theirs, status) == ("Blotter!I7", 1406236, "explained") and "ACT/360" in cause
    assert difference == pytest.approx(theirs - ours, abs=0.011) and rows["IRS-1004"][4].number_format == "#,##0.00"
    assert workbook["Blotter"]["I7"].value == theirs and workbook["Mkt"]["C3"].value == "EUR"

    # The filed report holds all that it takes to run it again.
    again, first = (summary(run("VALIDATE", read_range(path))) for path in (tmp_path / "report.xlsx", TRADER))
    assert again == first


def edited(folder, **cells):
    workbook = openpyxl.load_workbook(TRADER)
    for address, value in ({"I5": -221883, "I7": 1207449, "I15": None, "A15": None} | cells).items():
        workbook["Blotter"][address] = value
        workbook["Blotter"][address].data_type = "s" if isinstance(value, str) else "n"
    workbook.save(folder / "desk.xlsx")
    return folder / "desk.xlsx"


def test_ids_stay_as_typed_and_a_clean_book_exits_0(tmp_path):
    done, _, rows = validate(edited(tmp_path, A4="=1+1", A5=202606150000123, A6="IRS-1004"), tmp_path)
    assert done.exit_code == 0 and rows["agrees"][1].value == 11
    assert rows["=1+1"][0].data_type == rows["202606150000123"][0].data_type == "s"


def test_a_long_cause_has_room(tmp_path):
    _, workbook, rows = validate(edited(tmp_path, C4="cross currency basis swap"), tmp_path)
    *_, status, cause = rows["IRS-1001"]
    assert status.value == "not compared" and len(cause.value) > 70
    assert workbook["Validation of marks"].row_dimensions[cause.row].height > 25


@pytest.mark.parametrize("cells", [{"I4": "n/a"}, {"J3": "DV01", "J4": 36000}, {"A15": "Total", "I15": 1e6}])
def test_what_is_not_compared_fails_the_run(tmp_path, cells):
    done, _, rows = validate(edited(tmp_path, **cells), tmp_path)
    assert done.exit_code == 1 and rows["Verdict"][1].value == "incomplete" and "Warning: marks" in done.stderr


@pytest.mark.parametrize(("is_marked", "sheet"), [(True, "Validation of marks"), (False, "Validation")])
def test_the_button_keeps_expected_prices_on_the_sheet_that_was_laid_out_for_them(is_marked, sheet):
    header, row = ["trade", "product", "end", "mark"], ["a", "zero bond", "1Y", 0.960789]
    rows = flat_curve() + block("trades", header[: 3 + is_marked], row[: 3 + is_marked])
    rows += [] if is_marked else block("expected prices", ["trade", "price"], ["a", row[3]])
    (plan,) = buttons()["validate"].run([Input("Book", "A1", padded(rows))])([])
    assert plan.sheet == sheet and ["agrees"] in [r[:1] for r in plan.rows]
