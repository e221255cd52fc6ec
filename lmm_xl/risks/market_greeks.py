"""The risk of vanillas that are priced off the quotes, to those same quotes.

A delta or a vega moves one quote and holds every other as it is quoted: a vol at the money or at an offset goes with
the forward, and one at a strike stays at that strike. One backward sweep gives them all.
"""

from collections.abc import Sequence

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.market.quoted.response import CurveResponse
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.pricing.market.pricer import batches
from lmm_xl.pricing.market.tape import Slopes
from lmm_xl.products.trades import ResolvedTrade

from .nudged_curves import quote_reader
from .snapshot import Snapshot

ROUNDING = 1e-8  # of a trade's largest delta, or vega: anything smaller is noise, and is given as 0


def market_slopes(snapshot: Snapshot, market: QuotedMarket, trades: Sequence[ResolvedTrade]) -> Floats:
    """The change in each trade's value for one unit of each of the snapshot's items, [trade, item].

    `market` has the snapshot's curves and quotes. A trade that has no price raises its error.
    """
    columns = {item.id: column for column, item in enumerate(snapshot.items)}
    units, response = np.array([item.unit for item in snapshot.items]), CurveResponse(market.curves)
    found, faults = np.zeros((len(trades), len(units))), dict[int, LmmError]()
    with one_thread(), np.errstate(all="ignore"):
        pillar_moves = np.linalg.inv(response.of(quote_reader(snapshot)))  # by pillar and quote
        for batch in batches(market, trades, faults):
            _raise_first(faults)
            slopes, own = Slopes(response, len(batch.rows)), np.zeros((len(batch.rows), len(units)))
            batch.amounts.sweep(slopes)
            own[:, : response.pillars] = slopes.by_pillar @ pillar_moves
            for quotes, by_vol in slopes.by_vol:
                own[:, [columns[quote.id] for quote in quotes]] += by_vol
            own *= units
            for part in np.hsplit(own, [response.pillars]):
                part[abs(part) < ROUNDING * abs(part).max(axis=1, keepdims=True, initial=0.0)] = 0.0
            found[batch.rows] = own
    _raise_first(faults)
    return found


def market_theta(market: QuotedMarket, trades: Sequence[ResolvedTrade]) -> Floats:
    """The change in each trade's value to the next business day, if rates follow their forwards and its vols stay.

    It includes what the trade pays until then.
    """
    timeline = market.curves.timeline
    today = timeline.spot if timeline.conventions.reference_date == "spot" else timeline.today
    tomorrow = timeline.after(today, Tenor(days=1))
    values, faults = np.zeros((2, len(trades))), dict[int, LmmError]()
    with one_thread(), np.errstate(all="ignore"):
        for own, age in zip(values, (0.0, float(timeline.option_time(tomorrow))), strict=True):
            for batch in batches(market, trades, faults, age):
                own[batch.rows] = batch.amounts.value
    _raise_first(faults)
    return np.asarray(values[1] / market.curves.discount(tomorrow) - values[0])


def _raise_first(faults: dict[int, LmmError]) -> None:
    if faults:
        raise faults[min(faults)]
