"""How a fitted stochastic volatility answers a change of the quotes.

The fit rests on two conditions. The gradient of the shapes' objective is zero. And the surface's aims are those that
the model itself gives. A push is what a move does to these two while the smile stands still: the change in that
gradient, followed by the change in the log of each aim.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.law_slopes import VolSlopes
from lmm_xl.model.model import Model
from lmm_xl.model.projected import Projected
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.model.variance_transform import Laws
from lmm_xl.numerics.arrays import Floats

from .methods.stochastic_volatility import WIDE_MISS, ShapeFit, aimed
from .nearby import Nearby
from .problem import Problem
from .response import restoring
from .smile_misses import Money, Shapes, money_targets

NUDGE = 1e-6  # of a vol itself, or of one of the smile's unknowns


class SmileResponse:
    """The derivatives of the smile and of the surface's aims, by the implicit function theorem.

    `aimed` is the problem that the surface solves: its quotes are the aims.
    """

    def __init__(self, problem: Problem, model: Model) -> None:
        assert isinstance(model.smile, StochasticVolatility)
        self._smile, self._nearby = model.smile, Nearby(problem)
        targets = money_targets(problem)
        self._shapes, self._money = Shapes(problem, targets), Money(problem, targets)
        self._fit = ShapeFit(problem, self._shapes)
        self._on_shapes, self._on_money = self._projected(model)
        self._held = self._fit.held_slopes(self._on_shapes)
        self.aims = self._money.aims(self._on_money)
        self.aimed = aimed(problem, self._nearby, targets, self.aims)
        self._base = self._conditions(self._shapes, self._money, self._on_shapes, self._on_money, self._held)
        self._hessian, self._by_input = self._gradient_slopes()

    def _gradient_slopes(self) -> tuple[Floats, Floats]:
        """The derivatives of the gradient: in the smile's unknowns, and in the inputs of `VolSlopes`.

        Second derivatives commute. So each unknown is nudged with the money held, and the objective's slopes are taken
        again: in the unknowns, in the inputs, and in each option's money. The money's own slopes then join in.
        """
        fit, base, y = self._fit, self._on_shapes, self._fit.unknowns(self._smile)
        vol_slopes, (roots, by_psi) = VolSlopes(base.projection), base.laws.mean_roots()

        def slopes(projected: Projected) -> list[Floats]:
            own_roots, own_by_psi = projected.frozen.mean_roots()
            laws = replace(projected.frozen, deviations=base.laws.deviations * roots / own_roots)
            by_law = _objective_slopes(self._shapes, laws)
            by_money, held = by_law[:, 0], np.pad(by_law[:, 1:], ((0, 0), (1, 0)))
            held[:, 2:] -= (by_money / own_roots)[:, None] * own_by_psi
            return [np.tensordot(by_law, fit.held_slopes(projected), 2), vol_slopes.of_sum(projected, held), by_money]

        nudged = (slopes(Projected(base.projection, fit.smile(y + move))) for move in NUDGE * np.eye(len(y)))
        by_unknown, by_input, by_money = (
            (np.array(rows) - start) / NUDGE for start, *rows in zip(slopes(base), *nudged, strict=True)
        )

        def of_money(law_slopes: Floats) -> Floats:
            return np.asarray(law_slopes[:, 0] + np.einsum("on,onu->ou", by_psi / roots[:, None], law_slopes[:, 2:]))

        by_unknown += fit.penalties.T @ fit.penalties + by_money @ of_money(self._smile_slopes(base))
        return by_unknown, by_input + by_money @ of_money(vol_slopes.of(base)[0])

    def _smile_slopes(self, projected: Projected) -> Floats:
        return projected.smile_slopes(with_drifts=True)[:, :, : len(self._fit.units)] * self._fit.units

    def _projected(self, model: Model) -> list[Projected]:
        return [Projected(each.misses.projection(model), self._smile) for each in (self._shapes, self._money)]

    @staticmethod
    def _conditions(shapes: Shapes, money: Money, on_shapes: Projected, on_money: Projected, held: Floats) -> Floats:
        """The quotes' part of the gradient, and the logs of the aims."""
        return np.append(np.tensordot(_objective_slopes(shapes, on_shapes.laws), held, 2), np.log(money.aims(on_money)))

    def model_push(self, model: Model) -> Floats:
        """The push when the model takes another's correlation or clock."""
        on_shapes, on_money = self._projected(model)
        held = self._fit.held_slopes(on_shapes)
        return self._conditions(self._shapes, self._money, on_shapes, on_money, held) - self._base

    def rate_push(self, periods: Periods) -> Floats:
        """The push when the quotes' rates become those of a nudged curve, and the laws about them stay."""
        problem = self._nearby.with_swaps_on(periods)
        shapes, money = self._shapes.on(problem), self._money.on(problem)
        return self._conditions(shapes, money, self._on_shapes, self._on_money, self._held) - self._base

    def vol_pushes(self) -> Floats:
        """The pushes by column, for a unit more in each input of `VolSlopes`."""
        slopes = VolSlopes(self._on_money.projection).of(self._on_money)
        return np.vstack([self._by_input, self._money.aim_slopes(self._on_money, *slopes)])

    def quote_pushes(self, quotes: Sequence[Quote]) -> Floats:
        """The pushes by column, for a unit more in each of these vols.

        One nudge of them all will do, as each moves only its own miss, that miss's scale and its own weight.
        """
        shapes, money, count, laws = self._shapes, self._money, len(self._fit.start), self._on_shapes.laws
        columns, pushes = {quote.id: i for i, quote in enumerate(quotes)}, np.zeros((len(self._base), len(quotes)))
        misses, slopes = shapes.misses.with_slopes(laws, self._held)
        (pulls, bends), of_shapes = _pulls_and_bends(shapes, misses), (shapes.less_money @ slopes).T
        nudged = shapes.misses.at(shapes.misses.vols * (1 + NUDGE))
        gradient = (of_shapes * bends @ shapes.less_money) * (nudged.of(laws) - misses)
        gradient += slopes.T * (pulls @ shapes.less_money) * _change(nudged.scales, shapes.misses.scales)
        gradient += of_shapes * 2 * pulls * _change(shapes.weights_at(nudged.scales), shapes.weights)
        pushes[:count, [columns[quote.id] for quote in nudged.quotes]] = gradient / (NUDGE * nudged.vols)
        nudged, laws = money.misses.at(money.misses.vols * (1 + NUDGE)), self._on_money.laws
        aims = -money.anchors * (nudged.of(laws) - money.misses.of(laws)) / (NUDGE * nudged.vols)
        pushes[count:, [columns[quote.id] for quote in nudged.quotes]] = aims
        return pushes

    def responses(self, by_aim: Floats, pushes: Floats) -> tuple[Floats, Floats, Floats]:
        """For each column of `pushes`: the moves of the aims, of the skews at the knots and of the vols of variance.

        `by_aim` are the pushes of a unit more in each aim, through the surface that is fitted to them.
        """
        fit, y = self._fit, self._fit.unknowns(self._smile)
        count, skews = len(y), self._smile.skews.size
        by_unknown = self._money.aim_slopes(self._on_money, self._smile_slopes(self._on_money))
        system = np.block([[self._hessian, by_aim[:count]], [by_unknown, by_aim[count:] - np.diag(1 / self.aims)]])
        free = np.append((y > fit.bounds[0] + 1e-6) & (y < fit.bounds[1] - 1e-6), np.ones(len(self.aims), bool))
        unknowns, aims = np.split(restoring(system, pushes, free), [count])
        smile = np.pad(unknowns * fit.units[:, None], ((0, skews + len(self._smile.variance_knots) - count), (0, 0)))
        return aims, smile[:skews].reshape(*self._smile.skews.shape, -1), smile[skews:]


def _pulls_and_bends(shapes: Shapes, misses: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives of half the objective in each shape's miss."""
    misses = shapes.less_money @ misses
    length = np.hypot(1, misses / WIDE_MISS)
    return shapes.weights**2 * misses / length, shapes.weights**2 / length**3


def _objective_slopes(shapes: Shapes, laws: Laws) -> Floats:
    """Those of half the quotes' part of it, by option and entry of its law."""
    return shapes.misses.sum_slopes(laws, lambda misses: _pulls_and_bends(shapes, misses)[0] @ shapes.less_money)


def _change(new: Floats, old: Floats) -> Floats:
    """As a share of the old, which may be 0."""
    return np.asarray((new - old) / (old + 1e-300))
