"""Options on one displaced rate with a square-root variance, by the Laplace transform of its total variance.

For a total variance I with a mean of 1, the transform E exp(-p I) is written exp(-p psi(p)). So psi is 1 if I is
certain. It is smooth in log p: it is solved for at a few `NODES`, and interpolated for the integral over frequencies.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.numerics.arrays import Floats, Ints

SPACING = 0.16  # of the frequencies, per deviation. Strikes out to pi over this, in deviations, are told apart
FREQUENCIES = SPACING * (np.arange(200) + 0.5)
NOISE = 1e-9  # of a deviation: a time value below this is the integral's rounding
SLOWEST = 1e-6  # reversion speed: the closed form divides by it when there is no vol of variance

_BEND, _DEGREE = 0.25, 19
_REACH = np.log1p(FREQUENCIES[-1] ** 2 / 2 / _BEND) * 1.01
_POINTS = chebyshev.chebpts1(_DEGREE + 1)
NODES = _BEND * np.expm1(_REACH * (_POINTS + 1) / 2)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))


class Riccati:
    """The `psi` of some options, by option and node, from the Riccati equation in closed form piece by piece.

    `shares` of each option's variance and `widths` in years are by piece and option, and both are 0 after its expiry.
    `squares` are the squared vols of variance, by piece.
    """

    def __init__(self, shares: Floats, widths: Floats, squares: Floats, speed: float) -> None:
        self._speed, self._shape = max(speed, SLOWEST), shares.shape
        self._held = pieces, options = np.nonzero(widths)  # only these are worked on, end to end
        edges = pieces.searchsorted(np.arange(len(shares) + 1))
        self._runs = [(slice(first, last), options[first:last]) for first, last in pairwise(edges)]
        self._width, self._square = widths[self._held][:, None], squares[pieces, None]
        self._rate = shares[self._held][:, None] / self._width * NODES
        self._root = np.sqrt(self._speed**2 + 2 * self._square * self._rate)
        self._limit = 2 * self._rate / (self._root + self._speed)
        self._span = -np.expm1(-self._root * self._width) / self._root
        self._decay, bend = 1 - self._root * self._span, self._square * self._span / 2
        self._gap, found = np.empty(self._rate.shape), np.zeros((shares.shape[1], len(NODES)))
        for run, own in reversed(self._runs):
            self._gap[run] = gap = found[own] - self._limit[run]
            found[own] = self._limit[run] + gap * self._decay[run] / (1 + gap * bend[run])
        self._bent = self._gap * bend
        self._ratio = log_ratio(self._bent)
        areas = self._speed * (self._limit * self._width + self._gap * self._span * self._ratio)
        for run, own in self._runs:
            found[own] += areas[run]
        self.psi: Floats = found / NODES

    @cached_property
    def slopes(self) -> tuple[Floats, Floats]:
        """The derivatives of `psi` in the shares and in the squares, each by option, node and piece."""
        speed, gap, span, width, root = self._speed, self._gap, self._span, self._width, self._root
        damping = 1 / (1 + self._bent)
        kept, added = self._decay * damping**2, speed * span * damping
        before, after = np.empty((2, *gap.shape))  # the derivatives in the solution at each piece's two ends
        found = np.ones((self._shape[1], len(NODES)))
        for run, own in self._runs:
            before[run] = found[own]
            after[run] = found[own] = before[run] * kept[run] + added[run]
        by_bent = gap * (speed * span * log_ratio_slope(self._bent, self._ratio) - before * kept)
        by_limit, by_span = before + speed * width - after, gap * (speed * self._ratio + by_bent * self._square / 2)
        by_root = by_span * (width * self._decay - span) / root - width * self._decay * before * gap * damping
        by_share, by_square = np.zeros((2, *self._shape, len(NODES)))
        by_share[self._held] = (by_limit + by_root * self._square) / root / width
        through_both = (by_root * self._rate - by_limit * self._limit**2 / 2) / root
        by_square[self._held] = (through_both + by_bent * gap * span / 2) / NODES
        return by_share.transpose(1, 2, 0), by_square.transpose(1, 2, 0)


def log_ratio(x: Floats) -> Floats:
    """log(1 + x) / x, which is 1 at 0."""
    return np.asarray(np.divide(np.log1p(x), x, out=np.ones(x.shape), where=x != 0))


def log_ratio_slope(x: Floats, ratio: Floats) -> Floats:
    """The derivative of `log_ratio`, given its value."""
    return np.asarray(np.divide(1 / (1 + x) - ratio, x, out=x * (2 / 3 - 0.75 * x) - 0.5, where=abs(x) > 1e-4))


@dataclass(frozen=True, eq=False)
class Laws:
    """For each option, the law of its rate at expiry: dS = [1 + k (S - S0)] dX, with X normal given its variance.

    The root of that variance's mean is the `deviation`, in units of rate. `psi` is by option and node.
    """

    deviations: Floats
    ks: Floats
    psi: Floats

    def mean_roots(self) -> tuple[Floats, Floats]:
        """The mean of the root of I, to which a price at the money is all but proportional; and its slopes in psi."""
        p = FREQUENCIES**2 / 2
        basis, size = _basis(p) @ _TO_SERIES, SPACING * np.sqrt(2 / np.pi)
        transform = np.exp(-p * (self.psi @ basis.T))
        return 1 + size * (np.exp(-p) - transform) @ (0.5 / p), size / 2 * transform @ basis

    def values(self, options: Ints, gaps: Floats) -> Floats:
        """The time values per unit of annuity, for these options at strikes that lie `gaps` above their rates."""
        return _Lewis(self, options, gaps).values

    def values_and_slopes(self, options: Ints, gaps: Floats) -> tuple[Floats, Floats]:
        """The `values`, and by column their derivatives in the log deviation, in k, and in psi at each node."""
        found = _Lewis(self, options, gaps)
        return found.values, found.slopes()


def _basis(p: Floats) -> Floats:
    return chebyshev.chebvander(np.minimum(2 * np.log1p(p / _BEND) / _REACH - 1, 1.0), _DEGREE)


class _Lewis:
    """Lewis's integral for what the variance's uncertainty adds to Black's price. Its unit is the deviation."""

    def __init__(self, laws: Laws, options: Ints, gaps: Floats) -> None:
        self._deviations, self._gaps, self._ks = laws.deviations[options], gaps, laws.ks[options]
        reached = self._ks * gaps > -1 + 1e-9
        self._moves = np.where(reached, self._ks * gaps, 0.0)
        self._x = x = gaps / self._deviations * log_ratio(self._moves)
        self._scales = reached * self._deviations * np.sqrt(1 + self._moves)
        self._tilt = tilt = np.maximum(abs(self._ks * self._deviations), 1e-5)  # the price is even in it
        half = np.exp(np.minimum(tilt * abs(x), 600) / 2)
        self._black = VolType().time_value(half, 1 / half, 1.0, tilt) / tilt

        self._p = p = (FREQUENCIES**2 + (laws.ks * laws.deviations)[:, None] ** 2 / 4) / 2
        self._basis, self._series = _basis(p), laws.psi @ _TO_SERIES.T
        self._psi = np.einsum("ojn,on->oj", self._basis, self._series)
        self._transform = np.exp(-p * self._psi)
        self._terms = (np.exp(-p) - self._transform) / (2 * p)
        self._options, self._angles = options, x[:, None] * FREQUENCIES
        self._cosines = np.cos(self._angles) * (SPACING / np.pi)
        added = np.einsum("lj,lj->l", self._cosines, self._terms[options])
        self._counted = (abs(x) < np.pi / SPACING) & (self._black + added > NOISE)
        self._whole = self._black + self._counted * added
        self.values: Floats = self._scales * self._whole

    def slopes(self) -> Floats:
        p, x, options, squared = self._p, self._x, self._options, self._tilt**2
        psi_slopes = np.einsum("ojn,on->oj", self._basis[:, :, :-1], chebyshev.chebder(self._series, axis=1))
        growth = self._psi + psi_slopes * 2 * p / (_REACH * (p + _BEND))
        by_p = (self._transform * growth - np.exp(-p) - 2 * self._terms) / (2 * p)
        # Black's price is the integral of its vega over the deviations from 0 to 1.
        points, weights = legendre.leggauss(24)
        grown = np.append((points + 1) / 2, 1.0)
        vegas = np.exp(-((x[:, None] / grown) ** 2) / 2 - squared[:, None] * grown**2 / 8) / np.sqrt(2 * np.pi)
        by_squared = -(vegas * grown**2)[:, :-1] @ weights / 16
        by_log_x = self._black - vegas[:, -1] + 2 * squared * by_squared
        sines = np.einsum("lj,lj->l", np.sin(self._angles), (self._terms * FREQUENCIES)[options])
        by_log_x -= self._counted * x * sines * (SPACING / np.pi)
        by_squared += self._counted * np.einsum("lj,lj->l", self._cosines, by_p[options]) / 8

        ratio = log_ratio(self._moves)
        by_k = self._whole / (2 + 2 * self._moves) + by_log_x * log_ratio_slope(self._moves, ratio) / ratio
        by_k = by_k * self._gaps + 2 * self._ks * self._deviations**2 * by_squared
        by_series, weighted = np.empty((len(x), len(NODES))), self._cosines * self._transform[options]
        for option in np.unique(options):
            own = options == option
            by_series[own] = weighted[own] @ self._basis[option]
        by_psi = self._counted[:, None] * by_series @ _TO_SERIES / 2
        by_deviation = self._whole - by_log_x + 2 * squared * by_squared
        return np.asarray(self._scales[:, None] * np.column_stack([by_deviation, by_k, by_psi]))
