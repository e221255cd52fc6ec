"""How far the curves reach, and the quotes that lie past that."""

from collections.abc import Sequence

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import Note, Span, Subject, warning
from lmm_xl.market.curves.curve import TIME_TOLERANCE, Curves

from .quotes import Quote


def reaches(curves: Curves, end: Tenor) -> bool:
    """Whether both curves, extended as far as they may be, give rates up to a payment for `end` after spot."""
    timeline, curve = curves.timeline, curves.shorter
    if abs(end.years - curve.reach) > 0.5 + 0.05 * end.years:  # too far from the limit for dates to matter
        return end.years < curve.reach
    paid = timeline.leg(np.array([timeline.spot, timeline.after(timeline.spot, end)])).payments[-1]
    return float(timeline.curve_time(paid)) <= curve.reach + TIME_TOLERANCE


def past_reach_warning(curves: Curves, lost: Sequence[Quote], kept: Sequence[Quote]) -> Note:
    """The warning for one block's quotes that the curves do not reach. It bears on what the `kept` ones leave open."""
    block, first = lost[0].block, min(lost, key=lambda quote: quote.end.years)
    covered = max((quote.end.years for quote in kept if quote.block == block), default=0.0)
    return warning(
        Subject(block, Span(covered)),
        f"{len(lost)} left out, such as {first.short_place}, as the curve ends at {curves.shorter.end:.4g} years. "
        "Add longer curve quotes.",
    )
