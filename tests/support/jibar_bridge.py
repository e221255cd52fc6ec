"""The JIBAR cap of the overnight template, valued independently of its formulas."""

import datetime as dt
from itertools import pairwise

import numpy as np
import QuantLib as ql

from support.markets import numbers, run, sample, value

TODAY, LAST_JIBAR = dt.date(2026, 12, 15), dt.date(2026, 12, 31)
CAP = {"notional": 1e8, "start": dt.date(2026, 2, 17), "end": dt.date(2031, 2, 17), "strike": 0.0675, "spread": 16.0}


def bridge(notional, start, end, strike, spread):
    """With QuantLib's schedule and formulas. Curves and stripped vols are the engine's, and are tested elsewhere."""
    zaronia = sample("ZARONIA")
    jibar = [["discount curve"], *sample("ZARONIA", "curve")[1:], *sample("JIBAR")]
    black, normal = (numbers(run("STRIP_CAPLETS", market))[:, [0, 3]].T for market in (jibar, zaronia))
    rule, ends = ql.ModifiedFollowing, map(ql.Date.from_date, (start, end))
    dates = ql.Schedule(*ends, ql.Period("3M"), ql.SouthAfrica(), rule, rule, ql.DateGeneration.Forward, False)
    total = np.zeros(4)
    for first, last in pairwise(date.to_date() for date in dates):
        if last <= TODAY:
            continue
        accrual, years = (last - first).days / 365, max(0, (first - TODAY).days / 365)
        forward, discount = value("FORWARD", jibar, first, "3M"), value("DISCOUNT", zaronia, last)
        values = [ql.blackFormula(ql.Option.Call, strike, forward, np.interp(years, *black) * years**0.5)] * 4
        if first > LAST_JIBAR:
            vol = ql.bachelierBlackFormulaImpliedVol(ql.Option.Call, strike, forward, years, values[0])
            rate = (value("DISCOUNT", zaronia, first) / discount - 1) / accrual + spread / 1e4
            longer = (years + accrual / 3) ** 0.5
            deviations = vol * years**0.5, vol * longer, np.interp(years, *normal) * longer
            values[1:] = (ql.bachelierBlackFormula(ql.Option.Call, strike, rate, each) for each in deviations)
        total += notional * accrual * discount * np.array(values)
    return total
