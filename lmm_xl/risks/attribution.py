"""Why a book's value moved between two markets (Luo 2016, 3.6 to 3.8).

Every method starts from the earlier market, carried along its forwards to the later date. That step is `time`.
Until the end, each figure is an array over the independent runs.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lmm_xl.diagnostics import LmmError, Subject
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import Stages

from .adjoint import why_bumped
from .book import RULES_BY_RUN, AnyBook, Book, QuotedBook, Refit
from .greeks import by_quote, quoted_slopes
from .roll import Roll
from .snapshot import Snapshot

METHODS = {"predict": "unexplained", "waterfall": "other changes", "bump and reset": "unexplained"}  # the last items
SHARE = 0.5  # of the day's move, each way, for a derivative along it
# A second derivative over a small move would be mostly noise. So it goes up to this far, or this many times the move.
FAR_RATE, FAR_VOL, MOST_SHARE = 0.001, 0.04, 20.0  # the vol's as a share of itself
NO_MOVE = 1e-11

SomeBook = TypeVar("SomeBook", bound=Book)
Cause = Subject | str  # a block or a quote that moved; or the name of another item, such as time
Amounts = dict[Cause, Floats]  # over the runs
Moves = dict[Cause, Floats]  # over the quotes


class Unpriced(Exception):
    """Some trades have no price on one of the markets. `faults` has their errors, by index."""

    def __init__(self, faults: dict[int, LmmError]) -> None:
        self.faults = faults


def attribute(roll: Roll, book: AnyBook, each_quote: bool) -> tuple[Floats, dict[str, Amounts]]:
    """The P&L of a book that does not change, by trade and run, and each method's items."""
    if book.faults:
        raise Unpriced(book.faults)
    stages, start, end = Stages(4), roll.start(), roll.after
    with stages.next(1):
        rolled, later = _on_later_date(roll, book, start), _on_later_date(roll, book, end)
        earlier, common = _time_and_fixings(roll, book, start, rolled)
    moves = _moves_by_item(start, roll.later_values(), each_quote)
    if not each_quote:  # a block shows even if it stood still
        common |= dict.fromkeys(moves, 0 * _total(book))
    moves = {name: move for name, move in moves.items() if abs(move).max() > NO_MOVE}
    with stages.next(2):
        waterfall, reset = _waterfall_and_reset(start, rolled, moves, _total(later))
    with stages.next(1):
        predicted = _first_order(start, rolled, moves) | _second_order(start, rolled, moves)
    change = _total(later) - earlier.sum(axis=0)
    return later.base - earlier, {
        "predict": _with_unexplained(common | predicted, change),
        "waterfall": common | waterfall,
        "bump and reset": _with_unexplained(common | reset, change),
    }


def _total(book: Book) -> Floats:
    return np.asarray(book.base.sum(axis=0))


def _with_unexplained(amounts: Amounts, change: Floats) -> Amounts:
    return amounts | {"unexplained": change - sum(amounts.values())}


def _on_later_date(roll: Roll, book: SomeBook, snapshot: Snapshot) -> SomeBook:
    """The book with its dates as they were, on a market of the later date."""
    found = book.on(snapshot, [roll.trade(trade) for trade in book.trades.values()])
    if found.faults:
        faults = found.faults.items()
        raise Unpriced({i: LmmError(f"on the later date, {each.message}", each.place, each.hint) for i, each in faults})
    return found


def _time_and_fixings(roll: Roll, book: Book, start: Snapshot, rolled: Book) -> tuple[Floats, Amounts]:
    """The P&L of carrying the earlier market to the later date. Fixings that were not its forwards are shown apart.

    First come the earlier values, by trade and run, with the noise of the later day's paths in place of their own.
    """
    expected = replace(start, fixings=roll.expected_fixings(), swap_fixings=roll.expected_swap_fixings())
    is_expected = (expected.fixings, expected.swap_fixings) == (start.fixings, start.swap_fixings)
    carried = rolled if is_expected else _on_later_date(roll, book, expected)
    time = carried.base - book.base if roll.same_day else book.changes_to(carried)
    fixings: Amounts = {} if is_expected else {"fixings": _total(rolled) - _total(carried)}
    return book.base if roll.same_day else carried.base - time, {"time": time.sum(axis=0), **fixings}


