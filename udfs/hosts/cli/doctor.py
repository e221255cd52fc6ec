"""`lmm-xl doctor`: checks the installation, then drives the real host through a formula and the button."""

import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Protocol

from lmm_xl import LmmError

from ...cells.ranges import Table, show
from ...functions import call
from ...reports.actions import ACTIONS
from ...reports.stamp import is_intact
from ...templates.addin.package import SERVER
from ..calc import installation as calc_setup
from ..excel import installation as excel_setup
from ..excel.trust_center import check_macros
from .install import NAMES, choose_hosts, installed_path, wanted_content

SAMPLE_SHEET = "ZAR"
NOT_FROM_EXCEL = (
    "Python starts from here, but not from Excel. Microsoft Defender's rule 'Block all Office applications from "
    "creating child processes' does that: ask your administrator to exclude {python}. "
    "So does Office from the Microsoft Store: use the ordinary desktop installation."
)


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str


class Workbook(Protocol):
    def recalculate(self) -> None: ...
    def add_sheet(self, sheet: str) -> None: ...
    def read(self, sheet: str, address: str = "") -> Table: ...
    def set(self, sheet: str, address: str, value: float | str | None) -> None: ...
    def enter(self, sheet: str, address: str, formula: str) -> None: ...
    def press(self, sheet: str, caption: str = "") -> str: ...


def doctor(host: str | None = None) -> list[Check]:
    """Every check of each host, up to the first that leaves the rest pointless. Nothing of the user's is changed."""
    checks = []
    for name in choose_hosts(host):
        try:
            for check in _excel_checks() if name == "excel" else _calc_checks():
                checks.append(check)
        except Exception as error:  # whatever the host throws is a finding
            checks.append(Check(f"{NAMES[name]}: runs", False, _cause(error)))
    return checks


def sample_workbook() -> Path:
    return Path(str(resources.files("lmm_xl_udfs.workbooks") / "calibration.xlsm"))


def _calc_checks() -> Iterator[Check]:
    from ..calc.driver import headless_calc

    office = calc_setup.find_office()
    found = Check("Calc: program", office is not None, str(office or "soffice was not found. Install LibreOffice."))
    before = [found, _check("Calc: script", lambda: _installation("calc"))]
    yield from before
    if all(check.ok for check in before):
        # The user's profile may be in use, so a copy of the installed script runs in a fresh one.
        with headless_calc(installed_path("calc").read_text("utf-8")) as calc:
            workbook = calc.open(sample_workbook())
            yield _check("Calc: formula", lambda: _formula(workbook))
            yield _check("Calc: button", lambda: _button(workbook))


def _excel_checks() -> Iterator[Check]:
    found = excel_setup.has_excel()
    before = [
        Check("Excel: program", found, "registered" if found else "not registered. Install desktop Excel."),
        _check("Excel: xlwings DLL", lambda: str(excel_setup.dll_folder())),
        _check("Excel: add-in", lambda: _installation("excel")),
        _check("Excel: Python server", _server),
    ]
    yield from before
    yield _check("Excel: macros", check_macros)
    if all(check.ok for check in before):
        from ..excel.driver import hidden_excel

        with hidden_excel(installed_path("excel"), sample_workbook()) as (workbook, plain):
            first = _check("Excel: formula in a new workbook", lambda: _formula(plain))
            yield first
            if "Python does not start" in first.detail:
                yield Check("Excel: may start Python", False, NOT_FROM_EXCEL.format(python=sys.executable))
                return
            yield _check("Excel: formula in the template", lambda: _formula(workbook))
            yield _check("Excel: button", lambda: _button(workbook))


def _check(name: str, test: Callable[[], str]) -> Check:
    try:
        return Check(name, True, test())
    except Exception as error:
        return Check(name, False, _cause(error))


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, LmmError) else f"{type(error).__name__}: {error}"


def _installation(host: str) -> str:
    path = installed_path(host)
    if not path.is_file():
        raise LmmError(f"{path} is missing. Run 'lmm-xl install'. If it vanishes again, suspect an antivirus program.")
    if path.read_bytes() != wanted_content(host):
        raise LmmError(f"{path} is for another version or Python environment. Run 'lmm-xl install'.")
    return f"{path}, for {sys.executable}"


def _server() -> str:
    code = f"import {SERVER} as server; server.load(); import xlwings.com_server"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, timeout=120)
    if done.returncode:
        last = done.stderr.strip().rpartition("\n")[2]
        raise LmmError(f"{last} Run 'python run.py install', or install lmm-xl in a new virtual environment.")
    return "xlwings, pywin32 and the functions load"


def _formula(workbook: Workbook) -> str:
    """A new formula must follow its input, so no saved value can pass for it."""
    sheet = "doctor"
    workbook.add_sheet(sheet)
    workbook.set(sheet, "A1", 0.1)
    workbook.enter(sheet, "B1", "=LMM_BLACK(0.05;0.04;2;A1)")
    for vol in (0.2, 0.3):
        workbook.set(sheet, "A1", vol)
        workbook.recalculate()
        got, wanted = workbook.read(sheet, "B1")[0][0], call("LMM_BLACK", 0.05, 0.04, 2, vol)[0][0]
        if not (isinstance(got, float) and isinstance(wanted, float) and math.isclose(got, wanted, rel_tol=1e-14)):
            raise LmmError(f"LMM_BLACK gave {'a blank' if got is None else got}, where Python gives {show(wanted)}.")
    workbook.enter(sheet, "D1:D2", "=LMM_HELP()")
    if "cut off" not in str(workbook.read(sheet, "D2")[0][0]):
        raise LmmError("an array formula that is too small for its table gave no message. Leave room around results.")
    return "LMM_BLACK follows its input and agrees with Python, and a table that is cut off says so"


def _button(workbook: Workbook) -> str:
    """The saved result is wiped first. The stamp then proves that every cell is what Python computed."""
    action = ACTIONS["calibrate"]
    workbook.set(action.sheet, "", None)
    if note := workbook.press(SAMPLE_SHEET, action.label):
        raise LmmError(note)
    rows = workbook.read(action.sheet)
    if not is_intact(rows):
        raise LmmError(f"the sheet {action.sheet} does not hold what Python computed.")
    return f"{action.label} wrote {len(rows)} rows, as Python computed them"
