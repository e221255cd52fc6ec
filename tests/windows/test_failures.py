"""A Python that is missing, broken or ended midway. Each test has an Excel process of its own."""

import contextlib
import re
import time
import uuid

import pytest

from lmm_xl_udfs.cells.ranges import rectangle
from lmm_xl_udfs.functions import call
from lmm_xl_udfs.templates.workbooks.examples import inputs

from .excel import installed_source
from .pc import PYTHON, VENV_PYTHON

OPTION = 0.05, 0.04, 2.0, 0.2
PRICE = pytest.approx(call("LMM_BLACK", *OPTION)[0][0], rel=1e-12)
MARKET = inputs()[0]["market"]
NO_START = "#LMM: Python does not start. Run 'python run.py install' in lmm-xl's folder, then press Restart Python"
DLL_PATIENCE = 120  # seconds for which the DLL waits for a process that is alive


@pytest.fixture
def client(pc):
    with pc.client() as client:
        yield client


@contextlib.contextmanager
def moved(path, name):
    path.rename(path.with_name(name))
    try:
        yield
    finally:
        path.with_name(name).rename(path)


@contextlib.contextmanager
def kept(path):
    content = path.read_bytes()
    try:
        yield
    finally:
        path.write_bytes(content)


def assert_fails_once(excel, formulas):
    market, began = excel.paste(MARKET), time.monotonic()
    said = {excel.call("LMM_DISCOUNT", market, float(years)) for years in range(formulas)}
    seconds = time.monotonic() - began
    assert len(said) == 1 and said.pop().startswith(NO_START)
    assert excel.server.failed_starts == 1 and seconds < DLL_PATIENCE / 2
    return seconds


def test_python_is_removed_and_run_py_repairs_it(pc, excel, record_property):
    with kept(pc.checkout / ".venv/pyvenv.cfg"), moved(pc.path(PYTHON).parent, "New Python"):
        record_property("seconds for 500 formulas", assert_fails_once(excel, 500))
        assert excel.press("Sheet").startswith(NO_START) and excel.run_macro("LmmRestart").startswith(NO_START)

        done = pc.run(r"C:\New Python\python.exe", "run.py", "install", "--host", "excel")
        assert done.returncode == 0 and "has gone" in done.stdout, done.stdout
        assert excel.call("LMM_BLACK", *OPTION).startswith(NO_START)  # until the user asks
        assert excel.run_macro("LmmRestart") == "" and excel.app.application.recalculated
        assert excel.call("LMM_BLACK", *OPTION) == PRICE


def test_the_environments_python_is_deleted(pc, excel):
    with moved(pc.path(VENV_PYTHON), "quarantined"):
        assert_fails_once(excel, 20)


def test_a_package_is_broken_and_restart_gives_a_new_python(pc, excel):
    with moved(pc.checkout / ".venv/Lib/site-packages/numpy/_core", "lost"):
        assert_fails_once(excel, 20)
    assert excel.press("Input", action="bootstrap") == ""  # a button tries again
    end_python_in(excel, "lmm_xl_udfs.hosts.excel.udfs", "evaluate")
    assert excel.run_macro("LmmRestart") == ""
    assert excel.call("LMM_BLACK", *OPTION) == PRICE  # so this is another Python


def test_a_python_that_excel_cannot_reach_ends_itself(pc, open_workbook, client):
    """As in Office from the Microsoft Store, the server runs but COM does not find it."""
    source = re.sub(r"\$\(CLSID\)", f"{{{uuid.uuid4()}}}", installed_source(pc))
    assert_fails_once(open_workbook(client, source), 20)


def end_python_in(excel, module, function):
    assert excel.call("LMM_BLACK", *OPTION) == PRICE
    excel.server.execute(f"import os, {module} as module; module.{function} = lambda *_: __import__('os')._exit(1)")


def test_python_ends_during_a_formula(excel):
    for _ in range(3):
        end_python_in(excel, "lmm_xl_udfs.hosts.excel.udfs", "evaluate")  # each time in a new Python
        assert excel.call("LMM_BLACK", *OPTION).startswith("#LMM: Python stopped. Press Restart Python")
    assert excel.call("LMM_BLACK", *OPTION).startswith("#LMM: Python keeps stopping.")


def test_python_ends_during_a_run(excel):
    excel.paste(rectangle(MARKET), "Input")
    end_python_in(excel, "lmm_xl_udfs.reports.buttons", "result_of")
    said = excel.press("Input")
    assert re.match("#LMM: (Python stopped|the run was lost, because Python restarted)", said), said
    assert "Results" not in excel.sheets()
    assert excel.press("Input") == "" and "Results" in excel.sheets()
