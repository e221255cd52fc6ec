"""What a calibration says about how well it fits, and about its corrections by simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.fit_report import Fit, grouped_fits
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, Hint, Log, Span, Subject, info, warning
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import Sabr, StochasticVolatility

POOR_FIT = 0.1  # of the quote
WILD = 4.0  # an instantaneous vol this many times the median, or that fraction of it


def note_fit(problem: Problem, model: Model, fits: Mapping[Quote, Fit], log: Log) -> None:
    """Quotes that are missed or not fitted, instantaneous vols that range too widely, and what `refine` added."""
    groups = grouped_fits(problem, model, fits)
    has_own_notes = isinstance(model.smile, StochasticVolatility)
    for name in ("cap", "swaption", "smile") if model.smile and not has_own_notes else ("cap", "swaption"):
        _note_misses(groups[name], log)
    if groups["smile"] and not model.smile:
        text = (
            "it has no smile. It is fitted at the money, with vols linear between the quoted strikes; "
            "'smile rms error' is its error at the quoted ones. The method stochastic volatility fits them."
        )
        log.add(info(BlockId.MODEL, text))
    # A Gaussian model reaches every strike: a wing has no vol only if its time value is below the smallest float.
    if (model.gaussian or has_own_notes) and (far := sum(np.isnan(fit.model_vol) for fit in groups.pop("smile"))):
        text = f"{far} quote(s) are too far from the money to have a model vol, and are not in 'smile rms error'."
        log.add(info(BlockId.FIT, text))
    if lost := sum(np.isnan(fit.model_vol) for group in groups.values() for fit in group):
        text = f"{lost} model vol(s) are missing, as no vol of the quotes' type gives the price."
        log.add(warning(BlockId.FIT, text))
    if unweighted := sum(quote.weight == 0 for quote in problem.quotes):
        text = f"{unweighted} have a weight of 0. They are priced, but not fitted or summarised."
        log.add(info(BlockId.SWAPTIONS, text))
    low, middle, high = np.nanquantile(abs(model.step_vols), (0, 0.5, 1))
    if high > WILD * middle or low < middle / WILD:
        text = f"instantaneous vols range in size from {low:.1%} to {high:.1%}."
        if model.gaussian:  # its own vols are a fraction of a percent
            sizes = abs(model.step_vols) * (model.periods.forwards + model.shifts)[1:, None]
            low, high = (_shown(vol, True) for vol in (np.nanmin(sizes), np.nanmax(sizes)))
            text = f"instantaneous normal vols range in size from {low} to {high}."
        log.add(warning(BlockId.MODEL, text, Hint.VIEW_VOLS))
    if problem.corrections:
        _note_corrections(problem.corrections, model, log)


def _shown(vol: float, normal: bool, sign: str = "") -> str:
    return f"{1e4 * vol:{sign}.1f} bp" if normal else f"{vol:{sign}.2%}"


def _note_misses(fits: Sequence[Fit], log: Log) -> None:
    if poor := [fit for fit in fits if abs(fit.error) > POOR_FIT * fit.quote.vol]:
        worst = max(poor, key=lambda fit: abs(fit.error) / fit.quote.vol)
        normal = worst.quote.vol_type.normal
        text = (
            f"the model gives {_shown(worst.model_vol, normal)} for a quote of {_shown(worst.quote.vol, normal)}. "
            f"{len(poor)} quote(s) are missed by over a tenth. Check them or the method."
        )
        starts, ends = zip(*((fit.quote.start, fit.quote.start + fit.quote.length) for fit in poor), strict=True)
        missed = Span(min(start.years for start in starts), max(end.years for end in ends))
        log.add(warning(replace(worst.quote.subject, item=missed), text))


def _note_corrections(corrections: Mapping[Quote, float], model: Model, log: Log) -> None:
    which = "model vol" if isinstance(model.smile, Sabr) else "swaption's model vol"
    most = max(corrections, key=lambda quote: abs(corrections[quote]))
    size = _shown(corrections[most], bool(model.smile) and most.vol_type.normal, "+")
    if model.gaussian:
        size = _shown(corrections[most] * (model.periods.forwards.mean() + model.shift), True, "+")
    large = bool(model.smile) and any(abs(value) > POOR_FIT * quote.vol for quote, value in corrections.items())
    text = (
        f"each {which} includes a correction by simulation, of up to {size}. "
        "The model's views and the engine approximation leave it out."
    )
    log.add(info(Subject(BlockId.FIT, "refine", "refine"), text, warn=large))
