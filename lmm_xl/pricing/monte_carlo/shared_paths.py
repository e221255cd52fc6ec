"""Many payoffs on one set of paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.payoffs.payoff import ClaimValues, Payoff, Sample
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.estimates import Estimate, Moments
from lmm_xl.simulation.paths import Chunk, Simulation
from lmm_xl.simulation.sampling import Sampling

# A trade's own legs may miss today's prices by this many standard errors, plus this share of their size.
CHECK_ERRORS, CHECK_BIAS = 5.0, 0.002
# Of `Simulation.drift`. Past the first, standard errors under the terminal measure come out too small; past the
# second, most of the value lies on paths too rare to be drawn.
DOUBTFUL_DRIFT, HOPELESS_DRIFT = 0.4, 0.9
LEGS = ("floating", "annuity")


class SharedPaths:
    """A simulation of the claims of several trades. A claim that two of them share is valued once.

    For a bump, `unbumped` has the same trades' claims on the model that the sampling is laid out for. The factors are
    chosen for those: with two curves a bump moves the claims' weights, and must not move the factors with them.
    """

    def __init__(
        self,
        model: Model,
        trades: Sequence[Mapping[str, Claims]],
        sampling: Sampling,
        stream: int = 0,
        unbumped: Sequence[Mapping[str, Claims]] = (),
    ) -> None:
        known: dict[bytes, int] = {}

        def rows(claims: Claims) -> Ints | slice:
            table = np.column_stack([claims.times, claims.marks, claims.weights])
            found = np.array([known.setdefault(row.tobytes(), len(known)) for row in table])
            return slice(found[0], found[-1] + 1) if (np.diff(found) == 1).all() else found

        self._rows = [{name: rows(claims) for name, claims in trade.items()} for trade in trades]
        table = np.frombuffer(b"".join(known)).reshape(len(known), -1)
        trades = list(map(_with_weights_of, trades, unbumped)) or trades
        claims = Claims(table[:, 0], table[:, 2:], of_variance=table[:, 1] > 0)
        self.simulation = Simulation(model, claims, sampling, stream, trades)
        self.drift = self.simulation.drift if sampling.measure == "terminal" else 0.0

    def by_name(self, values: Floats, trade: int = 0) -> ClaimValues:
        """One trade's claims, by name, out of the rows of all the simulation's claims."""
        return {name: values[rows] for name, rows in self._rows[trade].items()}

    def every_path(self) -> ClaimValues:
        """The first trade's claims on every path. Only this takes memory for each path."""
        simulation, sampling = self.simulation, self.simulation.sampling
        values = np.empty((len(simulation.today), sampling.total_paths))
        chunks = simulation.chunks()
        for part, chunk in zip(in_order(simulation.values, chunks, sampling.threads), chunks, strict=True):
            first = chunk.run * sampling.paths_per_run + chunk.first
            values[:, first : first + chunk.count] = part
        return self.by_name(values)


def _with_weights_of(trade: Mapping[str, Claims], other: Mapping[str, Claims]) -> dict[str, Claims]:
    """Each claim keeps its own time, as a bump may move the model's clock."""
    alike = {name for name in trade.keys() & other.keys() if trade[name].weights.shape == other[name].weights.shape}
    return {name: replace(own, weights=other[name].weights) if name in alike else own for name, own in trade.items()}


@dataclass(frozen=True, eq=False)
class Simulated:
    """One payoff's simulated mean, per unit of notional.

    `paying` is the effective number of paths that carry the time value, and `frequencies` are the sample's counts per
    path.
    """

    estimate: Estimate
    paying: int
    frequencies: Floats
    heavy_tailed: bool
    without_call: "Simulated | None" = None


class _Sums(NamedTuple):
    """One payoff's sums over some paths."""

    totals: Floats  # of the payoff, of the misses of its two legs, and of its other controls
    products: Floats  # of each pair of those
    tally: Floats  # the sizes of two measures of its time value, their squares, and then the sample's own counts


