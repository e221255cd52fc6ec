"""What the method stochastic volatility says of the quotes that its smile misses, and of parameters at their bounds."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from lmm_xl.calibration.fit_report import Fit
from lmm_xl.calibration.methods.sabr import VOL_OF_VOL
from lmm_xl.calibration.methods.stochastic_volatility import LARGEST_ETA, skew_bounds
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.smile_misses import Misses, last_expiry, option_of, smile_quotes
from lmm_xl.diagnostics import BlockId, Log, Span, Subject, info, warning
from lmm_xl.market.doubts import SLACK, Wings
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.numerics.arrays import Floats

MISSED = 0.05  # of a quote
BANDS = 0.99, 5.0  # years to expiry: the misses in each band get one warning


def note_stochastic_volatility(
    problem: Problem, smile: StochasticVolatility, fits: Mapping[Quote, Fit], log: Log
) -> None:
    """The quotes that are missed, where the smile is extended, and any parameter at its bound."""
    quotes = smile_quotes(problem)
    bands = defaultdict(list)
    for quote, money in zip(quotes, Misses(problem, quotes).money.tolist(), strict=True):
        bands[quote.instrument == "swaption", np.searchsorted(BANDS, last_expiry(quote))].append((fits[quote], money))
    for band in bands.values():
        _note_misses(band, log)
    expiry, reach = max(map(last_expiry, quotes)), max(quote.end.years for quote in quotes)
    if reach < max(quote.end.years for quote in problem.quotes):
        text = f"no smile expires after {expiry:g}Y or reaches past {reach:g}Y, so later rates' smiles are extended."
        log.add(warning(Subject(BlockId.MODEL, Span(reach)), text))
    if problem.options[VOL_OF_VOL] is None and (held := smile.vols_of_variance > LARGEST_ETA - 1e-6).any():
        _note_bound("vol of variance", smile.variance_knots, np.flatnonzero(held).tolist(), log)
    lowest, highest = skew_bounds(problem, smile.time_knots)
    if (held := (smile.skews < lowest[:, None] + 1e-6) | (smile.skews > highest - 1e-6)).any():
        _note_bound("skew", smile.time_knots, np.flatnonzero(held.any(axis=1)).tolist(), log)


def _note_bound(name: str, knots: Floats, held: Sequence[int], log: Log) -> None:
    """It is no warning by itself: the quotes that it leaves missed have their own."""
    times = ", ".join(f"{knots[index]:g}Y" for index in held)
    log.add(info(BlockId.MODEL, f"the {name} is at its bound at {times}, so smiles there may be flatter than quoted."))


def _share(fit: Fit) -> float:
    """The miss over the quote. A strike that has no model vol has no time value either."""
    return -1.0 if math.isnan(fit.error) else fit.error / fit.quote.vol


def _note_misses(band: Sequence[tuple[Fit, float]], log: Log) -> None:
    """One warning, for the trades that are alive at those expiries and struck beyond the last strikes that fit."""
    missed = [(fit, money) for fit, money in band if abs(_share(fit)) > MISSED]
    if not missed:
        return
    strikes, low, high = defaultdict(list), -math.inf, math.inf
    for fit, _ in band:
        strikes[option_of(fit.quote)].append(fit.strike)
    for fit, money in missed:
        own = strikes[option_of(fit.quote)]
        if fit.strike <= money:
            low = max(low, min([money, *(strike for strike in own if strike > fit.strike)]))
        if fit.strike >= money:
            high = min(high, max([money, *(strike for strike in own if strike < fit.strike)]))
    worst = max((fit for fit, _ in missed), key=lambda fit: abs(_share(fit)))
    first = min(fit.quote.start.years for fit, _ in missed)
    last = max(last_expiry(fit.quote) for fit, _ in missed)
    miss = "gives this strike no time value" if math.isnan(worst.error) else f"misses this vol by {_share(worst):+.0%}"
    others = f", the worst of {len(missed)} misses over {MISSED:.0%} at expiries to {last:.3g}Y" * (len(missed) > 1)
    text = f"the model's smile {miss}{others}."
    wings = Wings(Span(max(first - 2 * SLACK, 0.0), last + 2 * SLACK), low, high)
    log.add(warning(Subject(worst.quote.block, wings, worst.quote.place), text))
