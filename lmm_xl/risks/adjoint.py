"""Deltas and vegas whose cost does not grow with the number of quotes.

One backward run of the simulation gives a trade's derivative in every forward and vol. The calibration's own
derivatives then carry those to the quotes, so nothing is calibrated or simulated again.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.surface_response import SurfaceResponse
from lmm_xl.market.vanilla.quotes import fillable_holes
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.engines import CLOSED_FORM, SIMULATION
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.payoffs.payoff import TAIL, Payoff
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.sampling import SCRAMBLINGS
from lmm_xl.simulation.steps import TimeGrid

from .book import PricedBook
from .snapshot import Snapshot

NUDGE = 1e-3  # of a quote's unit: small enough to be a derivative, and far above rounding
LOADING_NUDGE = 1e-6


def why_bumped(snapshot: Snapshot, book: PricedBook, index: int) -> str | None:
    """Why a trade has no adjoint, if it has none."""
    model, engine = book.model, book.prices[index].engine
    if model.unknowns is None:
        return f"the method {snapshot.options.method} has no adjoint"
    if snapshot.refining or snapshot.fits_shift:
        return "'refine' has no adjoint" if snapshot.refining else "a fitted shift has no adjoint"
    if engine not in (CLOSED_FORM, SIMULATION):
        return f"the engine {engine} has no adjoint"
    if book.prices[index].exercises and not book.prices[index].rule:
        return "its exercise method gives no rule to hold fixed"
    if engine == SIMULATION and (clock := model.periods.clock):
        times = np.concatenate([claims.times for claims in _payoff(model, book.trades[index]).claims.values()])
        edges = model.periods.edges
        if np.isin(edges.searchsorted(times[~np.isin(times, edges)]), edges.searchsorted(np.array(clock)[:, 0])).any():
            return "it expires between two of the model's dates"
    return None


def _payoff(model: Model, trade: ResolvedTrade) -> Payoff | Bermudan:
    return payoff_of(model, trade)


class Adjoints:
    """Holds how the model answers a move of one unit in each quote."""

    def __init__(self, snapshot: Snapshot, book: PricedBook) -> None:
        self._book, model = book, book.model
        market, items = snapshot.at(snapshot.values, model).market, snapshot.items
        fit, units = SurfaceResponse(market, model), np.array([item.unit for item in items])
        options = [(q.instrument, q.start, q.length) for q in snapshot.quotes]
        rates = len(items) - len(options)
        targets = market.cap_targets + market.swaption_targets + market.off_grid_targets
        rows = {(q.instrument, q.start, q.length): row for row, q in enumerate(targets)}
        pushes, first_vols = np.zeros((len(fit.start), len(items))), np.zeros(len(items))
        self._curve_moves: list[Model] = []
        for group in [*([i] for i in range(rates)), *_groups(snapshot, rates)]:
            moved = snapshot.at(snapshot.values + NUDGE * units * np.isin(np.arange(len(items)), group), model)
            if len(group) > 1:
                by_target = fit.pushes(moved.market) / NUDGE
                for i in group:
                    if (row := rows.get(options[i - rates])) is not None:
                        pushes[:, i] = by_target[row]
                continue
            pushes[:, group[0]] = fit.push(moved.market) / NUDGE
            if model.first_vol and moved.market.first_vol:
                first_vols[group[0]] = np.log(moved.market.first_vol / model.first_vol) / NUDGE
            if group[0] < rates:
                self._curve_moves.append(moved.holding(model))
        # By step, period and quote. A period that has fixed, or is accruing, takes the vol that it moves with.
        log_vols, self._coordinates = fit.responses(pushes)
        every = np.arange(len(log_vols))
        self._tails = np.vstack([first_vols if model.first_vol else log_vols[0, 0], log_vols[every, every]])
        self._log_vols = np.pad(log_vols, ((0, 1), (1, 0), (0, 0)))
        if model.periods.arrears:
            self._log_vols[np.diag_indices(len(self._tails))] = self._tails
        else:
            self._log_vols[every, every] = log_vols[every, every]
        self._loadings = fit.loading_slopes

    def of(self, index: int) -> Floats:
        """By quote and run."""
        trade, found = self._book.trades[index], self._book.prices[index]
        payoff = _payoff(self._book.model, trade)
        moved = [_payoff(model, trade) for model in self._curve_moves]
        if isinstance(payoff, Bermudan):
            assert found.rule
            payoff = found.rule.payoff(0.0)
        if found.engine == CLOSED_FORM or payoff.linear:
            slopes = self._exact(payoff, moved)
        elif any(claims.times.any() for claims in payoff.claims.values()):
            slopes = self._simulated(payoff, moved)
        else:  # all that it pays has fixed
            base = self._book.base[list(self._book.trades).index(index)]
            changes = np.array([self._book.values(model, [index], True)[0] - base for model in self._curve_moves])
            return np.pad(changes / NUDGE, ((0, self._tails.shape[1] - len(changes)), (0, 0)))
        return np.asarray(trade.notional * slopes * np.ones(SCRAMBLINGS))

    def _exact(self, payoff: Payoff, moved: Sequence[Payoff | Bermudan]) -> Floats:
        model, slopes = self._book.model, np.zeros(self._tails.shape[1])
        if payoff.variance_slopes:
            by_variance = payoff.variance_slopes()
            shares = 2 * by_variance[1:] * model.step_variances.T
            slopes += np.tensordot(shares, self._log_vols[:-1, 1:], 2)
            slopes += 2 * by_variance * model.tail_vols**2 * model.periods.tails @ self._tails
        prices = np.array([each.exact for each in (payoff, *moved) if isinstance(each, Payoff)])
        slopes[: len(moved)] += (prices[1:] - prices[0]) / NUDGE
        return slopes[:, None]

    def _simulated(self, payoff: Payoff, moved: Sequence[Payoff | Bermudan]) -> Floats:
        from lmm_xl.simulation.paths import Chunk, Simulation  # Numba is slow to import

        model = self._book.model
        sampling = replace(self._book.sampling, measure="spot", scheme="predictor-corrector")
        claims = Claims.join(payoff.claims.values())
        # A weight that is zero today need not stay so.
        weights = np.array([Claims.join(each.claims.values()).weights for each in moved])
        claims = Claims(claims.times, np.where((claims.weights == 0) & weights.any(axis=0), 1e-200, claims.weights))
        simulation = Simulation(model, claims, sampling)
        grid, slopes_of = simulation.grid, payoff.slopes
        assert slopes_of
        ends = np.cumsum([len(each) for each in payoff.claims.values()])
        rows = {
            name: slice(end - len(each), end) for (name, each), end in zip(payoff.claims.items(), ends, strict=True)
        }
        count, periods = grid.roots.shape[1], len(model.periods)

        def sums(chunk: Chunk) -> Floats:
            values = simulation.values(chunk)
            found, slopes = slopes_of({name: values[own] for name, own in rows.items()}), np.zeros(values.shape)
            for name in found.keys() & rows.keys():
                slopes[rows[name]] = found[name]
            bars = simulation.adjoint(chunk, slopes)
            by_vol = np.zeros((periods, count))
            np.add.at(by_vol, steps, np.sum(bars.roots * grid.roots, axis=2))
            by_tail = found[TAIL].sum(axis=1) if TAIL in found else np.zeros(periods)
            by_loading = np.tensordot(root_slopes, bars.roots, 3)
            direct = direct_slopes @ np.concatenate([bars.start, bars.growth, slopes.sum(axis=1) * known])
            direct += np.tensordot(weight_slopes, bars.weights, 2)
            return np.concatenate([by_vol.ravel(), by_tail, by_loading, direct])

        steps, known = model.resets.searchsorted(grid.ends), claims.times <= 0
        root_slopes = np.reshape(
            [self._root_slopes(claims, grid, each) for each in self._loadings], (-1, *grid.roots.shape)
        )
        weight_slopes = (weights - claims.weights)[:, :, : count + 1] / NUDGE
        base = _inputs(model, claims.weights, count)
        direct_slopes = (
            np.array([_inputs(m, w, count) - base for m, w in zip(self._curve_moves, weights, strict=True)]) / NUDGE
        )
        chunks, totals = (
            simulation.chunks(),
            np.zeros((SCRAMBLINGS, periods * (count + 1) + len(root_slopes) + len(moved))),
        )
        for chunk, part in zip(chunks, in_order(sums, chunks, sampling.threads), strict=True):
            totals[chunk.run] += part / sampling.paths_per_run
        quotes = self._tails.shape[1]
        chain = (
            self._log_vols[:, :count].reshape(-1, quotes),
            self._tails,
            self._coordinates,
            np.eye(len(moved), quotes),
        )
        return np.asarray(totals @ np.vstack(chain)).T

    def _root_slopes(self, claims: Claims, grid: TimeGrid, change: Floats) -> Floats:
        model = replace(self._book.model, loadings=self._book.model.loadings + LOADING_NUDGE * change)
        return np.asarray((TimeGrid.of(model, claims, grid.steps_per_period).roots - grid.roots) / LOADING_NUDGE)


def _inputs(model: Model, weights: Floats, count: int) -> Floats:
    """What a simulation takes from the curve: the logs of its start and of the basis, and the claims' values today."""
    periods = model.periods
    start = np.append(periods.forwards[:count] + model.shift, periods.discounts[periods.first])
    return np.concatenate([np.log(start), np.log(periods.basis[:count]), weights @ periods.discounts])


def _groups(snapshot: Snapshot, first: int) -> list[list[int]]:
    """The vol quotes, in groups that can move at once, as each moves only the target of its own option."""
    caps = [quote for quote in snapshot.quotes if quote.instrument != "swaption"]
    # Holes are filled from other maturities, and the shortest cap or caplet sets a compounded rate's first vol.
    shared = bool(fillable_holes(caps)) or snapshot.timeline.conventions.arrears
    groups: dict[object, list[int]] = {}
    seen: Counter[object] = Counter()
    for index, quote in enumerate(snapshot.quotes, first):
        seen[option := (quote.instrument, quote.start, quote.length)] += 1
        is_cap = quote.instrument != "swaption"
        groups.setdefault(quote if shared and is_cap else (is_cap, quote.vol_type, seen[option]), []).append(index)
    return list(groups.values())
