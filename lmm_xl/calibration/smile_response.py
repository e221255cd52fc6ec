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

NUDGE = 1e-6  # of a vol, of a deviation, or of a vol of variance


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

        # By quote: the slopes of its shape's miss, and the objective's derivatives in that miss.
        shapes, laws = self._shapes, self._on_shapes.laws
        self._misses, self._slopes = shapes.misses.with_slopes(laws, self._held)
        self._pulls, bends = _pulls_and_bends(shapes, self._misses)
        self._shape_slopes = shapes.less_money @ self._slopes
        self._by_miss = (shapes.less_money.T @ (bends[:, None] * self._shape_slopes)).T
        higher = shapes.misses.with_slopes(replace(laws, deviations=laws.deviations * (1 + NUDGE)), self._held)[1]
        self._by_level = (higher - self._slopes).T / NUDGE * (shapes.less_money.T @ self._pulls)

    def _projected(self, model: Model) -> list[Projected]:
        return [Projected(each.misses.projection(model), self._smile) for each in (self._shapes, self._money)]

    def _conditions(
        self, shapes: Shapes, money: Money, on_shapes: Projected, on_money: Projected, held: Floats
    ) -> Floats:
        return np.append(_gradient(shapes, on_shapes.laws, held), np.log(money.aims(on_money)))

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

    def vol_pushes(self, by_time: Floats, by_reset: Floats) -> Floats:
        """The pushes by column, for a unit more in each input of `Projected.vol_slopes`."""
        gradient = self._through_laws(_with_drifts(self._on_shapes, self._on_shapes.vol_slopes(by_time, by_reset)))
        slopes = self._on_money.vol_slopes(by_time, by_reset)
        frozen = slopes[:, 0].copy()
        return np.vstack(
            [gradient, self._money.aim_slopes(self._on_money, _with_drifts(self._on_money, slopes), frozen)]
        )

    def quote_pushes(self, quotes: Sequence[Quote]) -> Floats:
        """The pushes by column, for a unit more in each of these vols.

        One nudge of them all will do, as each moves only its own miss and its own weight.
        """
        shapes, money, count = self._shapes, self._money, len(self._fit.start)
        columns, pushes = {quote: i for i, quote in enumerate(quotes)}, np.zeros((len(self._base), len(quotes)))
        nudged = shapes.misses.at(shapes.misses.vols * (1 + NUDGE))
        gradient = self._by_miss * (nudged.of(self._on_shapes.laws) - self._misses)
        gradient += self._slopes.T * (shapes.less_money.T @ self._pulls) * _change(nudged.scales, shapes.misses.scales)
        gradient += self._shape_slopes.T * (2 * self._pulls * _change(shapes.weights_at(nudged.scales), shapes.weights))
        pushes[:count, [columns[quote] for quote in nudged.quotes]] = gradient / (NUDGE * nudged.vols)
        nudged, laws = money.misses.at(money.misses.vols * (1 + NUDGE)), self._on_money.laws
        aims = -money.anchors * (nudged.of(laws) - money.misses.of(laws)) / (NUDGE * nudged.vols)
        pushes[count:, [columns[quote] for quote in nudged.quotes]] = aims
        return pushes

    def responses(self, by_aim: Floats, pushes: Floats) -> tuple[Floats, Floats, Floats]:
        """For each column of `pushes`: the moves of the aims, of the skews at the knots and of the vols of variance.

        `by_aim` are the pushes of a unit more in each aim, through the surface that is fitted to them.
        """
        fit, y = self._fit, self._fit.unknowns(self._smile)
        count, skews = len(y), self._smile.skews.size
        by_unknown = self._on_money.smile_slopes(with_drifts=True)[:, :, :count] * fit.units
        system = np.block(
            [
                [self._gradient_slopes(y), by_aim[:count]],
                [self._money.aim_slopes(self._on_money, by_unknown), by_aim[count:] - np.diag(1 / self.aims)],
            ]
        )
        free = np.append((y > fit.bounds[0] + 1e-6) & (y < fit.bounds[1] - 1e-6), np.ones(len(self.aims), bool))
        unknowns, aims = np.split(restoring(system, pushes, free), [count])
        smile = np.pad(unknowns * fit.units[:, None], ((0, skews + len(self._smile.variance_knots) - count), (0, 0)))
        return aims, smile[:skews].reshape(*self._smile.skews.shape, -1), smile[skews:]

    def _gradient_slopes(self, y: Floats) -> Floats:
        """The objective's Hessian with the money held, and what the money's own move adds to that."""
        fit, projected, skews = self._fit, self._on_shapes, self._smile.skews.size
        hessian, money = self._by_miss @ self._slopes, projected.laws.deviations * projected.laws.mean_roots()[0]
        # A miss is all but linear in the skews, so only the vols of variance add to Gauss and Newton's matrix.
        for column in range(skews, len(y)):
            moved = Projected(projected.projection, fit.smile(y + NUDGE * np.eye(len(y))[column]))
            laws = replace(moved.frozen, deviations=money / moved.frozen.mean_roots()[0])
            change = _gradient(self._shapes, laws, fit.held_slopes(moved)) - self._base[: len(y)]
            hessian[column] = hessian[:, column] = change / NUDGE
        levels = projected.smile_slopes(with_drifts=True)[:, :, : len(y)] * fit.units - self._held
        return np.asarray(hessian + fit.penalties.T @ fit.penalties + self._through_laws(levels))

    def _through_laws(self, slopes: Floats) -> Floats:
        """The change in the gradient for some slopes of the laws.

        The misses' slopes in the smile change too. That is counted only as far as each quote's level moves.
        """
        misses = self._shapes.misses
        found = self._by_miss @ misses.with_slopes(self._on_shapes.laws, slopes)[1]
        return np.asarray(found + self._by_level @ (misses.legs @ slopes[misses.options, 0]))


def _with_drifts(projected: Projected, slopes: Floats) -> Floats:
    """The frozen laws' slopes become the laws' own. A drift is small, and is taken to go by its rate's variance."""
    slopes[:, 0] *= 1 + 2 * projected.drifts[:, None]
    return slopes


def _pulls_and_bends(shapes: Shapes, misses: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives of half the objective in each shape's miss."""
    misses = shapes.less_money @ misses
    length = np.hypot(1, misses / WIDE_MISS)
    return shapes.weights**2 * misses / length, shapes.weights**2 / length**3


def _gradient(shapes: Shapes, laws: Laws, held: Floats) -> Floats:
    """The quotes' part of it."""
    misses, slopes = shapes.misses.with_slopes(laws, held)
    return np.asarray(shapes.less_money.T @ _pulls_and_bends(shapes, misses)[0] @ slopes)


def _change(new: Floats, old: Floats) -> Floats:
    """As a share of the old, which may be 0."""
    return np.asarray((new - old) / (old + 1e-300))
