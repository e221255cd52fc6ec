"""What to show beside a price: how it was found, and what casts doubt on it."""

from collections.abc import Iterator

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, Span, info, warning, warnings_first
from lmm_xl.market.doubts import Depends, bearing_on
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.calls import has_call_left
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS, PATH_DEPENDENT, PRODUCTS
from lmm_xl.products.exercise import all_exercise_dates, exercise_dates
from lmm_xl.products.formulas.strikes import implied_strikes
from lmm_xl.products.formulas.tree import RATE
from lmm_xl.products.legs import coupon_leg, floating_leg
from lmm_xl.products.trades import SAME_POINT, THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling

from .engines import APPROXIMATION, CLOSED_FORM, RULE_METHODS, SIMULATION, Engine
from .payoffs.bonds import Bonds
from .payoffs.neighbours import has_neighbours, offset_of
from .payoffs.structured import is_blended
from .results import Price
from .smile_doubts import smile_doubts

FEW_PATHS = 100  # that carry the time value: with fewer, the standard error is itself a guess
WIDE_BOUNDS = 5e-4  # of the notional
LOW_STRIKE = 0.6  # of the forwards, in shifted terms: a strike whose normal vol is a fifth below the money's
MISSED_TIME = 0.01  # of the time to an option's fixing: a shift of its date by more moves its price by over 0.5%
SHOWN_LOSS, DOUBTFUL_LOSS = 0.001, 0.005  # of the vol of fixings between grid dates


def price_notes(
    model: Model,
    trade: ResolvedTrade,
    price: Price,
    sampling: Sampling,
    engine: Engine,
    upper_bound: bool = False,
    compared: bool = False,
) -> list[Note]:
    """Every note on one trade's price, with the warnings first. They include the model's and the price's own.

    `sampling`, `engine` and `upper_bound` are as it was priced with. If it was `compared` with its market price, or its
    Europeans with theirs, that says more than the general warnings on a strike away from the money, which are left out.
    """
    return warnings_first(
        [
            *(warning(THIS_TRADE, text) for text in smile_doubts(model, trade, price, compared)),
            *model_warnings(model, trade),
            *(warning(THIS_TRADE, text) for text in _price_doubts(trade, price)),
            *(warning(THIS_TRADE, text) for text in (() if compared else _strike_doubts(model, trade))),
            *(info(THIS_TRADE, text) for text in _method(trade, price, sampling, engine)),
            *price.notes,
            *(warning(THIS_TRADE, text) for text in _model_doubts(model, trade)),
            *_mixed_fixings(model, trade, compared),
            *(info(THIS_TRADE, text) for text in price_details(model.periods.timeline, trade, price, upper_bound)),
        ]
    )


def model_warnings(model: Model, trade: ResolvedTrade) -> list[Note]:
    """Those of the model's warnings that bear on a trade: by what its product depends on, its dates and its strike."""
    if not model.doubts:
        return []
    # A CMS rate's convexity comes from every strike, and so does a trade whose strike moves.
    one_strike = "strike" in PRODUCTS[trade.product].needs and not (trade.cms_tenor or trade.schedule.strikes)
    one_strike = one_strike and trade.product not in PATH_DEPENDENT
    doubts = [doubt for doubt in model.doubts if not (one_strike and doubt.spares(trade.strike))]
    return bearing_on(doubts, trade.depends, span_of(model.periods.timeline, trade))


def span_of(timeline: Timeline, trade: ResolvedTrade) -> Span:
    """The years whose rates a trade reads, with the swaps behind its CMS rates."""
    reads = max(trade.swap_tenors, key=lambda tenor: tenor.years, default=None)
    points = trade.start.point(timeline), (trade.end + reads if reads else trade.end).point(timeline)
    return Span(*(max(0.0, float(timeline.curve_time(point))) for point in points))


def _price_doubts(trade: ResolvedTrade, price: Price) -> Iterator[str]:
    if trade.call_right and price.upper_bound and trade.notional:
        gap = (price.upper_bound.value - price.estimate.value) / trade.notional
        if gap > WIDE_BOUNDS:
            yield f"its bounds are {gap * 1e4:.0f} bp of the notional apart, so its call may be worth that much more."
    if price.engine == SIMULATION and price.paying_paths < FEW_PATHS:
        yield f"its time value rests on about {price.paying_paths} path(s), so the error is a guess."
    if price.heavy_tailed:
        yield "at these vols the terminal measure understates the error. Use the spot one."


def _strike_doubts(model: Model, trade: ResolvedTrade) -> Iterator[str]:
    """Where the model's skew, and not the market's, decides the price."""
    if (trade.strike is None and not trade.coupon) or trade.depends == Depends.RATES:
        return
    level, strikes = float(model.periods.forwards.mean()), [trade.strike or 0.0]
    if formula := trade.formula:
        strikes = [each for rate in formula.rates for each in implied_strikes(formula, rate, level, strikes[0])]
    if model.quotes_have_smile and not model.smile:
        yield "the quotes have a smile; this model has none. Use stochastic volatility."
    normal = (model.cap_type.normal or model.swaption_type.normal) and not trade.second_tenor
    has_floor = not isinstance(model.smile, StochasticVolatility)  # whose skews set how low a rate can go
    if normal and has_floor and min(strikes, default=level) + model.shift < LOW_STRIKE * (level + model.shift):
        yield f"so low a strike depends on 'model shift': no rate falls below {-model.shift:.2%}."


