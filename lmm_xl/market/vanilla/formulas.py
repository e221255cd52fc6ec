"""Black and Bachelier, in terms of time value and total standard deviation.

Time value is the same for a call and a put, and is the price of whichever is out of the money. Working with it,
and with its logarithm, keeps every digit far from the money.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, erfcx, ndtr

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats, Values

VOL_TYPES = ("lognormal", "normal", "shifted")

_ROOT_2 = math.sqrt(2)
_ROOT_2PI = math.sqrt(2 * math.pi)

# From the distance to the money and the deviation: the logs of the time value and of its slope in the deviation.
Kernel = Callable[[Floats, Floats], tuple[Floats, Floats]]


def _black(distance: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """For a forward times strike of 1, with `distance` the absolute log of their ratio (Jaeckel 2015)."""
    h, t = -distance / deviation, deviation / 2
    exponent = -(h * h + t * t) / 2
    tail = exponent + np.log((erfcx(-(h + t) / _ROOT_2) - erfcx((t - h) / _ROOT_2)) / 2)
    spread = (erf((h + t) / _ROOT_2) + erf((t - h) / _ROOT_2)) / 2
    body = np.log(np.exp(-distance / 2) * spread - 2 * np.sinh(distance / 2) * ndtr(h - t))
    return np.where(h + t < 0, tail, body), exponent - math.log(_ROOT_2PI)


def _bachelier(distance: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    h = distance / deviation
    log_density = -h * h / 2 - math.log(_ROOT_2PI)
    return log_density + np.log(deviation * (1 - h * erfcx(h / _ROOT_2) * _ROOT_2PI / 2)), log_density


def _invert(kernel: Kernel, distance: Floats, log_value: Floats, deviation: Floats) -> Floats:
    """Newton's method on the log of the time value. That is concave, so from a lower bound it cannot overshoot."""
    for _ in range(200):
        value, slope = kernel(distance, deviation)
        step = (log_value - value) * np.exp(value - slope)
        deviation = deviation + np.where(step > 0, step, 0.0)
        if not (step > 1e-9 * deviation).any():  # convergence is quadratic: the step just taken was the last
            break
    return deviation


@dataclass(frozen=True)
class VolType:
    """A type of vol: normal (Bachelier), or lognormal in rate + `shift` (Black).

    Rates and vols are decimals, expiries are in years, and values are per unit of annuity. Arguments broadcast.
    """

    normal: bool = False
    shift: float = 0.0

    @property
    def name(self) -> str:
        """The type's name in `VOL_TYPES`."""
        return "normal" if self.normal else "shifted" if self.shift else "lognormal"

    def check(self, rate: float, what: str) -> None:
        """Refuse a forward or strike that this type of vol cannot describe."""
        if not self.normal and rate + self.shift <= 0:
            remedy = "Use a larger shift" if self.shift else "Use normal vols, or shifted ones with a shift"
            raise LmmError(f"a {self.name} vol needs a {what} above {0 - self.shift:.4%}, not {rate:.4%}. {remedy}.")

    def _reduce(self, forward: Values, strike: Values) -> tuple[Kernel, Floats, Values]:
        """The kernel, the distance to the money, and the scale of the value."""
        gap = np.abs(np.subtract(forward, strike))
        if self.normal:
            return _bachelier, gap, 1.0
        forward, strike = forward + self.shift, strike + self.shift
        return _black, np.log1p(gap / np.minimum(forward, strike)), np.sqrt(forward * strike)

    def time_value(self, forward: Values, strike: Values, expiry: Values, vol: Values) -> Floats:
        """An option's price less its intrinsic value, which is the same for a call and a put."""
        return self.value_and_vega(forward, strike, expiry, vol)[0]

    def value_and_vega(self, forward: Values, strike: Values, expiry: Values, vol: Values) -> tuple[Floats, Floats]:
        """The time value, and its derivative in the vol."""
        kernel, distance, scale = self._reduce(forward, strike)
        root = np.sqrt(expiry)
        with np.errstate(all="ignore"):
            deviation = np.asarray(vol * root)
            value, slope = kernel(distance, deviation)
            worthless = distance >= 40 * deviation + deviation**2  # below the smallest float, or no vol at all
            return (
                np.where(worthless, 0.0, scale * np.exp(value)),
                np.where(worthless, 0.0, scale * root * np.exp(slope)),
            )

    def largest_time_value(self, forward: Values, strike: Values) -> Floats:
        """The limit of the time value as the vol grows: infinite for a normal vol."""
        return np.asarray(np.minimum(forward, strike) + (np.inf if self.normal else self.shift))

    def implied(self, time_value: Values, forward: Values, strike: Values, expiry: Values) -> Floats:
        """The vol that gives a time value; NaN where none does."""
        kernel, distance, scale = self._reduce(forward, strike)
        with np.errstate(all="ignore"):
            valid = (time_value > 0) & (time_value < self.largest_time_value(forward, strike))
            value = np.where(valid, time_value / scale, np.nan)
            log_value = np.log(value)
            # Two lower bounds: the option at the money, and the Gaussian tail.
            tail = np.maximum(-2 * (log_value - np.log(distance) if self.normal else log_value), 1.0)
            far = np.where(value < 0.08 * (distance if self.normal else 1), distance / np.sqrt(tail), 0.0)
            start = np.maximum(value * _ROOT_2PI, far)
            return np.asarray(_invert(kernel, distance, log_value, start) / np.sqrt(expiry))


def intrinsic(forward: Values, strike: Values, call: bool) -> Floats:
    """The payoff of a call or a put if the rate were to fix at its forward, per unit of annuity."""
    return np.asarray(np.maximum(np.subtract(forward, strike) * (1 if call else -1), 0.0))


def option_price(vol_type: VolType, vol: float, forward: float, strike: float, expiry: float, call: bool) -> float:
    """Black's or Bachelier's price of one option per unit of annuity. Rates are decimals, and `expiry` is in years."""
    vol_type.check(forward, "forward")
    if strike + vol_type.shift == 0 and not vol_type.normal:
        return float(intrinsic(forward, strike, call))
    vol_type.check(strike, "strike")
    return float(intrinsic(forward, strike, call) + vol_type.time_value(forward, strike, expiry, vol))


def implied_vol(vol_type: VolType, price: float, forward: float, strike: float, expiry: float, call: bool) -> float:
    """The decimal vol that gives one price per unit of annuity. If none does, the error says why."""
    vol_type.check(forward, "forward")
    vol_type.check(strike, "strike")
    if expiry <= 0:
        raise LmmError("an expired option has no implied vol. Give an expiry in years, above 0.")
    floor = float(intrinsic(forward, strike, call))
    value = price - floor
    rounding = 4 * np.finfo(float).eps * max(abs(forward), abs(strike), floor) if floor else 0.0
    if value < -rounding:
        raise LmmError(
            f"the price, {price:.6g} per unit of annuity, is below the intrinsic value of {floor:.6g}. "
            "Check the price, the side and the annuity."
        )
    if floor and value < 1000 * rounding:
        raise LmmError(
            "the price is the intrinsic value to within rounding, so it does not determine a vol. "
            "Use the price of the out-of-the-money side."
        )
    ceiling = float(vol_type.largest_time_value(forward, strike))
    if value >= ceiling * (1 - 1e-13):
        raise LmmError(
            f"the price, {price:.6g} per unit of annuity, is not below {floor + ceiling:.6g}, the most that any "
            f"{vol_type.name} vol gives. Check the price and the annuity."
        )
    return float(vol_type.implied(value, forward, strike, expiry)) if value else 0.0
