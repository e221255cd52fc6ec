"""The derivatives of a calibrated model in its market's quotes, found without calibrating again."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from lmm_xl.calibration.methods.surface import calibrate_surface
from lmm_xl.calibration.nearby import Nearby, Nudged
from lmm_xl.calibration.response import SurfaceResponse
from lmm_xl.calibration.smile_misses import option_of
from lmm_xl.calibration.smile_response import SmileResponse
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quote_sets import donors_of_holes
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.payoffs.payoff import Exercisable, Payoff

from .nudged_curves import nudged_curves
from .snapshot import BASIS_POINT, Snapshot

NUDGE = 1e-3  # of a quote's unit: small enough to be a derivative, and far above rounding
CLOCK_NUDGE = 1e-7  # years
LOADING_NUDGE = 1e-6

Reclocked = Sequence[tuple[Model, Payoff | Exercisable]]  # each of `clock_moves`, with a trade's payoff on it


class QuoteResponse:
    """How a model on the default's surface changes for one unit more in each quote. The curves' quotes come first.

    A move of a quote pushes the fit's gradient away from zero, and the fit's unknowns move to bring it back. Under
    `stochastic volatility` the surface has aims in place of quotes, and those move with the smile.

    `curve_moves` has, for each curve quote, the model's own vols on the curves after a `NUDGE`. `log_tail_vols` are by
    period and quote. `coordinates` are those of the correlation's form, by coordinate and quote; for each of them,
    `loading_slopes` has the loadings' derivatives, by forward and factor.
    """

    def __init__(self, snapshot: Snapshot, model: Model) -> None:
        problem = replace(snapshot, near=model).problem
        smile = SmileResponse(problem, model) if isinstance(model.smile, StochasticVolatility) else None
        problem = smile.aimed if smile else problem
        nearby, self._model, self.quote_count = Nearby(problem), model, len(snapshot.items)
        # The surface's curvature needs a fit to these very aims, and the model's last round had slightly other ones.
        self._fit = fit = SurfaceResponse(problem, calibrate_surface(problem) if smile else model)
        self._by_time, self._by_reset = fit.basis()
        self.loading_slopes = fit.loading_slopes
        curves = nudged_curves(snapshot, snapshot.curves, NUDGE * BASIS_POINT)
        self.curve_moves = [_on_curves(model, each) for each in curves]
        moved = [nearby.on(replace(m.periods, clock=())) for m in self.curve_moves]
        by_curve = np.column_stack([fit.push(each) / NUDGE for each in moved])
        by_target, first_by_target = fit.target_pushes(nearby)
        pushes, first_vols = np.hstack([by_curve, by_target]), None
        if model.first_vol and problem.first_vol:
            first_by_curve = np.log([each.first_vol or 0.0 for each in moved]) - np.log(problem.first_vol)
            first_vols = np.append(first_by_curve / NUDGE, first_by_target)
        if smile:
            self._respond(pushes, first_vols)
            targets, self._skews, self._etas = self._through_aims(smile, snapshot)
        else:
            targets = np.pad(_target_moves(snapshot, nearby.base), ((0, 0), (len(moved), 0)))
        moves = np.vstack([np.eye(len(moved), self.quote_count), targets])
        self._respond(pushes @ moves, None if first_vols is None else first_vols @ moves)

    def _respond(self, pushes: Floats, log_first_vols: Floats | None) -> None:
        """Take the surface's moves for these columns."""
        self._pushes, (self._knots, self.coordinates) = pushes, self._fit.responses(pushes)
        # A period that has fixed, or is accruing, takes the vol that it moves with.
        steps = np.arange(len(self._by_time))
        last = np.tensordot(self._by_time[:, :, None] * self._by_reset[steps, steps][:, None], self._knots, 2)
        self.log_tail_vols = np.vstack([last[0] if log_first_vols is None else log_first_vols, last])
        self._own_steps = self.log_tail_vols if self._model.periods.arrears else np.pad(last, ((0, 1), (0, 0)))

    def _through_aims(self, smile: SmileResponse, snapshot: Snapshot) -> tuple[Floats, Floats, Floats]:
        """The moves by quote of the surface's aims, of the skews at the knots and of the vols of variance.

        The surface's own moves are still by curve quote and by aim.
        """
        model, count, columns = self._model, len(self.curve_moves), self._pushes.shape[1]
        forwards = np.transpose([each.periods.forwards - model.periods.forwards for each in self.curve_moves]) / NUDGE
        inputs = self._knots.reshape(-1, columns), self._own_steps, np.pad(forwards, ((0, 0), (0, columns - count)))
        pushes = smile.vol_pushes() @ np.vstack(inputs)
        for slopes, moves in zip(self.loading_slopes, self.coordinates, strict=True):
            push = smile.model_push(replace(model, loadings=model.loadings + LOADING_NUDGE * slopes))
            pushes += np.outer(push / LOADING_NUDGE, moves)
        for moved, moves in zip(clock_moves(model), self._clock() if model.periods.clock else (), strict=True):
            pushes += np.outer(smile.model_push(moved) / CLOCK_NUDGE, moves)
        by_rate = np.transpose([smile.rate_push(replace(each.periods, clock=())) for each in self.curve_moves]) / NUDGE
        by_vol = smile.quote_pushes(snapshot.quotes) * [item.unit for item in snapshot.items if item.is_vol]
        return smile.responses(pushes[:, count:], np.hstack([pushes[:, :count] + by_rate, by_vol]))

    def through_vols(self, slopes: Floats) -> Floats:
        """From derivatives in the log vols of the first steps and periods, on the last two axes, to those by quote."""
        own = np.diagonal(slopes, axis1=-2, axis2=-1)
        others = (slopes * (1 - np.eye(*slopes.shape[-2:])))[..., : len(self._by_time), 1:]
        steps, forwards = others.shape[-2:]
        by_step = (others[..., None, :] @ self._by_reset[:steps, :forwards])[..., 0, :]
        by_knot = self._by_time[:steps].T @ by_step
        return np.asarray(np.tensordot(by_knot, self._knots, 2) + own @ self._own_steps[: own.shape[-1]])

    def through_smile(self, by_skew: Floats, by_eta: Floats) -> Floats:
        """From derivatives in the skews, by run, step and period, and in eta, by run and step, to those by quote."""
        smile, periods = self._model.smile, self._model.periods
        assert isinstance(smile, StochasticVolatility)
        (by_time, by_reset), (steps, held) = smile.skew_basis(periods), by_skew.shape[-2:]
        by_knot = by_time[:steps].T @ (by_skew[..., None, :] @ by_reset[:steps, :held])[..., 0, :]
        return np.asarray(
            np.tensordot(by_knot, self._skews, 2) + by_eta @ smile.eta_basis(periods)[:steps] @ self._etas
        )

    @cached_property
    def clock(self) -> Floats:
        """The moves of the clock's model times, in years, by time and quote."""
        return self._clock()

    def _clock(self) -> Floats:
        def carry(by_vol: Floats, by_coordinate: Floats) -> Floats:
            return np.asarray(self.through_vols(by_vol) + by_coordinate @ self.coordinates)

        return self._fit.clock_responses(replace(self._model, smile=None), self._pushes, carry)


