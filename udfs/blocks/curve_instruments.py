"""The rows of a curve block that are deposits, FRAs, futures and swaps."""

import datetime as dt
import re
from collections.abc import Sequence

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Note, located
from lmm_xl.market.curves import futures, instruments
from lmm_xl.market.curves.futures import FUTURES, FuturesTerms
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.quotes import INSTRUMENTS, OVERNIGHT_INSTRUMENTS, overnight_timeline

from ..cells.qualifiers import OVERNIGHT_RATES, check_qualifiers, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.units import declared_unit
from ..cells.values import MONTHS, date_readings, full_year, not_a_number, parse_number, read_number, read_tenor
from ..cells.words import choose, heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.instruments import FRA_TENOR
from .curve_columns import CurveColumns

MONTH_CODES = "fghjkmnquvxz"


def quoting_timeline(blocks: Sequence[Block], timeline: Timeline, notes: list[Note]) -> Timeline:
    """Under a term rate's conventions, a curve of overnight quotes follows the currency's overnight ones."""
    conventions, name = timeline.conventions, blocks[0].name
    quoted = [block for block in blocks if "instrument" in map(heading, block.header)]
    kinds = [row[0] for block in quoted for row in block.rows if row[0] in OVERNIGHT_INSTRUMENTS]
    words = {word for block in quoted for word in qualifier_words(block.qualifiers)}
    is_marked = name == "discount curve" and words & {"ois", *OVERNIGHT_RATES}
    if conventions.arrears or not (kinds or is_marked):
        return timeline
    return overnight_timeline(BlockId(name), str(kinds[0]) if kinds else "OIS", timeline, notes)


def read_instruments(table: CurveColumns, timeline: Timeline, terms: FuturesTerms) -> list[Instrument]:
    rows = table.rows("instrument", "tenor", "rate", extra="convexity")
    quoted = [row[1:] for row in rows if row[1] not in FUTURES]
    rates = iter(table.rates("rate", [row[2] for row in quoted], [table.place(*row[:2]) for row in quoted]))
    found, adjusted = [], []
    for cell, kind, tenor, quote in rows:
        place = table.place(kind, tenor)
        with located(place):
            kind, convexity = choose(kind, INSTRUMENTS), _convexity(table, cell)
            if kind in FUTURES:
                price, month = read_number(quote), _delivery(tenor, timeline, kind)
                found.append(futures.future(kind, timeline, place, price, month, terms, convexity))
                adjusted.append(convexity is not None)
            elif convexity:
                raise LmmError("only a future has a convexity adjustment. Clear the cell.")
            elif kind == "FRA":
                found.append(instruments.fra(timeline, place, next(rates), *_fra_tenors(tenor)))
            elif kind != "swap" and (day := squash(tenor).replace("/", "").upper()) in ("ON", "TN", "SN"):
                found.append(instruments.one_day_deposit(timeline, place, next(rates), day))
            else:
                make = instruments.deposit if kind == "deposit" else instruments.swap
                found.append(make(timeline, place, next(rates), read_tenor(tenor)))
    if adjusted:
        table.notes.append(futures.futures_note(table.name, timeline, adjusted, terms.vol))
    return found


def _convexity(table: CurveColumns, cell: Cell) -> float | None:
    """Its size says nothing of its unit, and the block's unit is that of the rates."""
    if cell is None:
        return None
    if (parsed := parse_number(cell)) is None:
        raise LmmError(not_a_number(cell, "Put the convexity adjustment there, or clear the cell."))
    number, has_unit = parsed
    qualifiers = split_qualifiers(table.block.header[table.index["convexity"]])[1]
    check_qualifiers(qualifiers, f"{table.name}, convexity")
    if number and not has_unit:
        if (unit := declared_unit(qualifiers)) is None:
            raise LmmError("its convexity has no unit. Put (bp), (%) or (decimal) after that header.")
        number /= {"decimal": 1, "%": 100, "bp": 10_000}[unit]
    return number


def _fra_tenors(cell: Cell) -> tuple[Tenor, Tenor]:
    match = FRA_TENOR.fullmatch(squash(cell))
    if not match or int(match[2]) <= int(match[1]):
        raise LmmError(f"{show(cell)} is not an FRA's tenor. Give its start and end in months, like 3x6.")
    return Tenor(int(match[1])), Tenor(int(match[2]) - int(match[1]))


def _delivery(cell: Cell, timeline: Timeline, kind: str) -> tuple[int, int]:
    """The year and month in which a future's period starts."""
    if timeline.valuation_date is None:
        raise LmmError(futures.NEEDS_DATE)
    match = re.fullmatch(rf"([{MONTH_CODES}]|(?:{'|'.join(MONTHS)})[a-z]*)(\d\d?|\d{{4}})", squash(cell))
    if match:
        month = 1 + (MONTH_CODES.index(match[1]) if len(match[1]) == 1 else MONTHS.index(match[1][:3]))
        year, now = int(match[2]), timeline.valuation_date.year
        if len(match[2]) > 1:
            return full_year(year), month
        # Last December's overnight future runs until March.
        runs_on = timeline.conventions.arrears and kind == "future"
        earliest = now - (runs_on and futures.quarter_end(now - 1, month) >= dt.date(now, 1, 1))
        return earliest + (year - earliest) % 10, month
    # Excel turns a typed Mar27 into a date: the 1st of March 2027 in some locales, the 27th of March in others.
    for date in date_readings(cell):
        if date.day == 1 or date == futures.third_wednesday(date.year, date.month):
            return date.year, date.month
    raise LmmError(f"{show(cell)} is not a futures month. Write it as H27, which a spreadsheet keeps as text.")
