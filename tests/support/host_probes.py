"""Functions and a button that show what crosses a bridge. Run as a script, this is a Calc worker that has them."""

import contextlib
import datetime as dt
import os
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import xlsxwriter

from lmm_xl import LmmError
from lmm_xl.numerics import progress
from lmm_xl_udfs.cells.ranges import NA, CellError, rectangle, to_range
from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.functions.calling import CACHE
from lmm_xl_udfs.functions.registry import declared_in, worksheet_function
from lmm_xl_udfs.reports.actions import ACTIONS
from lmm_xl_udfs.reports.stamp import stamped
from lmm_xl_udfs.templates.addin.vba import MACROS, add_macros

DAY, DAY_SERIAL = dt.date(2009, 12, 31), 40178.0
AWKWARD = [0.1 + 0.2, "=1+1", "1E5", "3M", "'quoted", "1/2", DAY, NA, None, "é€"]


@worksheet_function("", range="Any")
def lmm_seen(*ranges):
    """Each range's shape, then its filled cells."""
    seen = (f"{r.shape} {[cell for row in r.rows for cell in row if cell is not None]}" for r in ranges)
    return [["; ".join(seen).replace("CellError(text=", "Error(")]]


@worksheet_function("", range="Any")
def lmm_where(*ranges):
    """The address of each range's second row and column."""
    return [["; ".join(given.address(1, 1) for given in ranges)]]


@worksheet_function("", value="A number", factor="A number", offset="A number")
def lmm_scale(value, factor=None, offset=None):
    """value x factor + offset, by default 1 and 0."""
    return [[value.rows[0][0] * (factor.rows[0][0] if factor else 1) + (offset.rows[0][0] if offset else 0)]]


@worksheet_function("", count="Rows")
def lmm_awkward(count):
    """Rows of every kind of cell."""
    return [AWKWARD] * int(count.rows[0][0])


@worksheet_function("", order="Anything")
def lmm_process(order):
    """The process id. It prints too, and it ends the process if told to."""
    print("noise", flush=True)
    if order.rows[0][0] == "crash":
        os._exit(1)
    return [[os.getpid()]]


@worksheet_function("", seconds="How long")
def lmm_slow(seconds):
    """Reports progress for that long."""
    total, start = seconds.rows[0][0], time.monotonic()
    while (spent := time.monotonic() - start) < total:
        progress.report(spent / total)
        time.sleep(0.01)
    return [[total]]


def hold(folder):
    """Stays 40% done until the folder has a file `go`. It leaves the files `started` and `ended`."""
    try:
        for _ in range(6000):
            progress.report(0.4)
            (folder / "started").touch()
            if (folder / "go").exists():
                break
            time.sleep(0.01)
    finally:
        (folder / "ended").touch()


def copy_input(ranges):
    """A button whose result is its input, where the words stand for what a user cannot type."""
    rows = [row for given in ranges for row in given.rows]
    if rows[0][0] == "hold":
        hold(Path(rows[0][1]))
    if rows[0][0] == "slow":
        lmm_slow(to_range(rows[0][1]))
    if any("where" in row for row in rows):
        return [["Where"], [], *lmm_where(*ranges)]
    if any("fail" in row for row in rows):
        raise LmmError("told to fail.", "input")
    words = {"day": DAY, "na": NA}
    body = [AWKWARD if row[0] == "awkward" else [words.get(cell, cell) for cell in row] for row in rows]
    return rectangle([["Whole sheet" if ranges[0].whole_sheet else "Range"], [], *body])


@contextlib.contextmanager
def probes():
    button = replace(ACTIONS["calibrate"], run=copy_input)
    with mock.patch.dict(FUNCTIONS, declared_in(globals())), mock.patch.dict(ACTIONS, calibrate=button):
        CACHE.clear()  # LMM_HELP's answer depends on what is registered
        try:
            yield
        finally:
            CACHE.clear()


def write_workbook(path, comment=None, **options):
    """Sheets with buttons: Named has LMM_INPUT and Plain has not. Results holds a stamped result and a chart."""
    with probes(), xlsxwriter.Workbook(path, options) as workbook:
        for name in ("Named", "Plain", "Broken"):
            sheet = workbook.add_worksheet(name)
            sheet.write_row("A1", [1.5, 2.5])
            sheet.write_row("A2", [3.5, 4.5])
            sheet.write("D4", "aside")
            sheet.insert_button("H1", {"macro": MACROS["calibrate"], "caption": "Calibrate"})
        workbook.define_name("Named!LMM_INPUT", "=Named!$A$1:$B$2")
        workbook.define_name("Broken!LMM_INPUT", "=#REF!")
        cells = workbook.add_worksheet("Cells")
        cells.write_column("A1", [2.0, "text", True, None, 1.0])
        cells.write("A6", 0.123456789012345, workbook.add_format({"num_format": "$0.00"}))
        cells.write("A7", DAY, workbook.add_format({"num_format": "dd/mm/yyyy"}))
        for row, (formula, error) in enumerate([("=NA()", "#N/A"), ("=1/0", "#DIV/0!"), ('="a"+1', "#VALUE!")]):
            cells.write_formula(row, 1, formula, None, error)
        workbook.add_worksheet("Formulas")
        results = workbook.add_worksheet("Results")
        formats = {(2, 0): {"num_format": "0.00%"}, (3, 0): {"num_format": "dd/mm/yyyy"}}
        for r, row in enumerate(stamped([["Saved"], [], [1 / 3, 2 / 3, 7.0], [DAY, NA], [8.0]], "Named!A1:B2")):
            for c, cell in enumerate(row):
                if isinstance(cell, CellError):
                    results.write_formula(r, c, "=NA()", None, cell.text)
                else:
                    results.write(r, c, cell, workbook.add_format(formats.get((r, c), {})))
        if comment:
            results.write_comment(comment, "mine")
        chart = workbook.add_chart({"type": "line"})
        chart.add_series({"values": "=Results!$A$3:$A$4"})
        results.insert_chart("M1", chart)
        add_macros(workbook)
    return path


if __name__ == "__main__":
    from lmm_xl_udfs.hosts.calc.worker import main

    with probes():
        main()
