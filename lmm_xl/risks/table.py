"""Each trade's risk as data: which measures are computed, in what order, and what stands in for a failure."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from lmm_xl.diagnostics import BlockId, LmmError, Note, Subject, info
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.checks import check_choice
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.results import Price
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

from . import greeks
from .book import PricedBook, Trades, estimate_of
from .greeks import AUTO, RISK_METHODS
from .snapshot import Item, Snapshot

MEASURES = ("delta", "vega", "gamma", "theta", "correlation")
DEFAULT_MEASURES = MEASURES[:4]
LATTICE_FINENESS = 16  # a gamma on a lattice of the usual steps would be a third noise

# The measures that have one figure for a trade: what moves, and the figures by trade and run.
_SINGLE_FIGURES: dict[str, tuple[str, Callable[[Snapshot, PricedBook], Floats]]] = {
    "gamma": ("all curve quotes", greeks.gamma),
    "theta": ("one business day", lambda _, book: greeks.theta(book)),
    "correlation": ("mean correlation", greeks.correlation),
}


@dataclass(frozen=True)
class Sensitivity:
    """One figure of a trade's risk, in the notional's currency, or the error that stands in its place.

    `label` says what moves, for display. A delta or vega is for one `item.unit` more in the quote `item`. A trade
    that has no price has one of these for each measure, with its error and no label.
    """

    measure: str
    label: str | None
    result: Estimate | LmmError
    item: Item | None = None


@dataclass(frozen=True)
class TradeRisk:
    """A trade's base price and its risk: deltas and vegas in the order of the quotes, then the other measures.

    `notes` say how the risk was found. Warnings on the price apply to it too.
    """

    name: str
    price: Price | LmmError
    sensitivities: Sequence[Sensitivity]
    notes: Sequence[Note] = ()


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
    snapshot: Snapshot,
    model: Model,
    trades: Trades,
    names: Sequence[str],
    sampling: Sampling,
    engine: Engine,
    measures: str | Iterable[str] = DEFAULT_MEASURES,
    method: str = AUTO,
) -> list[TradeRisk]:
    """Each trade's risk to the quotes of `snapshot`, to which `model` is calibrated, in the order of `trades`.

    `method` is `auto`, which uses adjoints where it can, or `bump`. A trade that cannot be priced fails alone, and so
    does a gamma, theta or correlation risk. A move of one quote that cannot be calibrated or priced raises LmmError.
    """
    measures, method = checked_measures(measures), _checked("risk method", method, RISK_METHODS)
    stages = Stages(8)
    with stages.next(1):
        book = PricedBook(model, trades, names, sampling, replace(engine, fineness=LATTICE_FINENESS))
    found: dict[int, list[Sensitivity]] = {index: [] for index in book.trades}
    reasons: dict[int, str] = {}
    if book.trades and {"delta", "vega"} & set(measures):
        with stages.next(4):
            found, reasons = _deltas_and_vegas(snapshot, book, measures, method)
    for measure in measures:
        if book.trades and measure in _SINGLE_FIGURES:
            with stages.next(1):
                for index, figure in zip(book.trades, _single_figures(snapshot, book, measure), strict=True):
                    found[index].append(figure)
    for index, fault in book.faults.items():
        found[index] = [Sensitivity(measure, None, fault) for measure in measures]
    notes = {index: [_bump_note(index, reason)] for index, reason in reasons.items() if method == AUTO}
    return [TradeRisk(names[i], price, found[i], notes.get(i, [])) for i, price in enumerate(book.results)]


def _measure_of(item: Item) -> str:
    return "vega" if item.is_vol else "delta"


def _deltas_and_vegas(
    snapshot: Snapshot, book: PricedBook, measures: Sequence[str], method: str
) -> tuple[dict[int, list[Sensitivity]], dict[int, str]]:
    """By trade, its figures; and for each trade that was bumped, the reason."""
    wanted = {i: item for i, item in enumerate(snapshot.items) if _measure_of(item) in measures}
    slopes, reasons = greeks.by_quote(snapshot, book, method, list(wanted))
    figures = {
        index: [
            Sensitivity(_measure_of(item), item.label, estimate_of(runs), item)
            for item, runs in zip(wanted.values(), own, strict=True)
        ]
        for index, own in slopes.items()
    }
    return figures, reasons


def _single_figures(snapshot: Snapshot, book: PricedBook, measure: str) -> list[Sensitivity]:
    """One for each priced trade."""
    label, compute = _SINGLE_FIGURES[measure]
    try:
        return [Sensitivity(measure, label, estimate_of(runs)) for runs in compute(snapshot, book)]
    except LmmError as error:
        return [Sensitivity(measure, label, error)] * len(book.trades)


def _bump_note(index: int, reason: str) -> Note:
    return info(Subject(BlockId.TRADES, index, label=""), f"Its risk is bumped, because {reason}.")
