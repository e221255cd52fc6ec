"""A small market and a blotter for swaps that may be cancelled. At a notional of 10,000, a value is in basis points."""

import datetime as dt

from support.markets import block, padded, run, settings

TODAY = dt.date(2027, 3, 11)


def market(day=TODAY, rate=0.03, vol=0.0, conventions="EUR-6M", fixings=(), **more):
    """`vol` is added to every normal vol, in basis points."""
    rows = settings(conventions=conventions, valuation_date=day, vol_type="normal", **{"paths": 4096} | more)
    rows += block("curve (decimal)", ["time", "zero rate"], [1, rate - 0.003], [5, rate], [16, rate + 0.004])
    rows += block("caps (bp)", ["maturity", "vol"], ["2Y", 80 + vol], ["5Y", 85 + vol], ["10Y", 82 + vol])
    vols = ["1Y", 82 + vol, 80 + vol], ["5Y", 82 + vol, 76 + vol]
    rows += block("swaptions (bp)", ["expiry", "2Y", "5Y"], *vols)
    return padded(rows + (block("fixings (decimal)", ["date", "rate"], *fixings) if fixings else []))


def trade(name, product="swap", **terms):
    usual = {"trade": name, "product": product, "side": "payer", "start": "0Y", "end": "5Y", "notional": 10_000}
    return usual | {key.replace("_", " "): value for key, value in terms.items()}


def blotter(*trades, schedules=()):
    columns = list(dict.fromkeys(key for each in trades for key in each))
    rows = block("trades", columns, *([each.get(column) for column in columns] for each in trades))
    return padded(rows + (block("schedules", *schedules) if schedules else []))


def records(name, *ranges):
    header, *rows = run(name, *ranges)
    return [dict(zip(header, row, strict=True)) for row in rows]


def prices(rows, *trades, schedules=()):
    """LMM_PRICE's rows, by trade and column."""
    return {row["trade"]: row for row in records("PRICE", rows, blotter(*trades, schedules=schedules))}
