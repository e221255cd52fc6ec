"""A longer model for a trade that ends past the default horizon. Its horizon depends on that trade alone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from lmm_xl.calibration.options import Options
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.data import MarketData
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.market.vanilla.portfolios import PastHorizonError
from lmm_xl.market.vanilla.reach import reaches
from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.products.legs import coupon_period
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.sampling import Sampling

from .calibration import Calibration, calibrate
from .choices import Choices
from .plan import set_up

STEP = 60  # months between the longer horizons, so that a book needs only a few calibrations
MARGIN = 0.1  # years: a trade that ends later than this after a grid's end is surely not on it


def calibrate_to(market: MarketData, choices: Choices, horizon: Tenor | None, sampling: Sampling | None) -> Calibration:
    """The market's calibration to a horizon in place of the default, if one is given.

    A method that chooses its own horizon needs quotes that end there. Where it has none, the default method stands in.
    """
    if horizon is None:
        return calibrate(set_up(market, choices, sampling))
    given = {**choices.given, "horizon": horizon}
    try:
        return calibrate(set_up(market, Choices(given), sampling))
    except LmmError as error:
        if not (choices.method.horizon and error.place):  # a run that was stopped has no place
            raise
    done = calibrate(set_up(market, Choices({**given, "method": Options.method}), sampling))
    text = f"the method {choices.given['method']} cannot fit a horizon of {horizon}, so {Options.method} is used."
    return replace(done, log=replace(done.log, notes=[warning(BlockId.MODEL, text), *done.log.notes]))


def horizon_of(model: Model) -> Tenor:
    """From spot to the end of its last period."""
    return model.periods.tenor(len(model.periods))


def longer_horizons(curves: Curves, default: Tenor) -> Iterator[Tenor]:
    """Those past the default, in order: every five years, the curves' last quote, and the end of their reach."""
    timeline, period = curves.timeline, curves.timeline.conventions.period
    extended: dict[int, bool] = {}  # by each number of periods that a model can have
    with suppress(LmmError):  # the calendar may end before the curves' reach does
        for count in range(default.months // period.months + 1, MAX_PERIODS + 1):
            if not reaches(curves, period * count):
                break
            end = timeline.curve_time(timeline.after(timeline.spot, period * count))
            extended[count] = curves.shorter.extrapolates(float(end))
    for count, is_extended in extended.items():
        if count * period.months % STEP < period.months or extended.get(count + 1) != is_extended:
            yield period * count


def years_needed(curves: Curves, trade: ResolvedTrade) -> tuple[float, float]:
    """The least and the most years from spot for which a trade can need rates. They differ for the swaps of a CMS."""
    timeline = curves.timeline
    end = float(timeline.accrual(timeline.spot, trade.end.point(timeline), "ACT/365F"))
    swap = max((tenor.years for tenor in trade.swap_tenors), default=0.0)
    if trade.formula and trade.formula.daily_rates:  # they are read up to its last day
        swap = max(swap, timeline.conventions.period.years)
    period = coupon_period(timeline.conventions, trade) if trade.coupon else trade.period or timeline.conventions.period
    last_period = period.years * (2 if trade.stub else 1)
    return end + max(0.0, swap - last_period), end + swap


def may_hold(horizon: Tenor, needed: tuple[float, float]) -> bool:
    """Whether a model with this horizon is worth trying for a trade that needs so many years."""
    return needed[0] < horizon.years + MARGIN


def holds(model: Model, trade: ResolvedTrade, needed: tuple[float, float]) -> bool:
    """Whether a trade lies within a model's horizon. Near the end only the payoff can tell, so it is tried."""
    horizon = horizon_of(model)
    if needed[1] < horizon.years - model.periods.period.years - MARGIN:
        return True
    if not may_hold(horizon, needed):
        return False
    try:
        payoff_of(scenarios(model)[0][1], trade)
    except PastHorizonError:
        return False
    except LmmError:
        pass  # no horizon would mend it, and its price will say what does
    return True
