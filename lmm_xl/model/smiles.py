"""What a smile model adds to the lognormal one. Arrays run over the forwards that have yet to fix."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.numerics.arrays import Floats

from .volatility import SteppedAbcd, hats

# A forward that has risen this far leaves its skew, and moves as in the Gaussian model. Otherwise a random variance
# makes its higher moments infinite, and with them the value of a swap rate that is paid early, as a CMS coupon is.
HIGHEST_RISE = 0.2


@dataclass(frozen=True, eq=False)
class Sabr:
    """The SABR market model (Klynsmith 2011, 11.4; with a speed, Luo 2016, 4.1). For a rate x = forward + shift,

        dx / x = vol k (x / x0) ** (beta - 1) dW        dk = speed (1 - k) dt + h k dZ        k(0) = 1

    with the model's own vol. The vol of vol h is a scaled abcd curve. dZ is rho dW and, for the rest, factors that
    the rates do not have. So the correlation of all rates and vols together is valid, whatever the rhos.
    """

    name: ClassVar[str] = "sabr"
    beta: float
    speed: float
    a: float
    b: float
    c: float
    d: float
    scales: Floats
    rhos: Floats
    loadings: Floats

    @property
    def vol_of_vol(self) -> SteppedAbcd:
        """The vol of each forward's vol, h, as a volatility structure."""
        return SteppedAbcd(self.a, self.b, self.c, self.d, self.scales)

    def correlations(self, rates: Floats) -> tuple[Floats, Floats]:
        """The correlations of vol with vol, and of each vol (rows) with each rate, given those of the rates."""
        own = np.sqrt(1 - self.rhos**2)[:, None] * self.loadings
        return np.outer(self.rhos, self.rhos) * rates + own @ own.T, self.rhos[:, None] * rates

    def parameters(self) -> dict[str, float]:
        """Beta, any reversion speed per year, and the abcd of the vol of vol, by their names in a summary."""
        shape = {f"vol of vol {name}": value for name, value in self.vol_of_vol.parameters().items()}
        return {"beta": self.beta, **({"reversion speed": self.speed} if self.speed else {}), **shape}

    def valid(self, forwards: Floats) -> bool:
        """Whether the arrays fit these forwards, the loadings have unit length, and each parameter is in range."""
        sizes = {len(forwards), len(self.scales), len(self.rhos), len(self.loadings)}
        unit = abs(np.linalg.norm(self.loadings, axis=1) - 1).max() < 1e-6
        return bool(len(sizes) == 1 and unit and abs(self.rhos).max() <= 1 and 0 <= self.beta <= 1 and self.speed >= 0)


@dataclass(frozen=True, eq=False)
class Mixture:
    """One of a few shifted lognormal models, drawn today (Gatarek, Bachert and Maksymiuk 2006, 5.3).

    `multiples` is by forward and scenario: the scenario's vol over the model's own.
    """

    name: ClassVar[str] = "uncertain volatility"
    probabilities: Floats
    shifts: Floats
    multiples: Floats

    def parameters(self) -> dict[str, float]:
        """Each scenario's probability and shift, by their names in a summary."""
        found: dict[str, float] = {}
        for number, (probability, shift) in enumerate(zip(self.probabilities, self.shifts, strict=True), 1):
            found |= {f"probability {number}": float(probability), f"shift {number}": float(shift)}
        return found

    def valid(self, forwards: Floats) -> bool:
        """Whether the arrays fit these forwards, the probabilities add up to 1, and each scenario is lognormal.

        That takes positive vols, and forwards that are positive after the shift.
        """
        count = len(self.probabilities)
        if self.multiples.shape != (len(forwards), count) or len(self.shifts) != count:
            return False
        positive = min(self.probabilities.min(), self.multiples.min(), forwards.min() + self.shifts.min()) > 0
        return bool(positive and abs(self.probabilities.sum() - 1) < 1e-9)


@dataclass(frozen=True, eq=False)
class StochasticVolatility:
    """Displaced forwards whose variance is scaled by one square-root process z (after Andersen and Piterbarg).

        dF = sqrt(z) vol (F0 + shift) [1 + k (F - F0)] dW        k = 1 / (F0 + shift) + skew
        dz = speed (1 - z) dt + eta sqrt(z) dZ                   z(0) = 1, and dZ is independent of the rates

    The vol is the model's own, so with no skew and no eta this is the shifted model. At k = 0 a forward is normal, and
    below that its vol rises as it falls.

    `skews`, per unit of rate, are by `time_knots` and `reset_knots`: calendar time and time to reset, in years.
    `vols_of_variance` are eta at the `variance_knots`. Both are linear between knots and level outside them. They are
    read at the middle of each step of the grid, and held through it. Step i is the one in which period i accrues.
    """

    name: ClassVar[str] = "stochastic volatility"
    speed: float
    time_knots: Floats
    reset_knots: Floats
    skews: Floats
    variance_knots: Floats
    vols_of_variance: Floats

    def skew_basis(self, periods: Periods) -> tuple[Floats, Floats]:
        """The knots' weights in `step_skews`: by step and time knot, and by step, period and reset knot."""
        middles = _middles(periods)
        return hats(self.time_knots, middles), hats(self.reset_knots, periods.resets - middles[:, None])

    def step_skews(self, periods: Periods) -> Floats:
        """The skew by step and period, from period 0. A period that has started keeps that of no time to reset."""
        middles = _middles(periods)
        rows = zip(middles, hats(self.time_knots, middles) @ self.skews, strict=True)
        return np.array([np.interp(periods.resets - middle, self.reset_knots, row) for middle, row in rows])

    def eta_basis(self, periods: Periods) -> Floats:
        """The knots' weights in `step_etas`, by step and knot."""
        return hats(self.variance_knots, _middles(periods))

    def step_etas(self, periods: Periods) -> Floats:
        """The vol of variance in each step."""
        return self.eta_basis(periods) @ self.vols_of_variance

    def parameters(self) -> dict[str, float]:
        """The reversion speed per year, and the vol of variance at each knot, by their names in a summary."""
        etas = zip(self.variance_knots, self.vols_of_variance, strict=True)
        return {"reversion speed": self.speed} | {f"vol of variance {time:g}Y": float(eta) for time, eta in etas}

    def valid(self, forwards: Floats) -> bool:
        """Whether the values fit their knots, which rise, and neither the speed nor a vol of variance is negative."""
        knots = self.time_knots, self.reset_knots, self.variance_knots
        sizes = (*self.skews.shape, *self.vols_of_variance.shape) == tuple(map(len, knots))
        rising = all(len(each) and (np.diff(each) > 0).all() for each in knots)
        return bool(sizes and rising and min(self.speed, self.vols_of_variance.min()) >= 0)


def _middles(periods: Periods) -> Floats:
    """The middle of the step in which each period accrues, in years."""
    ends = np.append(periods.resets[1:], periods.resets[-1] + periods.accruals[-1])
    return (periods.resets + ends) / 2


Smile = Sabr | Mixture | StochasticVolatility
SMILES: dict[str, type[Smile]] = {each.name: each for each in (Sabr, Mixture, StochasticVolatility)}
