"""Settlement in cash at the start of a swap or a period, in place of its payments."""

import numpy as np

from lmm_xl.conventions.markets import Conventions
from lmm_xl.numerics.arrays import Floats, Values

from .legs import TradeLeg
from .trades import ResolvedTrade


def cash_annuity(conventions: Conventions, trade: ResolvedTrade, fixed: TradeLeg, rates: Values) -> Floats:
    """A swap's annuity at its start, per unit of notional, discounted at each of these swap rates as a flat yield.

    That is what a swaption settled at par yield pays on. The yield compounds as often as the fixed leg pays.
    """
    years = (trade.fixed_period or conventions.fixed_period).years
    logs = np.log(np.maximum(1 + years * np.asarray(rates), 1e-3))
    return np.asarray(np.exp(-logs[..., None] * (fixed.accruals.cumsum() / years)) @ (fixed.accruals * fixed.sizes))


def fra_discount(accrual: Values, rate: Values) -> Floats:
    """What an FRA on a term rate pays at its period's start for each unit that it owes at the end."""
    return np.asarray(1 / (1 + np.multiply(accrual, rate)))
