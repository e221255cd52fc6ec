"""SABR fitted to many smiles at once, by least squares in vol, with no starting guess.

The search is over a smile's level, skew and convexity, in which its vols are nearly linear. Those fix nu / alpha and
rho, and alpha then solves a cubic. Past the cubic's peak a second root gives nearly the same smile, with a time factor
under 2/3. It is taken only if it fits far better.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.numerics.arrays import Flags, Floats, Ints, Values
from lmm_xl.numerics.least_squares import minimise

from .sabr import Expansion, positive, z_over_x

MOST_RHO = 0.9999
PEAK = 2 / 3  # the time factor at the cubic's peak
FAR_BETTER = 100.0  # in the sum of squares
ROUNDING = 1e-22  # likewise
POOR = 0.005  # a root mean square miss, as a share of the vol, that is worth more starts
BETA_STARTS = (0.1, 0.5, 0.9)

# A point of the search is: the log of the vol at the money before the time factor, over the quoted one; rho nu; what
# is left of nu^2; and beta. Here nu is per unit of that first ratio, so that alpha alone moves with it.
LEVEL, SKEW, CONVEXITY, BETA = range(4)
_LOWEST, _HIGHEST = np.array([-8.0, -100.0, 0.0, 0.0]), np.array([8.0, 100.0, 1e4, 1.0])


@dataclass(frozen=True, eq=False)
class Sabr:
    """SABR's parameters, each an array with an entry for each smile: NaN where there is no fit."""

    alpha: Floats
    beta: Floats
    rho: Floats
    nu: Floats


@dataclass(frozen=True, eq=False)
class Fit(Sabr):
    """Fitted parameters, with the vols that they give, [smile, strike]."""

    vols: Floats  # at the quoted strikes
    time_factor: Floats  # at the quote nearest the money


def least_quotes(beta: float | None) -> int:
    """The fewest strikes that a fit needs: 3, or 4 if `beta` is None and so is fitted too."""
    return 4 if beta is None else 3


