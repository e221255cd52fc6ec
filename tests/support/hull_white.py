"""Callable swaps in the one-factor Hull-White model, by finite differences. It uses none of the product's code.

The short rate is today's forward plus x, with dx = (y(t) - a x) dt + sigma dW, where y(t) is the variance of x.
Times are years, and every period has the same length.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

WIDTH = 6.5  # of the grid, in deviations of x at the trade's end


@dataclass(frozen=True)
class HullWhite:
    discount: Callable
    reversion: float
    vol: float

    def _decayed(self, years, times=1):
        speed = times * self.reversion
        return -np.expm1(-speed * years) / speed if speed else years

    def variance(self, time):
        return self.vol**2 * self._decayed(time, 2)

    def bond(self, time, maturity, x):
        b = self._decayed(maturity - time)
        return self.discount(maturity) / self.discount(time) * np.exp(-b * x - b * b * self.variance(time) / 2)

    def swap_rate(self, time, years, period, x):
        """Over one period, it is the floating rate."""
        bonds = [self.bond(time, time + period * i, x) for i in range(1, round(years / period) + 1)]
        return (1 - bonds[-1]) / (period * sum(bonds))

    def normal_caplet_vol(self, expiry, period):
        """At the money, from the price of a put on a zero bond."""
        deviation = self._decayed(period) * np.sqrt(self.variance(expiry))
        price = self.discount(expiry) * (2 * ndtr(deviation / 2) - 1)
        return float(price / (period * self.discount(expiry + period)) / np.sqrt(expiry / (2 * np.pi)))


@dataclass(frozen=True)
class Swap:
    """Each period its receiver gets a coupon at the end, and pays floating. `sign` is 1 for the receiver, or -1.

    `coupon(time, x)` is the rate that is fixed at that time. With `daily`, the mean over the period's days is paid.
    """

    start: float
    end: float
    period: float
    coupon: Callable
    sign: int = 1
    daily: bool = False


def share_between(values, low, high):
    """The share of each node's cell in which a smooth function lies between two levels."""
    half = abs(np.gradient(values)) / 2 + 1e-300
    return np.clip((np.minimum(values + half, high) - np.maximum(values - half, low)) / (2 * half), 0, 1)


def value(model, swap, calls=(), steps_a_day=1):
    """To a holder who may cancel, on each date in `calls`, the periods that start then or later."""
    days = round(365 * swap.period)
    steps = days * steps_a_day
    dt = swap.period / steps
    dx = model.vol * np.sqrt(3 * dt)
    half = int(WIDTH * np.sqrt(model.variance(swap.end)) / dx)
    x = dx * np.arange(-half, half + 1)
    half_discount, held = np.exp(-x * dt / 2), np.zeros(len(x))

    def step_back(held, time):
        move = (model.variance(time + dt / 2) - model.reversion * x) * dt / dx
        wide = np.concatenate([[0.0], held * half_discount, [0.0]])
        wide[0], wide[-1] = 2 * wide[1] - wide[2], 2 * wide[-2] - wide[-3]
        down, level, up = wide[:-2], wide[1:-1], wide[2:]
        mean = level + move * (up - down) / 2 + (1 / 3 + move**2) * (up - 2 * level + down) / 2
        return mean * half_discount * model.discount(time + dt) / model.discount(time)

    for start in swap.period * np.arange(round(swap.end / swap.period))[::-1]:
        end, is_live = start + swap.period, start > swap.start - 1e-9
        for step in reversed(range(steps)):
            time = start + step * dt
            held = step_back(held, time)
            if is_live and (step % steps_a_day == 0 if swap.daily else step == 0):
                accrual = swap.period / days if swap.daily else swap.period
                held += swap.sign * accrual * swap.coupon(time, x) * model.bond(time, end, x)
        if is_live:
            held -= swap.sign * (1 - model.bond(start, end, x))
        if np.isclose(calls, start).any():
            held = np.maximum(held, 0)
    return float(held[half])