def clock_moves(model: Model) -> list[Model]:
    """The model with each of its clock's times in turn later by `CLOCK_NUDGE`."""
    clock = model.periods.clock
    clocks = (tuple((real, own + CLOCK_NUDGE * (real == moved)) for real, own in clock) for moved, _ in clock)
    return [replace(model, periods=replace(model.periods, clock=each)) for each in clocks]


def _on_curves(model: Model, curves: Curves) -> Model:
    old = model.periods
    new = Periods.of(curves, old.timeline.leg(old.points))
    return replace(model, periods=replace(old, curves=curves, forwards=new.forwards, discounts=new.discounts))


def _target_moves(snapshot: Snapshot, problem: Nudged) -> Floats:
    """The change in each target's vol for one unit of each vol quote, by target and quote."""
    targets = problem.cap_targets + problem.swaption_targets + problem.off_grid_targets
    rows, columns = {option_of(t): row for row, t in enumerate(targets)}, {q: i for i, q in enumerate(snapshot.quotes)}
    units = [item.unit for item in snapshot.items if item.is_vol]
    moves = np.zeros((len(targets), len(units)))
    for group in _groups(problem.quotes):
        nudged = {quote: replace(quote, vol=quote.vol + NUDGE * units[columns[quote]]) for quote in group}
        is_swaption, own = group[0].instrument == "swaption", {option_of(quote): columns[quote] for quote in group}
        quotes = [nudged.get(q, q) for q in problem.quotes if (q.instrument == "swaption") == is_swaption]
        moved = replace(problem, quotes=quotes)
        for target in moved.swaption_quotes if is_swaption else moved.cap_targets:
            row = rows.get(option := option_of(target))
            if row is not None and target.vol != targets[row].vol:
                moves[row, own.get(option, columns[group[0]])] = (target.vol - targets[row].vol) / NUDGE
    return moves


def _groups(quotes: Sequence[Quote]) -> list[list[Quote]]:
    """The quotes in groups that can move at once, as each moves only its own target. One that fills holes is alone."""
    donors = set(donors_of_holes(quote for quote in quotes if quote.instrument != "swaption"))
    groups: dict[object, list[Quote]] = {}
    seen: Counter[object] = Counter()
    for quote in quotes:
        seen[option := option_of(quote)] += 1
        groups.setdefault(quote if quote in donors else (quote.instrument == "swaption", seen[option]), []).append(
            quote
        )
    return list(groups.values())
