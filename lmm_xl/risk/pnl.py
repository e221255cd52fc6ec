"""Why a book's value moved between two markets (Luo 2016, 3.6 to 3.8).

Every method starts from the earlier market, carried along its forwards to the later date. That step is `time`.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Floats
from ..errors import LmmError
from ..progress import Stages
from .adjoint import why_bumped
from .book import Book
from .greeks import by_quote, moved
from .roll import Roll
from .snapshot import Snapshot

SHARE = 0.5  # of the day's move, each way, for a derivative along it
Items = dict[str, float]


def explain(before: Snapshot, after: Snapshot, book: Book, each_quote: bool) -> dict[str, Sequence[tuple[str, float]]]:
    """`book` is on the earlier market. By method, its items; those of `actual` are the trades, in order."""
    roll, stages = Roll(before, after), Stages(4)
    trades, start, end = [roll.trade(trade) for trade in book.trades.values()], roll.start(), roll.after()
    with stages.next(1):
        first, last = (
            _whole(Book(each.calibrated(), trades, book.names, book.given, book.engine)) for each in (start, end)
        )
    values = [np.array([price.estimate.value for price in each.prices.values()]) for each in (book, first, last)]
    old, rolled, new = (float(each.sum()) for each in values)

    move, items = end.values - start.values, start.items
    names = np.array([item.label if each_quote else item.block for item in items])
    parts = {name: move * (names == name) for name in dict.fromkeys(names.tolist())}
    live = {name: part for name, part in parts.items() if abs(part).max() > 1e-11}
    idle = {} if each_quote else dict.fromkeys(parts, 0.0)
    with stages.next(2):
        steps = np.cumsum(list(live.values()), axis=0) if live else np.empty((0, len(move)))
        path, alone = np.split(_values(start, first, [*steps, *live.values()]), 2)
    waterfall = {"time": rolled - old, **idle, **dict(zip(live, np.diff(path, prepend=rolled).tolist(), strict=True))}
    # The last step goes to the later market itself, so it is empty unless that has other settings or correlations.
    waterfall["correlation and settings"] = new - (float(path[-1]) if live else rolled)
    reset = {"time": rolled - old, **idle, **dict(zip(live, (alone - rolled).tolist(), strict=True))}
    with stages.next(1):
        predict = {"time": rolled - old, **idle, **_predict(start, first, live)}
    for each in (predict, reset):
        each["unexplained"] = new - old - sum(each.values())
    actual = list(zip(book.names, (values[2] - values[0]).tolist(), strict=True))
    others = {"predict": predict, "waterfall": waterfall, "bump and reset": reset}
    return {"actual": actual, **{name: list(each.items()) for name, each in others.items()}}


def _whole(book: Book) -> Book:
    for index, fault in book.faults.items():
        raise LmmError(f"on the later date, {fault.message}", fault.place or book.names[index])
    return book


def _values(start: Snapshot, book: Book, moves: Sequence[Floats]) -> Floats:
    """Of the whole book, each in full, as LMM_PRICE would give it."""
    makers = [partial(Snapshot.calibrated, start.at(start.values + move)) for move in moves]
    return book.totals(makers)


def _predict(start: Snapshot, book: Book, parts: dict[str, Floats]) -> Items:
    """Deltas and vegas times the moves, then half the second derivatives along the moves of the curve and the vols."""
    units, is_vol = np.array([(item.unit, item.is_vol) for item in start.items]).T
    move, every = sum(parts.values(), np.zeros(len(units))), list(book.trades)

    def both_ways(moves: Sequence[Floats], chosen: Sequence[int]) -> Floats:
        makers = [moved(start, book.model, sign * SHARE * each) for each in moves for sign in (1, -1)]
        return np.asarray(book.revalued(makers, chosen).mean(axis=2).sum(axis=1).reshape(-1, 2)).T

    slopes, bumped = np.zeros(len(parts)), [i for i in every if why_bumped(start, book, i)]
    if parts and len(bumped) < len(every):
        found = by_quote(start, book, only=[i for i in every if i not in bumped])[0]
        slopes += np.array(list(parts.values())) / units @ sum(found.values(), np.zeros(1)).mean(axis=1)
    if parts and bumped:
        up, down = both_ways(list(parts.values()), bumped)
        slopes += (up - down) / (2 * SHARE)
    directions = {"gamma": move * (1 - is_vol), "volga": move * is_vol, "vanna": move}
    used = [name for name, each in directions.items() if each.any()]
    used, second = used if len(used) == len(directions) else used[:1], dict.fromkeys(directions, 0.0)
    if used:
        bends = both_ways([directions[name] for name in used], every).sum(axis=0) - 2 * book.base.mean(axis=1).sum()
        second |= zip(used, (bends / SHARE**2 / 2).tolist(), strict=True)
    second["vanna"] -= (second["gamma"] + second["volga"]) * ("vanna" in used)
    return dict(zip(parts, slopes.tolist(), strict=True)) | second
