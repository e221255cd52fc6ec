"""What a smile model adds to the lognormal one. Arrays run over the forwards that have yet to fix."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .volatility import SteppedAbcd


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


Smile = Sabr | Mixture
SMILES: dict[str, type[Smile]] = {Sabr.name: Sabr, Mixture.name: Mixture}
