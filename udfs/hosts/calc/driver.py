"""Runs LibreOffice Calc with no screen, in a throwaway profile, for `lmm-xl doctor` and the tests."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lmm_xl import LmmError

from ...cells.ranges import Table, rectangle
from .installation import SCRIPT, find_office
from .worker import decode


@dataclass(frozen=True)
class CalcWorkbook:
    """An open workbook. An address is such as `B2` or `A1:C9`; an empty one is all that the sheet uses, from A1."""

    calc: "Calc"
    number: int

    def _ask(self, method: str, *arguments: Any) -> Any:
        return self.calc.ask(method, self.number, *arguments)

    def recalculate(self) -> None:
        self._ask("recalculate")

    def sheets(self) -> list[str]:
        return list(self._ask("sheets"))

    def active_sheet(self) -> str:
        return str(self._ask("active_sheet"))

    def add_sheet(self, sheet: str, first: bool = False) -> None:
        self._ask("add_sheet", sheet, first)

    def charts(self, sheet: str) -> int:
        return int(self._ask("charts", sheet))

    def plotted(self, sheet: str) -> list[dict[str, list[float]]]:
        """For each chart, the heights of each series' points, by the series' name."""
        return list(self._ask("plotted", sheet))

    def read(self, sheet: str, address: str = "") -> Table:
        """Values, with None for a blank, a serial number for a date and a CellError for an error."""
        return decode(self._ask("read", sheet, address))

    def shown(self, sheet: str, address: str) -> str:
        """The text that one cell displays."""
        return str(self._ask("shown", sheet, address))

    def set(self, sheet: str, address: str, value: float | str | None) -> None:
        """Put a number or text in one cell, or empty a range with None."""
        self._ask("set", sheet, address, value)

    def paste(self, sheet: str, address: str, rows: Table) -> None:
        """Put numbers and text in the cells from that corner, and leave their formats."""
        self._ask("paste", sheet, address, rectangle(rows))

    def enter(self, sheet: str, address: str, formula: str) -> None:
        """Enter a formula, with `;` between its arguments. Over a range it is an array formula."""
        self._ask("enter", sheet, address, formula)

    def press(self, sheet: str, caption: str = "", selection: Sequence[str] = ()) -> str:
        """Press the sheet's only button, or the one whose caption starts so. Gives its message, if any."""
        return str(self._ask("press", sheet, caption, list(selection)))

    def key(self, code: int) -> None:
        """Press a key of com.sun.star.awt.Key."""
        self._ask("key", code)

    def save_as(self, path: Path) -> None:
        kind = {".ods": "calc8", ".xlsm": "Calc MS Excel 2007 VBA XML", ".html": "HTML (StarCalc)"}[path.suffix]
        self._ask("store", path.resolve().as_uri(), kind, False)

    def export_pdf(self, path: Path, whole_sheets: bool = True) -> None:
        """Print to a file: one page for each sheet, or as the page setup says."""
        self._ask("store", path.resolve().as_uri(), "calc_pdf_Export", whole_sheets)

    def close(self) -> None:
        self._ask("close")


class Calc:
    def __init__(self, office: subprocess.Popen[bytes], remote: subprocess.Popen[str], folder: Path, timeout: float):
        self.office = office
        self._remote = remote
        self._folder = folder
        self._timeout = timeout

    def open(self, path: Path, macros: bool = True) -> CalcWorkbook:
        """Open a copy of a workbook. Its cells hold their saved values until it is recalculated."""
        copy = shutil.copyfile(path, Path(tempfile.mkdtemp(dir=self._folder), path.name))
        return CalcWorkbook(self, self.ask("open", copy.as_uri(), macros))

    def ask(self, method: str, *arguments: Any) -> Any:
        assert self._remote.stdin and self._remote.stdout
        watchdog = threading.Timer(self._timeout, self._remote.kill)
        watchdog.start()
        try:
            print(json.dumps([method, *arguments]), file=self._remote.stdin, flush=True)
            reply = json.loads(self._remote.stdout.readline())
        except (OSError, ValueError):
            raise LmmError(f"Calc stopped, or gave no answer to '{method}' in {self._timeout:g} seconds.") from None
        finally:
            watchdog.cancel()
        if "failure" in reply:
            raise LmmError(f"Calc could not {method}: {reply['failure']}")
        return reply["result"]


def find_uno_python(office: Path) -> Path | None:
    """A Python that can talk to LibreOffice: the one that it brings, or the system's."""
    program = office.resolve().parent
    for python in (
        program / "python.exe",
        program / "python",
        program.parent / "Resources/python",
        Path("/usr/bin/python3"),
    ):
        if python.is_file() and subprocess.run([python, "-c", "import uno"], capture_output=True).returncode == 0:
            return python
    return None


@contextlib.contextmanager
def headless_calc(script: str | None, timeout: float = 120, active: Path | None = None) -> Iterator[Calc]:
    """Start Calc with `script` as the bridge, or with none.

    `timeout` is the seconds that any one step may take. `active` is a Python environment to start it in.
    """
    office = find_office()
    python = find_uno_python(office) if office else None
    if not office or not python:
        raise LmmError("LibreOffice Calc with Python support was not found. Install it; on Debian, with python3-uno.")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lmm-xl-", ignore_cleanup_errors=True)))
        if script is not None:
            target = folder / "profile" / "user" / SCRIPT
            target.parent.mkdir(parents=True)
            target.write_text(script, "utf-8")
        pipe = f"lmm_xl_{uuid.uuid4().hex}"
        options = ["--headless", "--norestore", f"--accept=pipe,name={pipe};urp;"]
        process = subprocess.Popen(
            [office, f"-env:UserInstallation={(folder / 'profile').as_uri()}", *options],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=_office_environment(active),
            start_new_session=True,
        )
        stack.callback(_stop, process)
        command = [str(python), str(Path(__file__).with_name("remote.py")), pipe]
        remote = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        stack.callback(remote.communicate)
        stack.callback(remote.kill)
        yield Calc(process, remote, folder, timeout)


def _office_environment(active: Path | None) -> dict[str, str]:
    """LibreOffice's Python takes its library from the first python3 on the PATH: see `environment`."""
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME")}
    if sys.platform != "win32":
        environment["PATH"] = os.defpath + os.pathsep + environment.get("PATH", "")
    if active:
        environment |= {"VIRTUAL_ENV": str(active), "PATH": f"{active / 'bin'}{os.pathsep}{environment['PATH']}"}
    return environment


def _stop(office: subprocess.Popen[bytes]) -> None:
    """End the launcher that we started, with the office and the worker under it."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(office.pid)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(office.pid, signal.SIGKILL)
    office.wait()
