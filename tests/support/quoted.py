"""Markets for the engine `market`: made-up screens of full size, the trades that their quotes stand for, and bumps."""

import datetime as dt
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.options import Options
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import cap_strike
from lmm_xl.market.vanilla.reach import reaches
from lmm_xl.pricing.market.pricer import market_prices
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.risks.snapshot import QuotedCurve, Snapshot
from lmm_xl.workflow.plan import Plan
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, settings

TODAY = dt.date(2025, 3, 12)
YEARS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30)
EXPIRIES = ("1M", "3M", "6M", "9M", "1Y", "18M", *(f"{n}Y" for n in (2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30)))
TENORS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30)
STRIKES = (-0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8)  # percent
OFFSETS = (-200, -100, -50, -25, 25, 50, 100, 200)  # basis points


def par_rate(years):
    return 0.022 + 0.011 * (1 - np.exp(-years / 5)) - 0.00008 * years


def curves(conventions="EUR-6M", years=(*YEARS, 40, 50, 61), today=TODAY, **more):
    """Settings and curves. A term rate is discounted on a curve of its own."""
    head, overnight = ["instrument", "tenor", "rate"], "-" not in conventions and conventions != "ZAR"
    rows = settings(valuation_date=today, conventions=conventions, **more)
    rows += block("curve", head, *(["OIS" if overnight else "swap", f"{n}Y", par_rate(n)] for n in years))
    if conventions.startswith("EUR"):
        rows += block("discount curve", head, *(["OIS", f"{n}Y", par_rate(n) - 0.002] for n in years))
    return rows


def normal_vol(expiry, tenor, offset=0.0):
    """In basis points and rounded as a screen is, with a smile that is not SABR's. The offset is in percent."""
    level = 62 + 30 * np.exp(-expiry / 9) - 25 * np.exp(-2 * expiry) - 0.4 * tenor
    return round(level + (4 * offset + 16 * (np.hypot(offset, 0.8) - 0.8)) / (1 + expiry) ** 0.4, 1)


def caps(years=YEARS, strikes=STRIKES):
    rows = [[f"{n}Y", *(normal_vol(n / 2, 0, k - 100 * par_rate(n)) for k in strikes)] for n in years]
    return block("caps (normal) (bp)", ["maturity", *(f"{k}%" for k in strikes)], *rows)


def swaptions(expiries=EXPIRIES, tenors=TENORS):
    rows = [[e, *(normal_vol(Tenor.parse(e).years, n) for n in tenors)] for e in expiries]
    return block("swaptions (normal) (bp)", ["expiry", *(f"{n}Y" for n in tenors)], *rows)


def smiles(expiries=("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"), tenors=(2, 5, 10, 20, 30)):
    rows = [
        [e, f"{n}Y", *(normal_vol(Tenor.parse(e).years, n, bp / 100) for bp in OFFSETS)]
        for e in expiries
        for n in tenors
    ]
    return block("smiles (normal) (bp) (offsets)", ["expiry", "tenor", *(f"{bp}bp" for bp in OFFSETS)], *rows)


def read(*ranges, **options):
    """The market of some ranges, and its snapshot."""
    inputs = Inputs([to_range(each) for each in ranges])
    data = inputs.market
    quotes = data.all_quotes if inputs.blocks.named("caps", "caplets", "swaptions", "smiles") else []
    own, both = data.curves, (data.curves.discounting, data.curves.projection)[-len(data.curve_quotes) :]
    quoted = [QuotedCurve.of(*each) for each in zip(data.curve_quotes, both, strict=True)]
    snapshot = Snapshot(own.timeline, own.projection.scheme, quoted, quotes, Plan(Options()), own.fixings)
    return QuotedMarket(own, quotes, **options), snapshot


def trade(market, product, **terms):
    """Text is read as a tenor wherever it is one."""
    terms = {name: (isinstance(value, str) and Tenor.parse(value)) or value for name, value in terms.items()}
    return resolve(Terms(product, **{"notional": 1.0} | terms), market.curves.timeline)[0]


def price(market, product, **terms):
    return market_prices(market, [trade(market, product, **terms)])[0]


def values(market, trades):
    return np.array([each.estimate.value for each in market_prices(market, trades)])


def quoted_trades(market):
    """Each quote that the curves reach, with its trade and the time value that the quote gives that trade."""
    own, timeline, found = market.curves, market.curves.timeline, []
    period = timeline.conventions.period
    for quote in (quote for quote in market.quotes if reaches(own, quote.end)):
        if quote.instrument == "swaption":
            expiry = timeline.option_date(quote.start)
            floating, fixed = timeline.swap_legs(float(timeline.start_of(expiry)), Tenor(), quote.length)
            forwards, years = own.swap_rate(floating, fixed), timeline.option_time(expiry)
            annuities = fixed.accruals @ own.discount(fixed.payments)
            strike = forwards + (quote.offset or 0) if quote.offset or quote.strike is None else quote.strike
            terms = {"product": "swaption", "side": "payer", "expiry": quote.start, "tenor": quote.length}
        else:
            first, last = quote.span(period)
            periods = replace(Periods.on(own, last + 1), first_caplet=market.first_caplet)
            forwards, years, annuities = (a[first:] for a in (periods.forwards, periods.expiries, periods.annuities))
            strike = cap_strike(quote, periods)
            terms = {"product": "cap", "start": quote.start, "end": quote.end}
        value = np.sum(annuities * quote.vol_type.time_value(forwards, strike, years, quote.vol))
        found.append((quote, trade(market, strike=float(strike), **terms), float(value)))
    return found


def repricing_errors(market):
    """By quote, the error in its trade's time value, as a share of that. A billionth of a basis point is rounding."""
    quotes, trades, wanted = zip(*quoted_trades(market), strict=True)
    found = np.array([each.time_value for each in market_prices(market, trades)])
    return dict(zip(quotes, np.maximum(abs(found - wanted) - 1e-13, 0) / np.maximum(wanted, 1e-13), strict=True))


def bumped(snapshot, market, trades, items, size=0.01):
    """Central differences by trade and item, with the curves, the stripping and the smiles all made again."""
    trades = [replace(t, strike=found.strike) for t, found in zip(trades, market_prices(market, trades), strict=True)]

    def at(item, sign):
        moved = snapshot.values.copy()
        moved[item] += sign * size * snapshot.items[item].unit
        other = snapshot.at(moved)
        return values(replace(market, curves=other.curves, quotes=other.quotes), trades)

    return np.array([(at(item, 1) - at(item, -1)) / (2 * size) for item in items]).T
