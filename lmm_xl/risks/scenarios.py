"""Named moves of the market's quotes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.parallel import in_order

from .book import Book
from .snapshot import Item, Snapshot

ALL_CURVES, ALL_VOLS = "curves", "vols"
SLACK = 0.03  # years: a 5Y quote lies a few days past 5 years, by its spot lag and day count


@dataclass(frozen=True)
class Shift:
    """Added to each quote of a block from one maturity to another, both included."""

    block: str
    size: float
    place: str
    shortest: float = 0.0
    longest: float = np.inf

    def moves(self, item: Item) -> bool:
        slack = 0.0 if item.is_vol else min(SLACK + 0.02 * item.years, 0.4 * item.years)
        within = self.shortest - slack - 1e-9 <= item.years <= self.longest + slack + 1e-9
        return within and self.block in (item.block, ALL_VOLS if item.is_vol else ALL_CURVES)


def move_of(snapshot: Snapshot, shifts: Sequence[Shift]) -> Floats:
    move = np.zeros(len(snapshot.items))
    for shift in shifts:
        chosen = [i for i, item in enumerate(snapshot.items) if shift.moves(item)]
        if not chosen:
            raise LmmError("it moves no quote. Check 'block', 'from' and 'to'.", shift.place)
        if len({snapshot.items[i].unit for i in chosen}) > 1:
            raise LmmError("these vols are of two types, normal and lognormal. Give each block a row.", shift.place)
        move[chosen] += shift.size
    return move


def revalue(snapshot: Snapshot, book: Book, scenarios: Sequence[Sequence[Shift]]) -> list[Floats | LmmError]:
    """For each, the values by trade and run after a full calibration, with new exercise rules."""
    return list(in_order(partial(_revalue, snapshot, book), scenarios, 1))


def _revalue(snapshot: Snapshot, book: Book, shifts: Sequence[Shift]) -> Floats | LmmError:
    try:
        model = snapshot.at(snapshot.values + move_of(snapshot, shifts)).calibrated()
        return book.values(model, list(book.trades), refit=True)
    except LmmError as error:
        return error
