"""A Bermudan or a cancellable swap on a moved model, with each path exercised when it was on the first.

To first order that is its price, and a difference of two has no noise from paths that change their date. Keeping the
regression instead would not do: with one factor its terms are collinear, and on a moved model it decides at random.
"""

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.exercise.rules import Rule
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.payoffs.payoff import Exercisable
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.paths import Chunk
from lmm_xl.simulation.sampling import Sampling

SAME_PATHS = 0.95  # at every date, the share of them whose swap rate must stay on its side of the median


def paths_alike(old: Floats, new: Floats) -> Floats:
    """By exercise date, the number of paths whose swap rate stays on its side of the median, from its two tables."""
    high, still_high = (each > np.median(np.nan_to_num(each), axis=1, keepdims=True) for each in (old, new))
    return np.asarray(np.sum(high == still_high, axis=1))


def same_exercise(first: Model, model: Model, trade: ResolvedTrade, rule: Rule, sampling: Sampling) -> Floats | None:
    """A trade's value on `model` by run, with each path exercised where `rule` exercises it on `first`.

    None if the move has laid out the random numbers otherwise, so that the paths are not the same.
    """
    with one_thread(), np.errstate(all="ignore"):
        option = payoff_of(model, trade)
        assert isinstance(option, Exercisable)
        before, after = (
            SharedPaths(first, [rule.option.claims], sampling),
            SharedPaths(model, [option.claims], sampling, unbumped=[rule.option.claims]),
        )

        # Steps that the clock has moved would otherwise mix their normals, and let the dates see a little ahead.
        anchors = np.column_stack([each.times for each in (rule.option, option)])
        before.simulation.share_paths(after.simulation, anchors)

        def sums(chunk: Chunk) -> tuple[float, Floats]:
            old = before.by_name(before.simulation.values(chunk))
            new = old if model is first else after.by_name(after.simulation.values(chunk))
            paid = np.take_along_axis(option.outcomes(new), rule.exercise_dates(old)[None], axis=0)
            return paid.sum(), paths_alike(rule.option.rates(old), option.rates(new))

        chunks, totals, alike = before.simulation.chunks(), np.zeros(sampling.runs), np.zeros(len(option.starts))
        for chunk, (total, count) in zip(chunks, in_order(sums, chunks, sampling.threads), strict=True):
            totals[chunk.run] += total
            alike += count
    if alike.min() < SAME_PATHS * sampling.runs * sampling.paths_per_run:
        return None
    return trade.notional * totals / sampling.paths_per_run + known_value(model.periods.curves, trade)
