"""Signs that a history holds a mistyped, stale or misscaled rate. Days run down, tenors across, and a hole is NaN."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lmm_xl.conventions.calendars import Dates
from lmm_xl.diagnostics import BlockId, LmmError, Note, Subject, warning
from lmm_xl.numerics.arrays import Flags, Floats

LISTED = 3  # warnings of each kind
NEAR_ZERO = 0.01  # among rates below this, a ratio of 100 can be real
# A spike must pass both a size and a multiple of its tenor's large move, the one that a tenth of days exceed.
LONE_SPIKE, SHARED_SPIKE = (0.001, 4), (0.005, 10)
STALE = 5  # unchanged days


def usual_levels(rates: Floats) -> Floats:
    """Each rate's median with the two days before and after. It follows a trend or a step, but not a spike."""
    levels = rates.copy()
    for column, known in zip(levels.T, ~np.isnan(rates.T), strict=True):
        if known.sum() >= 5:
            column[known] = np.sort(sliding_window_view(np.pad(column[known], 2, "reflect"), 5))[:, 2]
    return levels


def _other_unit(first: Floats, second: Floats) -> Flags:
    small, large = np.minimum(abs(first), abs(second)), np.maximum(abs(first), abs(second))
    return np.asarray((large > NEAR_ZERO) & (small > 0) & (large > 40 * small))


def refuse_other_units(dates: Dates, names: Sequence[str], rates: Floats, marked: Sequence[bool]) -> None:
    """Raise an error if one rate, the days from some day on, or a column seems to be in another unit.

    A column that is `marked` with its own unit is believed.
    """
    remedy = "Use one unit for the block, or mend the rate."
    levels = usual_levels(rates)
    for day, c in np.argwhere(_other_unit(rates, levels))[:1]:
        cause = f"this is {rates[day, c]:.4%}, and the days around it are near {levels[day, c]:.4%}."
        raise LmmError(f"{cause} {remedy}", f"history, {dates[day]}, {names[c]}")
    for day, c in np.argwhere(_other_unit(rates[1:], rates[:-1]))[:1]:
        cause = f"the rate goes from {rates[day, c]:.4%} to {rates[day + 1, c]:.4%}, as if its unit changed."
        raise LmmError(f"{cause} {remedy}", f"history, {dates[day + 1]}, {names[c]}")
    # A steep curve can have such a ratio between two levels, but not between their moves as well.
    sizes, moves = np.nanmax(abs(levels), axis=0), _large_moves(rates)
    for c in np.flatnonzero(_other_unit(sizes[1:], sizes[:-1])).tolist():
        small, large = sorted((c, c + 1), key=lambda column: sizes[column])
        if moves[large] > 20 * moves[small] > 0 and not (marked[c] and marked[c + 1]):
            raise LmmError(
                f"its rates reach {sizes[small]:.4%}, and those of {names[large]} reach {sizes[large]:.4%}. "
                "Use one unit for the block, or put each column's own after its header.",
                f"history, {names[small]}",
            )


def _large_moves(rates: Floats) -> Floats:
    """The size of a large daily move in each column.

    In a short history the quantile is lower, so that a spike is not its own yardstick.
    """
    moves = (abs(np.diff(column[~np.isnan(column)])) for column in rates.T)
    return np.array([np.quantile(each, 0.9 if each.size > 40 else 0.6) if each.size else 0.0 for each in moves])


def history_warnings(dates: Dates, names: Sequence[str], rates: Floats) -> list[Note]:
    """Warnings of the worst few spikes, and of the worst few stale rates. `names` are those of the columns."""
    notes: list[Note] = []
    for check in (_spikes, _stale):
        found = list(check(dates, names, rates))
        notes += found[:LISTED]
        if len(found) > LISTED:
            notes[-1] = replace(notes[-1], text=f"{notes[-1].text} There are {len(found) - LISTED} more like it.")
    return notes


def _subject(day: np.datetime64, *column: str) -> Subject:
    """One day of the history, or one column's rate on that day."""
    return Subject(BlockId.HISTORY, (day.item(), *column), ", ".join(("history", str(day), *column)))


def _spikes(dates: Dates, names: Sequence[str], rates: Floats) -> Iterator[Note]:
    """The worst of each day, from the largest. A move that the tenors beside it share must be much larger."""
    levels, large = usual_levels(rates), _large_moves(rates)
    spikes = np.nan_to_num(rates - levels)
    beside = np.pad(spikes, ((0, 0), (1, 1)), "reflect")
    lone = spikes - np.median([beside[:, :-2], spikes, beside[:, 2:]], axis=0)
    excess = np.maximum(
        np.minimum(abs(lone), abs(spikes)) / np.maximum(LONE_SPIKE[0], LONE_SPIKE[1] * large),
        abs(spikes) / np.maximum(SHARED_SPIKE[0], SHARED_SPIKE[1] * large),
    )
    worst = excess.max(axis=1)
    for day in np.argsort(-worst, kind="stable")[: np.count_nonzero(worst > 1)]:
        c = excess[day].argmax()
        yield warning(
            _subject(dates[day], names[c]),
            f"{rates[day, c]:.3%} is out of line with the days around it, which suggest "
            f"about {levels[day, c]:.2%}. It is used: correct it, or leave it blank.",
        )


def _stale(dates: Dates, names: Sequence[str], rates: Floats) -> Iterator[Note]:
    same = rates[1:] == rates[:-1]
    copied = (same | np.isnan(rates[1:])).all(axis=1) & (same.sum(axis=1) >= 3)
    if copied.any():
        more = f", as do {copied.sum() - 1} more days" if copied.sum() > 1 else ""
        yield warning(
            _subject(dates[1 + copied.argmax()]),
            f"the whole curve repeats the day before{more}. A day with no move lowers "
            "the vols: if the market was shut, remove the row.",
        )
    runs, later = [], dates[1:][~copied]
    for name, still in zip(names, same[~copied].T, strict=True):
        first, last = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2).T
        # A rate with few digits, or a policy rate, often stands still by chance.
        chance = (still.sum() - (last - first)) / np.maximum(len(still) - (last - first), 1)
        for run in np.flatnonzero((last - first >= STALE) & (same.size * chance ** (last - first) < 0.05)):
            runs.append((int(last[run] - first[run]), later[first[run]], name))
    for length, date, name in sorted(runs, key=lambda run: -run[0]):
        yield warning(
            _subject(date, name),
            f"from here the rate stands still for {length} rows while others move, which lowers its "
            "correlations. It is used: if it is stale, leave those rates blank.",
        )
