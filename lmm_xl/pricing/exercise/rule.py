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
    """The rule's view of some paths. Each variable is value / (|value| + scale x annuity): between -1 and 1, free of
    the numeraire, and tame where rates explode."""

    def __init__(self, option: Bermudan, observed: ClaimValues, scale: float) -> None:
        self.swaps, self.next, self._scale, self.annuities = (
            option.swaps(observed),
            observed["next"],
            scale,
            observed["annuity"],
        )

    def worth_exercising(self, date: int) -> Decisions:
        """Holding on is worth at least the next swap, and at least nothing."""
        return np.asarray(self.swaps[date] > np.maximum(self.next[date], 0))

    def possible(self) -> Decisions:
        return np.array([self.worth_exercising(date) for date in range(len(self.swaps))])

    def rates(self, date: int, paths: Ints | slice = slice(None)) -> Floats:
        """The swap's value and its first period's, each over the swap's annuity."""
        swap = self.swaps[date, paths]
        return ratio(np.array([swap, swap - self.next[date, paths]]), self.annuities[date, paths])

    def regressors_on_all_paths(self, date: int) -> Regressors:
        """For values that are carried back on every path. They span more, so they take more terms."""
        swap, spread = self.swaps[date], self._scale * self.annuities[date] + 1e-300
        carry, sizes = (swap - self.next[date]) * (len(self.swaps) - date), np.hypot(swap, spread)
        x, y = swap / sizes, carry / np.hypot(carry, spread)
        powers = np.polynomial.chebyshev.chebvander(x, 6).T
        terms = [*powers, *(y * powers[:3]), *(y * y * powers[:2]), self.next[date] / sizes]
        return Regressors(np.arange(len(x)), np.array(terms) * sizes, sizes)

    def regressors(self, date: int) -> Regressors:
        """A cubic in the swap's value and its first period's."""
        paths = np.flatnonzero(self.worth_exercising(date))
        swap, spread = self.swaps[date, paths], self._scale * self.annuities[date, paths]
        carry, sizes = (swap - self.next[date, paths]) * (len(self.swaps) - date), swap + spread
        x, y = swap / sizes, carry / (carry + spread)
        xs, ys = x * sizes, y * sizes
        basis = [sizes, xs, ys, x * xs, x * ys, y * ys, x * x * xs, x * x * ys, y * y * xs, y * y * ys]
        return Regressors(paths, np.array(basis), sizes, RIDGE)

    def next_swap_hedge(self, date: int) -> Hedge:
        """The next swap's size and moneyness, and its gain up to the next date, which has a mean of 0."""
        sizes = abs(self.next[date]) + self._scale * self.annuities[date] + 1e-300
        return Hedge(sizes, self.next[date] / sizes, self.swaps[date + 1] - self.next[date])

    def hedge_gain(self, date: int, c: Floats) -> Floats:
        _, x, gain = self.next_swap_hedge(date)
        return np.asarray((c[0] + x * (c[1] + x * (c[2] + x * c[3]))) * gain)


Hedged = Callable[[int, Floats], Floats]  # takes noise of mean 0 out of what holding on from a date goes on to earn


class Policy(Protocol):
    """What an exercise method finds."""

    def stops(self, paths: ExercisePaths, date: int) -> Ints:
        """The paths that exercise at a date before the last. They must be among those worth exercising."""


@dataclass(frozen=True, eq=False)
class Regression:
    """Longstaff and Schwartz's policy."""

    continuations: Sequence[Floats]

    @classmethod
    def fit(cls, paths: ExercisePaths, hedged: Hedged) -> "Regression":
        return cls(exercise.fit_rule(paths.swaps, paths.regressors, hedged))

    def stops(self, paths: ExercisePaths, date: int) -> Ints:
        return paths.regressors(date).stops(paths.swaps[date], self.continuations[date])


def earned(policy: Policy, paths: ExercisePaths, hedged: Hedged) -> Floats:
    """By path, what a policy earns from the first date on."""
    values = np.maximum(paths.swaps[-1], 0)
    for date in reversed(range(len(paths.swaps) - 1)):
        values, stopping = hedged(date, values), policy.stops(paths, date)
        values[stopping] = paths.swaps[date, stopping]
    return np.asarray(values)


# A method calls `Hedged` once for each date but the last, backwards, which fits the hedge of its own policy.
Method = Callable[[ExercisePaths, Hedged], Policy]


@dataclass(frozen=True, eq=False)
class ExerciseRule:
    """AnchoredDate to exercise; and for each date, how much of the next swap hedges the option until the next date."""

    option: Bermudan
    scale: float
    policy: Policy
    hedges: Mapping[int, Floats]
    shortfall: float = 0.0  # the share of the price that it clearly loses to Longstaff and Schwartz's rule

    @classmethod
    def fit(cls, option: Bermudan, observed: ClaimValues, method: Method = Regression.fit) -> "ExerciseRule":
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
        """By date and path: where exercise could be right, and where the rule exercises."""
        paths = ExercisePaths(self.option, observed, self.scale)
        return paths.possible(), self._chosen(paths)

    def follow(self, observed: ClaimValues, held_at: int = -1) -> tuple[Ints, Floats, Floats]:
        """For an option that is still held after that date: each path's exercise date, payoff and gain on the hedge."""
        paths = ExercisePaths(self.option, observed, self.scale)
        chosen = self._chosen(paths, held_at + 1)
        dates, payoff = exercise.stop(chosen, paths.swaps)
        gains = np.zeros(len(dates))
        for date in range(max(held_at, 0), min(dates.max(), len(self.hedges))):
            gains += (dates > date) * paths.hedge_gain(date, self.hedges[date])
        return dates, payoff, gains

    def payoff(self, first_swap: float) -> Payoff:
        """`first_swap` is today's value of the swap of the first date, which hedges until then."""
        option = self.option

        def sample(observed: ClaimValues) -> Sample:
            dates, payoff, gains = self.follow(observed)
            first = option.swaps({name: observed[name][0] for name in ("floating", "annuity")}) - first_swap
            return Sample(
                payoff, [gains, first], np.bincount(dates, minlength=len(option.starts) + 1)[:-1].astype(float)
            )

        def slopes(observed: ClaimValues) -> ClaimValues:
            paths = ExercisePaths(option, observed, self.scale)
            dates = exercise.stop(self._chosen(paths), paths.swaps)[0]
            taken = option.sign * (dates == np.arange(len(option.starts))[:, None])
            return {"floating": taken, "annuity": -option.strike * taken}

        return Payoff(option.claims, sample, option.strike, slopes=slopes)