@dataclass(frozen=True, eq=False)
class _Smiles:
    """A row for each smile. The quote nearest the money comes first, and padding repeats it with no weight."""

    forwards: Floats
    expiries: Floats
    strikes: Floats
    vols: Floats
    weights: Floats
    normal: bool
    fixed: Expansion | None = None  # when beta is

    def __getitem__(self, rows: Ints) -> "_Smiles":
        fixed = self.fixed and Expansion(*(part[rows] for part in vars(self.fixed).values()))
        arrays = self.forwards, self.expiries, self.strikes, self.vols, self.weights
        forwards, expiries, strikes, vols, weights = (array[rows] for array in arrays)
        return _Smiles(forwards, expiries, strikes, vols, weights, self.normal, fixed)

    def expansion(self, beta: Floats) -> Expansion:
        return self.fixed or (Expansion.normal if self.normal else Expansion.lognormal)(
            self.forwards, self.strikes, beta
        )

    def read(self, points: Floats) -> tuple[Expansion, Floats, Floats, Floats]:
        """The expansion, alpha, rho and nu. Each has a last axis for the quotes."""
        level, skew, convexity, beta = (points[..., i, None] for i in range(4))
        expansion, ratio = self.expansion(beta), np.exp(level)
        nu = np.sqrt((skew / MOST_RHO) ** 2 + convexity)
        return expansion, ratio * self.vols[:, :1] / expansion.scale[..., :1], skew / (nu + 1e-300), nu * ratio

    def model_vols(self, points: Floats) -> Floats:
        expansion, alpha, rho, nu = self.read(points)
        return expansion.vol(self.expiries, alpha, rho, nu)

    def levelled(self, points: Floats, second: Flags | bool, exact: bool = True) -> Floats:
        """With the level that matches the first quote: the cubic's second root where `second`, else its first.

        Where the quote is above the cubic's peak, the level is NaN if `exact`, and else near the peak.
        """
        points = points.copy()
        points[..., LEVEL] = 0.0
        whole, alpha, rho, nu = self.read(points)
        first = Expansion(*(part[..., :1] for part in vars(whole).values()))
        smile = z_over_x(first.distance * nu / alpha, rho)[..., 0]
        cubic = (first.time_factor(self.expiries, alpha, rho, nu)[..., 0] - 1) / smile**2
        # The root of x (1 + cubic x^2) = 1 is the ratio times the smile.
        size = np.sqrt(6.75 * abs(cubic)) + 1e-100
        angle = np.arcsin(size if exact else np.minimum(size, 0.98))
        falling = np.sin(np.where(second, np.pi - angle, angle) / 3)
        rising = np.where(second, np.nan, np.sinh(np.arcsinh(size) / 3))
        points[..., LEVEL] = np.log(3 * np.where(cubic < 0, falling, rising) / size / smile)
        return points

    def start(self, beta: float) -> Floats:
        """From a parabola through the smile, as z / x(z) is about 1 - rho z / 2 + (2 - 3 rho^2) z^2 / 12."""
        points = np.zeros((len(self.vols), 4))
        points[:, BETA] = beta
        expansion, alpha, _, _ = self.read(points)
        distance, used = expansion.distance / alpha, self.weights > 0
        powers = np.stack([used, distance * used, distance * distance * used], axis=1)
        system = powers @ powers.transpose(0, 2, 1) * (1 + 1e-12 * np.eye(3)) + 1e-30 * np.eye(3)
        shape = self.vols / (alpha * expansion.scale)
        level, slope, bend = np.linalg.solve(system, powers @ shape[:, :, None])[:, :, 0].T
        skew = -2 * slope / level
        points[:, SKEW] = np.clip(skew, -10, 10)
        points[:, CONVEXITY] = np.clip(6 * bend / level + skew * skew / 2, np.minimum(skew * skew / 10, 10), 100)
        return self.levelled(points, False, exact=False)

    def time_factors(self, points: Floats) -> Floats:
        expansion, alpha, rho, nu = self.read(points)
        return expansion.time_factor(self.expiries, alpha, rho, nu)[:, 0]

    def descend(self, start: Floats, goals: Floats, matched: bool = False) -> tuple[Floats, Floats]:
        """The nearest minimum and its sum of squares. If `matched`, the level follows from the first quote."""
        moving = slice(int(matched), 3 if self.fixed else 4)
        second = self.time_factors(start) < PEAK

        def whole(smiles: _Smiles, rows: Ints, unknowns: Floats) -> Floats:
            points = np.broadcast_to(start[rows], (*unknowns.shape[:-1], 4)).copy()
            points[..., moving] = unknowns
            return smiles.levelled(points, second[rows]) if matched else points

        def misses(rows: Ints, unknowns: Floats) -> Floats:
            smiles = self[rows]
            return (smiles.model_vols(whole(smiles, rows, unknowns)) - smiles.vols) * smiles.weights

        found, totals = minimise(misses, start[:, moving], _LOWEST[moving], _HIGHEST[moving], goals)
        return whole(self, np.arange(len(start)), found), totals

    def improve(self, points: Floats, scores: Floats, rows: Ints, starts: Floats, handicap: Values = 1.0) -> None:
        """Descend from `starts` (start, row, unknown), and keep what beats the points so far. The lower score wins."""
        if not rows.size:
            return
        each = np.tile(rows, len(starts))
        smiles = self[each]
        found, totals = smiles.descend(starts.reshape(-1, 4), scores[each] / handicap)
        new = (totals + ROUNDING) * np.where(smiles.time_factors(found) < PEAK, FAR_BETTER, 1.0)
        best = new.reshape(len(starts), -1).argmin(axis=0) * len(rows) + np.arange(len(rows))
        better = new[best] < scores[rows]
        points[rows[better]], scores[rows[better]] = found[best[better]], new[best[better]]

    def search(self, betas: Sequence[float]) -> Floats:
        count = len(self.vols)
        points, scores = np.full((count, 4), np.nan), np.full(count, np.inf)
        self.improve(points, scores, np.arange(count), np.stack([self.start(beta) for beta in betas]))

        # Where the time factor varies much with the strike, the shape misleads the first start.
        rows = np.flatnonzero(np.isfinite(scores) & (scores > POOR**2 * (self.weights > 0).sum(axis=1)))
        level, rho, spread = (axis.reshape(-1, 1) for axis in np.meshgrid([0.0, 0.5], [-0.8, -0.3, 0.5], [0.8, 2.2]))
        nu = spread / np.sqrt(self.expiries[rows, 0])
        starts = np.broadcast_arrays(level, rho * nu, (1 - rho * rho) * nu * nu, points[rows, BETA])
        self.improve(points, scores, rows, np.stack(starts, axis=-1))

        second = self.time_factors(points) >= PEAK
        other = self.levelled(points, second, exact=False)
        rows = np.flatnonzero(self.time_factors(other) > PEAK / 2)  # below that, little of the expansion is left
        self.improve(points, scores, rows, other[None, rows], np.where(second[rows], FAR_BETTER, 1.0))
        return points

    def match(self, points: Floats) -> Floats:
        """From a free fit to the best that has the first quote exactly."""
        points, second = points.copy(), self.time_factors(points) < PEAK
        for _ in range(60):  # a flatter smile has a higher peak
            if not (short := np.isnan(self.levelled(points, second)[:, LEVEL])).any():
                break
            points[short, SKEW] *= 0.9
        return self.descend(points, np.full(len(points), np.inf), matched=True)[0]


def fit_smiles(
    forwards: Floats,
    expiries: Floats,
    strikes: Floats,
    vols: Floats,
    beta: float | None = 0.5,
    normal: bool = False,
    matched: Flags | bool = False,
) -> Fit:
    """SABR fitted to each row of `strikes` and `vols`, [smile, strike]. A missing quote has a vol of NaN.

    Rates are decimals and already shifted, and expiries are in years. A `beta` of None is fitted. Where `matched`, for
    all smiles or by smile, the quote nearest the money is met exactly.
    """
    with np.errstate(all="ignore"):
        quoted = ~np.isnan(vols)
        order = np.where(quoted, abs(strikes - forwards[:, None]), np.inf).argsort(axis=1, kind="stable")
        used = np.take_along_axis(quoted, order, axis=1)
        padded = np.where(used, order, order[:, :1])
        near_strikes, near_vols = (np.take_along_axis(array, padded, axis=1) for array in (strikes, vols))
        weights = used / near_vols[:, :1]
        smiles = _Smiles(forwards[:, None], expiries[:, None], near_strikes, near_vols, weights, normal)
        if beta is not None:
            smiles = replace(smiles, fixed=smiles.expansion(np.full((len(vols), 1), beta)))

        points = smiles.search(BETA_STARTS if beta is None else [beta])
        if (rows := np.flatnonzero(np.broadcast_to(matched, len(vols)))).size:
            points[rows] = smiles[rows].match(points[rows])

        model = np.take_along_axis(positive(smiles.model_vols(points)), order.argsort(axis=1), axis=1)
        failed = np.isnan(model).any(axis=1) | (used.sum(axis=1) < least_quotes(beta))
        points[failed] = np.nan
        alpha, rho, nu = (column[:, 0] for column in smiles.read(points)[1:])
        model = np.where(quoted & ~failed[:, None], model, np.nan)
        return Fit(alpha, points[:, BETA], rho, nu, model, smiles.time_factors(points))
