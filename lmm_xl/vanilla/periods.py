"""The floating periods from spot: what caplets are written on, and what the model evolves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, Values
from ..conventions.tenor import Tenor
from ..conventions.timeline import Timeline
from ..curves.curve import Curves
from .formulas import VolType


@dataclass(frozen=True, eq=False)
class Periods:
    """Period i runs from `points[i]` to `points[i + 1]`. Period 0 starts at spot and has already fixed.

    `resets` is in years of option time. `discounts` has a factor for each point, so one more than the periods.
    """

    curves: Curves
    points: Floats
    resets: Floats
    accruals: Floats
    forwards: Floats
    discounts: Floats
    first_caplet: bool = False  # whether a quoted cap counts period 0 in its at-the-money strike

    @classmethod
    def on(cls, curves: Curves, count: int) -> "Periods":
        leg = curves.timeline.leg(curves.timeline.schedule(count))
        resets = np.append(0.0, curves.timeline.expiry(leg.points[1:-1]))
        return cls(curves, leg.points, resets, leg.accruals, curves.forwards(leg), curves.discount(leg.points))

    @property
    def timeline(self) -> Timeline:
        return self.curves.timeline

    def __len__(self) -> int:
        return len(self.forwards)

    @cached_property
    def annuities(self) -> Floats:
        return self.accruals * self.discounts[1:]

    @cached_property
    def basis(self) -> Floats:
        """By period, the growth of the discount curve over that of the forward: exactly 1 with one curve."""
        ratios = self.discounts[:-1] / self.discounts[1:] / (1 + self.accruals * self.forwards)
        return np.where(abs(ratios - 1) < 1e-13, 1.0, ratios)

    @cached_property
    def cap_strikes(self) -> Floats:
        """By a cap's last period, its at-the-money strike: the swap rate of its periods."""
        first = 0 if self.first_caplet else 1
        rates = np.cumsum(self.annuities[first:] * self.forwards[first:]) / np.cumsum(self.annuities[first:])
        return np.append([np.nan] * first, rates)

    def tenor(self, index: int) -> Tenor:
        """From spot to the start of a period."""
        return self.timeline.conventions.period * int(index)


@dataclass(frozen=True, eq=False)
class Caps:
    """Strips of caplets, one a row: periods `first` to `last`, both included, at one strike."""

    periods: Periods
    first: Ints
    last: Ints
    strikes: Floats

    @cached_property
    def _annuities(self) -> Floats:
        index = np.arange(1, self.last.max() + 1)
        held = (index >= self.first[:, None]) & (index <= self.last[:, None])
        return np.asarray(held * self.periods.annuities[index])

    @cached_property
    def legs(self) -> tuple[Ints, Ints, Floats]:
        """Every caplet's row, period and annuity."""
        rows, columns = np.nonzero(self._annuities)
        return rows, columns + 1, self._annuities[rows, columns]

    def values_and_vegas(self, vol_type: VolType, vols: Values) -> tuple[Floats, Floats]:
        """Each caplet's time value and vega, by row and period from 1. `vols` broadcasts to that shape."""
        used = slice(1, self._annuities.shape[1] + 1)
        vols = np.asarray(vols)[..., : self._annuities.shape[1]]
        forwards, resets = self.periods.forwards[used], self.periods.resets[used]
        values, vegas = vol_type.value_and_vega(forwards, self.strikes[:, None], resets, vols)
        held = self._annuities > 0  # a period that is not held may have no valid price
        return np.where(held, values * self._annuities, 0.0), np.where(held, vegas * self._annuities, 0.0)

    def values(self, vol_type: VolType, vols: Values) -> Floats:
        return np.asarray(self.values_and_vegas(vol_type, vols)[0].sum(axis=1))

    def flat_vols(self, vol_type: VolType, values: Floats) -> Floats:
        """The one vol that gives each strip its time value; NaN where none does."""
        low, high = np.full(len(values), np.log(1e-8)), np.full(len(values), np.log(100.0))
        guess = np.full(len(values), np.log(0.01 if vol_type.normal else 0.2))
        with np.errstate(all="ignore"):
            for _ in range(100):
                value, vega = (part.sum(axis=1) for part in self.values_and_vegas(vol_type, np.exp(guess)[:, None]))
                miss = np.log(value / values)
                low, high = np.where(miss < 0, guess, low), np.where(miss > 0, guess, high)
                newton = guess - miss * value / (vega * np.exp(guess))
                previous, guess = guess, np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
                if abs(guess - previous).max() < 1e-13:
                    break
            return np.where(abs(miss) < 1e-8, np.exp(guess), np.nan)
