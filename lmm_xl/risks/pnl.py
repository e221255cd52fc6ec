"""Why a book's value moved between two markets (Luo 2016, 3.6 to 3.8).

Every method starts from the earlier market, carried along its forwards to the later date. That step is `time`.
Each figure is an array over the independent runs.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import Stages

from .adjoint import why_bumped
from .book import Book
from .greeks import by_quote, moved
from .roll import Roll
from .snapshot import Snapshot

SHARE = 0.5  # of the day's move, each way, for a derivative along it
# A second derivative over a small move would be mostly noise. So it goes up to this far, or this many times the move.
FAR_RATE, FAR_VOL, MOST_SHARE = 0.001, 0.04, 20.0  # the vol's as a share of itself
Items = dict[str, Floats]


def explain(before: Snapshot, after: Snapshot, book: Book, each_quote: bool) -> dict[str, Sequence[tuple[str, Floats]]]:
    """`book` is on the earlier market. By method, its items; those of `actual` are the trades, in order."""
    roll, stages = Roll(before, after), Stages(4)
    trades, start, end = [roll.trade(trade) for trade in book.trades.values()], roll.start(), roll.after()
    for index, price in book.prices.items():
        roll.check(price.exercises, book.names[index])

    def priced(snapshot: Snapshot) -> Book:
        return _whole(Book(snapshot.calibrated(), trades, book.names, book.given, book.engine))

    with stages.next(1):
        first, last = priced(start), priced(end)
        old, rolled, new = (each.base.sum(axis=0) for each in (book, first, last))
        passing, expected = {"time": rolled - old}, roll.expected_fixings()
        if expected != start.fixings:
            unsurprised = priced(replace(start, fixings=expected)).base.sum(axis=0)
            passing = {"time": unsurprised - old, "fixings": rolled - unsurprised}

    move, items = roll.later_values() - start.values, start.items
    names = np.array([item.label if each_quote else item.block for item in items])
    parts = {name: move * (names == name) for name in dict.fromkeys(names.tolist())}
    live = {name: part for name, part in parts.items() if abs(part).max() > 1e-11}
    idle = {} if each_quote else dict.fromkeys(parts, 0 * old)
    with stages.next(2):
        steps = np.cumsum(list(live.values()), axis=0) if live else np.empty((0, len(move)))
        path, alone = np.split(_values(start, first, [*steps, *live.values()]), 2)
    waterfall = {
        **passing,
        **idle,
        **dict(zip(live, np.diff(path, axis=0, prepend=rolled[None]), strict=True)),
    }
    # The last step goes to the later market itself. It is empty unless that has other settings, correlations or quotes.
    waterfall["other changes"] = new - (path[-1] if live else rolled)
    reset = {**passing, **idle, **dict(zip(live, alone - rolled, strict=True))}
    with stages.next(1):
        predict = {**passing, **idle, **_predict(start, first, live)}
    for each in (predict, reset):
        each["unexplained"] = new - old - sum(each.values())
    actual = list(zip(book.names, last.base - book.base, strict=True))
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

    def both_ways(moves: Sequence[Floats], chosen: Sequence[int], refit: bool = False) -> Floats:
        """By sign, move and run."""
        makers = [moved(start, book.model, sign * each) for sign in (1, -1) for each in moves]
        return np.asarray(book.revalued(makers, chosen, refit).sum(axis=1).reshape(2, len(moves), -1))

    base = book.base.sum(axis=0)
    slopes, bumped = np.zeros((len(parts), len(base))), [i for i in every if why_bumped(start, book, i)]
    if parts and len(bumped) < len(every):
        found = by_quote(start, book, only=[i for i in every if i not in bumped])[0]
        slopes += np.array(list(parts.values())) / units @ np.sum(list(found.values()), axis=0)
    if parts and bumped:
        up, down = both_ways([SHARE * each for each in parts.values()], bumped)
        slopes += (up - down) / (2 * SHARE)
    directions = {"gamma": move * (1 - is_vol), "volga": move * is_vol, "vanna": move}
    used = [name for name, each in directions.items() if each.any()]
    used, second = used if len(used) == len(directions) else used[:1], dict.fromkeys(directions, 0 * base)
    if used:
        share = np.clip(1 / np.max(abs(move) / np.where(is_vol, FAR_VOL * start.values, FAR_RATE)), SHARE, MOST_SHARE)
        bends = both_ways([share * directions[name] for name in used], every, refit=True).sum(axis=0) - 2 * base
        second |= zip(used, bends / share**2 / 2, strict=True)
    if "vanna" in used:
        second["vanna"] = second["vanna"] - second["gamma"] - second["volga"]
    return dict(zip(parts, slopes, strict=True)) | second
