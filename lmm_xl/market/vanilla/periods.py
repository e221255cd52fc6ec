"""The floating periods from spot: what caplets are written on, and what the model evolves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.market.curves.curve import Curves
from lmm_xl.numerics.arrays import Floats, Ints, Values

from .formulas import VolType

MAX_PERIODS = 400


@dataclass(frozen=True, eq=False)
class Periods:
    """The floating periods from spot, with today's forwards and discount factors.

    Period i runs from `points[i]` to `points[i + 1]`. Period 0 starts at spot. A term rate has fixed for it; an
    overnight rate moves on through each period, with a vol that decays to zero (Lyashenko and Mercurio 2019).

    `resets` is in years of option time, `accruals` in years and `forwards` in decimals. `discounts` has a factor for
    each point, so one more than the periods. `clock` pairs times between resets with the model's times for them, as
    variance need not come evenly in a period.
    """

    curves: Curves
    points: Floats
    resets: Floats
    accruals: Floats
    forwards: Floats
    discounts: Floats
    first_caplet: bool = False  # whether a quoted cap counts period 0 in its at-the-money strike
    clock: tuple[tuple[float, float], ...] = ()

    @classmethod
    def on(cls, curves: Curves, count: int) -> "Periods":
        """The first `count` periods from spot, on these curves."""
        return cls.of(curves, curves.timeline.leg(curves.timeline.schedule(count)))

    @classmethod
    def of(cls, curves: Curves, leg: Leg) -> "Periods":
        """The periods of a leg that starts at spot. Every forward comes from the curve, and none from a fixing."""
        curves = replace(curves, fixings={})
        resets = np.append(0.0, curves.timeline.expiry(leg.points[1:-1]))
        return cls(curves, leg.points, resets, leg.accruals, curves.projected(leg), curves.discount(leg.points))

    @property
    def timeline(self) -> Timeline:
        """The timeline of the curves."""
        return self.curves.timeline

    def __len__(self) -> int:
        return len(self.forwards)

    @property
    def period(self) -> Tenor:
        """The tenor of each period."""
        return self.timeline.conventions.period

    @property
    def arrears(self) -> bool:
        """Whether the rate is an overnight one, compounded over its period."""
        return self.timeline.conventions.arrears

    @property
    def first(self) -> int:
        """The index of the first period that has a caplet: 1 for a term rate, and 0 for an overnight one."""
        return int(not self.arrears)

    @cached_property
    def paid(self) -> Floats:
        """The discount factor at each period's payment."""
        if not self.timeline.conventions.payment_lag:
            return self.discounts[1:]
        return self.curves.discount(self.timeline.leg(self.points).payments)

    @cached_property
    def annuities(self) -> Floats:
        """Each period's accrual times the discount factor at its payment."""
        return self.accruals * self.paid

    @cached_property
    def edges(self) -> Floats:
        """The times in years that bound the model's steps: the resets, and in arrears the last period's end too."""
        return np.append(self.resets, self.timeline.expiry(self.points[-1])) if self.arrears else self.resets

    @cached_property
    def times(self) -> Floats:
        """The years of option time to each point, or 0 for one before the reference date."""
        return np.maximum(self.timeline.option_time(self.points), 0)

    def decay(self, index: Ints, time: Floats, power: int) -> Floats:
        """The integral, from `time` in years on, of a power of the share of its vol that a period's rate has left.

        That share is 1 until the period `index` starts, and falls in a straight line to 0 at its end.
        """
        start, end = self.times[index], self.times[index + 1]
        left = np.clip((end - time) / (end - start), 0, 1)
        return np.asarray(np.maximum(start - time, 0) + (end - start) * left ** (power + 1) / (power + 1))

    @cached_property
    def tails(self) -> Floats:
        """For each period, the years of full vol that give its variance after its reset.

        That is about a third of the accrual for an overnight rate, and 0 for a term rate.
        """
        return self.decay(np.arange(len(self)), self.resets, 2) * self.arrears

    @cached_property
    def lives(self) -> Floats:
        """For each period, the variance of its fixing under a constant vol of 1, in years: its reset plus its tail."""
        return self.resets + self.tails

    @cached_property
    def expiries(self) -> Floats:
        """For each period, the years for which a quoted caplet vol applies."""
        rule = self.timeline.conventions.caplet_variance
        if not self.arrears or rule == "decay":
            return self.lives
        # The first period starts now, so by its start it would have no vol.
        return self.times[1:] if rule == "end" else np.append(self.lives[0], self.resets[1:])

    def model_time(self, times: Floats) -> Floats:
        """The model's times for some option times, both in years. They differ only between resets, by `clock`."""
        if not self.clock:
            return times
        real, model = np.array(sorted([*self.clock, *zip(self.resets, self.resets, strict=True)])).T
        return np.where(times < real[-1], np.interp(times, real, model), times)

    @cached_property
    def basis(self) -> Floats:
        """By period, the growth of the discount curve over that of the forward: exactly 1 with one curve."""
        ratios = self.discounts[:-1] / self.discounts[1:] / (1 + self.accruals * self.forwards)
        return np.where(abs(ratios - 1) < 1e-13, 1.0, ratios)

    @cached_property
    def cap_strikes(self) -> Floats:
        """By a cap's last period, its at-the-money strike: the swap rate of its periods."""
        first = 0 if self.first_caplet else self.first
        rates = np.cumsum(self.annuities[first:] * self.forwards[first:]) / np.cumsum(self.annuities[first:])
        return np.append([np.nan] * first, rates)

    def tenor(self, index: int) -> Tenor:
        """The tenor from spot to the start of period `index`."""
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
        index = np.arange(self.periods.first, self.last.max() + 1)
        held = (index >= self.first[:, None]) & (index <= self.last[:, None])
        return np.asarray(held * self.periods.annuities[index])

    @cached_property
    def legs(self) -> tuple[Ints, Ints, Floats]:
        """Three arrays with an entry for every caplet: the row of its cap, its period and its annuity."""
        rows, columns = np.nonzero(self._annuities)
        return rows, columns + self.periods.first, self._annuities[rows, columns]

    def values_and_vegas(self, vol_type: VolType, vols: Values) -> tuple[Floats, Floats]:
        """Each caplet's time value and vega, by row and period from the first. `vols` broadcasts to that shape."""
        (rows, periods, annuities), shape = self.legs, self._annuities.shape
        held = rows, periods - self.periods.first  # a period that is not held may have no valid price
        vols = np.broadcast_to(np.asarray(vols)[..., : shape[1]], shape)[held]
        forwards, expiries = self.periods.forwards[periods], self.periods.expiries[periods]
        value, vega = vol_type.value_and_vega(forwards, self.strikes[rows], expiries, vols)
        values, vegas = np.zeros(shape), np.zeros(shape)
        values[held], vegas[held] = value * annuities, vega * annuities
        return values, vegas

    def values(self, vol_type: VolType, vols: Values) -> Floats:
        """The time value of each strip, per unit of notional. `vols` broadcasts to [row, period from the first]."""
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