def _method(trade: ResolvedTrade, price: Price, sampling: Sampling, engine: Engine) -> Iterator[str]:
    """How the price was found. A lattice says so in the price's own notes."""
    if price.engine == SIMULATION:
        kind = "Simulated"
        if price.exercises and engine.exercise_method in RULE_METHODS:
            kind = "Lower bound" if trade.notional >= 0 else "Short, so the bounds are reversed"
            if trade.call_right and trade.notional < 0:
                other = ", and 'upper bound' a lower" if price.upper_bound else ""
                kind = f"The call is theirs, so this is an upper bound{other}"
        steps = f", {price.steps} steps a period" if price.steps > 1 else ""
        yield f"{kind}: {sampling.total_paths:,} paths{steps}."
    elif price.engine == APPROXIMATION:
        yield "Approximation, whose error is not in the standard error."
    elif price.engine == CLOSED_FORM:
        yield "Closed form."


def _model_doubts(model: Model, trade: ResolvedTrade) -> Iterator[str]:
    """Where the model itself suits the trade badly, on any engine."""
    periods = model.periods
    if is_blended(trade) and not has_neighbours(model, trade):
        yield f"it pays on how its fixings differ, and the model's are {periods.period} apart. Set 'period' to its own."
    if is_blended(trade) and has_call_left(periods.timeline, trade) and 0.1 < (offset_of(model, trade) or 0) < 0.9:
        yield "its rates fix between the model's dates, which may take several bp of the notional off its call."
    if trade.depends != Depends.RATES:
        yield from _timing_doubts(model, trade)


def _mixed_fixings(model: Model, trade: ResolvedTrade, compared: bool) -> Iterator[Note]:
    """A rate that starts between grid dates is a mix of two that start on them, and has less vol than either."""
    periods = model.periods
    if trade.depends != Depends.VOLS and (not _reads_own_rate(trade) or is_blended(trade) or compared):
        return
    leg = (coupon_leg if trade.coupon else floating_leg)(periods.timeline, trade).unpaid(periods.curves)
    if periods.arrears and trade.coupon:  # a cap makes up for this by a formula
        times, missing = Bonds(periods).compounded_observations(leg.periods)
        if (lost := missing.sum() / ((missing + times).sum() + 1e-300) / 2) > DOUBTFUL_LOSS:
            text = f"its rates compound between the model's dates, which takes about {lost:.1%} off their vol."
            yield warning(THIS_TRADE, f"{text} Set 'engine' to market.")
    grid = np.arange(len(periods) + 1.0)
    starts, ends = (np.interp(points, periods.points, grid) for points in (leg.starts, leg.ends))
    starts, ends = starts[starts > 1], ends[starts > 1]  # in periods; the first has no correlation of its own

    def variances(move: Floats | float) -> Floats:
        weights: Floats = np.diff(np.clip(grid[1:], (starts + move)[:, None], (ends + move)[:, None]))
        weights /= weights.sum(axis=1, keepdims=True) + 1e-300
        return np.asarray(np.sum(weights @ model.correlation * weights, axis=1))

    offsets = starts % 1
    unmixed = (1 - offsets) * variances(-offsets) + offsets * variances(np.minimum(1 - offsets, grid[-1] - ends))
    if len(starts) and (loss := 1 - np.sqrt(variances(0.0).sum() / unmixed.sum())) > SHOWN_LOSS:
        text = f"its rates fix between the model's dates, which takes about {loss:.1%} off their vol."
        if loss > DOUBTFUL_LOSS:
            yield warning(THIS_TRADE, f"{text} Set 'engine' to market.")
        else:
            yield info(THIS_TRADE, text[0].upper() + text[1:])


def _reads_own_rate(trade: ResolvedTrade) -> bool:
    return bool(trade.formula and RATE in trade.formula.period_rates)


def _timing_doubts(model: Model, trade: ResolvedTrade) -> Iterator[str]:
    """Where the model gives an option a few days more or less of vol than its terms do."""
    timeline = model.periods.timeline
    has_choice = trade.product in OPTIONS_ON_SWAPS or has_call_left(timeline, trade)
    if has_choice and (trade.notice is not None or trade.expiry is not None):
        dates = exercise_dates(timeline, trade)
        own, latest = timeline.option_time(dates.expiries).sum(), timeline.expiry(dates.starts).sum()
        if own > 0 and own - latest > MISSED_TIME * own:
            date = "call date" if trade.call_right else "swap starts"
            yield f"the model exercises it the spot lag before its {date}, which is earlier than its terms say."
    is_linear = trade.product in ("swap", "cms swap", *OPTIONS_ON_SWAPS) or (
        trade.coupon and not _reads_own_rate(trade)
    )
    if (days := trade.lookback + trade.lockout) and not is_linear:
        ends = floating_leg(timeline, trade).unpaid(model.periods.curves).ends
        own, latest = (np.maximum(timeline.option_time(at), 0).sum() for at in (timeline.offset(ends, -days), ends))
        if latest - own > MISSED_TIME * latest:
            yield "the model's rates move until each period ends, which overstates the vol of its earlier fixings."


def price_details(timeline: Timeline, trade: ResolvedTrade, price: Price, upper_bound: bool = False) -> Iterator[str]:
    """What a price leaves out or takes for granted, on any engine."""
    has_periods = trade.product not in ("zero bond", "fra", *OPTIONS_ON_SWAPS)
    if trade.has_call_dates and len(all_exercise_dates(timeline, trade).starts) > len(price.exercises):
        yield "Taken as not called." if trade.call_right else "Taken as not yet exercised."
    if has_periods and trade.start.point(timeline) < timeline.spot - SAME_POINT:
        yield "Past payments are left out."
    if trade.strike is None and price.strike is not None:
        yield f"ATM is {price.strike:.4%}."
    if upper_bound and price.exercises and price.engine != SIMULATION:
        yield "Only a simulation has an upper bound."
    if price.upper_bound:
        yield f"The upper bound's standard error is {price.upper_bound.error:.3g}."
