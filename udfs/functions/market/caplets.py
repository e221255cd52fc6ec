"""Caplet stripping."""

from collections.abc import Sequence

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.quote_checks import suspecting, vol_warnings
from lmm_xl.diagnostics import BlockId, Span, info
from lmm_xl.market.doubts import Depends, Doubt, bearing_on
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quote_sets import by_strike, overlap_notes
from lmm_xl.market.vanilla.quotes import Quote, QuoteId
from lmm_xl.market.vanilla.stripping import strip_caplets

from ...blocks.inputs import Inputs
from ...blocks.vol_types import default_vol_type
from ...calculations.doubts import market_doubts
from ...cells.notes import row_note
from ...cells.ranges import NA, Cell, Range, Table, message
from ..registry import worksheet_function


@worksheet_function("=LMM_STRIP_CAPLETS(A1:C60)", range="Ranges that hold a curve, caps and their settings")
def lmm_strip_caplets(*ranges: Range) -> Table:
    """Caplet vols from flat cap vols, at the money or by strike: expiry, strike, cap vol, caplet vol."""
    return strip(Inputs(ranges))


def strip(inputs: Inputs) -> Table:
    inputs.blocks.require("curve")
    grid = inputs.market.grid(inputs.market.quotes("caplets", "caps"))
    periods, quotes = grid.periods, grid.quotes
    kind = quotes[-1].vol_type
    if len({quote.vol_type for quote in quotes}) > 1:
        inputs.log.add(info(BlockId.CAPLETS, f"converted to {kind.name} vols, as the caps are."))
    method = inputs.settings.get("stripping", "interpolated")
    columns = by_strike(quotes, periods)
    inputs.log.add(*vol_warnings(quotes, periods))
    doubts = market_doubts(inputs, quotes)
    rows: Table = []
    failures = []
    for column in columns:
        try:
            with suspecting(inputs.market.curve_quotes):
                stripped = strip_caplets(periods, column, method, kind)
        except LmmError as error:
            failures.append(error)
            rows += _failed_rows(periods, column, error)
            continue
        cap_vols = [NA if np.isnan(vol) else vol for vol in stripped.cap_vols]
        starts, notes = periods.resets[periods.first :], _notes_by_caplet(doubts, periods, column)
        rows += map(list, zip(starts, stripped.strikes, cap_vols, stripped.caplet_vols, notes, strict=False))
    if len(failures) == len(columns):
        raise failures[0]
    inputs.log.add(*overlap_notes(quotes))
    # The header keeps a type that the settings would not give back.
    vol = "caplet vol" if kind == default_vol_type(inputs.settings) else f"caplet vol ({kind.name})"
    header: list[Cell] = ["expiry", "strike", "cap vol", vol, "note"]
    width = len(header) - (not any(row[-1] for row in rows))
    return [row[:width] for row in (header, *sorted(rows, key=lambda row: row[:2]))]


def _notes_by_caplet(doubts: Sequence[Doubt], periods: Periods, column: Sequence[Quote]) -> list[str | None]:
    """The warnings that bear on each caplet of one stripping. Those on a quote at another strike do not."""
    own = {quote.id for quote in column}
    doubts = [d for d in doubts if not isinstance(item := d.note.subject.item, QuoteId) or item in own]
    times = periods.timeline.curve_time(periods.points).tolist()
    spans = map(Span, times[periods.first :], times[periods.first + 1 :])
    return [row_note(bearing_on(doubts, Depends.VOLS, span)) or None if doubts else None for span in spans]


def _failed_rows(periods: Periods, column: Sequence[Quote], error: LmmError) -> Table:
    last = max(quote.span(periods.timeline.conventions.period)[1] for quote in column)
    strike = column[0].strike
    return [
        [periods.resets[i], periods.cap_strikes[i] if strike is None else strike, NA, NA, message(error)]
        for i in range(periods.first, last + 1)
    ]
