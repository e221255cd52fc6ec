"""Models and markets that several test files share."""

import datetime as dt
from dataclasses import replace

import numpy as np
import QuantLib as ql

from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.model.volatility import Constant
from lmm_xl.simulation.claims import Claims
from lmm_xl_udfs import read_range
from lmm_xl_udfs.cells.ranges import rectangle
from support.markets import block, flat_market, model_of, settings
from support.paths import WORKBOOKS

CUBE = [*rectangle(read_range(WORKBOOKS / "markets" / "made_up_cube.csv").rows), [None] * 12]


def gaussian_price(side, strike, vol):
    """A 1Y into 9Y Bermudan by QuantLib's finite differences, in the Hull-White model with no mean reversion."""
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2024)
    years, calendar = ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, np.log(1.05), years))
    index = ql.IborIndex("flat", ql.Period("1Y"), 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, years, curve)
    dates = [today + ql.Period(year, ql.Years) for year in range(1, 11)]
    schedule = ql.Schedule(dates, calendar, ql.Unadjusted)
    kind = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
    option = ql.Swaption(
        ql.VanillaSwap(kind, 1, schedule, strike, years, schedule, index, 0, years), ql.BermudanExercise(dates[:-1])
    )
    option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 1e-5, vol), 400, 800))
    return option.NPV()


def gaussian_model():
    """With a shift of one over the accrual, the market model is that Gaussian model."""
    model = model_of(flat_market(period="1Y", factors=1))
    return replace(model, shift=1.0, volatility=Constant(np.full(9, 0.01)))


MONDAY, TUESDAY = dt.date(2026, 12, 14), dt.date(2026, 12, 15)


def market(rates=0.0, vols=0.0, date=MONDAY, conventions="EUR-6M", swaps=None, **more):
    rows = settings(conventions=conventions, valuation_date=date, vol_type="lognormal", paths=8192, **more)
    swaps = swaps or {"6M": 3.5, "2Y": 3.7, "4Y": 3.9, "7Y": 4.2}
    rows += block("curve (%)", ["instrument", "tenor", "rate"], *(["swap", t, r + rates] for t, r in swaps.items()))
    rows += block("caps (%)", ["maturity", "vol"], ["2Y", 24 + vols], ["5Y", 23 + vols])
    matrix = [[expiry, level + vols, level - 1.5 + vols] for expiry, level in (("1Y", 24), ("3Y", 22))]
    return rows + block("swaptions (%)", ["expiry", "1Y", "3Y"], *matrix)


DISCOUNTING = block("discount curve (%)", ["time", "zero rate"], [2, 3.3], [8, 3.8])


RATE, MULTIPLES = 0.04, (0.5, 0.75, 1, 1.25, 1.5, 2)


def constant_sabr(beta=0.5, nu=0.4, rho=-0.3, vol=0.25, speed=0.0, **options):
    """Every forward is plain SABR, with these parameters."""
    fixed = {"method": "sabr", "beta": beta, "vol_of_vol": 0.1, "rate_vol_correlation": rho, "refine": "no"}
    model = model_of(flat_market(RATE, vol, **options), settings(**fixed))
    ones = np.ones(len(model.resets))
    volatility = replace(model.volatility, a=0.0, b=0.0, d=vol, scales=ones)
    return replace(
        model, volatility=volatility, smile=replace(model.smile, a=0.0, b=0.0, d=nu, scales=ones, speed=speed)
    )


TWO_CURVES = block("discount curve", ["time", "zero rate"], [1, 0.015], [30, 0.03])


def every_bond(model, times):
    """At each time, the bonds that have yet to mature."""
    count, resets = len(model.periods) + 1, model.periods.resets
    pairs = [(time, bond) for time in times for bond in range(resets.searchsorted(time), count)]
    return pairs, Claims(np.array([time for time, _ in pairs]), np.eye(count)[[bond for _, bond in pairs]])


def with_variance(model, k=0.0, eta=1.0, speed=0.3):
    """Under `stochastic volatility`, with the skew that gives about this k. Each may be a pair: early, and from 10Y."""
    level = np.mean(1 / (model.periods.forwards + model.shifts))
    knots, skews = np.array([0.0, 10.0]), np.broadcast_to(k, (2, 2)).T - level
    return replace(model, smile=StochasticVolatility(speed, knots, knots, skews, knots, np.full(2, eta, float)))
