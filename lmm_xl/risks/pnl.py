"""A book's P&L between two days: by trade, and then by cause.

A trade's P&L is its later price, less its earlier price, plus what it paid. The market's moves explain that of the
trades which were exposed to them. What is left over is the item of the trade's event, or else a simulation's noise.
With one blotter there is no item for that noise, as released workbooks expect none: it is left out of the trade's P&L.
Until the end, each figure is an array over the independent runs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.diagnostics import LmmError, info
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import Stages
from lmm_xl.products.life import Booked
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import SCRAMBLINGS, Sampling
from lmm_xl.workflow.routing import Routing
from lmm_xl.workflow.sources import Sources

from .attribution import METHODS, Amounts, Cause, Unpriced, attribute
from .book import estimate_of
from .events import Event, Line, TwoDays
from .roll import Roll
from .routes import LATTICE_FINENESS, book_of, snapshot_of

EVENT_ITEMS = {
    Event.NEW: "new trades",
    Event.CANCELLED: "cancellations",
    Event.AMENDED: "amendments",
    Event.EXPIRED: "expiries",
    Event.EXERCISED: "exercises",
    Event.MATURED: "maturities",
}
NOISE = "noise"
ROUNDING = 1e-9  # of a notional


@dataclass(frozen=True)
class Attribution:
    """A P&L split into named items, in the notional's currency, with their total."""

    items: Sequence[tuple[str, Estimate]]
    total: Estimate


@dataclass(frozen=True)
class Explanation:
    """A book's P&L. `days` has a line for each trade, and `changes` the P&L of each line, or its error.

    `total` leaves out the lines that failed. `methods` splits it by cause, in three ways: `predict`, `waterfall` and
    `bump and reset`. With `hides_rule_noise`, the errors of the second order lack the noise of some exercise rule.
    """

    days: TwoDays
    changes: Sequence[Estimate | LmmError]
    total: Estimate
    methods: dict[str, Attribution]
    hides_rule_noise: bool


def explain(
    routing: Routing,
    earlier: Sequence[Booked],
    after: Sources,
    later: Sequence[Booked] | None,
    sampling: Sampling,
    each_quote: bool = False,
) -> Explanation:
    """The P&L from the market of `routing`, which has what is left of the `earlier` blotter, to the market `after`.

    There is an item for each block of quotes, or with `each_quote` for each quote that moved. A trade that cannot be
    priced fails alone. If all do, the first one's error is raised.
    """
    if not earlier:
        raise LmmError("there is no trade. Give at least one.", "trades")
    stages = Stages(10)
    with stages.next(1):
        days = TwoDays(routing, earlier, after, later, sampling)
    market = _MarketPart(days, after)
    with stages.next(9):
        market.explain(sampling, each_quote)
    actual = {i: _actual(line) for i, line in enumerate(days.lines) if not line.fault}
    if not actual:
        raise next(line.fault for line in days.lines if line.fault)
    if later is None:
        actual |= _without_noise(days.lines, actual, market.changes)
    others = _left_over(days.lines, actual, market.changes)
    return Explanation(
        days,
        [line.fault or estimate_of(actual[i]) for i, line in enumerate(days.lines)],
        estimate_of(sum(actual.values(), np.zeros(1))),
        {method: _attribution(_before_last(amounts, others).items()) for method, amounts in market.methods.items()},
        market.hides_rule_noise,
    )


