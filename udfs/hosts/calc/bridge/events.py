"""Work that waits until Calc has finished calculating, such as mending the charts after sheets have moved."""

from __future__ import annotations

import contextlib
import importlib
from typing import Any

from .link import STATE


def watch_sheets(document: Any) -> None:
    """When a sheet is inserted, moved or deleted, Calc's charts stop following their cells and keep the old numbers."""
    orders, now = vars(STATE).setdefault("sheet_orders", {}), document.Sheets.ElementNames
    before = orders.get(document.RuntimeUID, now)
    orders[document.RuntimeUID] = now
    if all(name not in now or now.index(name) == place for place, name in enumerate(before)):
        return

    # Not now: a chart reads its cells at once, and Calc is in the middle of calculating them.
    when_idle(lambda: _link_charts(document))


def when_idle(act: Any) -> None:
    """Call `act` once Calc has finished calculating, and handles events again."""

    def notify(*_: Any) -> None:
        with contextlib.suppress(Exception):  # the workbook may have been closed
            act()

    uno = importlib.import_module("uno")
    bases = importlib.import_module("unohelper").Base, uno.getClass("com.sun.star.awt.XCallback")
    context = uno.getComponentContext()
    later = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.AsyncCallback", context)
    later.addCallback(type("Callback", bases, {"notify": notify})(), None)


def _link_charts(document: Any) -> None:
    """Give each series a new link to the same cells."""
    for chart in [each.EmbeddedObject for sheet in document.Sheets for each in sheet.Charts]:
        if chart.hasInternalDataProvider():
            continue
        chart.lockControllers()  # to draw it once
        try:
            for series in chart.UsedData.DataSequences:
                for part in ("Label", "Values"):
                    old = getattr(series, part)
                    if old is not None and old.SourceRangeRepresentation.startswith("$"):  # not a typed name
                        new = chart.DataProvider.createDataSequenceByRangeRepresentation(old.SourceRangeRepresentation)
                        new.Role, new.IncludeHiddenCells = old.Role, old.IncludeHiddenCells
                        setattr(series, part, new)
        finally:
            chart.unlockControllers()
