"""A Bermudan's exercise rule: what it looks at, and the hedge that steadies its price."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.payoff import ClaimValues, Payoff, Sample
from lmm_xl.simulation.claims import ratio

from . import regression as exercise
from .regression import Decisions, Regressors

# With one factor the rule's two variables are collinear. Unchecked, its coefficients would be huge, and on paths with
# other time steps, as beside another trade, it would decide at random.
RIDGE = 1e-8


class Hedge(NamedTuple):
    """By path, the swap that hedges a Bermudan from one exercise date to the next."""

    sizes: Floats  # a positive scale of its value, in units of the numeraire
    moneyness: Floats  # its value over its size, between -1 and 1
    gain: Floats  # until the next date


class ExercisePaths:
    """What an exercise rule sees of some paths: `swaps`, `next` and `annuities`, each by date and path.

    Each of its variables is value / (|value| + scale x annuity): between -1 and 1, free of the numeraire, and tame
    where rates explode. With stochastic vol it sees `variances` too, which are 1 today.
    """

    def __init__(self, option: Bermudan, observed: ClaimValues, scale: float) -> None:
        self.swaps, self.next, self._scale, self.annuities = (
            option.swaps(observed),
            observed["next"],
            scale,
            observed["annuity"],
        )
        self.variances = observed.get("variance")

    def worth_exercising(self, date: int) -> Decisions:
        """By path, whether exercise at a date could be right.

        Holding on is worth at least the next swap, and at least nothing, so the swap must beat both.
        """
        return np.asarray(self.swaps[date] > np.maximum(self.next[date], 0))

    def possible(self) -> Decisions:
        """By date and path, whether exercise could be right."""
        return np.array([self.worth_exercising(date) for date in range(len(self.swaps))])

    def rates(self, date: int, paths: Ints | slice = slice(None)) -> Floats:
        """Two rows, by path: the value of the date's swap and that of its first period, over the swap's annuity."""
        swap = self.swaps[date, paths]
        return ratio(np.array([swap, swap - self.next[date, paths]]), self.annuities[date, paths])

    def regressors_on_all_paths(self, date: int) -> Regressors:
        """A date's basis functions on every path, for the methods that carry fitted values back.

        Those values span more than the ones near exercise do, so they take more terms.
        """
        swap, spread = self.swaps[date], self._scale * self.annuities[date] + 1e-300
        carry, sizes = (swap - self.next[date]) * (len(self.swaps) - date), np.hypot(swap, spread)
        x, y = swap / sizes, carry / np.hypot(carry, spread)
        powers = np.polynomial.chebyshev.chebvander(x, 6).T
        terms = [*powers, *(y * powers[:3]), *(y * y * powers[:2]), self.next[date] / sizes]
        if self.variances is not None:
            v = _tamed(self.variances[date])
            terms += [*(v * powers[:5]), *(v * v * powers[:3]), v * y]
        return Regressors(np.arange(len(x)), np.array(terms) * sizes, sizes)

    def regressors(self, date: int) -> Regressors:
        """A date's basis functions where exercise could be right: a cubic in the swap, its first period and any vol."""
        paths = np.flatnonzero(self.worth_exercising(date))
        swap, spread = self.swaps[date, paths], self._scale * self.annuities[date, paths]
        carry, sizes = (swap - self.next[date, paths]) * (len(self.swaps) - date), swap + spread
        x, y = swap / sizes, carry / (carry + spread)
        xs, ys = x * sizes, y * sizes
        basis = [sizes, xs, ys, x * xs, x * ys, y * ys, x * x * xs, x * x * ys, y * y * xs, y * y * ys]
        if self.variances is not None:
            v = _tamed(self.variances[date, paths])
            vs = v * sizes
            basis += [vs, v * vs, v * v * vs, x * vs, x * v * vs, x * x * vs, y * vs, y * v * vs, x * y * vs]
        return Regressors(paths, np.array(basis), sizes, RIDGE)

    def next_swap_hedge(self, date: int) -> Hedge:
        """The swap that starts at the next exercise date, as a control variate.

        It is a traded asset, so its gain until that date has a mean of zero.
        """
        sizes = abs(self.next[date]) + self._scale * self.annuities[date] + 1e-300
        return Hedge(sizes, self.next[date] / sizes, self.swaps[date + 1] - self.next[date])

    def hedge_gain(self, date: int, c: Floats) -> Floats:
        """By path, the gain on holding an amount of the next swap that is the cubic `c` in its moneyness."""
        _, x, gain = self.next_swap_hedge(date)
        return np.asarray((c[0] + x * (c[1] + x * (c[2] + x * c[3]))) * gain)


def _tamed(variances: Floats) -> Floats:
    """The vol on a scale from -1 to 1, on which today's is 0."""
    return np.asarray(1 - 2 / (1 + np.sqrt(variances)))


Hedged = Callable[[int, Floats], Floats]  # takes noise of mean 0 out of what holding on from a date goes on to earn


class Policy(Protocol):
    """When to exercise, as one of the exercise methods has found it."""

    def stops(self, paths: ExercisePaths, date: int) -> Ints:
        """The indices of the paths that exercise at a date before the last. Each must be worth exercising."""


