"""A curve's table, and past fixings, as a Python caller gives them."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Note, located
from lmm_xl.market.curves import futures, instruments
from lmm_xl.market.curves.curve import Scheme
from lmm_xl.market.curves.fixings import fixings_by_point
from lmm_xl.market.curves.futures import FUTURES, FuturesTerms
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import log_discount
from lmm_xl.market.curves.quotes import INSTRUMENTS, OVERNIGHT_INSTRUMENTS, CurveQuotes, Pillar, overnight_timeline
from lmm_xl.settings import Between, as_tenor, one_of

from .tables import Row, Table, named_rows, require
from .values import as_date, as_date_or_tenor, as_number, as_rate, doubtful_rates, shown

_QUOTED = ("instrument", "tenor", "rate")
_COLUMNS = (*_QUOTED, "convexity", "start", "forward", "date", "time", "discount factor", "zero rate")
_PILLARS = [{when, what} for when in ("date", "time") for what in ("discount factor", "zero rate")]


def curve_quotes(
    block: BlockId, table: Table, timeline: Timeline, scheme: Scheme, terms: FuturesTerms, notes: list[Note]
) -> CurveQuotes:
    """The quotes in a table of instruments, of forwards, or of discount factors or zero rates."""
    quotes: list[Instrument] = []
    pillars: list[Pillar] = []
    with located(block):
        rows = named_rows(table, _COLUMNS, _QUOTED)
        columns = {column for row in rows for column in row}
        if columns - {"convexity"} <= set(_QUOTED):
            quotes = _instruments(block, rows, timeline, terms, notes)
        elif columns == {"start", "forward"}:
            quotes = [_forward(block, row, timeline) for row in rows]
        elif columns in _PILLARS:
            pillars = [_pillar(block, row, sorted(columns, key=_COLUMNS.index), timeline, scheme) for row in rows]
        else:
            raise LmmError(
                f"the columns {', '.join(sorted(columns))} do not go together. Give instrument, tenor and rate; or "
                "start and forward; or date or time, with discount factor or zero rate."
            )
    zeros = [row["zero rate"] for row in rows if "zero rate" in row]
    notes += doubtful_rates(block, [*(quote.rate for quote in quotes), *zeros])
    return CurveQuotes.of(block, timeline, quotes, pillars, notes)


def past_fixings(table: Table, timeline: Timeline, notes: list[Note]) -> dict[float, float]:
    """Past rates by the timeline's point for each date. A date with a blank rate is passed over."""
    rates: dict[dt.date, float] = {}
    with located(BlockId.FIXINGS):
        for row in named_rows(table, ("date", "rate"), ("date", "rate")):
            date = as_date(require(row, "date")[0])
            with located(f"fixings, {date}"):
                if "rate" in row and rates.setdefault(date, as_rate(row["rate"])) != row["rate"]:
                    raise LmmError(f"there are two rates, {rates[date]:.4%} and {row['rate']:.4%}. Keep one.")
    notes += doubtful_rates(BlockId.FIXINGS, list(rates.values()))
    return fixings_by_point(rates, timeline, notes)


def _instruments(
    block: BlockId, rows: list[Row], timeline: Timeline, terms: FuturesTerms, notes: list[Note]
) -> list[Instrument]:
    kinds = [one_of(require(row, *_QUOTED)[0], INSTRUMENTS) for row in rows]
    overnight = [kind for kind in kinds if kind in OVERNIGHT_INSTRUMENTS]
    if overnight and not timeline.conventions.arrears:
        timeline, terms = overnight_timeline(block, overnight[0], timeline, notes), replace(terms, fixings=None)
    quotes = []
    for kind, row in zip(kinds, rows, strict=True):
        with located(place := f"{block}, {kind} {shown(row['tenor'])}"):
            make = _future if kind in FUTURES else _cash_or_swap
            quotes.append(make(kind, row, place, timeline, terms))
    if adjusted := ["convexity" in row for kind, row in zip(kinds, rows, strict=True) if kind in FUTURES]:
        notes.append(futures.futures_note(block, timeline, adjusted, terms.vol))
    return quotes


def _future(kind: str, row: Row, place: str, timeline: Timeline, terms: FuturesTerms) -> Instrument:
    """Its `tenor` is any date in the month in which its period starts, and its `rate` is its price."""
    month, convexity = as_date(row["tenor"]), row.get("convexity")
    given = None if convexity is None else as_number(convexity)
    return futures.future(kind, timeline, place, as_number(row["rate"]), (month.year, month.month), terms, given)


def _cash_or_swap(kind: str, row: Row, place: str, timeline: Timeline, terms: FuturesTerms) -> Instrument:
    rate, tenor = as_rate(row["rate"]), row["tenor"]
    if row.get("convexity"):
        raise LmmError("only a future has a convexity adjustment. Leave it blank.")
    if kind == "FRA":
        match = re.fullmatch(r"(\d{1,3}) ?x ?(\d{1,3})", str(tenor).strip().lower())
        if not match or int(match[2]) <= int(match[1]):
            raise LmmError(f"{tenor!r} is not an FRA's tenor. Give its start and end in months, like '3x6'.")
        return instruments.fra(timeline, place, rate, Tenor(int(match[1])), Tenor(int(match[2]) - int(match[1])))
    if kind != "swap" and (day := str(tenor).upper()) in ("ON", "TN", "SN"):
        return instruments.one_day_deposit(timeline, place, rate, day)
    return (instruments.deposit if kind == "deposit" else instruments.swap)(timeline, place, rate, as_tenor(tenor))


def _forward(block: BlockId, row: Row, timeline: Timeline) -> Instrument:
    given, rate = require(row, "start", "forward")
    with located(place := f"{block}, {shown(given)}"):
        start = as_date_or_tenor(given)
        anchor, offset = (timeline.spot, start) if isinstance(start, Tenor) else (timeline.point(start), Tenor())
        points = (timeline.after(anchor, tenor) for tenor in (offset, offset + timeline.conventions.period))
        return instruments.forward_period(timeline, place, as_rate(rate), *points)


def curve_time(when: object, timeline: Timeline) -> float:
    """Years of the curve's time. A number is that already; a date, or a tenor from spot, is converted."""
    if not isinstance(when, str | dt.date | np.datetime64):
        return float(Between(0, 150).check(when))
    found = as_date_or_tenor(when)
    point = timeline.after(timeline.spot, found) if isinstance(found, Tenor) else timeline.point(found)
    if point < timeline.today:
        raise LmmError("this date is before the valuation date. Check both.")
    return float(timeline.curve_time(point))


def _pillar(block: BlockId, row: Row, columns: list[str], timeline: Timeline, scheme: Scheme) -> Pillar:
    when, value = require(row, *columns)
    with located(place := f"{block}, {shown(when)}"):
        time = curve_time(as_date(when) if "date" in row else when, timeline)
        if "zero rate" in row:
            log = float(log_discount(as_rate(value), time, scheme.compounding))
        else:
            log = float(np.log(value)) if 0 < as_number(value) <= 3 else np.nan
        if not np.isfinite(log):
            raise LmmError(f"{value!r} does not give a discount factor above 0 and near or below 1. Check it.")
    return Pillar(time, log, place)
