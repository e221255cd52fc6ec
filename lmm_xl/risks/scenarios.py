"""Prices under scenarios: moves of the market's quotes, after each of which any model is calibrated again."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lmm_xl.diagnostics import BlockId, LmmError
from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.numerics.checks import check_choice, check_number
from lmm_xl.numerics.parallel import in_order
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.results import Price
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import Routing

from .book import Book, estimate_of
from .routes import book_of, snapshot_of, unrouted
from .snapshot import Item, Snapshot

ALL_CURVES, ALL_VOLS = "curves", "vols"
_CURVES = (BlockId.CURVE.value, BlockId.DISCOUNT_CURVE.value)
_VOLS = (BlockId.CAPLETS.value, BlockId.CAPS.value, BlockId.SWAPTIONS.value, BlockId.SMILES.value)
SHIFTED_BLOCKS = (ALL_CURVES, ALL_VOLS, *_CURVES, *_VOLS)
LARGEST_RATE_SHIFT, LARGEST_VOL_SHIFT = 0.2, 1.0
SLACK = 0.03  # years: a 5Y quote lies a few days past 5 years, by its spot lag and day count


@dataclass(frozen=True)
class Shift:
    """A decimal that is added to each quote of a block, from `shortest` to `longest` years, both included.

    `block` is one of `SHIFTED_BLOCKS`. `place` is what an error gives.
    """

    block: str
    size: float
    place: str = "scenarios"
    shortest: float = 0.0
    longest: float = np.inf

    def __post_init__(self) -> None:
        check_choice(self.place, self.block, SHIFTED_BLOCKS)
        check_number(self.place, self.size)
        if abs(self.size) > (LARGEST_RATE_SHIFT if self.block in (ALL_CURVES, *_CURVES) else LARGEST_VOL_SHIFT):
            raise LmmError(f"a shift of {self.size:.0%} is not likely. Check its unit.", self.place)

    def moves(self, item: Item) -> bool:
        """Whether a quote is of this block and within these maturities. A spread moves with the vol under it."""
        slack = 0.0 if item.is_vol else min(SLACK + 0.02 * item.years, 0.4 * item.years)
        within = self.shortest - slack - 1e-9 <= item.years <= self.longest + slack + 1e-9
        is_carried = item.follows_money and self.block == BlockId.SWAPTIONS
        return within and (is_carried or self.block in (item.block, ALL_VOLS if item.is_vol else ALL_CURVES))


@dataclass(frozen=True)
class Outcome:
    """A trade's price under a scenario, and its change from the base price, in the notional's currency."""

    price: float
    change: Estimate


@dataclass(frozen=True)
class ScenarioTable:
    """Each trade's base price, and the outcomes by scenario and trade. An error stands in for what failed."""

    prices: Sequence[Price | LmmError]
    outcomes: Sequence[Sequence[Outcome | LmmError]]


def scenario_table(
    routing: Routing, names: Sequence[str], sampling: Sampling, scenarios: Sequence[Sequence[Shift]]
) -> ScenarioTable:
    """The trades' prices after each scenario's shifts of their market. `names` are the places that errors give.

    For the trades on a model, each scenario is a full calibration, and Bermudans find new exercise rules. A trade or a
    scenario fails alone.
    """
    faults = unrouted(routing, names)
    prices = dict[int, Price | LmmError](faults)
    outcomes = [dict[int, Outcome | LmmError](faults) for _ in scenarios]
    routes = routing.stages()
    for route, group in routing.groups.items():
        with routes.next(routing.work(route)):
            stages = Stages(4)
            with stages.next(1):
                snapshot, book = snapshot_of(routing.sources, route), book_of(routing, route, names, sampling)
            prices.update(zip(group, book.results, strict=True))
            with stages.next(3):
                found = list(in_order(partial(_repriced, snapshot, book.for_large_moves()), scenarios, 1))
        for own, values in zip(outcomes, found, strict=True):
            own.update(zip(group, _outcomes(book, values), strict=True))
    order = range(len(names))
    return ScenarioTable([prices[i] for i in order], [[each[i] for i in order] for each in outcomes])


def move_of(snapshot: Snapshot, shifts: Sequence[Shift]) -> Floats:
    """What some shifts add to each of the snapshot's quotes, in decimals."""
    move = np.zeros(len(snapshot.items))
    for shift in shifts:
        chosen = [i for i, item in enumerate(snapshot.items) if shift.moves(item)]
        if not chosen:
            raise LmmError("it moves no quote. Check 'block', 'from' and 'to'.", shift.place)
        if len({snapshot.items[i].unit for i in chosen}) > 1:
            raise LmmError("these vols are of two types, normal and lognormal. Give each block a row.", shift.place)
        move[chosen] += shift.size
    return move


def _repriced(snapshot: Snapshot, book: Book, shifts: Sequence[Shift]) -> list[Values | LmmError]:
    """For each priced trade, its value by run."""
    try:
        return book.repriced(snapshot.at(snapshot.values + move_of(snapshot, shifts)), list(book.trades))
    except LmmError as error:
        return [error] * len(book.trades)


def _outcomes(book: Book, values: Sequence[Values | LmmError]) -> list[Outcome | LmmError]:
    found: dict[int, Outcome | LmmError] = dict(book.faults)
    for index, base, runs in zip(book.trades, book.base, values, strict=True):
        found[index] = runs if isinstance(runs, LmmError) else Outcome(float(np.mean(runs)), estimate_of(runs - base))
    return [found[index] for index in sorted(found)]