@dataclass(frozen=True, eq=False)
class Regression:
    """Longstaff and Schwartz's exercise policy: by date, the coefficients of the value of holding on."""

    continuations: Sequence[Floats]

    @classmethod
    def fit(cls, paths: ExercisePaths, hedged: Hedged) -> "Regression":
        """The policy that regression finds on these paths (Gatarek 12.4)."""
        return cls(exercise.fit_rule(paths.swaps, paths.regressors, hedged))

    def stops(self, paths: ExercisePaths, date: int) -> Ints:
        """The indices of the paths that exercise at a date."""
        return paths.regressors(date).stops(paths.swaps[date], self.continuations[date])


def earned(policy: Policy, paths: ExercisePaths, hedged: Hedged) -> Floats:
    """By path, what a policy earns from the first date on, in units of the numeraire and net of its hedge."""
    values = np.maximum(paths.swaps[-1], 0)
    for date in reversed(range(len(paths.swaps) - 1)):
        values, stopping = hedged(date, values), policy.stops(paths, date)
        values[stopping] = paths.swaps[date, stopping]
    return np.asarray(values)


# A method calls `Hedged` once for each date but the last, backwards, which fits the hedge of its own policy.
Method = Callable[[ExercisePaths, Hedged], Policy]


@dataclass(frozen=True, eq=False)
class ExerciseRule:
    """A Bermudan's exercise policy, with the amount of the next swap that hedges it from each date to the next.

    `scale` is the interquartile range of the swap rate at the middle date, in decimals.
    """

    option: Bermudan
    scale: float
    policy: Policy
    hedges: Mapping[int, Floats]
    shortfall: float = 0.0  # the share of the price that it clearly loses to Longstaff and Schwartz's rule

    @classmethod
    def fit(cls, option: Bermudan, observed: ClaimValues, method: Method = Regression.fit) -> "ExerciseRule":
        """The rule that a method finds on some simulated paths, with its hedges."""
        middle = len(option.starts) // 2
        low, high = np.quantile(ratio(observed["floating"][middle], observed["annuity"][middle]), (0.25, 0.75))
        scale, hedges = max(float(high - low), 1e-6), {}
        paths = ExercisePaths(option, observed, scale)

        def hedged(date: int, values: Floats) -> Floats:
            sizes, x, gain = paths.next_swap_hedge(date)
            powers = np.array([np.ones_like(x), x, x * x, x * x * x])
            hedges[date] = Regressors(np.arange(len(x)), np.vstack([powers * gain, powers * sizes]), sizes).fit(values)
            return values - paths.hedge_gain(date, hedges[date])

        return cls(option, scale, method(paths, hedged), hedges)

    def _chosen(self, paths: ExercisePaths, first: int = 0) -> Decisions:
        return exercise.decisions(partial(self.policy.stops, paths), paths.swaps, first)

    def decisions(self, observed: ClaimValues) -> tuple[Decisions, Decisions]:
        """Two tables by date and path: whether exercise could be right, and whether the rule exercises."""
        paths = ExercisePaths(self.option, observed, self.scale)
        return paths.possible(), self._chosen(paths)

    def exercise_dates(self, observed: ClaimValues) -> Ints:
        """Each path's exercise date. A path that never exercises has the date after the last."""
        paths = ExercisePaths(self.option, observed, self.scale)
        return exercise.stop(self._chosen(paths), paths.swaps)[0]

    def follow(self, observed: ClaimValues, held_at: int = -1) -> tuple[Ints, Floats, Floats]:
        """Each path's exercise date, payoff and gain on the hedge, if it is still held after the date `held_at`."""
        paths = ExercisePaths(self.option, observed, self.scale)
        chosen = self._chosen(paths, held_at + 1)
        dates, payoff = exercise.stop(chosen, paths.swaps)
        gains = np.zeros(len(dates))
        for date in range(max(held_at, 0), min(dates.max(), len(self.hedges))):
            gains += (dates > date) * paths.hedge_gain(date, self.hedges[date])
        return dates, payoff, gains

    def payoff(self, first_swap: float) -> Payoff:
        """What the Bermudan pays under this rule, per unit of notional, with its hedges as control variates.

        `first_swap` is today's value of the swap of the first date, which hedges until then.
        """
        option = self.option

        def sample(observed: ClaimValues) -> Sample:
            dates, payoff, gains = self.follow(observed)
            first = option.swaps({name: observed[name][0] for name in ("floating", "annuity")}) - first_swap
            # By date: the paths that exercise, and then what they earn.
            counts = [np.bincount(dates, weights, len(option.starts) + 1)[:-1] for weights in (None, payoff)]
            return Sample(payoff, [gains, first], np.concatenate(counts))

        def slopes(observed: ClaimValues) -> ClaimValues:
            taken = option.sign * (self.exercise_dates(observed) == np.arange(len(option.starts))[:, None])
            return {"floating": taken, "annuity": -option.plain_strike * taken}

        return Payoff(option.claims, sample, option.strike, slopes=slopes)