def simulate(model: Model, shared: SharedPaths, payoffs: Sequence[Payoff]) -> list[Simulated | LmmError]:
    """Each payoff's mean over the shared paths, or an error where the simulation misprices the trade's own legs."""
    simulation, sampling = shared.simulation, shared.simulation.sampling
    legs_today = [[shared.by_name(simulation.today, i)[name].sum() for name in LEGS] for i in range(len(payoffs))]

    def sums(chunk: Chunk) -> dict[int, _Sums]:
        """By the payoff's index; and by its complement, for a swap without its call."""
        values, found = simulation.values(chunk), {}
        for i, payoff in enumerate(payoffs):
            sample = payoff.sample(observed := shared.by_name(values, i))
            found[i] = _sums(payoff, sample, observed, legs_today[i])
            if sample.without_call:
                found[~i] = _sums(payoff, sample.without_call, observed, legs_today[i])
        return found

    moments: dict[int, Moments] = {}
    tallies: dict[int, Floats] = {}
    chunks = simulation.chunks()
    for parts, chunk in zip(in_order(sums, chunks, sampling.threads), chunks, strict=True):
        for i, (totals, products, tally) in parts.items():
            if i not in moments:
                moments[i], tallies[i] = Moments(sampling.runs, sampling.paths_per_run, len(totals)), 0 * tally
            moments[i].add(chunk.run, totals, products)
            tallies[i] += tally

    def result(i: int) -> Simulated:
        uncalled = _result(payoffs[i], moments[~i], tallies[~i], shared) if ~i in moments else None
        return replace(_result(payoffs[i], moments[i], tallies[i], shared), without_call=uncalled)

    return [
        _fault(moments[i], (abs(floating) + model.shift * annuity, annuity), sampling) or result(i)
        for i, (floating, annuity) in enumerate(legs_today)
    ]


def _sums(payoff: Payoff, sample: Sample, observed: ClaimValues, legs_today: Sequence[float]) -> _Sums:
    floating, annuity = (observed[name].sum(axis=0) for name in LEGS)
    rows = np.array([sample.payoff, floating - legs_today[0], annuity - legs_today[1], *sample.controls])
    # Far in the money, all that is uncertain is the option of the other side.
    other = sample.payoff - payoff.in_the_money[0] * floating - payoff.in_the_money[1] * annuity
    sizes = abs(np.array([sample.payoff, other * (abs(other) > 1e-13)]))
    tally = np.concatenate([sizes.sum(axis=1), np.sum(sizes**2, axis=1), sample.counts])
    return _Sums(rows.sum(axis=1), rows @ rows.T, tally)


def _result(payoff: Payoff, moments: Moments, tally: Floats, shared: SharedPaths) -> Simulated:
    sampling = shared.simulation.sampling
    estimate = moments.controlled() if sampling.control_variates and not payoff.linear else moments.plain()
    paying = int(np.min(tally[:2] ** 2 / (tally[2:4] + 1e-300)))
    return Simulated(estimate, paying, tally[4:] / sampling.total_paths, shared.drift > DOUBTFUL_DRIFT)


def _fault(moments: Moments, sizes: tuple[float, float], sampling: Sampling) -> LmmError | None:
    """A simulation that cannot price a trade's own legs cannot price the trade."""
    remedy = "Use the spot 'measure'." if sampling.measure == "terminal" else "Raise 'steps', or check the vols."
    if not moments.finite and all(np.isfinite(moments.plain(row).value) for row in (1, 2)):
        return LmmError("what it pays is not finite on some paths. Check its terms, and any divisor in its coupon.")
    if not moments.finite:
        return LmmError(f"rates explode in the simulation. {remedy}")
    for row, (name, size) in enumerate(zip(("floating leg", "annuity"), sizes, strict=True), 1):
        miss = moments.plain(row)
        if abs(miss.value) > CHECK_ERRORS * miss.error + CHECK_BIAS * size + 1e-12:
            return LmmError(f"at these vols the simulation misprices its {name} by {miss.value / size:.2%}. {remedy}")
    return None
