"""From a covariance of full rank to the few factors that a simulation needs, step by step.

The main factors are the principal components of the trades' own rates. What they leave of each forward's variance goes
into a ripple: two more factors, on which the forwards load as a cosine and a sine. Its angle turns from one forward to
the next by as much as gives those two their covariance. So caplets and neighbours are exact, while over the forwards of
a swap the ripple cancels. Rescaling the main factors instead would add that variance to every swap rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.model.step_covariances import StepCovariances
from lmm_xl.numerics.arrays import Floats, Ints

from .rates import Rates

RIPPLE = 2  # factors, which come after the first main one, so that a step's unused factors are its last
FORWARDS_WEIGHT = 0.01  # of the forwards themselves beside the rates: they give factors once the rates have no more
FADE = 0.25  # a factor comes in over this share of the tolerance, so that no price jumps when one is added
FIRST_TRY = 8  # main factors, before all are tried
ROUNDING = 1e-11  # of a correlation
LAID_OUT = 24  # Sobol dimensions are kept for this many factors, so that one more moves no other's


@dataclass(frozen=True, eq=False)
class Reduction:
    """By step, the main factors, as sums of the standardised moves of the periods from `firsts` on.

    Each of `weights` is by period and factor. Each of `shares` is by factor: 1, or less for one that is fading in.
    It serves for a nearby model too, whose paths are then the same but for the move.
    """

    firsts: Ints
    weights: Sequence[Floats]
    shares: Sequence[Floats]

    @classmethod
    def of(cls, covariances: StepCovariances, ends: Floats, firsts: Ints, rates: Rates) -> "Reduction":
        """The fewest factors in each step that keep these rates' variances. The steps end at `ends`, in years."""
        count = covariances.vols.shape[1]

        def in_step(step: int) -> tuple[Floats, Floats]:
            deviations, correlation = _standardised(covariances.matrix(step, firsts[step]))
            return rates.exposures(ends[step], slice(firsts[step], count)) * deviations, correlation

        steps = map(in_step, range(len(ends)))
        variances = np.array([np.einsum("qi,qi->q", each @ correlation, each) for each, correlation in steps])
        # Half of a rate's allowance is spread evenly over its life, and half goes by its variance in each step.
        evenly = np.outer(np.diff(ends, prepend=0), variances.sum(axis=0) / np.maximum(rates.lives, 1e-300))
        allowed = rates.tolerances * (evenly + variances) / 2
        weights, shares = [], []
        for step, (own, allowance) in enumerate(zip(variances, allowed, strict=True)):
            (exposures, correlation), moves = in_step(step), own > 1e-24
            scaled = exposures[moves] / np.sqrt(allowance[moves, None])
            found = _main_factors(correlation, scaled, own[moves] / allowance[moves])
            weights.append(found[0])
            shares.append(found[1])
        return cls(firsts, weights, shares)

    @property
    def factors(self) -> int:
        """The most in any step."""
        return RIPPLE + max([1, *map(len, self.shares)])

    @property
    def importance(self) -> Floats:
        """A rough share of the variance for each factor, and for some that are not used. No market moves it."""
        later = np.minimum(np.arange(2, max(self.factors, LAID_OUT) - RIPPLE + 1), 8)
        return np.asarray(4.0 ** -np.concatenate([[0], np.full(RIPPLE, 4), later]))

    def roots(self, covariances: StepCovariances) -> Floats:
        """The roots of the reduced covariance, by step, period and factor."""
        roots = np.zeros((*covariances.rows.shape, self.factors))
        for step, (first, weights, shares) in enumerate(zip(self.firsts, self.weights, self.shares, strict=True)):
            if not len(shares):
                continue
            deviations, correlation = _standardised(covariances.matrix(step, first))
            shared = correlation @ weights
            among = weights.T @ shared + ROUNDING * np.eye(len(shares))
            main = np.linalg.solve(np.linalg.cholesky(among), shared.T).T * shares
            cosine, sine = (part[:, -1:] for part in _ripples(correlation, main))
            loadings = np.hstack([main[:, :1], cosine, sine, main[:, 1:]])
            roots[step, first:, : loadings.shape[1]] = deviations[:, None] * loadings
        return roots


def _standardised(covariance: Floats) -> tuple[Floats, Floats]:
    """The deviations and the correlation. A forward that stands still is correlated with no other."""
    deviations = np.sqrt(covariance.diagonal())
    scales = 1 / np.where(deviations > 0, deviations, 1.0)
    correlation = covariance * scales * scales[:, None]
    correlation.flat[:: len(scales) + 1] = 1.0
    return deviations, correlation


def _main_factors(correlation: Floats, exposures: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """One step's `weights` and `shares`. The rates are scaled so that each variance may be missed by 1."""
    if not len(correlation):
        return np.zeros((0, 0)), np.zeros(0)
    if not len(exposures):  # any factor will do
        return np.full((len(correlation), 1), 1 / len(correlation)), np.ones(1)
    sizes = np.einsum("qi,qi->i", exposures, exposures)
    used = np.flatnonzero(sizes > 1e-16 * sizes.max())
    held = slice(used[0], used[-1] + 1)
    exposures, among = exposures[:, held], correlation[held, held]
    root = np.linalg.cholesky(among + ROUNDING * np.eye(len(among)))
    wanted = exposures.T @ exposures + FORWARDS_WEIGHT * np.diag(sizes[held])
    components = np.linalg.eigh(root.T @ wanted @ root)[1][:, ::-1]
    components = components * np.copysign(1, root[-1] @ components)  # each factor raises the last forward
    for most in (FIRST_TRY, len(among)):
        main = root @ components[:, :most]
        kept = np.cumsum((exposures @ main) ** 2, axis=1)
        kept += sum((exposures @ part) ** 2 for part in _ripples(among, main))
        misses = abs(kept - variances[:, None]).max(axis=0)
        shares = np.minimum.accumulate(np.clip(1 + (misses - 1) / FADE, 0, 1))
        if not shares[-1]:
            break
    shares = np.append(1.0, shares[:-1])
    count = np.count_nonzero(shares)
    weights = np.zeros((len(correlation), count))
    weights[held] = np.linalg.solve(root.T, components[:, :count])
    return weights, shares[:count]


def _ripples(correlation: Floats, main: Floats) -> tuple[Floats, Floats]:
    """The loadings on the ripple's two factors, by forward, after the first main factor, the first two, and so on."""
    left = 1 - np.cumsum(main**2, axis=1)
    left[left < 100 * ROUNDING] = 0.0
    shared = correlation.diagonal(1)[:, None] - np.cumsum(main[1:] * main[:-1], axis=1)
    both = left[1:] * left[:-1]
    apart = both - shared**2
    turns = np.arctan2(np.sqrt(apart * (apart > ROUNDING * np.sqrt(both)) * (both > 0)), shared * (both > 0) + 0.0)
    angles = np.zeros(main.shape)
    angles[:-1] = np.cumsum(turns[::-1], axis=0)[::-1]
    return np.sqrt(left) * np.cos(angles), np.sqrt(left) * np.sin(angles)
