"""Deflators and zero rates along a model's paths, a few paths at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.kernel import LANES
from lmm_xl.simulation.paths import Chunk, Simulation
from lmm_xl.simulation.sampling import SCRAMBLINGS, Sampling

from .layout import Layout

RUNS = SCRAMBLINGS  # independent sets of paths, which take turns
RATE_DECIMALS = 8
ROUND_VALUES = 8_000_000  # the most that are held at once: a piece of each run
KEPT_DATES, SPREAD_RATIO = 16, 3
STREAM = 20  # no price and no `refine` has these paths
_GOLDEN = (5**0.5 - 1) / 2
_TINY = 1e-300


@dataclass(frozen=True)
class Piece:
    """`count` paths of one run, from its path number `first`."""

    run: int
    first: int
    count: int


class SimulatedCurves:
    """The paths of a layout, under the spot measure. Path p, from 0, is number p // RUNS of the run p % RUNS.

    So asking for more paths leaves the first ones as they were.
    """

    def __init__(self, model: Model, layout: Layout, sampling: Sampling) -> None:
        self.layout, self.sampling = layout, replace(sampling, measure="spot")
        bonds = [layout.bonds(column) for column in range(1 + len(layout.tenors))]
        claims, rates, parts = Claims.join(bonds), list(_rates_to_keep(layout, bonds)), scenarios(model)
        self._simulations = [Simulation(part, claims, self.sampling, STREAM, rates) for _, part in parts]
        self._bounds = np.cumsum([probability for probability, _ in parts])[:-1]
        self._offsets = np.random.default_rng([sampling.seed, STREAM]).random(RUNS)
        self.piece_size = min(LANES, 1 << max(0, (ROUND_VALUES // RUNS // layout.known.size).bit_length() - 1))

    def pieces(self, first: int) -> list[Piece]:
        """A piece of each run, from its path number `first`. The last few may be a path shorter."""
        left = [len(range(run, self.sampling.paths, RUNS)) - first for run in range(RUNS)]
        return [Piece(run, first, min(self.piece_size, count)) for run, count in enumerate(left) if count > 0]

    def written(self, piece: Piece) -> Floats:
        """By row, column and path: the deflator, then each zero rate, rounded as it is written.

        Zero rates are of the discount curve, and compound continuously. Past the horizon they are NaN.
        """
        layout = self.layout
        bonds = np.empty((*layout.known.shape, piece.count))
        bonds[0] = layout.today[0, :, None]
        bonds[1:] = self._deflated_bonds(piece).reshape(bonds.shape[1], -1, piece.count).swapaxes(0, 1)
        if not np.isfinite(bonds[layout.known]).all():
            raise LmmError("rates explode in the simulation. Raise 'steps', or check the vols.", "model")
        prices = np.maximum(bonds[:, 1:] / np.maximum(bonds[:, :1], _TINY), _TINY)
        bonds[:, 1:] = np.round(-np.log(prices) / layout.years[:, None], RATE_DECIMALS) + 0.0
        bonds[~layout.known] = np.nan
        return bonds

    def _deflated_bonds(self, piece: Piece) -> Floats:
        """By claim and path. The kernel starts only at multiples of its lanes."""
        block, skipped = divmod(piece.first, LANES)
        chunk = Chunk(piece.run, block * LANES, LANES)
        if self.sampling.runs == 1:  # pseudo-random numbers are one stream, which the runs share out
            chunk = Chunk(0, (block * RUNS + piece.run) * LANES, LANES)
        drawn, wanted = self._scenarios(piece), slice(skipped, skipped + piece.count)
        values = np.empty((len(self._simulations[0].today), piece.count))
        for number in np.unique(drawn):
            np.copyto(values, self._simulations[number].values(chunk)[:, wanted], where=drawn == number)
        return values

    def _scenarios(self, piece: Piece) -> Ints:
        """The scenario of a mixture that each path follows.

        Each is drawn with its probability, so the paths have equal weights. Steps of the golden ratio from a random
        start keep the shares close to those probabilities.
        """
        levels = (self._offsets[piece.run] + _GOLDEN * np.arange(piece.first, piece.first + piece.count)) % 1
        return np.asarray(self._bounds.searchsorted(levels))


def _rates_to_keep(layout: Layout, bonds: list[Claims]) -> Iterator[dict[str, Claims]]:
    """The rates from which a simulation chooses its factors, named as a trade's claims are.

    On dates that are closer together at first, they are each tenor's rate and its spread to one some times as long.
    """
    ends = 1, len(layout.dates), KEPT_DATES
    rows = np.union1d(np.geomspace(*ends).round(), np.linspace(*ends).round()).astype(np.int64) - 1

    def rate(column: int, known: int, prefix: str = "") -> dict[str, Claims]:
        own = rows[layout.known[1:, known][rows]]
        times, start, end = bonds[0].times[own], bonds[0].weights[own], bonds[column].weights[own]
        return {f"{prefix}floating": Claims(times, start - end), f"{prefix}annuity": Claims(times, end)}

    for column, years in enumerate(layout.years, 1):
        yield rate(column, column)
        if (longer := 1 + int(layout.years.searchsorted(SPREAD_RATIO * years))) < len(bonds):
            yield rate(column, longer, "short ") | rate(longer, longer, "long ")
