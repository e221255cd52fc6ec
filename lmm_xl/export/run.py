"""Simulating paths in constant memory, handing them on in order, and checking the numbers that were handed on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import BlockId, Note, info, setting, warning
from lmm_xl.market.doubts import Depends, bearing_on
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.parallel import cores, in_order
from lmm_xl.numerics.progress import Stages
from lmm_xl.simulation.sampling import Sampling

from .layout import Layout
from .martingale import Martingale, deflated_bond_sums, mean_and_error
from .repricing import Repriced, Repricing
from .simulated import RUNS, Piece, SimulatedCurves

MOST_THREADS = 4  # more would hold more paths, and writing them sets the pace
WILD_RATE = 1.0
LARGE_MISS = 0.05  # of a vol: more than the formulas are out by
MEASURED = 0.01  # likewise: a larger standard error rests on so few paying paths that it is itself unsure

# Takes the number of the first of some paths, from 1, and their numbers by path, row and column.
Writer = Callable[[int, Floats], None]


@dataclass(frozen=True, eq=False)
class Checks:
    """What the written paths give for today's bonds and for the quotes, with notes on them and on the model."""

    layout: Layout
    paths: int
    martingale: Martingale
    repriced: list[Repriced]
    notes: list[Note]


@one_thread()
@np.errstate(all="ignore")
def export_paths(model: Model, layout: Layout, sampling: Sampling, write: Writer | None = None) -> Checks:
    """Simulate exactly `sampling.paths` paths, give them to `write` in order, and check those very numbers."""
    curves, repricing = SimulatedCurves(model, layout, sampling), Repricing(model, layout)

    def simulate(piece: Piece) -> tuple[Floats, Floats, Floats]:
        written = curves.written(piece)
        return written, deflated_bond_sums(layout, written), repricing.sums(written)

    bonds, options = np.zeros((RUNS, *layout.known.shape)), np.zeros((RUNS, len(repricing.quotes)))
    counts, wild, stages = np.zeros(RUNS), 0, Stages(sampling.paths)
    held = np.empty((curves.piece_size * RUNS if write else 0, *layout.known.shape))
    for first in range(0, -(-sampling.paths // RUNS), curves.piece_size):
        pieces = curves.pieces(first)
        count = sum(piece.count for piece in pieces)
        with stages.next(count):
            results = in_order(simulate, pieces, min(sampling.threads or cores(), MOST_THREADS))
            for (written, bond_sums, option_sums), piece in zip(results, pieces, strict=True):
                bonds[piece.run] += bond_sums
                options[piece.run] += option_sums
                counts[piece.run] += piece.count
                wild += int((written[:, 1:] > WILD_RATE).any(axis=(0, 1)).sum())
                if write:
                    held[piece.run : count : RUNS] = written.transpose(2, 0, 1)
        if write:
            write(1 + first * RUNS, held[:count])
    martingale, repriced = Martingale.of(layout, bonds, counts), repricing.results(*mean_and_error(options, counts))
    notes = [*_on_paths(layout, sampling, martingale, wild), *_on_misses(repriced, martingale.limit)]
    notes += _on_model(model, sampling, len(repriced))
    return Checks(layout, sampling.paths, martingale, repriced, notes)


def _on_paths(layout: Layout, sampling: Sampling, martingale: Martingale, wild: int) -> list[Note]:
    notes = [info("paths", "zero rates are of the discount curve, and compound continuously.")]
    if martingale.fails.any():
        first = layout.times[martingale.fails.any(axis=1)][0]
        text = f"{martingale.fails.sum()} of {martingale.tested.sum()} bonds fail the martingale test"
        notes.append(warning("paths", f"{text}, the first at {first:.1f} years. Raise 'paths' or 'steps'."))
    if wild:
        text = f"a rate passes {WILD_RATE:.0%} on {wild:,} of {sampling.paths:,} paths."
        notes.append(warning("paths", f"{text} Late prices may rest on paths too rare to be drawn."))
    if not layout.known.all():
        horizon = layout.periods.tenor(len(layout.periods))
        notes.append(info("paths", f"a rate that would end past the model's horizon of {horizon} is left out."))
    return notes


def _on_misses(repriced: list[Repriced], limit: float) -> list[Note]:
    """Of the quotes that miss the model's vol by much, and by more than `limit` standard errors."""
    misses = {
        each.quote.place: each.simulated_vol / each.model_vol - 1
        for each in repriced
        if each.error < MEASURED * each.model_vol
        and abs(each.simulated_vol - each.model_vol) > LARGE_MISS * each.model_vol + limit * each.error
    }
    if not misses:
        return []
    worst = max(misses, key=lambda place: abs(misses[place]))
    text = f"they miss the model's vol of {len(misses)} quotes by over {LARGE_MISS:.0%}, beyond their noise"
    return [warning("paths", f"{text}: {worst}, by {misses[worst]:+.0%}. Raise 'paths'.")]


def _on_model(model: Model, sampling: Sampling, repriced: int) -> list[Note]:
    notes = bearing_on(model.doubts, Depends.CORRELATION)
    if (compounding := model.periods.curves.discounting.scheme.compounding) != "continuous":
        text = f"'compounding' is {compounding}, but the zero rates of paths compound continuously."
        notes.append(warning(setting("compounding"), text))
    if sampling.measure != "spot":
        notes.append(warning(setting("measure"), "'measure' is not used: paths are written under the spot measure."))
    if left := len(model.quotes.vols) - repriced:
        text = f"{left} quotes are not repriced, as they need a date or a tenor that is not written."
        notes.append(info("repricing", text))
    elif not repriced:
        notes.append(info(BlockId.MODEL, "it holds no quotes to reprice. Calibrate again to have them."))
    return notes
