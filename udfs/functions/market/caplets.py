"""Caplet stripping."""

from collections.abc import Sequence

import numpy as np

from lmm_xl import LmmError
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote, nearest_the_money
from lmm_xl.market.vanilla.stripping import strip_caplets

from ...blocks.inputs import Inputs
from ...blocks.vols import default_vol_type
from ...cells.ranges import NA, Cell, Range, Table, message
from ..registry import worksheet_function


@worksheet_function("=LMM_STRIP_CAPLETS(A1:C60)", range="Ranges that hold a curve, caps and their settings")
def lmm_strip_caplets(*ranges: Range) -> Table:
    """Caplet vols from flat cap vols, at the money or by strike: expiry, strike, cap vol, caplet vol."""
    return strip(Inputs(ranges))


def strip(inputs: Inputs) -> Table:
    inputs.require("curve")
    periods, quotes, _ = inputs.on_periods(inputs.quotes("caplets", "caps"))
    kind = quotes[-1].vol_type
    if len({quote.vol_type for quote in quotes}) > 1:
        inputs.note(f"caplets: converted to {kind.name} vols, as the caps are.")
    method = inputs.settings.get("stripping", "interpolated")
    columns = by_strike(quotes, periods)
    rows: Table = []
    failures = []
    for column in columns:
        try:
            stripped = strip_caplets(periods, column, method, kind)
        except LmmError as error:
            failures.append(error)
            rows += _failed_rows(periods, column, error)
            continue
        cap_vols = [NA if np.isnan(vol) else vol for vol in stripped.cap_vols]
        starts = periods.resets[periods.first :]
        rows += map(list, zip(starts, stripped.strikes, cap_vols, stripped.caplet_vols, strict=False))
    if len(failures) == len(columns):
        raise failures[0]
    note_overlap(inputs, quotes)
    # The header keeps a type that the settings would not give back.
    vol = "caplet vol" if kind == default_vol_type(inputs.settings) else f"caplet vol ({kind.name})"
    header: list[Cell] = ["expiry", "strike", "cap vol", vol, *(["note"] if failures else [])]
    return [header, *sorted(rows, key=lambda row: row[:2])]


def _failed_rows(periods: Periods, column: Sequence[Quote], error: LmmError) -> Table:
    last = max(quote.span(periods.timeline.conventions.period)[1] for quote in column)
    strike = column[0].strike
    return [
        [periods.resets[i], periods.cap_strikes[i] if strike is None else strike, NA, NA, message(error)]
        for i in range(periods.first, last + 1)
    ]


def note_overlap(inputs: Inputs, quotes: Sequence[Quote]) -> None:
    ends = [(quote.start + quote.length).years for quote in quotes]
    reach = max((end for quote, end in zip(quotes, ends, strict=True) if quote.instrument == "caplet"), default=0)
    covered = [str(q.tenor) for q, end in zip(quotes, ends, strict=True) if q.instrument == "cap" and end <= reach]
    if covered:
        inputs.note(f"caps: not stripped where caplet quotes cover them: {', '.join(dict.fromkeys(covered))}.")


def by_strike(quotes: Sequence[Quote], periods: Periods) -> list[list[Quote]]:
    """The quotes of each stripping: one for each strike of the caps, with the caplets at that strike."""
    columns: dict[float | None, list[Quote]] = {}
    for quote in quotes:
        columns.setdefault(quote.strike, []).append(quote)
    if len(nearest_the_money(quotes, periods)) == len(quotes) and all(q.instrument == "caplet" for q in quotes):
        return [list(quotes)]  # one caplet for each expiry, each at its own strike
    with_caps = [column for column in columns.values() if any(quote.instrument == "cap" for quote in column)]
    for column in columns.values():
        if with_caps and column not in with_caps:
            raise LmmError("no cap has this strike. Quote caplets and caps at the same strikes.", column[0].place)
    return list(columns.values())
