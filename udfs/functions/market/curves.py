"""The bootstrap, and rates read from a curve."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import MAX_YEARS, Tenor
from lmm_xl.diagnostics import Span
from lmm_xl.market.curves.curve import TIME_TOLERANCE, Scheme
from lmm_xl.market.curves.instruments import forward_period, quoted_legs
from lmm_xl.market.curves.interpolation import zero_rate
from lmm_xl.market.doubts import Depends, bearing_on

from ...blocks.curve import ConventionsMissingError, read_curve
from ...blocks.inputs import Inputs
from ...calculations.doubts import market_doubts
from ...cells.notes import with_notes
from ...cells.ranges import Cell, Range, Table
from ...cells.values import bare_number, read_curve_time, read_start, read_tenor
from ..arguments import Scalars, elementwise
from ..registry import worksheet_function

CURVE = "The range that holds the curve and its settings"
START = "A tenor from spot, such as 18M or 1.5, or a date"


@worksheet_function("=LMM_BOOTSTRAP(A1:C40)", range="Ranges that hold a curve and its settings")
def lmm_bootstrap(*ranges: Range) -> Table:
    """The curve on the period grid: time, date, discount factor, zero rate, and the forward that ends there.

    With a discount curve, all are of the projection curve: use LMM_DISCOUNT to discount. A warning adds a note.
    """
    inputs = Inputs(ranges)
    curves = inputs.market.curves
    timeline, curve = curves.timeline, curves.projection
    points = timeline.schedule(int(curve.end / timeline.conventions.period.years * 1.02) + 1)
    points = points[timeline.curve_time(points) <= curve.end + TIME_TOLERANCE]
    if len(points) < 2:
        raise LmmError(f"it ends before the first {timeline.conventions.period} period. Add a longer quote.", "curve")
    times = timeline.curve_time(points[1:])
    factors = curve.discount(times)
    zeros = zero_rate(np.log(factors), times, curve.scheme.compounding)
    dates, forwards = map(timeline.date, points[1:].tolist()), curves.projected(timeline.leg(points))
    columns = times.tolist(), dates, factors.tolist(), zeros.tolist(), forwards.tolist()
    table: Table = [["time", "date", "discount factor", "zero rate", "forward"], *map(list, zip(*columns, strict=True))]
    if not (doubts := market_doubts(inputs)):
        return table
    return with_notes(table, [bearing_on(doubts, Depends.RATES, Span(*ends)) for ends in pairwise([0.0, *columns[0]])])


@worksheet_function(
    '=LMM_DISCOUNT(A1:C40, "5Y")', curve=CURVE, when="A tenor from spot, a date, or years of curve time"
)
def lmm_discount(curve: Range, when: Range) -> Table:
    """The discount factor from the reference date."""
    inputs = Inputs([curve])
    try:
        discounting = inputs.market.curves.discounting
    except ConventionsMissingError:
        years = [bare_number(cell) for row in when.rows for cell in row if cell is not None]
        if any(number is None or number > MAX_YEARS for number in years):
            raise
        blocks = inputs.blocks.named("discount curve") or inputs.blocks.named("curve")
        scheme = inputs.settings.fill(Scheme(), ())
        quotes = read_curve(blocks, inputs.market.timeline, scheme, inputs.market.futures_terms, [], times_only=True)
        discounting = quotes.curve(scheme, [])

    def factor(cell: Cell) -> float:
        return float(discounting.discount(read_curve_time(inputs.notation.read(cell), inputs.market.timeline)))

    return elementwise("LMM_DISCOUNT", lambda given: given.read("when", factor), when=when)


def _period(given: Scalars, inputs: Inputs) -> tuple[float, Tenor, Tenor]:
    anchor, start = given.read("start", lambda cell: read_start(inputs.notation.read(cell), inputs.market.timeline))
    length = given.read("tenor", read_tenor)
    if not length.years:
        raise LmmError("the tenor is zero. Give a length, such as 3M or 5Y.")
    return anchor, start, length


@worksheet_function('=LMM_FORWARD(A1:C40, "1Y", "3M")', curve=CURVE, start=START, tenor="The length of the period")
def lmm_forward(curve: Range, start: Range, tenor: Range) -> Table:
    """The simple forward rate, on the floating day count. A period that has begun uses the fixings."""
    inputs = Inputs([curve])
    curves = inputs.market.curves

    def rate(given: Scalars) -> float:
        anchor, offset, length = _period(given, inputs)
        first = curves.timeline.after(anchor, offset)
        leg = forward_period(curves.timeline, "", 0.0, first, curves.timeline.after(first, length)).floating
        conventions = curves.timeline.conventions
        if conventions.arrears or length == conventions.period:
            return float(curves.forwards(leg)[0])
        if first < curves.timeline.today:
            raise LmmError(
                f"this period has begun, and fixings are of the {conventions.period} rate, not of {length}. "
                "Give that tenor, or a later start."
            )
        return float(curves.projected(leg)[0])

    return elementwise("LMM_FORWARD", rate, start=start, tenor=tenor)


@worksheet_function('=LMM_SWAP_RATE(A1:C40, "2Y", "5Y")', curve=CURVE, start=START, tenor="The length of the swap")
def lmm_swap_rate(curve: Range, start: Range, tenor: Range) -> Table:
    """The par rate of a spot or forward swap."""
    inputs = Inputs([curve])
    curves = inputs.market.curves

    def rate(given: Scalars) -> float:
        floating, fixed = quoted_legs(curves.timeline, *_period(given, inputs))
        if floating.points[0] >= curves.timeline.spot:  # the bootstrap took no fixing, so its quotes come back
            return replace(curves, fixings={}).swap_rate(floating, fixed)
        if floating.payments[0] < curves.timeline.today:
            raise LmmError("this swap has already made a payment. Give a later start, or value it with LMM_PRICE.")
        return curves.swap_rate(floating, fixed)

    return elementwise("LMM_SWAP_RATE", rate, start=start, tenor=tenor)
