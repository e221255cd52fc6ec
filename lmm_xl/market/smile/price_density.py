"""The density of a rate at expiry that any formula's option prices imply, by differences in the strike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lmm_xl.market.vanilla.formulas import VolType, intrinsic
from lmm_xl.numerics.arrays import Floats

from .density import LEAST_MASS

POINTS = 120
DEVIATIONS = 3.5  # each way from the forward
STEP = 0.01  # of the differences, as a share of the gap between the rates


@dataclass(frozen=True, eq=False)
class PriceDensity:
    """At evenly spaced decimal `rates`, the density under a `formula`, and under a smile that is `flat`."""

    rates: Floats
    formula: Floats
    flat: Floats

    @property
    def mass(self) -> float:
        """The probability that the formula gives to the range of the rates."""
        return float(np.nansum(self.formula) * (self.rates[1] - self.rates[0]))

    @property
    def negative_range(self) -> tuple[float, float] | None:
        """The lowest and highest rate with a negative density, or None if there is too little to move a price."""
        negative = self.formula < 0
        if -self.formula[negative].sum() * (self.rates[1] - self.rates[0]) > LEAST_MASS:
            return float(self.rates[negative][0]), float(self.rates[negative][-1])
        return None


def price_density(
    time_values: Callable[[Floats], Floats],
    forward: float,
    expiry: float,
    vol: float,
    vol_type: VolType,
    covering: Floats,
    floor: float,
) -> PriceDensity:
    """The second derivative in the strike of a formula's prices, and of those of a flat smile at `vol`.

    `time_values` gives the formula's time value per unit of annuity at each strike, and `vol` is its vol at the money.
    `expiry` is in years. The rates take in the strikes in `covering`, but stay above `floor`.
    """
    reach = DEVIATIONS * vol * np.sqrt(expiry) * (1 if vol_type.normal else forward + vol_type.shift)
    low = max(min(forward - reach, covering.min()), floor, -np.inf if vol_type.normal else -vol_type.shift)
    edges, gap = np.linspace(low, max(forward + reach, covering.max()), POINTS + 1, retstep=True)
    rates, step = edges[:-1] + gap / 2, STEP * gap
    strikes = np.add.outer([-step, 0, step], rates)

    def curvature(values: Floats) -> Floats:
        # Each three are priced on the side that is out of the money, which keeps the digits in the tails.
        calls, puts = (intrinsic(forward, strikes, call) for call in (True, False))
        below, middle, above = values + np.where(rates > forward, calls, puts)
        return np.asarray((below - 2 * middle + above) / step**2)

    formula, flat = time_values(strikes.ravel()).reshape(3, -1), vol_type.time_value(forward, strikes, expiry, vol)
    return PriceDensity(rates, curvature(formula), curvature(flat))
