"""The curves after a nudge of each of their quotes, from one Jacobian of the bootstrap."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.interpolation import zero_rate
from lmm_xl.market.quoted.par_rates import ParRates
from lmm_xl.market.quoted.response import CurveResponse
from lmm_xl.numerics.arrays import Floats

from .snapshot import QuotedCurve, Snapshot

MOST_CORRECTIONS, CLOSE_ENOUGH = 4, 1e-6  # the second as a share of the nudge


def quote_reader(snapshot: Snapshot) -> Callable[[Curves], Floats]:
    """A function that gives the snapshot's curve quotes as some curves imply them, in decimals."""
    last = snapshot.quoted[-1]
    readers = [_reader(snapshot, each, only_discounts=each is not last) for each in snapshot.quoted]
    return lambda curves: np.concatenate([read(curves) for read in readers])


def _reader(snapshot: Snapshot, quoted: QuotedCurve, only_discounts: bool) -> Callable[[Curves], Floats]:
    """For one curve. A discount curve also projects its own instruments."""
    par_rates = ParRates(snapshot.timeline, quoted.instruments) if quoted.instruments else None
    gearings = np.array([each.gearing for each in quoted.instruments])

    def rates(curves: Curves) -> Floats:
        own = curves.discounting if only_discounts else curves.projection
        if par_rates:
            return np.asarray(par_rates.on(replace(curves, projection=own)) / gearings)
        return zero_rate(own.log_discounts, own.pillars, own.scheme.compounding)

    return rates


def nudged_curves(snapshot: Snapshot, curves: Curves, nudge: float) -> Iterator[Curves]:
    """The snapshot's `curves` with each curve quote in turn higher by `nudge`, a decimal."""
    read = quote_reader(snapshot)
    base, by_quote = read(curves), np.linalg.inv(CurveResponse(curves).of(read))
    for move in nudge * np.eye(len(base)):
        moved, missing = curves, move
        for _ in range(MOST_CORRECTIONS):
            moved = _with_pillars_moved(moved, by_quote @ missing)
            missing = move - (read(moved) - base)
        if abs(missing).max() > CLOSE_ENOUGH * nudge:  # at a kink of the interpolation, the Jacobian is of no use
            moved = snapshot.at(snapshot.values + np.pad(move, (0, len(snapshot.quotes)))).curves
        yield moved


def _with_pillars_moved(curves: Curves, moves: Floats) -> Curves:
    """`moves` are of the log discount factors, the discount curve's first."""
    first, second = curves.discounting, curves.projection
    discounting = replace(first, log_discounts=first.log_discounts + moves[: len(first.pillars)])
    if second is first:
        return replace(curves, discounting=discounting, projection=discounting)
    projection = replace(second, log_discounts=second.log_discounts + moves[len(first.pillars) :])
    return replace(curves, discounting=discounting, projection=projection)
