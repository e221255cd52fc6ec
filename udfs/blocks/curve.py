"""The curve block, in each of its layouts."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Note, Subject, info, located, warning
from lmm_xl.market.curves.curve import Scheme
from lmm_xl.market.curves.futures import FuturesTerms
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.quotes import CurveQuotes, Pillar

from ..cells.notes import UNREAD
from ..cells.qualifiers import qualifier_words
from ..cells.ranges import show
from ..cells.values import bare_number, date_readings, label, read_curve_time, read_date, read_number
from ..cells.words import heading, squash
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS, result_with_header
from .curve_checks import FREQUENCIES, compare_with_factors, zero_log
from .curve_columns import CurveColumns, months_warning, rough_years
from .curve_instruments import quoting_timeline, read_instruments

MONTH_TOLERANCE = 6e-4  # years: three printed decimals, and well under a day

SECOND_CURVE = "Keep one, or name the other 'discount curve' or 'expected curve'."


class ConventionsMissingError(LmmError):
    """A bootstrap on real dates came without its settings. Its times hold, but its tenors and rates do not."""


def read_curve(
    blocks: Sequence[Block],
    timeline: Timeline,
    scheme: Scheme,
    terms: FuturesTerms,
    notes: list[Note],
    times_only: bool = False,
) -> CurveQuotes:
    """The quotes in the blocks of one curve.

    `times_only` promises that the curve will be read at years of curve time, which need no conventions.
    """
    quotes: list[Instrument] = []
    pillars: list[Pillar] = []
    name = BlockId(blocks[0].name)
    quoting = quoting_timeline(blocks, timeline, notes)
    if quoting is not timeline:
        terms = replace(terms, fixings=None)
    for block in blocks:
        table = CurveColumns(block, notes, timeline)
        has_maturity = any(map(table.has, ("tenor", "end", "start", "ticker")))
        if has_maturity and (table.has("instrument", "rate") or table.has("start", "end", "rate")):
            quotes += read_instruments(table, "rate", quoting, terms)
            _check_beside_quotes(table, timeline)
        elif table.has("start", "forward"):
            quotes += read_instruments(table, "forward", timeline, terms)
            _check_beside_quotes(table, timeline)
        elif (table.has("date") or table.has("time")) and (table.has("discountfactor") or table.has("zerorate")):
            if not times_only:
                _check_conventions(table, timeline)
            more = _pillars(table, timeline, scheme)
            if not all(each.named for each in blocks):
                _check_apart(pillars, more, name)
            pillars += more
        elif table.has("rate") and not table.has("instrument"):
            raise LmmError(
                "these could be par, zero or forward rates. Add a column 'instrument', or head them 'zero rate'.", name
            )
        else:
            shown = ", ".join(label(block.typed_as(c)) for c in range(len(block.header)))[:80]
            raise LmmError(f"the header row, {shown}, is not known. Use {LAYOUTS['curve'].header}.", name)
    if quotes and pillars:
        raise LmmError(f"it is given twice, as quotes and as discount factors or zero rates. {SECOND_CURVE}", name)
    return CurveQuotes.of(name, timeline, quotes, pillars, notes)


def _check_apart(first: Sequence[Pillar], second: Sequence[Pillar], name: str) -> None:
    """Tables that were not named as one curve, and that cover the same years, are two curves."""
    overlap = first and second and max(min(first), min(second))[0] < min(max(first), max(second))[0]
    if overlap and sorted(first) != sorted(second):
        raise LmmError(f"two tables cover the same dates. {SECOND_CURVE}", name)


def _check_beside_quotes(table: CurveColumns, timeline: Timeline) -> None:
    """Warn of what stands beside the quotes and may be meant to count: a curve's values, or another day's date."""
    beside = [table.beside(word) for word in ("discountfactor", "zerorate") if table.has(word)]
    if beside:
        text = "factors or zero rates beside the quotes are not used, nor compared."
        table.notes.append(warning(Subject(table.name, UNREAD), text))
    dates = {cell for cell in table.beside("date") if cell is not None} if table.has("date") else set()
    known = {timeline.valuation_date, timeline.date(timeline.spot)}
    if others := sorted(label(cell) for cell in dates if known.isdisjoint(date_readings(cell))):
        text = f"its column of dates says {others[0]}, which is not the valuation date, and is not used."
        table.notes.append(warning(Subject(table.name, "date"), f"{text} Check 'valuation date', or head it 'end'."))


def date_of_factor_one(blocks: Sequence[Block]) -> dt.date | None:
    """The date on which a table of discount factors starts at exactly 1, which is the day that they discount to."""
    for block in blocks:
        words = [heading(cell) for cell in block.header]
        if {"date", "discountfactor"} <= set(words) and not result_with_header(block.header):
            when, what = words.index("date"), words.index("discountfactor")
            rows = [(min(dates), row[what]) for row in block.rows if len(dates := date_readings(row[when])) == 1]
            first = min(rows, key=lambda row: row[0], default=None)
            if first and first[1] == 1 and len(rows) == len(block.rows):
                return first[0]
    return None


def _check_conventions(table: CurveColumns, timeline: Timeline) -> None:
    """The textbook world ignores dates that come with times, so those of a real market must not pass unseen."""
    if not (timeline.conventions.textbook and table.has("time", "date")):
        return
    if timeline.valuation_date is not None and _counts_days(table):
        return
    for row in table.block.rows:
        time = bare_number(row[table.index["time"]])
        if time and row[table.index["date"]] is not None and abs(time - round(12 * time) / 12) > MONTH_TOLERANCE:
            if result_with_header(table.block.header):
                raise ConventionsMissingError(
                    "this bootstrap is on real dates, but the conventions are simple. Give the settings that it was "
                    "made with, or clear its dates to use the times alone.",
                    f"{table.name}, {time:.4f}",
                )
            text = "the times are used and the dates are not, as the conventions are simple."
            table.notes.append(warning(table.name, f"{text} Set 'conventions' and 'valuation date' for a real market."))
            return


def _pillars(table: CurveColumns, timeline: Timeline, scheme: Scheme) -> list[Pillar]:
    # Where there are both, the date is the fact and the time follows from it; the textbook world has only times.
    dated = table.has("date") and any(row[table.index["date"]] is not None for row in table.block.rows)
    by_date = not timeline.conventions.textbook or (timeline.valuation_date is not None and _counts_days(table))
    when = "date" if not table.has("time") or (dated and by_date) else "time"
    what = "discountfactor" if table.has("discountfactor") else "zerorate"
    every = table.cells(when, what)
    for bare in (cell for cell, value in every if value is None and cell is not None):
        table.notes.append(warning(Subject(table.name, (bare,), table.place(bare)), "left out, as it has no quote."))
    order = sorted((r for r, row in enumerate(every) if row[1] is not None), key=lambda r: rough_years(every[r][0]))
    cells, values = ([every[r][k] for r in order] for k in (0, 1))
    places = [table.place(cell) for cell in cells]
    said = [word for word in qualifier_words(table.qualifiers(what)) if word in FREQUENCIES]
    if len(set(said)) > 1:
        raise LmmError(f"its zero rates are said to be both {said[0]} and {said[-1]}. Keep one.", table.name)
    rates = table.rates(what, values, places) if what == "zerorate" else []
    if when == "date" and timeline.conventions.textbook:
        table.notes.append(info(table.name, "under the simple conventions each month is a twelfth of a year."))
    pillars = []
    for index, (cell, value, place) in enumerate(zip(cells, values, places, strict=True)):
        with located(place):
            time = read_curve_time(read_date(cell) if when == "date" else cell, timeline)
            if when == "date" and timeline.point(read_date(cell)) < timeline.today:
                raise LmmError("this date is before the valuation date. Check both.")
            if rates:
                log = zero_log(rates[index], time, said[0] if said else scheme.compounding)
            else:
                log = float(np.log(read_number(value))) if 0 < read_number(value) <= 3 else np.nan
            if not np.isfinite(log):
                raise LmmError(f"{show(value)} does not give a discount factor above 0 and near or below 1. Check it.")
        pillars.append(Pillar(time, log, place))
    table.notes += months_warning(table, when, cells)
    if table.has("time", "date") and dated:
        table.notes += _other_times(table, pillars, order, "time" if when == "date" else "date", timeline)
    for word in ("zero rate", "forward"):
        if squash(word) != what and table.has(squash(word)):
            beside = table.beside(squash(word))
            factors = [] if rates else values
            table.notes += compare_with_factors(table.name, word, pillars, factors, [beside[r] for r in order])
    return pillars


def _counts_days(table: CurveColumns) -> bool:
    """Whether the times are only the days from one date to each row's, over 365."""
    if not table.has("time", "date"):
        return False
    pairs = ((bare_number(row[table.index["time"]]), row[table.index["date"]]) for row in table.block.rows)
    origins = {
        round(min(dates).toordinal() - 365 * time, 6) if time is not None and (dates := date_readings(cell)) else None
        for time, cell in pairs
    }
    return (
        len(origins) == 1
        and None not in origins
        and len(table.block.rows) > 1
        and not result_with_header(table.block.header)
    )


def _other_times(
    table: CurveColumns, pillars: Sequence[Pillar], order: Sequence[int], word: str, timeline: Timeline
) -> list[Note]:
    """A warning if the times or the dates, whichever are not used, put a row somewhere else."""
    cells = table.beside(word)
    for pillar, r in zip(pillars, order, strict=True):
        with suppress(LmmError):  # what cannot be read is no evidence
            # Day counts differ by 1.4%, and the other column may count from spot.
            if abs(read_curve_time(cells[r], timeline) - pillar.time) > 0.02 + 0.02 * pillar.time:
                text = f"it is read as {pillar.time:.4g} years away, but its {word} is {label(cells[r])}."
                subject = Subject(table.name, word, pillar.place)
                return [warning(subject, f"{text} Check 'valuation date', or remove the wrong column.")]
    return []
