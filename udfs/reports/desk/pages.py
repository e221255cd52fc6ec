"""The cells of each results sheet. Each table is as long and as wide as its data."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from lmm_xl import LmmError
from lmm_xl.calibration.fit_report import Fit, grouped_fits
from lmm_xl.diagnostics import BlockId
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.risks.snapshot import Item
from lmm_xl.risks.table import DEFAULT_MEASURES

from ...cells.notes import note_text, row_note
from ...cells.ranges import NA, Cell, Table, message, shorten
from ..vol_units import BP
from .alerts import counted
from .day import DayResult, Pnl
from .sheets import DELTA, FIT, HEAD, NOTES, PNL, PRICES, VEGA, as_date

UNDER_CHART = 19  # the row of a table that has a chart above it
LINE = 180  # characters that the sheet of notes has room for
TOTAL = "total"
CURVES = BlockId.CURVE, BlockId.DISCOUNT_CURVE
FIRST_DAY = "There is no P&L on a first day. Press Roll day, and tomorrow's run will have one."


def pages(day: DayResult, alerts: Sequence[str]) -> dict[str, Table]:
    """By sheet, from A1. Row 2 is left for the stamp."""
    others = _wrapped(note_text(note) for note in day.notes if not note.is_warning)
    warnings = _wrapped(alerts or ["None."])
    bodies: dict[str, tuple[str, int, Table]] = {
        PRICES: ("Each trade's value and risk", HEAD, _prices(day)),
        DELTA: ("Delta for 1 bp on each curve quote", UNDER_CHART, _delta(day)),
        VEGA: (f"Vega {vega_unit(day)}", UNDER_CHART, _vega(day)),
        PNL: ("P&L", HEAD, _pnl(day.pnl)),
        FIT: ("The model's fit to each vol quote", HEAD, _fit(day)),
        NOTES: ("Notes", HEAD, [["warnings"], *warnings, [], ["how the input was read"], *others]),
    }
    return {name: [[f"{title}, {day.date}"], *[[]] * (top - 1), *rows] for name, (title, top, rows) in bodies.items()}


def _wrapped(texts: Iterable[str]) -> Table:
    """A long note goes on in the next row."""
    return [[line] for text in texts for line in textwrap.wrap(text, LINE, break_on_hyphens=False)]


def _prices(day: DayResult) -> Table:
    table: Table = [["trade", "product", "value", *DEFAULT_MEASURES, "standard error", "note"]]
    failed = len(day.trades) - len(day.priced)
    note = f"Warning: this leaves out {counted(failed, 'trade')} that failed." if failed else None
    table.append([TOTAL, None, *day.totals, None, note])
    for trade in day.trades:
        note = trade.fault or shorten(row_note(trade.notes))
        table.append([trade.name, trade.product, trade.value, *trade.greeks, trade.error or None, note])
    return table


def quote_name(item: Item) -> str:
    """Without its block."""
    name = item.label.partition(", ")[2]
    return str(as_date(float(name))) if len(name) == 5 and name.isdecimal() else name  # a pillar given by its date


def _delta(day: DayResult) -> Table:
    """The curves side by side."""
    ladders: list[Table] = []
    for block in CURVES:
        if own := [(item, value) for item, value in day.ladder if item.block == block]:
            rows: Table = [[quote_name(item), value] for item, value in own]
            ladders.append([[str(block), "delta"], [TOTAL, math.fsum(value for _, value in own)], *rows])
    blank: list[Cell] = [None, None]
    return [[cell for pair in row for cell in (*pair, None)] for row in zip_longest(*ladders, fillvalue=blank)]


def vega_unit(day: DayResult) -> str:
    units = {"1 bp of normal vol" if item.unit * BP < 2 else "1 vol point" for item, _ in day.ladder if item.is_vol}
    return f"for {' or '.join(sorted(units))}" if units else "(no vols are quoted)"


def _vega(day: DayResult) -> Table:
    """A matrix for each block of vols, with totals. The last part of a quote's name is its column."""
    blocks: dict[str, dict[str, dict[str, float]]] = {BlockId.SWAPTIONS: {}}
    for item, value in day.ladder:
        if item.is_vol:
            *down, across = parts if len(parts := quote_name(item).split(", ")) > 1 else [*parts, "vega"]
            row = blocks.setdefault(item.block, {}).setdefault(" x ".join(down), {})
            row[across] = row.get(across, 0.0) + value
    table: Table = []
    for block, rows in blocks.items():
        if columns := list(dict.fromkeys(name for row in rows.values() for name in row)):
            rows[TOTAL] = {name: math.fsum(row.get(name, 0.0) for row in rows.values()) for name in columns}
            table.append([str(block), TOTAL, *columns])
            table += ([name, math.fsum(row.values()), *map(row.get, columns)] for name, row in rows.items())
            table.append([])
    return table


def _pnl(pnl: Pnl | LmmError | None) -> Table:
    if not isinstance(pnl, Pnl):
        return [*[[]] * (UNDER_CHART - HEAD), [message(pnl) if pnl else FIRST_DAY]]
    revalued, predicted = ({row.item: row.value for row in pnl.of(method)} for method in ("waterfall", "predict"))
    causes = [cause for cause in revalued | predicted if cause != TOTAL]
    table: Table = [["cause", "revalued", "from the greeks"]]
    table += ([cause, revalued.get(cause), predicted.get(cause)] for cause in (*causes, TOTAL))
    table += [[]] * max(1, UNDER_CHART - HEAD - len(table))
    table.append(["trade", f"value {pnl.since}", "value today", "cash received", "P&L", "event", "note"])
    *trades, total = pnl.of("actual")
    return table + [
        [row.item, row.before, row.after, row.cash, row.value, row.event, row.note] for row in (total, *trades)
    ]


def vol_scale(quote: Quote) -> tuple[float, str]:
    """What a vol is multiplied by to show it, and the unit that it then has."""
    return (BP, "bp") if quote.vol_type.normal else (100.0, "%")


def _fit(day: DayResult) -> Table:
    table: Table = [["instrument", "expiry", "tenor", "strike (%)", "market vol", "model vol", "error", "unit", "note"]]
    if day.fit is None or isinstance(day.fit, LmmError):
        return [*table, [*[None] * 8, message(day.fit) if day.fit else "No vols are quoted, so nothing is calibrated."]]
    done = day.fit
    smile = [] if done.model.smile else grouped_fits(done.problem, done.model, done.fits).get("smile", [])
    notes = dict.fromkeys((fit.quote for fit in smile), "The model has no smile, and is fitted at the money.")
    return table + [[*_fit_row(quote, done.fits.get(quote)), notes.get(quote)] for quote in done.setup.market.quotes]


def _fit_row(quote: Quote, fit: Fit | None) -> list[Cell]:
    (scale, unit), strike = vol_scale(quote), fit.strike if fit else quote.strike
    row: list[Cell] = [quote.instrument, quote.expiry, quote.tenor, strike and 100 * strike, scale * quote.vol]
    if fit is None:
        return [*row, None, None, unit, "Left out of the calibration."]
    return [*row, *(NA if math.isnan(vol) else scale * vol for vol in (fit.model_vol, fit.error)), unit]
