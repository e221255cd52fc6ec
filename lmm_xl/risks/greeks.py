"""Sensitivities to market quotes, through the bootstrap and the calibration. Arrays end with the independent runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.calibration.swaption_matrix import MATRIX_FILLING
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.market.vanilla.quotes import QuoteId
from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import Stages

from .adjoint import Adjoints, why_bumped
from .book import RULES_BY_RUN, AnyBook, Book, PricedBook, QuotedBook
from .market_greeks import market_slopes, market_theta
from .rescaled_book import RescaledBook
from .snapshot import BASIS_POINT, VOL_POINT, Snapshot
from .spread_response import SpreadResponse, bumped_vegas

AUTO, BUMP = RISK_METHODS = ("auto", "bump")
BUMPS = {BASIS_POINT: 1.0, VOL_POINT: 0.1}  # in units, each way: over a quarter of a point, a fit already bends
GAMMA_BUMP = 10.0  # basis points: a smaller one would drown in the simulation's noise
CORRELATION_BUMP = 0.25  # of the way to 1
TRADES_AT_ONCE = 5000  # whose slopes are held for every quote


def by_quote(
    snapshot: Snapshot,
    book: PricedBook,
    method: str = AUTO,
    wanted: Sequence[int] | None = None,
    only: Sequence[int] = (),
    spreads: Sequence[SpreadQuote] = (),
) -> tuple[dict[int, Floats], dict[int, str]]:
    """Each trade's deltas and vegas, by wanted quote and run; and for each trade that was bumped, the reason.

    A figure is the change in value for one unit of the quote. `wanted` indexes the snapshot's items, and `only` the
    book's trades. Both default to all. After the wanted quotes comes a vega for each of `spreads`.
    """
    wanted = range(len(snapshot.items)) if wanted is None else wanted
    reasons = {
        i: "'risk method' is bump" if method == BUMP else why_bumped(snapshot, book, i) for i in only or book.trades
    }
    bumped = {i: reason for i, reason in reasons.items() if reason}
    found, quick = dict[int, Floats](), [i for i in reasons if i not in bumped]
    used, vegas = snapshot.plan.spreads, dict[int, Floats]()
    stages = Stages(len(quick) * (1 + bool(used)) + (len(wanted) + len(used)) * bool(bumped))
    if quick:
        with one_thread(), np.errstate(all="ignore"):
            fit = SpreadResponse(snapshot, book) if used else None
            adjoints = Adjoints(fit.held if fit else snapshot, book)
            if fit:
                with stages.next(len(quick)):
                    vegas |= zip(quick, fit.vegas(quick), strict=True)
                    equivalents = fit.equivalents(adjoints.response)
            for i in quick:
                with stages.next(1):
                    found[i] = (adjoints.of(i) + (equivalents @ vegas[i] if fit else 0))[list(wanted)]
    if bumped:
        with stages.next(len(wanted)):
            found |= zip(bumped, _bumped(snapshot, book, list(bumped), wanted).swapaxes(0, 1), strict=True)
        if used and spreads:
            with stages.next(len(used)):
                vegas |= zip(bumped, bumped_vegas(snapshot, book, list(bumped)), strict=True)
    for i in found if spreads else ():
        own = dict(zip(used, vegas.get(i, ()), strict=True))
        found[i] = np.vstack([found[i], *(own.get(quote, np.zeros(book.runs)) for quote in spreads)])
    return found, bumped


def quoted_slopes(
    snapshot: Snapshot, book: QuotedBook, method: str = AUTO, wanted: Sequence[int] | None = None
) -> Iterator[Floats]:
    """The deltas and vegas of trades that need no model, by trade and wanted quote, for a few thousand at a time."""
    wanted, indices = range(len(snapshot.items)) if wanted is None else wanted, list(book.trades)
    for first in range(0, len(indices), TRADES_AT_ONCE):
        chosen = indices[first : first + TRADES_AT_ONCE]
        if method == BUMP:
            yield _bumped(snapshot, book, chosen, wanted)[:, :, 0].T
        else:
            with one_thread(), np.errstate(all="ignore"):
                slopes = market_slopes(snapshot, book.market, [book.trades[index] for index in chosen])
            yield slopes[:, list(wanted)]
            progress.report((first + len(chosen)) / len(indices))


def _idle_quotes(snapshot: Snapshot) -> set[QuoteId]:
    """Those that the calibration leaves out. A method that fills its matrix uses quotes past the horizon too."""
    fills = MATRIX_FILLING in METHODS[snapshot.options.method].options
    return set() if fills else {quote.id for quote in snapshot.problem.left_out}


def _bumped(snapshot: Snapshot, book: Book, chosen: Sequence[int], wanted: Sequence[int]) -> Floats:
    """Central differences, with the curves and any model built again for each move, by quote, trade and run."""
    reads_quotes = isinstance(book, QuotedBook | RescaledBook)
    items, idle = snapshot.items, set() if reads_quotes else _idle_quotes(snapshot)
    live = [row for row, i in enumerate(wanted) if items[i].id not in idle]
    sizes = np.array([BUMPS[items[wanted[row]].unit] for row in live])
    moves = [
        np.eye(len(items))[wanted[row]] * items[wanted[row]].unit * size for row, size in zip(live, sizes, strict=True)
    ]
    values = book.revalued([book.moved(snapshot, sign * move) for move in moves for sign in (1, -1)], chosen)
    slopes = np.zeros((len(wanted), len(chosen), book.runs))
    slopes[live] = (values[::2] - values[1::2]) / (2 * sizes[:, None, None]) if live else 0
    return slopes


def gamma(snapshot: Snapshot, book: Book) -> Floats:
    """The change in the sum of a trade's deltas when every curve quote rises by 1 bp, by trade and run."""
    move = GAMMA_BUMP * BASIS_POINT * np.array([not item.is_vol for item in snapshot.items])
    up, down = book.revalued([book.moved(snapshot, sign * move) for sign in (1, -1)], list(book.trades), RULES_BY_RUN)
    return np.asarray((up + down - 2 * book.base) / GAMMA_BUMP**2)


