"""The made-up days that the desk template ships with: four that were rolled, and today, which has been run."""

import datetime as dt
import math

from ...blocks.samples import sample_blocks
from ...cells.ranges import Cell, Table
from ...cells.values import parse_tenor
from ...reports.desk import history
from ...reports.desk.memory import MemoryWorkbook
from ...reports.desk.roll import ROLL
from ...reports.desk.run import RUN
from ...reports.desk.sheets import FIGURES, HEAD, HINTS, HISTORY, TITLES, TODAY, YESTERDAY

CAPTION = "Made up: these are no market's quotes."
# Each day, and how far the short end, the long end and the vols are from the sample's, in bp.
DAYS = {
    dt.date(2026, 12, 9): (0.0, 0.0, 0.0),
    dt.date(2026, 12, 10): (0.6, 2.3, 0.4),
    dt.date(2026, 12, 11): (0.2, -0.9, 0.9),
    dt.date(2026, 12, 14): (-0.5, -2.8, 0.3),
    dt.date(2026, 12, 15): (0.4, 0.7, 1.1),
}


def _market(date: dt.date) -> Table:
    """Its date is text, as a date's format would stay behind and show a later number as a date."""
    short, long, vol = DAYS[date]

    def rate(tenor: Cell, quote: Cell) -> Cell:
        years = found.years if (found := parse_tenor(tenor)) else 1.0  # or else it is an FRA
        return round(float(str(quote)) + (long + (short - long) * math.exp(-years / 4)) / 100, 3)

    settings = [[key, str(date) if key == "valuation date" else cell] for key, cell, *_ in _sample("settings")[1:]]
    rows: Table = [[CAPTION], [], ["settings"], *settings]
    for name in ("curve", "discount curve"):
        title, header, *quotes = _sample(name)
        rows += [[], title, header, *([kind, tenor, rate(tenor, quote)] for kind, tenor, quote in quotes)]
    for name in ("swaptions", "caps"):
        title, header, *quotes = _sample(name)
        rows += [[], title, header, *([row[0], *(round(float(str(v)) + vol, 1) for v in row[1:])] for row in quotes)]
    return rows


def _sample(block: str) -> Table:
    return sample_blocks("desk", block)


def first_day() -> MemoryWorkbook:
    """The input of the first day, with no yesterday and no history."""
    given = _market(min(DAYS)), _sample("trades")[:-1], _sample("fixings")
    sheets: dict[str, Table] = {
        name: [[TITLES[name]], [HINTS[name]], [], *rows] for name, rows in zip(TODAY, given, strict=True)
    }
    sheets |= {name: [[None]] for name in (*YESTERDAY, FIGURES)}
    return MemoryWorkbook(sheets | {HISTORY: [*[[]] * history.TOP, list(history.COLUMNS)]})


def made_up_days() -> MemoryWorkbook:
    book = first_day()
    book.press(RUN)
    for date in list(DAYS)[1:]:
        book.press(ROLL)
        book.paste(TODAY.market, market := _market(date), (HEAD, 0))
        deposit = next(row[2] for row in market if row[:1] == ["deposit"])
        book.paste(TODAY.fixings, [[date, deposit]], (len(book.sheets[TODAY.fixings].rows), 0))
        if date == max(DAYS):  # the last trade is new today
            book.paste(TODAY.blotter, _sample("trades")[-1:], (len(book.sheets[TODAY.blotter].rows), 0))
        book.press(RUN)
    return book
