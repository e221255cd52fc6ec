"""A curve's table, and past fixings, as a Python caller gives them."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Note, located
from lmm_xl.market.curves.curve import Scheme
from lmm_xl.market.curves.fixings import LONGEST_TERM_RATE, PastRates, fixings_by_point, swap_fixings_by_point
from lmm_xl.market.curves.futures import FUTURES, FuturesTerms
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import log_discount
from lmm_xl.market.curves.quotes import INSTRUMENTS, CurveQuotes, Pillar, overnight_timeline
from lmm_xl.market.curves.rows import FORWARD, CurveRow, When, forward_swap_tenors, overnight_kinds, row_instruments
from lmm_xl.settings import Between, one_of, whole_months

from .tables import Row, Table, named_rows, require
from .values import as_date, as_date_or_tenor, as_number, as_rate, doubtful_rates, shown

_QUOTED = ("instrument", "tenor", "rate")
_COLUMNS = (*_QUOTED, "convexity", "start", "end", "forward", "date", "time", "discount factor", "zero rate")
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
        if columns <= {*_QUOTED, "convexity", "start", "end"} or columns - {"end", "tenor"} == {"start", "forward"}:
            quotes = _instruments(block, rows, timeline, terms, notes)
        elif columns in _PILLARS:
            pillars = [_pillar(block, row, sorted(columns, key=_COLUMNS.index), timeline, scheme) for row in rows]
        else:
            raise LmmError(
                f"the columns {', '.join(sorted(columns))} do not go together. Give instrument, rate, and tenor or "
                "start and end; or start and forward; or date or time, with discount factor or zero rate."
            )
    zeros = [row["zero rate"] for row in rows if "zero rate" in row]
    notes += doubtful_rates(block, [*(quote.rate for quote in quotes), *zeros])
    return CurveQuotes.of(block, timeline, quotes, pillars, notes)


def past_fixings(table: Table, timeline: Timeline, notes: list[Note]) -> PastRates:
    """The market's own past rates, and past swap rates. A date with a blank rate is passed over."""
    series: dict[Tenor | None, dict[dt.date, float]] = {}  # by the swap's tenor
    with located(BlockId.FIXINGS):
        for row in named_rows(table, ("date", "rate", "tenor"), ("date", "rate"), _swap_column):
            date = as_date(require(row, "date")[0])
            with located(f"fixings, {date}"):
                for column in (column for column in row if column not in ("date", "tenor")):
                    tenor = _swap_tenor(row.get("tenor"), timeline) if column == "rate" else whole_months(column)
                    rates, rate = series.setdefault(tenor, {}), as_rate(row[column])
                    if rates.setdefault(date, rate) != rate:
                        raise LmmError(f"there are two rates, {rates[date]:.4%} and {rate:.4%}. Keep one.")
    notes += doubtful_rates(BlockId.FIXINGS, [rate for rates in series.values() for rate in rates.values()])
    swaps = {tenor: rates for tenor, rates in series.items() if tenor}
    own = fixings_by_point(series.get(None, {}), timeline, notes)
    return PastRates(own, swap_fixings_by_point(swaps, timeline, notes))


def _swap_column(name: object) -> str | None:
    """The tenor of a column named like CMS 10Y, or 10Y alone."""
    match = re.fullmatch(r"(cms)?[ _]?(\d{1,3}[my])", str(name).strip().lower())
    tenor = Tenor.parse(match[2]) if match else None
    return str(tenor) if match and tenor and (match[1] or tenor.months > LONGEST_TERM_RATE) else None


def _swap_tenor(given: object, timeline: Timeline) -> Tenor | None:
    """The tenor of a row's swap rate, or None if the row is of the market's own rate."""
    tenor = None if given is None else whole_months(given)
    if tenor is None or (tenor == timeline.conventions.period and not timeline.conventions.arrears):
        return None
    if tenor.months <= LONGEST_TERM_RATE:
        raise LmmError(f"{tenor} is not the market's rate. Drop the row; or for a swap, use a column 'CMS {tenor}'.")
    return tenor


def _instruments(
    block: BlockId, rows: list[Row], timeline: Timeline, terms: FuturesTerms, notes: list[Note]
) -> list[Instrument]:
    quoted = [_quote(block, row) for row in rows]
    overnight = overnight_kinds(block, [(row.kind, row.tenor) for row in quoted])
    if overnight and not timeline.conventions.arrears:
        timeline, terms = overnight_timeline(block, overnight[0], timeline, notes), replace(terms, fixings=None)
    return row_instruments(block, quoted, timeline, terms, notes)


def _quote(block: BlockId, row: Row) -> CurveRow:
    """A future's `tenor` is its name, or any date in the month in which it starts, and its `rate` is its price."""
    if "forward" in row or ("instrument" not in row and "rate" not in row):
        kind, quote = FORWARD, require(row, "start", "forward")[1]
    else:
        name, quote = require(row, "instrument", "rate")
        kind = one_of(name, INSTRUMENTS)
    dates = " to ".join(shown(row[column]) for column in ("start", "end") if column in row)
    words = [kind * (kind != FORWARD), dates * ("start" in row or "tenor" not in row), shown(row.get("tenor", ""))]
    with located(place := f"{block}, {' '.join(filter(None, words))}"):
        start, end = (as_date_or_tenor(row[column]) if column in row else None for column in ("start", "end"))
        convexity = as_number(row["convexity"]) if "convexity" in row else None
        number = as_number(quote) if kind in FUTURES else as_rate(quote)
        return CurveRow(kind, place, number, _tenor(row.get("tenor")), start, end, convexity)


def _tenor(given: object) -> When | str | None:
    """Text that is no tenor or date is a name, such as `3x6` or `SR3H7`."""
    if given is None:
        return None
    if isinstance(given, str):
        is_date = re.fullmatch(r"\s*\d+-\d+-\d+\s*", given)
        if forward_swap_tenors(given) or not (is_date or Tenor.parse(given)):
            return given
    return as_date_or_tenor(given)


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
