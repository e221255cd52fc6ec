"""Quoted caps and caplets on the floating periods from spot, and the derivatives of their prices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.conventions.timeline import Leg
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Caps, Periods
from lmm_xl.market.vanilla.quotes import Quote, cap_strike
from lmm_xl.numerics.arrays import Floats

from .black import time_value
from .response import CurveResponse


def placed(quote: Quote, periods: Periods) -> Quote:
    """The quote with any offset added to the at-the-money strike of these periods."""
    if not quote.offset:
        return quote
    return replace(quote, strike=cap_strike(replace(quote, strike=None), periods) + quote.offset)


def flat_value(quote: Quote, periods: Periods) -> float:
    """The time value that a cap's or a caplet's quote stands for, per unit of notional."""
    first, last = quote.span(periods.period)
    held = slice(first, last + 1)
    option = periods.forwards[held], cap_strike(quote, periods), periods.expiries[held]
    return float(periods.annuities[held] @ quote.vol_type.time_value(*option, quote.vol))


class GridSlopes:
    """The derivatives of the periods' forwards, annuities and at-the-money cap strikes, [period, input].

    The inputs are the curves' pillars, and then the vols of the `quotes`.
    """

    def __init__(self, periods: Periods, quotes: Sequence[Quote], response: CurveResponse) -> None:
        self.periods, self.width = periods, response.pillars + len(quotes)
        self._columns = {quote.id: column for column, quote in enumerate(quotes, response.pillars)}
        leg = Leg(periods.points, periods.accruals)

        def values(curves: Curves) -> Floats:
            moved = replace(Periods.of(curves, leg), first_caplet=periods.first_caplet)
            return np.array([moved.forwards, moved.annuities, np.nan_to_num(moved.cap_strikes)])

        slopes = np.pad(response.of(values), ((0, 0), (0, 0), (0, len(quotes))))
        self.forwards, self.annuities, self.money = slopes

    def vols(self, quotes: Sequence[Quote]) -> Floats:
        """The derivatives of some quoted vols, each of which is an input."""
        slopes = np.zeros((len(quotes), self.width))
        slopes[np.arange(len(quotes)), [self._columns[quote.id] for quote in quotes]] = 1
        return slopes

    def strikes(self, quotes: Sequence[Quote]) -> Floats:
        """The derivatives of some quotes' strikes. One at the money, or at an offset, moves with the curves."""
        slopes = np.zeros((len(quotes), self.width))
        for row, quote in enumerate(quotes):
            if quote.offset or quote.strike is None:
                last = quote.span(self.periods.period)[1]
                slopes[row] = (self.money if quote.instrument == "cap" else self.forwards)[last]
        return slopes

    def values(self, caps: Caps, vol_type: VolType, vols: Floats, strike_slopes: Floats) -> tuple[Floats, Floats]:
        """The derivatives of some caps' time values in each caplet's vol, and at fixed vols in each input.

        `vols` broadcasts to [cap, period], with the periods counted from spot.
        """
        periods, (rows, held, annuities) = self.periods, caps.legs
        shape = len(caps.strikes), len(periods)
        own = np.broadcast_to(vols, shape)[rows, held]
        found = time_value(vol_type, periods.forwards[held], caps.strikes[rows], periods.expiries[held], own)
        parts = np.zeros((4, *shape))
        parts[:, rows, held] = found.value, *(annuities * each for each in found[1:])
        by_strike = parts[2].sum(axis=1, keepdims=True) * strike_slopes
        return parts[3], parts[0] @ self.annuities + parts[1] @ self.forwards + by_strike

    def flat_values(self, caps: Caps, vol_type: VolType, vols: Floats, slopes: Floats, strike_slopes: Floats) -> Floats:
        """The derivatives of some caps' time values, [cap, input], if each has one of `vols`, with those `slopes`."""
        vegas, rest = self.values(caps, vol_type, vols[:, None], strike_slopes)
        return np.asarray(vegas.sum(axis=1, keepdims=True) * slopes + rest)

    def flat_vols(self, caps: Caps, vol_type: VolType, vols: Floats, slopes: Floats, strike_slopes: Floats) -> Floats:
        """The reverse of `flat_values`: the derivatives of the flat `vols`, from the `slopes` of the time values."""
        vegas, rest = self.values(caps, vol_type, vols[:, None], strike_slopes)
        return np.asarray((slopes - rest) / vegas.sum(axis=1, keepdims=True))