class _MarketPart:
    """The P&L that the market's moves explain: `changes` by line, and the items of each of the `methods`."""

    def __init__(self, days: TwoDays, after: Sources) -> None:
        self._days, self._after, self.hides_rule_noise = days, after, False
        self.changes: dict[int, Floats] = {}
        self.methods: dict[str, Amounts] = {method: {last: np.zeros(1)} for method, last in METHODS.items()}

    def explain(self, sampling: Sampling, each_quote: bool) -> None:
        """Route by route. If a trade cannot be carried, the rest of its route starts again without it."""
        lines = self._days.lines
        while carried := {
            i: line.carried for i, line in enumerate(lines) if line.carried and not line.fault and i not in self.changes
        }:
            try:
                self._explain(carried, sampling, each_quote)
            except Unpriced as unpriced:
                for index, fault in unpriced.faults.items():
                    lines[index].carried = None
                    if not lines[index].event:  # otherwise its whole P&L is its event's
                        lines[index].fail(fault)

    def _explain(self, carried: dict[int, ResolvedTrade], sampling: Sampling, each_quote: bool) -> None:
        indices, names = list(carried), [f"trades, {self._days.lines[index].name}" for index in carried]
        routing = self._routing(carried)
        routes, engine = routing.stages(), replace(routing.engine, fineness=LATTICE_FINENESS)
        for route, group in routing.groups.items():
            own = [indices[place] for place in group]
            with routes.next(routing.work(route)):
                book = book_of(routing, route, names, sampling, engine)
                roll = Roll(snapshot_of(routing.sources, route), snapshot_of(self._after, route), group.values())
                try:
                    by_trade, methods = attribute(roll, book, each_quote)
                except Unpriced as unpriced:
                    raise Unpriced({own[place]: fault for place, fault in unpriced.faults.items()}) from None
            self.changes.update(zip(own, by_trade, strict=True))
            self.methods = {method: _added(self.methods[method], amounts) for method, amounts in methods.items()}
            self.hides_rule_noise |= any(map(book.hides_rule_noise, book.trades))

    def _routing(self, carried: dict[int, ResolvedTrade]) -> Routing:
        """Each on a route that suits both days."""
        days, both = self._days, []
        for sources, trades in (
            (days.routing.sources, list(carried.values())),
            (self._after, list(map(days.roll.trade, carried.values()))),
        ):
            try:
                both.append(routing := Routing(sources, trades, days.routing.engine))
            except LmmError as error:
                raise Unpriced(dict.fromkeys(carried, error)) from None
            if faults := {
                i: each for i, each in zip(carried, routing.routes, strict=True) if isinstance(each, LmmError)
            }:
                raise Unpriced(faults)
        return both[0].shared_with(both[1])


def _actual(line: Line) -> Floats:
    return _runs(line.after, 1) - _runs(line.before, 2) + line.cash


def _runs(price: Estimate, stride: int) -> Floats:
    """A price by run. If its paths have no such runs, it gets some with its mean and error, unlike the other day's."""
    if not price.error:
        return np.array([price.value])
    if np.size(price.runs) == SCRAMBLINGS:
        return np.asarray(price.runs - np.mean(price.runs) + price.value)
    signs = (-1.0) ** (np.arange(SCRAMBLINGS) // stride)
    return np.asarray(price.value + price.error * np.sqrt(SCRAMBLINGS - 1) * signs)


def _shows(amount: Floats, line: Line) -> bool:
    return bool(abs(amount).max() > ROUNDING * abs(line.carried.notional if line.carried else 0.0))


def _without_noise(lines: Sequence[Line], actual: dict[int, Floats], steady: dict[int, Floats]) -> dict[int, Floats]:
    """The steadier P&L of each line whose two prices have noise. Its note says how much that leaves out."""
    found = {i: runs for i, runs in steady.items() if i in actual and not lines[i].event}
    found = {i: runs for i, runs in found.items() if _shows(actual[i] - runs, lines[i])}
    for index, runs in found.items():
        noise = float(f"{np.mean(actual[index] - runs):.3g}")
        text = f"It is revalued alike on both days, which leaves out {noise:,.12g} of noise in its two prices."
        lines[index].notes.append(info(THIS_TRADE, text))
    return found


def _left_over(lines: Sequence[Line], actual: dict[int, Floats], explained: dict[int, Floats]) -> Amounts:
    """The P&L that is not the market's doing, by event. Only the items that occur are there."""
    found: Amounts = {}
    for index, runs in actual.items():
        line, rest = lines[index], runs - explained.get(index, 0.0)
        if line.event or _shows(rest, line):
            item = EVENT_ITEMS[line.event] if line.event else NOISE
            found[item] = found.get(item, 0.0) + rest
    return {item: found[item] for item in (*EVENT_ITEMS.values(), NOISE) if item in found}


def _before_last(amounts: Amounts, more: Amounts) -> Amounts:
    *first, last = amounts.items()
    return dict([*first, *more.items(), last])


def _added(amounts: Amounts, more: Amounts) -> Amounts:
    """The sum of the items of two parts of a book. A part that was not simulated has one run, which adds to each."""
    causes = {**amounts, **more} if len(amounts) > len(more) else {**more, **amounts}  # only one may have `fixings`
    return {cause: amounts.get(cause, 0.0) + more.get(cause, np.zeros(1)) for cause in causes}


def _attribution(amounts: Iterable[tuple[Cause, Floats]]) -> Attribution:
    named = list(amounts)
    total = sum((runs for _, runs in named), np.zeros(1))
    return Attribution([(str(name), estimate_of(runs)) for name, runs in named], estimate_of(total))
