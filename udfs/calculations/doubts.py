"""The warnings on a market that is read without a calibration, for a bootstrap's or a stripping's rows."""

from collections.abc import Sequence

from lmm_xl.calibration.quote_checks import curve_warnings
from lmm_xl.diagnostics import BlockId
from lmm_xl.market.doubts import Doubt, doubts_of
from lmm_xl.market.vanilla.quotes import Quote

from ..blocks.inputs import Inputs
from ..cells.notes import AT_EDGE


def market_doubts(inputs: Inputs, quotes: Sequence[Quote] = ()) -> list[Doubt]:
    """Those of reading the input so far, and of checking its curves.

    A range that is drawn too small only makes such a result shorter, so that warning is left out.
    """
    market = inputs.market
    scheme, checks = market.curves.projection.scheme, curve_warnings(market.curve_quotes)
    notes = [note for note in (*checks, *inputs.market_notes()) if note.subject.item != AT_EDGE]
    # Fixings reach a curve only through a future that has begun, which is then geared.
    if all(each.gearing == 1 for curve in market.curve_quotes for each in curve.instruments):
        notes = [note for note in notes if note.subject.block != BlockId.FIXINGS]
    return doubts_of(notes, market.curve_quotes, quotes, scheme)
