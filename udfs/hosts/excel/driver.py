"""Runs a hidden Excel of its own for `lmm-xl doctor`. Windows only."""

import contextlib
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lmm_xl import LmmError

from ...cells.ranges import Table
from ...templates.addin.package import ADDIN
from .udfs import to_table

TIMEOUT = 300  # seconds for the whole visit


@dataclass(frozen=True)
class ExcelWorkbook:
    """An open workbook, with the methods of the Calc driver's that doctor uses."""

    workbook: Any

    def recalculate(self) -> None:
        self.workbook.app.api.CalculateFull()

    def sheets(self) -> list[str]:
        return [sheet.name for sheet in self.workbook.sheets]

    def add_sheet(self, sheet: str) -> None:
        self.workbook.sheets.add(sheet)

    def _cells(self, sheet: str, address: str) -> Any:
        page = self.workbook.sheets[sheet]
        return page.range(address or f"A1:{page.used_range.last_cell.address}").api

    def read(self, sheet: str, address: str = "") -> Table:
        return to_table(self._cells(sheet, address).Value2)

    def set(self, sheet: str, address: str, value: float | str | None) -> None:
        if value is None:
            self._cells(sheet, address).ClearContents()
        else:
            self._cells(sheet, address).Value2 = value

    def enter(self, sheet: str, address: str, formula: str) -> None:
        setattr(self._cells(sheet, address), "FormulaArray" if ":" in address else "Formula", formula.replace(";", ","))

    def press(self, sheet: str, caption: str = "") -> str:
        page = self.workbook.sheets[sheet]
        page.activate()
        buttons = [page.api.Buttons(i + 1) for i in range(page.api.Buttons().Count)]
        macros = [button.OnAction for button in buttons if button.Caption.startswith(caption)]
        if len(macros) != 1:
            raise LmmError(f"{sheet} has {len(macros)} buttons that match '{caption}'.")
        self.workbook.app.api.Run(macros[0])
        return str(self.workbook.app.api.Run(f"'{ADDIN}'!LmmLastMessage"))


@contextlib.contextmanager
def hidden_excel(addin: Path, workbook: Path) -> Iterator[tuple[ExcelWorkbook, ExcelWorkbook]]:
    """A copy of `workbook`, and a new workbook with no macros, in an Excel that has the add-in."""
    import xlwings

    with tempfile.TemporaryDirectory(prefix="lmm-xl-", ignore_cleanup_errors=True) as folder:
        copy = shutil.copyfile(workbook, Path(folder, workbook.name))
        with xlwings.App(visible=False) as app:
            # A dialog in a hidden Excel would wait for ever. Ending the process fails the call that waits.
            watchdog = threading.Timer(TIMEOUT, _end, [app.pid])
            watchdog.start()
            try:
                app.display_alerts = False
                plain = app.books.add()
                app.api.Workbooks.Open(str(addin))  # a program that starts Excel gets no XLSTART
                yield ExcelWorkbook(app.books.open(str(copy))), ExcelWorkbook(plain)
            finally:
                watchdog.cancel()


def _end(pid: int) -> None:
    with contextlib.suppress(OSError):
        os.kill(pid, signal.SIGTERM)
