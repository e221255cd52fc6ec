"""The curve block, in each of its layouts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Note, Subject, info, located, warning
from lmm_xl.market.curves import instruments
from lmm_xl.market.curves.curve import Scheme
from lmm_xl.market.curves.futures import FuturesTerms
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import log_discount
from lmm_xl.market.curves.quotes import CurveQuotes, Pillar

from ..cells.notes import UNREAD
from ..cells.ranges import show
from ..cells.values import bare_number, read_curve_time, read_date, read_number, read_start
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS, result_with_header
from .curve_columns import CurveColumns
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
        table = CurveColumns(block, notes, timeline, scheme)
        if table.has("instrument", "tenor", "rate"):
            quotes += read_instruments(table, quoting, terms)
            if table.has("discountfactor") or table.has("zerorate"):
                block.use(*(table.index[word] for word in ("discountfactor", "zerorate") if table.has(word)))
                text = "factors or zero rates beside the quotes are not used, nor compared."
                notes.append(warning(Subject(name, UNREAD), text))
        elif table.has("start", "forward"):
            quotes += _forwards(table, timeline)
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
            raise LmmError(f"the header row is not known. Use {LAYOUTS['curve'].header}.", name)
    if quotes and pillars:
        raise LmmError(f"it is given twice, as quotes and as discount factors or zero rates. {SECOND_CURVE}", name)
    return CurveQuotes.of(name, timeline, quotes, pillars, notes)


def _check_apart(first: Sequence[Pillar], second: Sequence[Pillar], name: str) -> None:
    """Tables that were not named as one curve, and that cover the same years, are two curves."""
    overlap = first and second and max(min(first), min(second))[0] < min(max(first), max(second))[0]
    if overlap and sorted(first) != sorted(second):
        raise LmmError(f"two tables cover the same dates. {SECOND_CURVE}", name)


def _forwards(table: CurveColumns, timeline: Timeline) -> list[Instrument]:
    rows = table.rows("start", "forward")
    places = [table.place(start) for start, _ in rows]
    found = []
    for (cell, _), place, rate in zip(rows, places, table.rates("forward", [r[1] for r in rows], places), strict=True):
        with located(place):
            anchor, start = read_start(cell, timeline)
            points = (timeline.after(anchor, tenor) for tenor in (start, start + timeline.conventions.period))
            found.append(instruments.forward_period(timeline, place, rate, *points))
    return found


def _check_conventions(table: CurveColumns, timeline: Timeline) -> None:
    """The textbook world ignores dates that come with times, so those of a real market must not pass unseen."""
    if not (timeline.conventions.textbook and table.has("time", "date")):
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
    when = "date" if not table.has("time") or (dated and not timeline.conventions.textbook) else "time"
    what = "discountfactor" if table.has("discountfactor") else "zerorate"
    rows = table.rows(when, what)
    places = [table.place(cell) for cell, _ in rows]
    if what == "zerorate":
        values = table.rates(what, [cell for _, cell in rows], places)
    elif table.has("zerorate"):
        table.notes.append(info(table.name, "the discount factors are used, and the zero rates are not."))
    if when == "date" and timeline.conventions.textbook:
        table.notes.append(info(table.name, "under the simple conventions each month is a twelfth of a year."))
    pillars = []
    for index, ((cell, value), place) in enumerate(zip(rows, places, strict=True)):
        with located(place):
            time = read_curve_time(read_date(cell) if when == "date" else cell, timeline)
            if when == "date" and timeline.point(read_date(cell)) < timeline.today:
                raise LmmError("this date is before the valuation date. Check both.")
            if what == "zerorate":
                log = float(log_discount(values[index], time, scheme.compounding))
            else:
                log = float(np.log(read_number(value))) if 0 < read_number(value) <= 3 else np.nan
            if not np.isfinite(log):
                raise LmmError(f"{show(value)} does not give a discount factor above 0 and near or below 1. Check it.")
        pillars.append(Pillar(time, log, place))
    return pillars
