"""Each trade's risk as data: which measures are computed, in what order, and what stands in for a failure."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, info
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.numerics.checks import check_choice
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import MARKET
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import QUOTES, Routing

from . import greeks
from .book import RULE_NOISE, AnyBook, QuotedBook, estimate_of
from .greeks import AUTO, RISK_METHODS
from .routes import LATTICE_FINENESS, book_of, snapshot_of, unrouted
from .snapshot import Item, Snapshot

MEASURES = ("delta", "vega", "gamma", "theta", "correlation")
DEFAULT_MEASURES = MEASURES[:4]
MOST_ROWS = 1_000_000  # of a table of risk: a sheet has 1,048,576
MOST_ROWS_OFF_QUOTES = 50_000  # with zeros: a vanilla reads few quotes, so nine rows in ten would be 0
SPREADS_HELD = info(THIS_TRADE, "The spread options keep their normal vols as other quotes move.")

# The measures that have one figure for a trade: what moves, and the figures by trade and run.
_SINGLE_FIGURES: dict[str, tuple[str, Callable[[Snapshot, AnyBook], Floats]]] = {
    "gamma": ("all curve quotes", greeks.gamma),
    "theta": ("one business day", lambda _, book: greeks.theta(book)),
    "correlation": ("mean correlation", greeks.correlation),
}


class Figure(NamedTuple):
    """A gamma, a theta or a correlation risk, in the notional's currency, or the error that stands in its place.

    `label` says what moves, for display. A trade that has no price has one of these for every measure, with no label.
    """

    measure: str
    label: str | None
    result: Estimate | LmmError
    notes: Sequence[Note] = ()


class Ladder(NamedTuple):
    """The deltas and vegas that are not zero, with their `places` among the quotes, and their standard errors."""

    places: Ints
    values: Floats
    errors: Floats

    @classmethod
    def of(cls, values: Floats, errors: Floats) -> "Ladder":
        """From the figures for every quote."""
        places = np.flatnonzero((values != 0) | (errors != 0))
        return cls(places, values[places], errors[places])


@dataclass(frozen=True)
class TradeRisk:
    """A trade's base price and its risk. It has no `ladder` if it has no price.

    `notes` say how the risk was found. Warnings on the price apply to it too.
    """

    price: Price | LmmError
    ladder: Ladder | None = None
    figures: list[Figure] = field(default_factory=list)
    notes: Sequence[Note] = ()

    @property
    def all_notes(self) -> list[Note]:
        """Those of its figures too."""
        return [*self.notes, *(note for figure in self.figures for note in figure.notes)]


@dataclass(frozen=True)
class RiskTable:
    """The risk of each trade, in the order given. A delta or vega is for one `unit` more in one of the `quotes`."""

    quotes: Sequence[Item]
    trades: Sequence[TradeRisk]

    @cached_property
    def shows_zeros(self) -> bool:
        """Whether there is room for a row for every trade and quote. If not, those of zero are left out."""
        off_quotes = any(isinstance(each.price, Price) and each.price.engine == MARKET for each in self.trades)
        room = min(MOST_ROWS, MOST_ROWS_OFF_QUOTES) if off_quotes else MOST_ROWS
        return sum(len(each.figures) + len(self.quotes) * bool(each.ladder) for each in self.trades) <= room

    @cached_property
    def _names(self) -> tuple[list[str], list[str]]:
        return [_measure_of(item) for item in self.quotes], [item.label for item in self.quotes]

    def rows(self, ladder: Ladder) -> Iterator[tuple[str, str, float, float]]:
        """A ladder's measures, quotes, values and standard errors, in the order of the quotes."""
        measures, labels = self._names
        if self.shows_zeros:
            values, errors = np.zeros((2, len(labels)))
            values[ladder.places], errors[ladder.places] = ladder.values, ladder.errors
        else:
            places, values, errors = ladder.places.tolist(), ladder.values, ladder.errors
            measures, labels = [measures[place] for place in places], [labels[place] for place in places]
        return zip(
            measures, labels, values.tolist(), errors.tolist() if errors.any() else [0.0] * len(labels), strict=True
        )

    def netted(self, ladders: Iterable[Ladder]) -> Ladder:
        """The sum of some ladders that have no standard errors."""
        values = np.zeros(len(self.quotes))
        for ladder in ladders:
            values[ladder.places] += ladder.values
        return Ladder.of(values, np.zeros(len(values)))


def checked_measures(measures: str | Iterable[str]) -> tuple[str, ...]:
    """The named measures, each once and in the order of `MEASURES`. Case does not count, and `all` names every one."""
    given = [measures] if isinstance(measures, str) else list(measures)
    if not given:
        raise LmmError("it names no measure. Write them like: delta, vega.", "risk measures")
    chosen = {_checked("risk measures", each, (*MEASURES, "all")) for each in given}
    return tuple(measure for measure in MEASURES if chosen & {measure, "all"})


