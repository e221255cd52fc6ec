"""The fixings block: past values of the market's own rate."""

import datetime as dt
from collections.abc import Sequence

from lmm_xl import LmmError
from lmm_xl.conventions.markets import Conventions, overnight
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, located
from lmm_xl.market.curves.fixings import fixings_by_point

from ..cells.qualifiers import OVERNIGHT_RATES, TERM_RATES, check_qualifiers, qualifier_words
from ..cells.ranges import NA
from ..cells.units import RATE, Entry, declared_unit, read_quantities
from ..cells.values import label, read_date
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block

_TERM_RATES = {"EUR-3M": "euribor", "EUR-6M": "euribor", "ZAR": "jibar"}


def read_fixings(blocks: Sequence[Block], timeline: Timeline, notes: list[Note]) -> dict[float, float]:
    """By the timeline's point for each date."""
    rates: dict[dt.date, float] = {}
    for date, rate in (row for block in blocks for row in _rows(block, timeline.conventions, notes)):
        if rates.setdefault(date, rate) != rate:
            raise LmmError(f"there are two rates, {rates[date]:.4%} and {rate:.4%}. Keep one.", f"fixings, {date}")
    return fixings_by_point(rates, timeline, notes)


def _rows(block: Block, conventions: Conventions, notes: list[Note]) -> list[tuple[dt.date, float]]:
    words = [heading(cell) for cell in block.header]
    if not {"date", "rate"} <= set(words):
        raise LmmError("the header row is not known. Use date, rate.", "fixings")
    when, what = words.index("date"), words.index("rate")
    block.use(when, what)
    qualifiers = (*block.qualifiers, *split_qualifiers(block.header[what])[1])
    check_qualifiers(qualifiers, "fixings", [] if conventions.arrears else [squash(str(conventions.period))])
    _check_rate(qualifier_words(qualifiers), conventions)
    with located("fixings"):
        unit = declared_unit(qualifiers)
    entries = []
    for r, row in enumerate(block.rows):
        # Downloads leave a holiday blank or #N/A. A fixing that is needed is asked for by its date.
        if row[what] is not None and row[what] != NA:
            with located(f"fixings, {block.address(r, when)}"):
                entries.append((read_date(row[when]), Entry(row[what], f"fixings, {label(row[when])}", unit)))
    entries.sort(key=lambda entry: entry[0])
    rates = read_quantities([entry for _, entry in entries], RATE, "fixings", notes)
    return [(date, rate) for (date, _), rate in zip(entries, rates, strict=True)]


def _check_rate(words: Sequence[str], conventions: Conventions) -> None:
    """Fixings that name another rate than the market's must not stand in for it."""
    own = overnight(conventions).name.lower() if conventions.arrears else _TERM_RATES.get(conventions.name)
    allowed = {own} if conventions.name != "simple" else OVERNIGHT_RATES if conventions.arrears else TERM_RATES
    for word in words:
        if word in OVERNIGHT_RATES | TERM_RATES and word not in allowed:
            raise LmmError(
                f"they are of {word.upper()}, which is not the rate of the {conventions.name} conventions in "
                f"{conventions.fixing}. Give that rate's fixings, or change 'conventions'.",
                "fixings",
            )
