"""Black and Bachelier with their derivatives, and the one type of vol in which mixed quotes are interpolated."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats, Values


class TimeValue(NamedTuple):
    """An option's time value per unit of annuity, and its derivatives."""

    value: Floats
    by_forward: Floats
    by_strike: Floats
    by_vol: Floats


def time_value(vol_type: VolType, forwards: Floats, strikes: Floats, years: Floats, vols: Values) -> TimeValue:
    """The value of the call, or of the put where the strike is below the forward. Arguments broadcast.

    It is 0 where there is no variance, or where a lognormal rate can never reach the strike.
    """
    root, side = np.sqrt(years), np.where(strikes >= forwards, 1.0, -1.0)
    deviation = vols * root
    with np.errstate(all="ignore"):
        distance = -moneyness(vol_type, forwards, strikes) / deviation
        live = (deviation > 0) & np.isfinite(distance)
        half = 0.0 if vol_type.normal else deviation / 2
        upper = np.where(live, distance + half, -side * np.inf)
        by_forward, density = side * ndtr(side * upper), np.exp(-upper * upper / 2) / math.sqrt(2 * math.pi)
        if vol_type.normal:
            value = (forwards - strikes) * by_forward + deviation * density
            return TimeValue(value, by_forward, -by_forward, root * density)
        by_strike, level = -side * ndtr(side * (upper - deviation)), forwards + vol_type.shift
        value = level * by_forward + (strikes + vol_type.shift) * by_strike
        return TimeValue(value, by_forward, by_strike, level * root * density)


def moneyness(vol_type: VolType, forwards: Floats, strikes: Floats) -> Floats:
    """How far each strike lies above its forward, in the vol's own terms: a difference of rates, or of their logs."""
    if vol_type.normal:
        return strikes - forwards
    with np.errstate(all="ignore"):
        return np.asarray(np.log(np.maximum(strikes + vol_type.shift, 0) / (forwards + vol_type.shift)))


def common_type(quotes: Iterable[Quote]) -> VolType:
    """A type of vol that can give every quote's price: normal if any is, and else that with the largest shift."""
    types = {quote.vol_type for quote in quotes}
    return max(types, key=lambda each: (each.normal, each.shift))
