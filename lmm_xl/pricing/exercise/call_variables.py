"""What the rule for a cancellable swap looks at. Each variable is known when the choice is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.payoffs.cancellable import LEVEL, Cancellable
from lmm_xl.pricing.payoffs.payoff import ClaimValues
from lmm_xl.products.formulas.blurred import blurred, is_straight
from lmm_xl.products.formulas.tree import RATE, STRIKE, Name
from lmm_xl.simulation.claims import ratio

SAMPLED = 1024  # paths from which a variable's range is judged
MIDDLE = 0.4  # of the years that are left: how far ahead the coupon lies that stands for them all


@dataclass(frozen=True, eq=False)
class CallVariables:
    """The variables, each by date and path.

    For the floating rate and each swap rate that the coupons read, they are its mean forward over all that is left, and
    that until the next call date. Then come the front of the curve, the coupons' own state, and any stochastic vol.
    Last are two forecasts of the coupon, at those two sets of rates: they carry the formula's kinks and jumps, each
    blurred by how far its argument may yet move.

    `spreads` has the standard deviation of each such argument, by date. The first paths that are seen fill it.
    """

    option: Cancellable
    spreads: dict[tuple[int, int], Floats] = field(default_factory=dict)

    def of(self, observed: ClaimValues, first: int = 0) -> list[Floats]:
        """On some paths, for the dates from `first` on."""
        option, swap = self.option, self.option.swap
        means: dict[Name, Floats] = {}
        nears: dict[Name, Floats] = {}
        for name, prefix in option.prefixes.items():
            floating, annuity, later, size = (observed[prefix + each][first:] for each in option.PARTS)
            basis = option.bases[name][first:, None]
            means[name], nears[name] = ratio(floating, annuity) + basis, ratio(floating - later, annuity - size) + basis
        front = ratio(observed[LEVEL + "front"][first:], observed[LEVEL + "annuity"][first:])
        state = dict[Name, Floats](zip(swap.state_names, swap.state(observed, option.times[first:]), strict=True))
        found = [*means.values(), *nears.values(), front, *state.values()]
        if LEVEL + "variance" in observed:
            found.append(np.sqrt(observed[LEVEL + "variance"][first:]))
        if not is_straight(swap.rule.formula):
            state[STRIKE] = option.strikes[first:, None]
            near, whole = option.horizons[:, first:, None]
            found += [
                self._forecast(0, nears | state, near / 2, first),
                self._forecast(1, means | state, MIDDLE * whole, first),
            ]
        return found

    def _forecast(self, number: int, values: Mapping[Name, Floats], years: Floats, first: int) -> Floats:
        """An argument is taken to go on spreading at the pace at which it has spread since today."""
        growth = np.sqrt(years / np.maximum(self.option.times[first:, None], 1e-3))

        def width(edge: int, gaps: Floats) -> Floats:
            if (number, edge) not in self.spreads:
                sample = np.nan_to_num(np.broadcast_to(gaps, (len(years), gaps.shape[-1]))[:, :SAMPLED])
                low, high = np.quantile(sample, (0.16, 0.84), axis=1, keepdims=True)
                self.spreads[number, edge] = (high - low) / 2
            return np.asarray(self.spreads[number, edge][first:] * growth + 1e-10)

        coupons = np.broadcast_to(blurred(self.option.swap.rule.formula, values, width), values[RATE].shape)
        return coupons if np.isfinite(coupons).all() else np.nan_to_num(coupons, posinf=0.0, neginf=0.0)
