"""A swaption matrix with its holes filled or its quotes smoothed, and the parts of it that a method can take."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.settings import OneOf, Option

from .options import Options
from .problem import Problem
from .swaption_forms import FORMS

SWAPTION_MATRIX = Option(
    "swaption matrix",
    "rectangle",
    OneOf(("rectangle", "triangle")),
    "The whole matrix, or its upper triangle. Default: triangle for Gatarek's methods.",
)
MATRIX_FILLING = Option(
    "matrix filling",
    "linear",
    OneOf(("linear", *FORMS)),
    "For cascades and separated: the vols of expiries and tenors that are not quoted.",
)
MATRIX_SMOOTHING = Option(
    "matrix smoothing",
    "none",
    OneOf(("none", *FORMS)),
    "For cascades and separated: a fitted form that replaces the quotes.",
)


def usable(quotes: Iterable[Quote], period: Tenor) -> list[Quote]:
    """The swaptions that have a weight, and whose dates are those of a grid of this period."""
    return [q for q in quotes if q.instrument == "swaption" and q.weight > 0 and not q.off_grid(period)]


def matrix_step(quotes: Sequence[Quote]) -> int:
    """The months of which every swap tenor is a multiple: a year, in most markets."""
    return gcd(*(quote.length.months for quote in quotes))


def end_of(quote: Quote) -> int:
    """The months from spot to the end of a swaption's swap."""
    return quote.start.months + quote.length.months


