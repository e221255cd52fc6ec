"""When to cancel a swap with exotic coupons, and the hedge that steadies its price.

What is left of such a swap has no known value on a call date. So the rule regresses all that holding on goes on to
earn, later calls included, and cancels where that is below nothing. The regression is a quadratic in what is known at
the choice, and then a second one that corrects the first where it is near 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Flags, Floats, Ints
from lmm_xl.pricing.payoffs.cancellable import LEVEL, Cancellable
from lmm_xl.pricing.payoffs.payoff import ClaimValues, Payoff, Sample
from lmm_xl.simulation.claims import ratio

from .call_variables import SAMPLED, CallVariables

MOST_DIRECTIONS = 9  # of the variables' principal components
LEAST_VARIANCE = 1e-3  # added to a component's, so that one which hardly varies is not blown up into noise
REACH = 5.0  # standard deviations, past which a component counts for no more
HEDGED_DIRECTIONS = 3  # the components that the amount of a hedge depends on
NEAR = 0.35  # the share of the paths that count as near the boundary
RIDGE, CORRECTION_RIDGE = 1e-6, 1e-3


def _gains(option: Cancellable, observed: ClaimValues, date: int) -> Floats:
    """By hedge and path, the gains from a date to the next, whose means are 0. The date -1 is today.

    The hedges are a swap at the money on each rate, and the annuity, all from the next call date on.
    """
    found = []
    for prefix in option.prefixes.values():
        floating, annuity = observed[prefix + "floating"][date + 1], observed[prefix + "annuity"][date + 1]
        if date < 0:
            was, size = np.array([option.today[prefix + "floating"], option.today[prefix + "annuity"]])
        else:
            was, size = observed[prefix + "next"][date], observed[prefix + "next size"][date]
        found += [floating - ratio(was, size) * annuity, *([annuity - size] if prefix == LEVEL else [])]
    return np.array(found)


def _least_squares(terms: Floats, values: Floats, ridge: float = RIDGE) -> Floats:
    """The coefficients of some terms, by term and path, with a light ridge on each in its own units."""
    products = terms @ terms.T
    sizes = np.sqrt(products.diagonal())
    sizes[sizes < 1e-9 * sizes.max(initial=0) + 1e-100] = np.inf  # nothing but rounding
    scaled = products / np.outer(sizes, sizes) + ridge * np.eye(len(terms))
    return np.asarray(np.linalg.solve(scaled, terms @ values / sizes) / sizes)


class _Components(NamedTuple):
    """The map from one date's variables to 1 and their principal components, each with a variance of about 1."""

    axes: Floats
    means: Floats
    levels: tuple[float, float]  # the usual range of the first variable, which is the level of rates

    @classmethod
    def fit(cls, variables: Floats) -> "_Components":
        sample = variables[:, :SAMPLED]
        low, high = np.quantile(sample, (0.01, 0.99), axis=1, keepdims=True)
        low, high = low - (high - low) / 2, high + (high - low) / 2
        sample = np.clip(sample, low, high)
        means, deviations = sample.mean(axis=1, keepdims=True), sample.std(axis=1)
        deviations[deviations < 1e-10] = np.inf
        scores = (sample - means) / deviations[:, None]
        variances, axes = np.linalg.eigh(scores @ scores.T / scores.shape[1])
        kept = np.flatnonzero(variances > LEAST_VARIANCE / 100)[::-1][:MOST_DIRECTIONS]
        axes = (axes / np.sqrt(abs(variances) + LEAST_VARIANCE)).T[kept] / deviations
        return cls(axes, axes @ means, (low[0, 0], high[0, 0]))

    def of(self, variables: Floats) -> Floats:
        found = np.ones((1 + len(self.axes), variables.shape[1]))
        scores = np.matmul(self.axes, variables, out=found[1:])
        scores -= self.means
        scores.clip(-REACH, REACH, out=scores)
        return found

    def excess(self, variables: Floats) -> Floats:
        """How far the level of rates lies out of range, in widths of that range."""
        level, (low, high) = variables[0], self.levels
        return np.asarray(abs(level - np.clip(level, low, high)) / (high - low + 1e-10))


