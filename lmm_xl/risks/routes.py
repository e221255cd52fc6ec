"""For each route of some trades, the market that risk moves and the book that it prices again."""

from collections.abc import Sequence

from lmm_xl.diagnostics import LmmError
from lmm_xl.pricing.engines import Engine
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import Route, Routing
from lmm_xl.workflow.sources import Sources

from .book import AnyBook, PricedBook, QuotedBook
from .rescaled_book import RescaledBook
from .snapshot import Snapshot

LATTICE_FINENESS = 16  # on a lattice of the usual steps, a gamma or a day's time would be a third noise


def snapshot_of(sources: Sources, route: Route) -> Snapshot:
    """The market's quotes, with the plan of the route's calibration if it has one. Every route has the same items."""
    assert sources.market and not sources.stored
    if route.on_model:
        return Snapshot.of(sources.calibration(route.horizon).setup)
    return Snapshot.of_market(sources.market, sources.plan)


def book_of(
    routing: Routing, route: Route, names: Sequence[str], sampling: Sampling, engine: Engine | None = None
) -> AnyBook:
    """The trades of one route, priced. `names` are those of all the trades, and `engine` replaces the routing's."""
    group, sources = routing.groups[route], routing.sources
    trades, own = list(group.values()), [names[index] for index in group]
    if route.rescaled:
        return RescaledBook(sources.model(route.horizon), trades, own, sampling, routing.engine, sources.quoted)
    if route.on_model:
        return PricedBook(sources.model(route.horizon), trades, own, sampling, engine or routing.engine)
    return QuotedBook(sources.quoted, trades, own)


def unrouted(routing: Routing, names: Sequence[str]) -> dict[int, LmmError]:
    """The error of each trade that has no route, with its place."""
    if len(names) != len(routing.routes):
        raise LmmError(f"there are {len(routing.routes)} trades and {len(names)} names. Give a name for each trade.")
    return {index: each.at(names[index]) for index, each in enumerate(routing.routes) if isinstance(each, LmmError)}