def triangle_end(quotes: Sequence[Quote], options: Options) -> Tenor | None:
    """The tenor at which the swaps on the long side of the matrix's upper triangle end; None for a rectangle."""
    if options[SWAPTION_MATRIX] != "triangle":
        return None
    step = matrix_step(quotes)
    side = min(max(quote.start.months for quote in quotes), max(quote.length.months for quote in quotes))
    return Tenor(side // step * step + step) if side >= step else None


def commonest_end(quotes: Sequence[Quote], options: Options) -> Tenor:
    """The tenor at which most of the swaps end; of several, the last."""
    counts = Counter(map(end_of, quotes))
    return Tenor(max(counts, key=lambda end: (counts[end], end)))


@dataclass(frozen=True, eq=False)
class Matrix:
    """A swaption matrix of decimal vols, by expiry and tenor in months: those quoted, and every step in between.

    `quoted` is NaN in a hole. `vols` is filled and smoothed, and NaN only outside the quotes.
    """

    expiries: Ints
    tenors: Ints
    quoted: Floats
    vols: Floats
    parameters: dict[str, float]

    @classmethod
    def of(cls, quotes: Sequence[Quote], filling: str, smoothing: str) -> "Matrix":
        """The matrix of these quotes, smoothed and then filled in the ways that the options of those names say."""
        if len({quote.vol_type for quote in quotes}) > 1:
            raise LmmError("a matrix can be filled in one vol type only. Quote them all alike.", "swaptions")
        step = matrix_step(quotes)
        expiries = _axis([quote.start.months for quote in quotes], step)
        tenors = _axis([quote.length.months for quote in quotes], step)
        quoted = _cells(expiries, tenors, quotes, [quote.vol for quote in quotes])
        vols = quoted.copy()
        parameters: dict[str, float] = {}
        # The first months follow meeting dates, which no smooth form can.
        rows = expiries >= step
        between = _linear(expiries, tenors, quoted)
        given = expiries[rows] / 12, tenors / 12, quoted[rows], between[rows]
        if smoothing != "none":
            fitted, parameters = FORMS[smoothing](*given)
            vols[rows] = np.where(np.isnan(quoted[rows]), np.nan, fitted)
        if filling != "linear":
            if filling != smoothing:
                fitted, found = FORMS[filling](*given)
                parameters |= found
            holes = np.isnan(vols) & ~np.isnan(between)
            vols[rows] = np.where(holes[rows], fitted, vols[rows])
        vols = _linear(expiries, tenors, vols)
        for row, column in np.argwhere(vols <= 0):
            raise LmmError(
                "the fitted form is not positive here. Use linear 'matrix filling', and no 'matrix smoothing'.",
                f"swaptions, {Tenor(int(expiries[row]))}, {Tenor(int(tenors[column]))}",
            )
        return cls(expiries, tenors, quoted, vols, parameters)


def _axis(months: Sequence[int], step: int) -> Ints:
    return np.union1d(months, np.arange(-(-min(months) // step) * step, max(months), step))


def _cells(expiries: Ints, tenors: Ints, quotes: Sequence[Quote], values: Iterable[float]) -> Floats:
    cells = np.full((len(expiries), len(tenors)), np.nan)
    for quote, value in zip(quotes, values, strict=True):
        cells[expiries.searchsorted(quote.start.months), tenors.searchsorted(quote.length.months)] = value
    return cells


def _linear(expiries: Ints, tenors: Ints, cells: Floats, outside: float | None = np.nan) -> Floats:
    """Down each column, then along each row. With `outside` None, it is level past the ends."""
    cells = cells.copy()
    for axis, lines in ((expiries, cells.T), (tenors, cells)):
        for line in lines:
            if (known := ~np.isnan(line)).any():
                line[:] = np.interp(axis, axis[known], line[known], outside, outside)
    return cells


def _reach(problem: Problem) -> int:
    """The months by which a fitted swap ends."""
    quotes = problem.swaption_targets + usable(problem.left_out, problem.period)
    triangle = triangle_end(quotes, problem.options) if quotes else None
    return min(len(problem.periods) * problem.period.months, triangle.months if triangle else 10**6)


def needs_swaptions(problem: Problem) -> list[Quote]:
    """The swaptions that a method is to fit: all, or the upper triangle. Raises LmmError if there are none."""
    reach = _reach(problem)
    if not (quotes := [quote for quote in problem.swaption_targets if end_of(quote) <= reach]):
        raise LmmError(
            f"{problem.options.method} fits swaptions, and there are none on the model's grid with any weight. Add a "
            "'swaptions' block, or use the method surface.",
            "settings, method",
        )
    return quotes


def filled_linearly(problem: Problem) -> Problem:
    """As `completed`, by the quickest filling. Which holes are filled does not depend on how."""
    options = problem.options.with_own({MATRIX_FILLING: "linear", MATRIX_SMOOTHING: "none"})
    return completed(replace(problem, options=options))


def completed(problem: Problem, fill: bool = True) -> Problem:
    """The problem with the smoothed matrix as its only quotes. With `fill`, its holes are quotes too."""
    own, options = needs_swaptions(problem), problem.options
    if not fill and options[MATRIX_SMOOTHING] == "none":
        return replace(problem, quotes=own)
    quotes = problem.swaption_targets + [
        quote for quote in usable(problem.left_out, problem.period) if quote.strike is None
    ]
    matrix = Matrix.of(quotes, options[MATRIX_FILLING] if fill else "linear", options[MATRIX_SMOOTHING])
    axes = matrix.expiries, matrix.tenors
    corrections = _linear(*axes, _cells(*axes, own, problem.correction(own)), None)
    given = {(quote.start, quote.length): quote for quote in own}
    made, reach = {}, _reach(problem)
    for row, column in np.argwhere(~np.isnan(matrix.vols if fill else matrix.quoted)):
        start, length = Tenor(int(matrix.expiries[row])), Tenor(int(matrix.tenors[column]))
        if start.months + length.months <= reach:
            place = f"swaptions, {start}, {length} (filled)"
            quote = given.get((start, length), Quote("swaption", start, length, None, 0.0, own[0].vol_type, place))
            made[replace(quote, vol=float(matrix.vols[row, column]))] = float(corrections[row, column])
    return replace(problem, quotes=list(made), corrections=made)
