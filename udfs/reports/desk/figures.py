"""The hidden sheet of figures: what the first screen and the charts show, and what the roll needs to know."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId

from ...cells.ranges import NA, Cell, Table
from ..plans import Plan, Sheet, write_over
from ..stamp import stamped
from .alerts import counted, first_alerts, restated, why_not_rolled
from .day import DayResult, Pnl
from .history import FIRST_DAY, MADE_UP, RERUN, Line
from .pages import CURVES, quote_name, vega_unit, vol_scale
from .sheets import HEAD, INPUTS, NOTES

WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
ALERTS = "alert 1", "alert 2", "alert 3"
RUN, INCOMPLETE, ROLLED = "run", "incomplete", "rolled"  # the values of `state`
# Saved workbooks refer to these rows, and to the charts' below, by their places. Add a key only at the end.
KEYS = (
    *("state", "next step", "date", "next date", "value", "delta", "vega", "gamma", "theta", "P&L", "cash"),
    *("restated", "unexplained", "fit", "trades", "warnings", "remark", "starts afresh"),
    *("date caption", "value caption", "delta caption", "vega caption", "P&L caption", "fit caption"),
    *("warnings caption", "vega scale", *ALERTS),
    *(f"{name}, {measure}" for name in INPUTS for measure in ("top", "height", "width")),  # of its copy in Last run
    "since",
)


class Band(NamedTuple):
    """The rows that a chart plots, under their header. Those that it has no use for are hidden, so it fits its data."""

    top: int
    header: tuple[str, ...]


ROOM = 200  # rows of a band. The last takes the sum of any more
LADDER = Band(70, ("quote", *map(str, CURVES)))
EXPIRIES = Band(LADDER.top + ROOM + 2, ("expiry", "swaptions and smiles", "caps and caplets"))
CAUSES = Band(EXPIRIES.top + ROOM + 2, ("cause", "P&L"))


def row_of(key: str) -> int:
    return HEAD + KEYS.index(key)


def read_figures(rows: Table) -> dict[str, Cell]:
    return {key: rows[row_of(key)][1] for key in KEYS}


def figures_of(day: DayResult, last: Line | None, alerts: Sequence[str]) -> dict[str, Cell]:
    """All but the places of the copies. `last` is the line of the history that the day follows on from."""
    obstacle, failed = why_not_rolled(day), len(day.trades) - len(day.priced)
    step = "These figures are up to date. At the close, press Roll day."
    found: dict[str, Cell] = {
        "state": INCOMPLETE if obstacle else RUN,
        "next step": f"{obstacle} Mend what is listed below, then press Run." if obstacle else step,
        "date": day.date,
        "next date": day.next_date,
        "restated": restated(day, last),
        "trades": float(len(day.trades)),
        "warnings": float(len(alerts)),
        "remark": MADE_UP if day.is_demo else FIRST_DAY if day.pnl is None else None,
        "starts afresh": float(last is None),
        "date caption": WEEKDAYS[day.date.weekday()],
        "value caption": counted(len(day.priced), "trade") + (f", without {failed:,} that failed" if failed else ""),
        "delta caption": "for 1 bp on every curve quote",
        "vega scale": max((abs(value) for item, value in day.ladder if item.block == BlockId.SWAPTIONS), default=0.0),
        "vega caption": vega_unit(day),
        "warnings caption": f"all are on the sheet {NOTES}" if alerts else None,
    }
    found |= zip(("value", "delta", "vega", "gamma", "theta"), day.totals, strict=True)
    found |= zip(ALERTS, first_alerts(alerts, len(ALERTS)), strict=True)
    return found | _pnl_figures(day) | _fit_figures(day)


def _pnl_figures(day: DayResult) -> dict[str, Cell]:
    if not isinstance(pnl := day.pnl, Pnl):
        return {"P&L": NA, "P&L caption": "failed"} if pnl else {"P&L caption": "none on a first day"}
    left_out = f", without {counted(len(pnl.failed), 'trade')}" if pnl.failed else ""
    unexplained = next(row.value for row in pnl.of("predict") if row.item == "unexplained")
    found: dict[str, Cell] = {"P&L": pnl.total.value, "cash": pnl.total.cash, "unexplained": unexplained}
    found |= {"since": pnl.since, "P&L caption": f"since {pnl.since}{left_out}"}
    return found | ({"remark": RERUN} if pnl.since == day.date else {})


def _fit_figures(day: DayResult) -> dict[str, Cell]:
    if day.fit is None or isinstance(day.fit, LmmError):
        return {"fit": NA, "fit caption": "failed"} if day.fit else {"fit caption": "no vols are quoted"}
    summary = day.fit.summary()
    for name in ("swaption", "cap", "caplet"):
        quotes = [quote for quote in day.fit.fits if quote.instrument == name]
        if quotes and isinstance(error := summary.get(f"{name} rms error"), float):
            scale, unit = vol_scale(quotes[0])
            return {"fit": scale * error, "fit caption": f"{name} rms error, in {unit} of vol"}
    return {"fit caption": "see the sheet Fit"}


def bands_of(day: DayResult) -> dict[Band, Table]:
    curves = [(item, value) for block in CURVES for item, value in day.ladder if item.block == block]
    ladder: Table = [
        [quote_name(item), *(value if item.block == block else None for block in CURVES)] for item, value in curves
    ]
    by_expiry: dict[str, list[float]] = {}
    names: dict[float, str] = {}  # one for 18M and 1Y6M
    for item, value in sorted((pair for pair in day.ladder if pair[0].is_vol), key=lambda pair: pair[0].years):
        name = names.setdefault(item.years, quote_name(item).split(", ")[0])
        is_cap = item.block not in (BlockId.SWAPTIONS, BlockId.SMILES)
        by_expiry.setdefault(name, [0.0, 0.0])[is_cap] += value
    causes = day.pnl.of("waterfall") if isinstance(day.pnl, Pnl) else []
    moved = [row for row in causes if row is causes[-1] or not isinstance(row.value, float) or abs(row.value) >= 0.005]
    return {
        LADDER: ladder,
        EXPIRIES: [[name, *values] for name, values in by_expiry.items()],
        CAUSES: [[row.item, row.value] for row in moved],
    }


def _within_room(rows: Table) -> Table:
    if len(rows) <= ROOM:
        return rows
    _, *columns = zip(*rows[ROOM - 1 :], strict=True)
    rest = (math.fsum(cell for cell in column if isinstance(cell, float)) for column in columns)
    return [*rows[: ROOM - 1], ["the rest", *rest]]


def figures_plan(sheet: Sheet, figures: Mapping[str, Cell], bands: Mapping[Band, Table]) -> Plan:
    table: Table = [["What the sheet Desk and the charts show. The buttons write it."], [], []]
    table += ([key, figures.get(key)] for key in KEYS)
    spans = []
    for band, rows in bands.items():
        table += [*[[]] * (band.top - len(table)), list(band.header), *_within_room(rows)]
        shown = min(max(len(rows), 1), ROOM)
        spans += [
            (band.top + 1, band.top + shown, False),
            *[(band.top + shown + 1, band.top + ROOM, True)] * (shown < ROOM),
        ]
    return replace(write_over(sheet, stamped(table, "the last run")), row_spans=spans)