def _moves_by_item(start: Snapshot, later_values: Floats, each_quote: bool) -> Moves:
    """The day's move of the quotes, split into one for each block or for each quote."""
    move = later_values - start.values
    rows: dict[Cause, list[int]] = {}
    for row, item in enumerate(start.items):
        cause = Subject(item.block, item.id, item.label) if each_quote else Subject(item.block)
        rows.setdefault(cause, []).append(row)
    return {cause: move * np.isin(np.arange(len(move)), own) for cause, own in rows.items()}


def _waterfall_and_reset(start: Snapshot, book: AnyBook, moves: Moves, later: Floats) -> tuple[Amounts, Amounts]:
    """Each move's P&L by a full calibration and price: on top of the moves before it, and on its own."""
    base = _total(book)
    cumulative = list(np.cumsum(list(moves.values()), axis=0)) if moves else []
    markets = [start.at(start.values + move) for move in (*cumulative, *moves.values())]
    path, alone = np.split(book.totals(markets), 2)
    waterfall = dict(zip(moves, np.diff(path, axis=0, prepend=base[None]), strict=True))
    # The last step goes to the later market itself. It is empty unless that has other settings, correlations or quotes.
    waterfall["other changes"] = later - (path[-1] if moves else base)
    return waterfall, dict(zip(moves, alone - base, strict=True))


def _first_order(start: Snapshot, book: AnyBook, moves: Moves) -> Amounts:
    """Deltas and vegas times each move: by adjoints where a trade has them, or else by bumping along the move."""
    if not moves:
        return {}
    in_units = np.array(list(moves.values())) / np.array([item.unit for item in start.items])
    if isinstance(book, QuotedBook):
        total = np.sum([slopes.sum(axis=0) for slopes in quoted_slopes(start, book)], axis=0)
        return dict(zip(moves, in_units @ total[:, None], strict=True))
    bumped = [i for i in book.trades if why_bumped(start, book, i)]
    amounts = np.zeros((len(moves), book.base.shape[1]))
    if with_adjoints := [i for i in book.trades if i not in bumped]:
        slopes = by_quote(start, book, only=with_adjoints)[0]
        amounts += in_units @ np.sum(list(slopes.values()), axis=0)
    if bumped:
        up, down = _both_ways(start, book, [SHARE * move for move in moves.values()], bumped)
        amounts += (up - down) / (2 * SHARE)
    return dict(zip(moves, amounts, strict=True))


def _second_order(start: Snapshot, book: AnyBook, moves: Moves) -> Amounts:
    """Half the second derivatives along the move: of the curves (gamma), the vols (volga), and across (vanna)."""
    is_vol, base = np.array([float(item.is_vol) for item in start.items]), _total(book)
    move = sum(moves.values(), np.zeros(len(is_vol)))
    directions = {"gamma": move * (1 - is_vol), "volga": move * is_vol}
    directions = {name: each for name, each in directions.items() if each.any()}
    if len(directions) == 2:
        directions["vanna"] = move
    amounts: Amounts = dict.fromkeys(("gamma", "volga", "vanna"), 0 * base)
    if directions:
        share = np.clip(1 / np.max(abs(move) / np.where(is_vol, FAR_VOL * start.values, FAR_RATE)), SHARE, MOST_SHARE)
        steps = [share * each for each in directions.values()]
        values = _both_ways(start, book, steps, list(book.trades), RULES_BY_RUN)
        amounts |= zip(directions, (values.sum(axis=0) - 2 * base) / share**2 / 2, strict=True)
    if "vanna" in directions:
        amounts["vanna"] = amounts["vanna"] - amounts["gamma"] - amounts["volga"]
    return amounts


def _both_ways(
    start: Snapshot, book: AnyBook, moves: Sequence[Floats], chosen: Sequence[int], refit: Refit = False
) -> Floats:
    """The chosen trades' total value after each move up and down, by sign, move and run."""
    markets = [book.moved(start, sign * move) for sign in (1, -1) for move in moves]
    return np.asarray(book.revalued(markets, chosen, refit).sum(axis=1).reshape(2, len(moves), -1))