def theta(book: AnyBook) -> Floats:
    """The change in value to the next business day if rates follow their forwards, by trade and run.

    It includes what the trade pays until then.
    """
    if isinstance(book, QuotedBook):
        return market_theta(book.market, list(book.trades.values()))[:, None]
    curves = book.model.periods.curves
    timeline = curves.timeline
    today = timeline.spot if timeline.conventions.reference_date == "spot" else timeline.today
    tomorrow = timeline.after(today, Tenor(days=1))
    aged = replace(book.model, age=float(book.model.periods.model_time(timeline.option_time(tomorrow))))
    later, now = (book.values(model, list(book.trades)) for model in (aged, book.model))
    return np.asarray(later / curves.discount(tomorrow) - now)


def correlation(snapshot: Snapshot, book: AnyBook) -> Floats:
    """The change in value for 0.01 more in the mean correlation, by trade and run.

    Each correlation moves the same share of its way to 1, and the vols are fitted again.
    """
    if isinstance(book, QuotedBook):
        return np.zeros_like(book.base)
    model = book.model
    if METHODS[snapshot.options.method].correlation == "implied" or model.correlation.min() > 1 - 1e-6:
        raise LmmError("this model's correlation cannot be moved. Use the method surface, with 2 'factors' or more.")
    labels = tuple(str(model.periods.tenor(i + 1)) for i in range(len(model.resets)))
    matrices = model.correlation, model.correlation + CORRELATION_BUMP * (1 - model.correlation)
    given = [snapshot.with_correlation(Correlation(model.resets, matrix, labels)) for matrix in matrices]
    low, high = book.revalued(given, list(book.trades), refit=True)
    rise = CORRELATION_BUMP * np.mean(1 - model.correlation[np.triu_indices(len(labels), 1)])
    return np.asarray((high - low) * 0.01 / rise)
