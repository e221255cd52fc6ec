"""The half of the Calc driver that needs the `uno` module, and so runs in LibreOffice's Python.

It takes the name of Calc's pipe, then calls a method of `Remote` for each JSON line on standard input.
"""

from __future__ import annotations

import importlib
import json
import queue
import sys
import time
from typing import Any

LAST_MESSAGE = "vnd.sun.star.script:lmm_xl_bridge.py$last_message?language=Python&location=user"
NEVER_RUN_MACROS, ALWAYS_RUN_MACROS = 0, 4  # com.sun.star.document.MacroExecMode
CONTENT_CELLS = 1 | 2 | 4 | 16  # com.sun.star.sheet.CellFlags


class Remote:
    def __init__(self, pipe: str) -> None:
        self.uno = importlib.import_module("uno")
        local = self.uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        deadline = time.monotonic() + 120
        while True:
            try:
                context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
                break
            except self.uno.getClass("com.sun.star.connection.NoConnectException"):
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)
        self.desktop = context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
        self.toolkit = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.Toolkit", context)
        self.events = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.AsyncCallback", context)
        self.documents: list[Any] = []
        self.posted: list[queue.Queue[dict[str, Any]]] = []

    def _options(self, **values: Any) -> tuple[Any, ...]:
        return tuple(
            self.uno.createUnoStruct("com.sun.star.beans.PropertyValue", k, 0, v, 0) for k, v in values.items()
        )

    def _cells(self, number: int, sheet: str, address: str) -> Any:
        page = self.documents[number].Sheets.getByName(sheet)
        if address:
            return page.getCellRangeByName(address)
        cursor = page.createCursor()
        cursor.gotoEndOfUsedArea(False)
        return page.getCellRangeByPosition(0, 0, cursor.RangeAddress.EndColumn, cursor.RangeAddress.EndRow)

    def open(self, url: str, macros: bool) -> int:
        options = self._options(MacroExecutionMode=ALWAYS_RUN_MACROS if macros else NEVER_RUN_MACROS)
        document = self.desktop.loadComponentFromURL(url, "_blank", 0, options)
        if document is None:
            raise OSError(f"cannot open {url}")
        self.documents.append(document)
        return len(self.documents) - 1

    def close(self, number: int) -> None:
        self.documents[number].close(True)

    def recalculate(self, number: int) -> None:
        self.documents[number].calculateAll()

    def store(self, number: int, url: str, kind: str, whole_sheets: bool) -> None:
        data = self.uno.Any("[]com.sun.star.beans.PropertyValue", self._options(SinglePageSheets=whole_sheets))
        self.documents[number].storeToURL(url, self._options(FilterName=kind, FilterData=data))

    def sheets(self, number: int) -> list[str]:
        return list(self.documents[number].Sheets.ElementNames)

    def active_sheet(self, number: int) -> str:
        return str(self.documents[number].CurrentController.ActiveSheet.Name)

    def add_sheet(self, number: int, sheet: str, first: bool) -> None:
        sheets = self.documents[number].Sheets
        sheets.insertNewByName(sheet, 0 if first else sheets.Count)

    def charts(self, number: int, sheet: str) -> int:
        return int(self.documents[number].Sheets.getByName(sheet).Charts.Count)

    def plotted(self, number: int, sheet: str) -> list[dict[str, list[float]]]:
        return [
            {
                each.Label.Data[0]: [y for y in each.Values.Data if isinstance(y, float)]
                for each in chart.EmbeddedObject.UsedData.DataSequences
                if each.Values.Role == "values-y"
            }
            for chart in self.documents[number].Sheets.getByName(sheet).Charts
        ]

    def read(self, number: int, sheet: str, address: str) -> list[list[Any]]:
        cells = self._cells(number, sheet, address)
        return [
            [{"error": cells.getCellByPosition(c, r).String} if v is None else v for c, v in enumerate(row)]
            for r, row in enumerate(cells.getDataArray())
        ]

    def shown(self, number: int, sheet: str, address: str) -> str:
        return str(self._cells(number, sheet, address).String)

    def set(self, number: int, sheet: str, address: str, value: float | str | None) -> None:
        cells = self._cells(number, sheet, address)
        if value is None:
            cells.clearContents(CONTENT_CELLS)
        else:
            cells.setDataArray(((value,),))

    def paste(self, number: int, sheet: str, address: str, rows: list[list[Any]]) -> None:
        corner = self._cells(number, sheet, address)
        top, left = corner.CellAddress.Row, corner.CellAddress.Column
        cells = corner.Spreadsheet.getCellRangeByPosition(left, top, left + len(rows[0]) - 1, top + len(rows) - 1)
        cells.setDataArray(tuple(tuple("" if cell is None else cell for cell in row) for row in rows))

    def enter(self, number: int, sheet: str, address: str, formula: str) -> None:
        cells = self._cells(number, sheet, address)
        if ":" in address:
            cells.setArrayFormula(formula)
        else:
            cells.setFormula(formula)

    def press(self, number: int, sheet: str, caption: str, selection: list[str]) -> str:
        document = self.documents[number]
        page = document.Sheets.getByName(sheet)
        document.CurrentController.setActiveSheet(page)
        areas = document.createInstance("com.sun.star.sheet.SheetCellRanges")
        for address in selection:
            areas.addRangeAddress(page.getCellRangeByName(address).RangeAddress, False)
        document.CurrentController.select(areas if selection else page.getCellRangeByName("A1"))
        scripts = [
            event.ScriptCode
            for form in page.DrawPage.Forms
            for i in range(form.Count)
            if form.getByIndex(i).Label.startswith(caption)
            for event in form.getScriptEvents(i)
        ]
        if len(scripts) != 1:
            raise LookupError(f"{sheet} has {len(scripts)} buttons that match {caption!r}")
        document.ScriptProvider.getScript(scripts[0]).invoke((), (), ())
        message = document.ScriptProvider.getScript(LAST_MESSAGE).invoke((), (), ())[0]
        if message is None:
            raise RuntimeError("the button's macro did not reach the bridge")
        return str(message)

    def key(self, number: int, code: int) -> None:
        key = self.uno.createUnoStruct("com.sun.star.awt.KeyEvent")
        key.Source, key.KeyCode = self.documents[number].CurrentController.Frame.ComponentWindow, code
        self.toolkit.keyPress(key)
        self.toolkit.keyRelease(key)

    def post(self, method: str, *arguments: Any) -> int:
        """Call a method from Calc's event loop, as a user's action is, without waiting. Gives a number to `collect`."""
        replies: queue.Queue[dict[str, Any]] = queue.Queue()
        bases = importlib.import_module("unohelper").Base, self.uno.getClass("com.sun.star.awt.XCallback")
        callback = type("Callback", bases, {"notify": lambda *_: replies.put(self.reply(method, *arguments))})
        self.events.addCallback(callback(), None)
        self.posted.append(replies)
        return len(self.posted) - 1

    def collect(self, number: int) -> Any:
        reply = self.posted[number].get()
        if "failure" in reply:
            raise RuntimeError(reply["failure"])
        return reply["result"]

    def reply(self, method: str, *arguments: Any) -> dict[str, Any]:
        try:
            return {"result": getattr(self, method)(*arguments)}
        except Exception as error:
            return {"failure": f"{type(error).__name__}: {error}"}


def main(pipe: str) -> None:
    remote = Remote(pipe)
    for line in sys.stdin:
        print(json.dumps(remote.reply(*json.loads(line))), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
