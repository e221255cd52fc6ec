"""An output is whole or absent, never replaces an input, and keeps text as text."""

import io
import os
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from lmm_xl import LmmError
from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.samples import sample_blocks
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.hosts.cli.commands import app
from lmm_xl_udfs.hosts.cli.output import write_whole
from lmm_xl_udfs.reports import workbook
from lmm_xl_udfs.reports.report import Report
from support.file_writers import placed, write_xlsx
from support.markets import run, sample

NAMES = ["=1+1", "+A1", "-A1", "@SUM(A1)"]


class Blank(Report):
    sheet, title, page = "Results", "Nothing", (1, 1)

    def parts(self):
        return iter(())

    def draw(self, front, back, live):
        pass


@pytest.fixture
def old(tmp_path):
    (tmp_path / "report.xlsx").write_bytes(b"old")
    return tmp_path / "report.xlsx"


@pytest.mark.parametrize(
    ("owner", "step", "error", "words"),
    [
        (Path, "replace", PermissionError(13, "Access is denied"), "it is open in another program"),
        (os, "fsync", OSError(28, "No space left on device"), "No space left"),
    ],
)
def test_a_failed_write_changes_nothing(old, monkeypatch, owner, step, error, words):
    def fail(*_):
        raise error

    monkeypatch.setattr(owner, step, fail)
    with pytest.raises(LmmError, match=words):
        write_whole(old, b"new")
    assert list(old.parent.iterdir()) == [old] and old.read_bytes() == b"old"


@pytest.mark.parametrize(("owner", "program"), [("~$report.xlsx", "Excel"), (".~lock.report.xlsx#", "LibreOffice")])
def test_an_open_workbook_is_left_alone(old, owner, program):
    old.with_name(owner).touch()
    with pytest.raises(LmmError, match=f"report.xlsx: it is open in {program}"):
        write_whole(old, b"new")
    assert old.read_bytes() == b"old"
    old.with_name(owner).unlink()
    write_whole(old, b"new")
    assert list(old.parent.iterdir()) == [old] and old.read_bytes() == b"new"


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(LmmError, match="its folder does not exist"):
        write_whole(tmp_path / "absent" / "report.xlsx", b"")


def test_a_report_that_is_an_input_is_not_replaced(tmp_path):
    path = tmp_path / "wow!" / "report.xlsx"
    path.parent.mkdir()
    path.write_bytes(data := workbook.report_workbook(Blank(), [to_range(sample("ZAR"))]))
    done = CliRunner().invoke(app, ["calibrate", f"{path}!Inputs", "-o", str(path)])
    assert "is an input" in str(done.exception) and path.read_bytes() == data


def test_call_prints_names_as_text_and_reads_them_back(tmp_path):
    rows = [*sample_blocks("ZAR"), [], ["trade", "product", "end", "notional"]]
    path = write_xlsx(tmp_path / "a.xlsx", {"Data": placed(rows + [[name, "zero bond", "1Y", -1] for name in NAMES])})
    printed = CliRunner().invoke(app, ["call", "PRICE", str(path)]).stdout
    assert all(f"\n'{name},-0.9" in printed for name in NAMES), printed
    (tmp_path / "prices.csv").write_text(printed)
    assert [list(row) for row in read_range(tmp_path / "prices.csv").rows] == run("PRICE", read_range(path))


def test_the_copy_of_the_inputs_keeps_text():
    book = openpyxl.load_workbook(io.BytesIO(workbook.report_workbook(Blank(), [to_range([[*NAMES, "{=A1}"]])])))
    assert [(cell.value, cell.data_type) for cell in book["Inputs"][1]] == [(name, "s") for name in [*NAMES, "{=A1}"]]


def test_the_copy_of_a_large_or_scattered_input_is_its_blocks(tmp_path, monkeypatch):
    sheets = {"Rates": placed(sample_blocks("ZAR"), 500_000, 9000), "Tape": placed([[1.0] * 30] * 100, 0, 3)}
    cells, path = read_range(write_xlsx(tmp_path / "book.xlsx", sheets)), tmp_path / "report.xlsx"
    path.write_bytes(workbook.report_workbook(Blank(), [cells]))
    copy = read_range(f"{path}!Inputs")
    without_warning_of_tape = [row[:-1] for row in run("BOOTSTRAP", cells)]
    assert len(copy.rows) < 100 and run("BOOTSTRAP", copy) == without_warning_of_tape
    assert run("PART", run("CALIBRATE", copy), "fit") == run("PART", run("CALIBRATE", cells), "fit")
    monkeypatch.setattr(workbook, "COPIED_CELLS", 50)
    path.write_bytes(workbook.report_workbook(Blank(), [cells]))
    assert "too large to copy" in read_range(f"{path}!Inputs").rows[0][0]
