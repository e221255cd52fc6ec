"""A simulated payoff's derivatives in the quotes, from one backward run along its paths.

The paths give its derivatives in five kinds of input, which lie end to end in one vector: the log vols by step and
period, the log tail vols, the correlation's coordinates, the clock's times, and the curves' quotes. Under
`stochastic volatility` two more come first: the skews by step and period, and the vols of variance by step.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.payoffs.payoff import SKEW, TAIL, Exercisable, Payoff
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.paths import Chunk, Simulation
from lmm_xl.simulation.sampling import SCRAMBLINGS, Sampling
from lmm_xl.simulation.steps import TimeGrid

from .quote_response import CLOCK_NUDGE, NUDGE, QuoteResponse, Reclocked

LOADING_NUDGE = 1e-6


def simulated_slopes(
    model: Model,
    response: QuoteResponse,
    payoff: Payoff,
    moved: Sequence[Payoff | Exercisable],
    reclocked: Reclocked,
    sampling: Sampling,
) -> tuple[Floats, Floats]:
    """The change in a payoff's value for one unit of each quote, by quote and run, for a notional of 1.

    `moved` is the same payoff on each of the response's `curve_moves`. `reclocked` has each of the model's
    `clock_moves` with the payoff on it, or nothing if the clock does not matter. The second array has the derivatives
    in the log vols, by run, step and period.
    """
    sampling = replace(sampling, measure="spot", scheme="predictor-corrector")
    backward = _BackwardRun(model, response, payoff, moved, reclocked, sampling)
    curve_quotes = np.eye(len(response.curve_moves), response.quote_count)
    chain = np.vstack(
        [response.log_tail_vols, response.coordinates, *(response.clock if reclocked else ()), curve_quotes]
    )
    vols, chunks = len(model.periods) * backward.forwards, backward.simulation.chunks()
    smile = vols + len(model.periods) if backward.simulation.skewed else 0
    by_input = np.zeros((SCRAMBLINGS, smile + vols + len(chain)))
    for chunk, sums in zip(chunks, in_order(backward.sums, chunks, sampling.threads), strict=True):
        by_input[chunk.run] += sums / sampling.paths_per_run
    by_smile, by_input = np.split(by_input, [smile], axis=1)
    by_vol = by_input[:, :vols].reshape(SCRAMBLINGS, -1, backward.forwards)
    slopes = response.through_vols(by_vol) + by_input[:, vols:] @ chain
    if smile:
        slopes += response.through_smile(by_smile[:, :vols].reshape(by_vol.shape), by_smile[:, vols:])
    return slopes.T, by_vol


class _BackwardRun:
    """The simulation of one payoff, with the derivatives of what that simulation is made from."""

    def __init__(
        self,
        model: Model,
        response: QuoteResponse,
        payoff: Payoff,
        moved: Sequence[Payoff | Exercisable],
        reclocked: Reclocked,
        sampling: Sampling,
    ) -> None:
        assert payoff.slopes
        self._payoff_slopes, self._rows = payoff.slopes, _rows_by_name(payoff)
        moved_weights = np.array([Claims.join(each.claims.values()).weights for each in moved])
        claims = _with_room_to_move(Claims.join(payoff.claims.values()), moved_weights)
        self.simulation = Simulation(model, claims, sampling, trades=[payoff.claims])
        grid = self.simulation.grid
        self.forwards, self._periods = grid.roots.shape[1], len(model.periods)
        self._grid_steps, self._known_today = model.resets.searchsorted(grid.ends), (claims.times <= 0) & ~claims.marks
        clocks = [(each, Claims.join(later.claims.values()).times) for each, later in reclocked]
        clock_grids = [_moved_grid(each, replace(claims, times=times), grid) for each, times in clocks]
        self._root_slopes = _root_slopes(model, claims, grid, response.loading_slopes, clock_grids)
        if skewed := self.simulation.skewed:
            timings = [skewed.timings_on(model, each.ends) - skewed.variance.timings for each in clock_grids]
            self._timing_slopes = np.reshape(timings, (-1, *skewed.variance.timings.shape)) / CLOCK_NUDGE
        self._weight_slopes = (moved_weights - claims.weights)[:, :, : self.forwards + 1] / NUDGE
        base = _curve_inputs(model, claims.weights, self.forwards)
        moves = zip(response.curve_moves, moved_weights, strict=True)
        self._curve_slopes = np.array([_curve_inputs(*move, self.forwards) - base for move in moves]) / NUDGE

    def sums(self, chunk: Chunk) -> Floats:
        """The payoff's derivative in each input, summed over a chunk of paths."""
        by_claim, by_tail, by_last_skew = self._direct_slopes(self.simulation.values(chunk))
        adjoint, smile = self.simulation.adjoint(chunk, by_claim)
        by_vol = np.zeros((self._periods, self.forwards))
        np.add.at(by_vol, self._grid_steps, np.sum(adjoint.roots * self.simulation.grid.roots, axis=2))
        by_root_input = np.tensordot(self._root_slopes, adjoint.roots, 3)
        by_curve_input = np.concatenate([adjoint.start, adjoint.growth, by_claim.sum(axis=1) * self._known_today])
        by_curve_quote = self._curve_slopes @ by_curve_input + np.tensordot(self._weight_slopes, adjoint.weights, 2)
        by_skew, by_eta = np.zeros((0, 0)), np.zeros(0)
        if smile and (skewed := self.simulation.skewed):
            by_skew, by_eta = np.diag(by_last_skew), np.zeros(self._periods)
            np.add.at(by_skew, (self._grid_steps[:, None], skewed.sources), smile.skews)
            np.add.at(by_eta, skewed.variance.periods, smile.etas)
            by_clock = np.tensordot(self._timing_slopes, smile.timings, 2)
            by_root_input[len(by_root_input) - len(by_clock) :] += by_clock
        by_smile = by_skew[:, : self.forwards].ravel(), by_eta
        return np.concatenate([*by_smile, by_vol.ravel(), by_tail, by_root_input, by_curve_quote])

    def _direct_slopes(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The payoff's own derivatives: by claim and path; and by period, summed over paths, in TAIL and in SKEW."""
        found = self._payoff_slopes({name: values[rows] for name, rows in self._rows.items()})
        by_claim = np.zeros(values.shape)
        for name in found.keys() & self._rows.keys():
            by_claim[self._rows[name]] = found[name]
        by_tail, by_skew = (found.get(name, np.zeros((self._periods, 1))).sum(axis=1) for name in (TAIL, SKEW))
        return by_claim, by_tail, by_skew


def _rows_by_name(payoff: Payoff) -> dict[str, slice]:
    """Where each of a payoff's named claims lies once they are joined."""
    ends = np.cumsum([len(each) for each in payoff.claims.values()])
    return {name: slice(end - len(each), end) for (name, each), end in zip(payoff.claims.items(), ends, strict=True)}


def _with_room_to_move(claims: Claims, moved_weights: Floats) -> Claims:
    """A weight that is zero today need not stay so. It is made just above zero, so that it gets a derivative."""
    return replace(claims, weights=np.where((claims.weights == 0) & moved_weights.any(axis=0), 1e-200, claims.weights))


def _moved_grid(model: Model, claims: Claims, grid: TimeGrid) -> TimeGrid:
    """A nearby model's grid, with the steps and the factors of this one."""
    return replace(TimeGrid.of(model, claims, grid.steps_per_period), reduction=grid.reduction)


def _root_slopes(
    model: Model, claims: Claims, grid: TimeGrid, loading_slopes: Sequence[Floats], clock_grids: Sequence[TimeGrid]
) -> Floats:
    """The derivatives of the steps' covariance roots, by input, step, forward and factor.

    The inputs are the correlation's coordinates, and then the clock's times, which move the ends of the steps.
    """
    models = (replace(model, loadings=model.loadings + LOADING_NUDGE * each) for each in loading_slopes)
    slopes = [(_moved_grid(each, claims, grid).roots - grid.roots) / LOADING_NUDGE for each in models]
    slopes += [(each.roots - grid.roots) / CLOCK_NUDGE for each in clock_grids]
    return np.reshape(slopes, (-1, *grid.roots.shape))


def _curve_inputs(model: Model, weights: Floats, forwards: int) -> Floats:
    """What a simulation takes from the curve: the logs of its start and of the basis, and the claims' values today."""
    periods = model.periods
    start = np.append((periods.forwards + model.shifts)[:forwards], periods.discounts[periods.first])
    return np.concatenate([np.log(start), np.log(periods.basis[:forwards]), weights @ periods.discounts])