def _products(components: Floats) -> Floats:
    """Each product of two components, by term and path."""
    count = len(components)
    terms, row = np.empty((count * (count + 1) // 2, components.shape[1])), 0
    for index, each in enumerate(components):
        np.multiply(components[index:], each, out=terms[row : (row := row + count - index)])
    return terms


def _form(coefficients: Floats, count: int) -> Floats:
    """The coefficients of `_products` as the matrix of a quadratic form."""
    matrix = np.zeros((count, count))
    matrix[np.triu_indices(count)] = coefficients
    return matrix


def _nearness(holding: Floats, width: float) -> Floats:
    return np.asarray(1 / (1 + (holding / width) ** 2))


def _hedge_terms(rough: Floats, width: float, scores: Floats) -> Floats:
    """What the amount of each hedge is made of: 1, the main components, and how safe the swap is, from -1 to 1."""
    safety = rough / (abs(rough) + 2 * width)
    return np.vstack([scores[: 1 + HEDGED_DIRECTIONS], safety, safety * safety])


class _Choice(NamedTuple):
    """One date's regression. Its values are rates: they are over the annuity of what is left."""

    components: _Components
    forms: Floats  # the rough quadratic, and its correction
    width: float  # of the band of rough values that the correction is for
    hedges: Floats  # by hedge and term

    @classmethod
    def fit(cls, variables: Floats, annuity: Floats, gains: Floats, values: Floats) -> "_Choice":
        """`values` are what holding on earns, by path, and `gains` those of the hedges until the next date."""
        components = _Components.fit(variables)
        scores, sizes = components.of(variables), annuity * (1 + 2 * components.excess(variables))
        terms, rates, gains = _products(scores), ratio(values, sizes), ratio(gains, sizes)
        some = slice(max(len(rates) // 3, 4 * SAMPLED))  # enough for all but the correction
        rough = (first := _least_squares(terms[:, some], rates[some])) @ terms
        width = float(np.quantile(abs(rough[:SAMPLED]), NEAR)) + 1e-12
        amounts, nearness = _hedge_terms(rough, width, scores), _nearness(rough, width)
        held = (gains[:, None, some] * amounts[:, some]).reshape(len(gains) * len(amounts), len(rates[some]))
        hedges = _least_squares(held, (rates - rough)[some]).reshape(len(gains), len(amounts))
        misses = rates - rough - np.einsum("hp,hp->p", hedges @ amounts, gains)
        terms *= nearness**2  # once as the correction fades, and once as the weight of its errors
        second = _least_squares(terms, misses * nearness, CORRECTION_RIDGE)
        forms = np.array([_form(each, len(scores)) for each in (first, second)])
        return cls(components, forms, width, hedges)

    def holding(self, variables: Floats, hedged: bool = True) -> tuple[Floats, Floats]:
        """By path, the value of holding on; and if it is `hedged`, the amount of each hedge."""
        scores = self.components.of(variables)
        rough, correction = np.einsum("kip,ip->kp", self.forms @ scores, scores)
        amounts = self.hedges @ _hedge_terms(rough, self.width, scores) if hedged else np.empty(0)
        return rough + _nearness(rough, self.width) * correction, amounts


@dataclass(frozen=True, eq=False)
class CallRule:
    """When the holder cancels a swap, and how it is hedged from today to the first date and from each to the next."""

    option: Cancellable
    variables: CallVariables
    choices: tuple[_Choice, ...]
    first_hedges: Floats

    @classmethod
    def fit(cls, option: Cancellable, observed: ClaimValues) -> "CallRule":
        """The rule that regression finds on some simulated paths, from the last date back."""
        seen = CallVariables(option)
        variables, earned = seen.of(observed), option.by_span(option.swap.flows(observed))
        running, choices = option.swap.running(observed, option.times), list[_Choice]()
        values = np.zeros(earned.shape[1])
        for date in reversed(range(len(option.starts))):
            values, paths = values + earned[date + 1], _to_fit(running[date])
            gains = _gains(option, observed, date) if choices else np.zeros((0, len(values)))
            annuity, known = observed[LEVEL + "annuity"][date], _on(variables, date)
            choices.append(_Choice.fit(known[:, paths], annuity[paths], gains[:, paths], values[paths]))
            holding, amounts = choices[-1].holding(known)
            values = np.where(running[date] & (holding > 0), values - np.sum(amounts * gains, axis=0), 0.0)
        values += earned[0]
        return cls(
            option, seen, tuple(choices[::-1]), _least_squares(_gains(option, observed, -1), values - values.mean())
        )

    def margins(self, observed: ClaimValues) -> Floats:
        """By date and path, the value of holding on, in widths of the band near the boundary."""
        variables = self.variables.of(observed)
        return np.array([each.holding(_on(variables, i))[0] / each.width for i, each in enumerate(self.choices)])

    def follow(self, observed: ClaimValues, held_at: int = -1, hedged: bool = True) -> tuple[Ints, Floats]:
        """Each path's call date and its gain on the hedge, if it is not cancelled up to the date `held_at`.

        A path that is never cancelled has the date after the last.
        """
        option, count, first = self.option, len(self.choices), max(held_at, 0)
        variables, running = self.variables.of(observed, first), option.swap.running(observed, option.times)
        dates, gains = np.full(running.shape[1], count), np.zeros(running.shape[1])
        if hedged and held_at < 0:
            gains += self.first_hedges @ _gains(option, observed, -1)
        for date in range(first, count):
            alive = np.flatnonzero(running[date] & (dates == count))
            holding, amounts = self.choices[date].holding(_on(variables, date - first).take(alive, axis=1), hedged)
            is_called = (holding <= 0) & (date > held_at)
            dates[alive[is_called]] = date
            if len(amounts):
                moves = _gains(option, observed, date).take(alive, axis=1)
                gains[alive] += np.einsum("hp,hp->p", amounts, moves) * ~is_called
        return dates, gains

    def exercise_dates(self, observed: ClaimValues) -> Ints:
        """Each path's call date. A path that is never cancelled has the date after the last."""
        return self.follow(observed, hedged=False)[0]

    def payoff(self) -> Payoff:
        """What the swap pays under this rule, per unit of notional, with its hedge as a control variate.

        Its counts are the paths that are cancelled on each date, and then what that takes from each flow. The swap
        without the call is valued beside it.
        """
        option, controls = self.option, self.option.swap.controls()

        def sample(observed: ClaimValues) -> Sample:
            (dates, gains), flows = self.follow(observed), option.swap.flows(observed)
            cancelled, whole = flows * (dates < option.spans[:, None]), flows.sum(axis=0)
            counts = np.append(np.bincount(dates, minlength=len(option.starts) + 1)[:-1], -cancelled.sum(axis=1))
            first = self.first_hedges @ _gains(option, observed, -1)
            uncalled = Sample(whole, [*controls(observed), first], flows.sum(axis=1))
            return Sample(whole - cancelled.sum(axis=0), [*uncalled.controls, gains], counts, uncalled)

        def slopes(observed: ClaimValues) -> ClaimValues:
            return option.swap.slopes(
                observed, np.where(self.exercise_dates(observed) < option.spans[:, None], 0.0, 1.0)
            )

        return Payoff(option.claims, sample, option.strike, slopes=slopes)


def _on(variables: list[Floats], date: int) -> Floats:
    """One date's, by variable and path."""
    return np.array([each[date] for each in variables])


def _to_fit(running: Flags) -> Ints | slice:
    """The paths on which the swap has not ended by itself; or all, if those are too few to fit."""
    return slice(None) if running.all() or running.sum() < SAMPLED // 4 else np.flatnonzero(running)