def _checked(name: str, given: str, choices: Sequence[str]) -> str:
    word = given.strip().casefold() if isinstance(given, str) else given
    check_choice(name, word, choices)
    return word


def risk_table(
    routing: Routing,
    names: Sequence[str],
    sampling: Sampling,
    measures: str | Iterable[str] = DEFAULT_MEASURES,
    method: str = AUTO,
) -> RiskTable:
    """Each trade's risk to the quotes of its market. `names` are the places that errors give.

    `method` is `auto`, which uses derivatives where it can, or `bump`. A trade that cannot be priced fails alone, and
    so does a gamma, theta or correlation risk. A move of one quote that cannot be calibrated or priced raises LmmError.
    """
    measures, method = checked_measures(measures), _checked("risk method", method, RISK_METHODS)
    items = snapshot_of(routing.sources, QUOTES).items
    wanted = [place for place, item in enumerate(items) if _measure_of(item) in measures]
    spreads = routing.sources.market.spreads if routing.sources.market and "vega" in measures else ()
    found = {index: _failed(fault, measures) for index, fault in unrouted(routing, names).items()}
    routes, engine = routing.stages(), replace(routing.engine, fineness=LATTICE_FINENESS)
    for route, group in routing.groups.items():
        with routes.next(routing.work(route)):
            stages = Stages(8)
            with stages.next(1):
                book = book_of(routing, route, names, sampling, engine)
            with stages.next(7):
                risks = _book_risk(snapshot_of(routing.sources, route), book, measures, wanted, method, spreads)
        found.update(zip(group, risks, strict=True))
    quotes = [*(items[place] for place in wanted), *map(Item.of_spread, spreads)]
    return RiskTable(quotes, [found[index] for index in range(len(names))])


def _measure_of(item: Item) -> str:
    return "vega" if item.is_vol else "delta"


def _failed(fault: LmmError, measures: Sequence[str]) -> TradeRisk:
    return TradeRisk(fault, None, [Figure(measure, None, fault) for measure in measures])


def _book_risk(
    snapshot: Snapshot,
    book: AnyBook,
    measures: Sequence[str],
    wanted: Sequence[int],
    method: str,
    spreads: Sequence[SpreadQuote],
) -> list[TradeRisk]:
    """For each of a book's trades, priced or not."""
    found, stages = {index: _failed(fault, measures) for index, fault in book.faults.items()}, Stages(7)
    if book.trades:
        with stages.next(4):
            ladders, reasons = _ladders(snapshot, book, wanted, method, spreads)
        for index, ladder in zip(book.trades, ladders, strict=True):
            notes = [_bump_note(reasons[index])] if index in reasons and method == AUTO else []
            notes += [SPREADS_HELD] * bool(snapshot.plan.spreads and not isinstance(book, QuotedBook))
            found[index] = TradeRisk(book.prices[index], ladder, [], notes)
        for measure in (measure for measure in measures if measure in _SINGLE_FIGURES):
            with stages.next(1):
                for index, figure in zip(book.trades, _single_figures(snapshot, book, measure), strict=True):
                    found[index].figures.append(figure)
    return [found[index] for index in sorted(found)]


def _ladders(
    snapshot: Snapshot, book: AnyBook, wanted: Sequence[int], method: str, spreads: Sequence[SpreadQuote]
) -> tuple[list[Ladder], dict[int, str]]:
    """One for each priced trade; and for each trade on a model that was bumped, the reason."""
    exact = np.zeros(len(wanted))
    if not wanted:
        return [Ladder.of(exact, exact)] * len(book.trades), {}
    if isinstance(book, QuotedBook):
        return [
            Ladder.of(own, exact) for part in greeks.quoted_slopes(snapshot, book, method, wanted) for own in part
        ], {}
    slopes, reasons = greeks.by_quote(snapshot, book, method, wanted, spreads=spreads)
    return [_simulated_ladder(slopes[index]) for index in book.trades], reasons


def _simulated_ladder(runs: Floats) -> Ladder:
    """From the figures by quote and run."""
    errors = runs.std(axis=1, ddof=1) / np.sqrt(runs.shape[1])
    return Ladder.of(runs.mean(axis=1), np.where(np.ptp(runs, axis=1), errors, 0.0))


def _single_figures(snapshot: Snapshot, book: AnyBook, measure: str) -> list[Figure]:
    """One for each priced trade."""
    label, compute = _SINGLE_FIGURES[measure]
    try:
        return [
            Figure(measure, label, estimate_of(runs), [RULE_NOISE] * (measure == "gamma" and book.hides_rule_noise(i)))
            for i, runs in zip(book.trades, compute(snapshot, book), strict=True)
        ]
    except LmmError as error:
        return [Figure(measure, label, error)] * len(book.trades)


def _bump_note(reason: str) -> Note:
    return info(THIS_TRADE, f"Its risk is bumped, because {reason}.")
