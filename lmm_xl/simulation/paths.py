"""Paths of a model, seen through the claims that were asked for. Whole paths are never stored."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import Sabr, StochasticVolatility
from lmm_xl.numerics.arrays import Flags, Floats, Ints

from . import kernel
from .claims import Claims
from .kernel import LANES
from .motion import Keys, Motion, beside_variance, of_variance
from .rates import Rates
from .sampling import Sampling
from .steps import TimeGrid

if TYPE_CHECKING:
    from .adjoint_kernel import Adjoint
    from .skew_adjoint import SmileAdjoint
    from .skewed import Skewed

CHUNK_PATHS, CHUNK_VALUES = 4096, 2_000_000  # the most that one thread holds at a time
BATCH_NORMALS = 64_000  # made at once; more would leave the cache before they are used
PROBING_PATHS = 4096
LARGEST_VOL_VARIANCE = 0.3  # of a log vol in one step; past it, a step of a rate can have no mean
_SCHEMES = {"euler": kernel.EULER, "predictor-corrector": kernel.PREDICTOR_CORRECTOR, "bridge": kernel.BRIDGE}


@dataclass(frozen=True)
class Chunk:
    """One job's paths: `count` of them, from the path number `first` of one run."""

    run: int
    first: int
    count: int


class Simulation:
    """The values of some claims along a model's paths, in units of the numeraire.

    Different `stream`s give independent paths from one seed. `trades` are the same claims by trade and name. Given
    those, a model of full rank is reduced to the factors that their rates need.
    """

    def __init__(
        self,
        model: Model,
        claims: Claims,
        sampling: Sampling,
        stream: int = 0,
        trades: Sequence[Mapping[str, Claims]] = (),
    ) -> None:
        periods, self.sampling = model.periods, sampling
        first = sampling.laid_out_for or model
        grid = TimeGrid.of(model, claims, sampling.steps, sampling.laid_out_for)
        if model.full_rank and trades and len(grid.ends):
            like = None if first is model else TimeGrid.of(first, claims, sampling.steps)
            grid = grid.reduced(Rates.of(first, trades), like)
        self.grid = grid
        self.today = np.where(claims.marks, 1.0, claims.weights @ periods.discounts)
        self.claim_steps = np.where(claims.times > 0, grid.ends.searchsorted(claims.times), -1)
        count, smile = grid.roots.shape[1], model.smile
        numeraire = periods.discounts[count if sampling.measure == "terminal" else periods.first]
        self._start = np.append((periods.forwards + model.shifts)[:count], numeraire)
        self._steps = _kernel_steps(model, grid, sampling)
        self._held = _kernel_portfolios(claims, ~claims.marks, self.claim_steps, len(grid.ends))
        self._watched = _kernel_portfolios(claims, claims.marks, self.claim_steps, len(grid.ends))
        self._constant = (self.claim_steps < 0) | (claims.marks & (not model.has_stochastic_vol))
        self._evolve: Callable[..., object] = kernel.evolve
        self._vol_variances = np.zeros((len(grid.ends), count))
        importance = np.sum(grid.roots**2, axis=(0, 1))  # the variance that each factor brings
        if isinstance(smile, Sabr):
            importance = np.append(importance, self._add_vols(model, smile))
        self.factors = len(importance)
        needed = np.full(len(grid.ends), self.factors) if isinstance(smile, Sabr) else self._steps.factors
        if grid.reduction:
            importance = grid.reduction.importance
        elif first is not model:
            other = Simulation(first, claims, replace(sampling, sequence="pseudo"))
            importance = other.motions[0].importance if other.factors == self.factors else importance
        keys = np.random.SeedSequence([sampling.seed, stream]).generate_state(2 * sampling.runs, np.uint64)
        is_sobol = sampling.sequence == "sobol"
        moves = isinstance(smile, StochasticVolatility) and smile.vols_of_variance.any()
        layout = beside_variance if moves else np.asarray
        rates = Motion(grid.ends, needed, self.factors, importance, keys[: sampling.runs], is_sobol, layout)
        # The rates' motion and any variance's; and for each, its step at the start of each of the rates' steps.
        self.motions: list[Motion] = [rates]
        self._firsts = [np.arange(len(grid.ends) + 1)]
        self.skewed: Skewed | None = None
        if isinstance(smile, StochasticVolatility):
            self._add_variance(model, smile, keys[sampling.runs :])

    def share_paths(self, other: "Simulation", anchors: Floats) -> None:
        """From now on, drive this simulation and another by one Brownian motion. Both must be on Sobol points.

        `anchors` pair the times of the same events in the two, as in `retimed`: the motion is stretched to meet them.
        Each simulation keeps its own law, as the moves over its steps are still independent standard normals.
        """
        alike = [self.factors == other.factors and np.array_equal(self.claim_steps, other.claim_steps)]
        if self.skewed and other.skewed:
            spans = self.grid.ends[self.skewed.lasts], other.grid.ends[other.skewed.lasts]
            alike.append(len(self.skewed.variance.ends) == len(other.skewed.variance.ends))
            if alike[1] and len(spans[0]) == len(spans[1]):  # each move of the rates then meets the same variance
                anchors = np.column_stack(spans)
        for own, others, step_for_step in zip(self.motions, other.motions, alike, strict=False):
            if step_for_step:
                own.lend(others)
            else:
                own.share(others, anchors)

    def _add_variance(self, model: Model, smile: StochasticVolatility, keys: Keys) -> None:
        """Turn to the kernel with a skew and one stochastic variance, which has a motion of its own."""
        from . import skew_kernel
        from .skewed import Skewed

        observed = np.isin(np.arange(len(self.grid.ends)), self.claim_steps)
        self.skewed = skewed = Skewed.of(model, smile, self.grid, self._steps, observed)
        self._steps, self._start = skewed.steps, np.append(skewed.skews.anchors, [self._start[-1], 1.0])
        self._evolve = partial(skew_kernel.evolve, tuple(skewed.skews), tuple(skewed.variance), tuple(self._watched))
        ends, is_sobol = skewed.variance.ends, self.sampling.sequence == "sobol"
        self.motions.append(Motion(ends, np.ones(len(ends), np.int64), 1, np.ones(1), keys, is_sobol, of_variance))
        self._firsts.append(skewed.variance.firsts)

    def _add_vols(self, model: Model, smile: Sabr) -> Floats:
        """Turn to the kernel with stochastic vol. Gives the variance that each vol factor roughly brings."""
        from . import sabr_kernel

        grid, count = self.grid, self.grid.roots.shape[1]
        widths, forwards = (
            np.diff(np.maximum(grid.ends, model.age), prepend=model.age),
            np.maximum(np.arange(count) - 1, 0),
        )
        deviations = smile.vol_of_vol.at(model.resets, grid.ends).T * np.sqrt(widths)[:, None]
        # A period that has fixed but still moves does so as the next one.
        deviations = np.take_along_axis(deviations, np.maximum(forwards, grid.live[:, None] - 1), axis=1)
        self._vol_variances = deviations**2 * (np.arange(count) >= grid.first[:, None])
        if self._vol_variances.max(initial=0) > LARGEST_VOL_VARIANCE:
            raise LmmError("at this vol of vol a step is too long. Raise 'steps', or leave it at its default.")
        loadings = smile.loadings[forwards, : smile.loadings.shape[1] * deviations.any()]
        vols = (
            deviations,
            smile.rhos[forwards],
            np.ascontiguousarray(loadings),
            np.exp(-smile.speed * widths / 2),
            smile.beta,
        )
        self._evolve = partial(sabr_kernel.evolve, vols, tuple(self._watched))
        self._start = np.append(self._start, np.ones(2 * count))
        return np.asarray(self._steps.variances.sum(axis=0) @ loadings**2 / 4)

    @property
    def drift(self) -> float:
        """The most that the spot and terminal measures pull a log forward apart over its life, on today's curve."""
        if self.skewed:
            return self.skewed.drift
        steps, rates = self._steps, self._start[: len(self._steps.levels)]
        weights = rates / (rates + steps.levels / steps.slopes)
        roots = steps.roots * np.exp(self._vol_variances.cumsum(axis=0) / 2)[:, :, None]  # as the mean square vol grows
        return float(np.einsum("sif,sf->i", roots, weights @ roots).max(initial=0))

    def unreached(self) -> float:
        """The share of its last bond's price that lies on paths too rare to be drawn, under `stochastic volatility`.

        On those, low rates have multiplied the bond by more than an eighth of the number of paths. They are rare
        only under the spot measure, so a few paths under the bond's own count them.
        """
        if not self.skewed or self._steps.terminal:
            return 0.0
        own, anchors = copy(self), self.skewed.skews.anchors
        own._steps = self._steps._replace(terminal=True)
        own.motions = [replace(each, on_sobol_points=False) for each in self.motions]
        rates = own.advance(Chunk(0, 0, PROBING_PATHS), self.start(PROBING_PATHS), 0, len(self.grid.ends))[1]
        return float(
            np.mean(np.log(anchors[:, None] / rates[: len(anchors)]).sum(axis=0) > np.log(self.sampling.paths / 8))
        )

    def work(self, begin: int = 0) -> float:
        """The cost of a path from the step `begin`, in steps of one forward. It is only for reporting progress."""
        _, count, factors = self.grid.roots.shape
        moves = np.sum(count - self.grid.first[begin:] + factors) * (0.6 + max(factors, 3) / 7)
        return float(1 + moves + 3 * np.sum(self.claim_steps >= begin))

    def chunks(self) -> list[Chunk]:
        """All the paths, divided into jobs. These do not depend on the threads, and so no result does."""
        size = LANES * max(1, min(CHUNK_PATHS, CHUNK_VALUES // len(self.today)) // LANES)
        total, runs = self.sampling.paths_per_run, range(self.sampling.runs)
        return [Chunk(run, first, min(size, total - first)) for run in runs for first in range(0, total, size)]

    def values(self, chunk: Chunk) -> Floats:
        """The claims' values on a chunk's paths, by claim and path."""
        states = np.broadcast_to(self._start[:, None], (len(self._start), chunk.count))
        return self.advance(chunk, states, 0, len(self.grid.ends), keep=False)[0]

    def adjoint(self, chunk: Chunk, slopes: Floats) -> tuple["Adjoint", "SmileAdjoint | None"]:
        """A payoff's derivatives in the simulation's inputs, summed over a chunk, from its `slopes` by claim and path.

        It is for the spot measure and the predictor-corrector, and not for SABR.
        """
        from .adjoint_kernel import adjoint

        blocks = -(-chunk.count // LANES)
        normals = [each.fill(chunk.run, chunk.first, 0, each.room(blocks, len(each.ends))) for each in self.motions]
        slopes = np.pad(slopes, ((0, 0), (0, blocks * LANES - chunk.count)))
        if self.skewed:
            from . import skew_adjoint

            claims = self._held, self._watched
            return skew_adjoint.adjoint(self.skewed, *claims, self._start, normals[0], normals[1], slopes)
        return adjoint(self._steps, self._held, self._start, normals[0], slopes), None

    def start(self, paths: int) -> Floats:
        """Today's state for a number of paths, by row and path: the shifted forwards, the numeraire, and any vols."""
        return np.repeat(self._start[:, None], paths, axis=1)

    def advance(self, chunk: Chunk, states: Floats, begin: int, end: int, keep: bool = True) -> tuple[Floats, Floats]:
        """Evolve states (row, path) from one step to another, and give the claims' values on the way and the states.

        The states are the new ones only with `keep`.

        Sobol paths can only go the whole way.
        """
        width = -(-chunk.count // LANES) * LANES
        values = kernel.aligned(len(self.today) * width).reshape(-1, width)
        values[self._constant] = self.today[self._constant, None]
        if width > chunk.count:
            states = np.pad(states, ((0, 0), (0, width - chunk.count)), mode="edge")
        final = states.copy() if keep else states
        spans = [(each, firsts[begin], firsts[end]) for each, firsts in zip(self.motions, self._firsts, strict=True)]
        per_block = sum((last - first) * each.factors * LANES for each, first, last in spans)
        blocks = max(1, min(width // LANES, BATCH_NORMALS // max(1, per_block)))
        rooms = [(each, first, each.room(blocks, last - first)) for each, first, last in spans]
        all_states = kernel.aligned(blocks * len(states) * LANES).reshape(blocks, -1, LANES)
        for offset in range(0, width if end > begin else 0, blocks * LANES):
            batch = states[:, offset : offset + blocks * LANES].reshape(len(states), -1, LANES).swapaxes(0, 1)
            moving, path = all_states[: len(batch)], chunk.first + offset
            moving[:] = batch
            normals = [each.fill(chunk.run, path, first, room[: len(batch)]) for each, first, room in rooms]
            self._evolve(tuple(self._steps), tuple(self._held), begin, *normals, moving, values, offset)
            if keep:
                final[:, offset : offset + blocks * LANES] = np.hstack(list(moving))
        return values[:, : chunk.count], final[:, : chunk.count]


def _kernel_steps(model: Model, grid: TimeGrid, sampling: Sampling) -> kernel.Steps:
    """The model over the time grid, as the kernel takes it."""
    sizes = abs(grid.roots)  # no weight in the drift is over 1, and no normal over 9
    if (sizes @ (9 + sizes.sum(axis=1))[:, :, None]).max(initial=0) * 1.5 > kernel.LARGEST_MOVE:
        raise LmmError("at these vols a rate could overflow in one step. Raise 'steps', or check the vols.")
    count = grid.roots.shape[1]
    accruals, basis = model.periods.accruals[:count], model.periods.basis[:count]
    return kernel.Steps.of(
        grid.roots,
        grid.live,
        grid.first,
        np.zeros(count) if model.gaussian else basis * (1 - accruals * model.shift),
        basis * accruals,
        _SCHEMES[sampling.scheme],
        sampling.measure == "terminal",
    )


def _kernel_portfolios(claims: Claims, chosen: Flags, claim_steps: Ints, steps: int) -> kernel.Portfolios:
    """Some claims as the kernel takes them: in the order of their steps, and with only the bonds that they hold."""
    rows = np.flatnonzero(chosen)[np.argsort(claim_steps[chosen], kind="stable")]
    owners, bonds = np.nonzero(claims.weights[rows])
    reach = np.zeros(steps + 1, np.int64)
    np.maximum.at(reach, claim_steps[rows][owners], bonds)
    return kernel.Portfolios(
        claim_steps[rows].searchsorted(np.arange(steps + 1)),
        reach,
        rows,
        owners.searchsorted(np.arange(len(rows) + 1)),
        bonds.copy(),
        claims.weights[rows[owners], bonds],
    )
