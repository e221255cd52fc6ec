"""The curve block, in each of its layouts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.quote_checks import CurveQuote, repeated
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import located
from lmm_xl.market.curves import instruments
from lmm_xl.market.curves.bootstrap import bootstrap
from lmm_xl.market.curves.curve import TIME_TOLERANCE, Curve, Scheme
from lmm_xl.market.curves.futures import FuturesTerms
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import log_discount

from ..cells.ranges import show
from ..cells.values import bare_number, read_curve_time, read_date, read_number, read_start
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS, result_with_header
from .curve_columns import CurveColumns
from .curve_instruments import quoting_timeline, read_instruments

MAX_PILLARS = 500
STEEP = 0.05  # a jump in the forward rate between neighbouring intervals that is more likely a typing error
MONTH_TOLERANCE = 6e-4  # years: three printed decimals, and well under a day

SECOND_CURVE = "Keep one, or name the other 'discount curve' or 'expected curve'."
PLAIN = FuturesTerms()

Pillar = tuple[float, float, str]  # time, log discount factor, place


class ConventionsMissingError(LmmError):
    """A bootstrap on real dates came without its settings. Its times hold, but its tenors and rates do not."""


def read_curve(
    blocks: Sequence[Block],
    timeline: Timeline,
    scheme: Scheme,
    notes: list[str],
    discounting: Curve | None = None,
    times_only: bool = False,
    seen: list[Callable[[], list[CurveQuote]]] | None = None,
    terms: FuturesTerms = PLAIN,
) -> Curve:
    """`times_only` promises that the curve will be read at years of curve time, which need no conventions.

    `seen` collects a way to list the quotes, which only the checks of a calibration need.
    """
    name = blocks[0].name
    quotes, pillars = read_quotes_or_pillars(blocks, timeline, scheme, notes, times_only, terms)
    curve = bootstrap(timeline, quotes, scheme, discounting) if quotes else _through(pillars, scheme, notes)
    if seen is not None:
        seen.append(partial(_for_checks, name, quotes, pillars, timeline))
    source = "bootstrapped from quotes" if quotes else "as given"
    notes.append(f"{name}: {len(curve.pillars)} pillars to {curve.end:.4g} years, {source}.")
    if discounting is not None:
        notes.append(
            f"{name}: it only projects the forwards. The discount factors and zero rates of LMM_BOOTSTRAP are this "
            "curve's; LMM_DISCOUNT gives those of the discount curve."
        )
    jumps = abs(np.diff(np.diff(curve.log_discounts, prepend=0) / np.diff(curve.pillars, prepend=0)))
    if jumps.size and jumps.max() > STEEP:
        time = curve.pillars[jumps.argmax()]
        notes.append(f"Warning: {name}: the forward jumps by {jumps.max():.1%} at {time:.4g} years. Check the quotes.")
    return curve


def read_quotes_or_pillars(
    blocks: Sequence[Block],
    timeline: Timeline,
    scheme: Scheme,
    notes: list[str],
    times_only: bool = False,
    terms: FuturesTerms = PLAIN,
) -> tuple[list[Instrument], list[Pillar]]:
    """One of the two is empty."""
    quotes: list[Instrument] = []
    pillars: list[Pillar] = []
    name = blocks[0].name
    quoting = quoting_timeline(blocks, timeline, notes)
    if quoting is not timeline:
        terms = replace(terms, fixings=None)
    for block in blocks:
        table = CurveColumns(block, notes, timeline, scheme)
        if table.has("instrument", "tenor", "rate"):
            quotes += read_instruments(table, quoting, terms)
            if table.has("discountfactor") or table.has("zerorate"):
                notes.append(f"Warning: {name}: factors or zero rates beside the quotes are not used, nor compared.")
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
    if quotes:
        quotes = _distinct(quotes, timeline, notes)
        if len(quotes) > MAX_PILLARS:
            raise LmmError(f"it has {len(quotes)} quotes, and the limit is {MAX_PILLARS}. Remove some.", name)
    if not quotes and not any(time > TIME_TOLERANCE for time, _, _ in pillars):
        raise LmmError("it has no quote after the reference date. Add rows under its header.", name)
    return quotes, pillars


def _for_checks(
    name: str, quotes: Sequence[Instrument], pillars: Sequence[Pillar], timeline: Timeline
) -> list[CurveQuote]:
    found = [CurveQuote(name, "zero rate", time, -log / time, place) for time, log, place in pillars if time > 0]
    ends = timeline.curve_time(np.array([quote.floating.points[-1] for quote in quotes])).tolist() if quotes else []
    for quote, end in zip(quotes, ends, strict=True):
        is_spot = quote.floating.points[0] <= timeline.spot
        kind = "swap" if quote.fixed is not quote.floating else "deposit" if is_spot else "forward"
        kind = kind if quote.shares is None else "average"
        found.append(CurveQuote(name, kind, end, quote.rate, quote.label))
    return found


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


def _distinct(quotes: Sequence[Instrument], timeline: Timeline, notes: list[str]) -> list[Instrument]:
    seen: dict[tuple[bytes, bytes], Instrument] = {}
    repeats = []
    for quote in quotes:
        if timeline.curve_time(quote.floating.points[0]) < -TIME_TOLERANCE:
            notes.append(f"{quote.label}: left out, as it starts before the reference date.")
            continue
        first = seen.setdefault((quote.floating.points.tobytes(), quote.fixed.accruals.tobytes()), quote)
        if first.rate != quote.rate:
            raise LmmError(f"there are two quotes, {first.rate:.4%} and {quote.rate:.4%}. Keep one.", quote.label)
        if first is not quote:
            repeats.append(quote.label)
    notes += repeated(repeats)
    return list(seen.values())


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
            table.notes.append(
                f"Warning: {table.name}: the times are used and the dates are not, as the conventions are simple. "
                "Set 'conventions' and 'valuation date' for a real market."
            )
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
        table.notes.append(f"{table.name}: the discount factors are used, and the zero rates are not.")
    if when == "date" and timeline.conventions.textbook:
        table.notes.append(f"{table.name}: under the simple conventions each month is a twelfth of a year.")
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
        pillars.append((time, log, place))
    return pillars


def _through(pillars: Sequence[Pillar], scheme: Scheme, notes: list[str]) -> Curve:
    """The curve through given factors, rebased to the reference date where they start earlier."""
    kept: list[Pillar] = []
    repeats = []
    for time, log, place in sorted(pillars):
        if not kept or time - kept[-1][0] > TIME_TOLERANCE:
            kept.append((time, log, place))
        elif abs(log - kept[-1][1]) > 1e-13:
            raise LmmError("there are two different quotes for this date. Keep one.", place)
        elif time > TIME_TOLERANCE:
            repeats.append(place)
    notes += repeated(repeats)
    times, logs = np.array([pillar[:2] for pillar in kept]).T
    if times[0] <= TIME_TOLERANCE and (base := float(np.interp(0.0, times, logs))):
        if abs(base) > 0.01:
            raise LmmError("the discount factor at the reference date is not near 1. Check it.", kept[0][2])
        notes.append(
            f"{kept[0][2].split(',')[0]}: the factors are divided by {np.exp(base):.7f}, that of the reference date."
        )
        logs = logs - base
    later = times > TIME_TOLERANCE
    return Curve(times[later], logs[later], scheme)
