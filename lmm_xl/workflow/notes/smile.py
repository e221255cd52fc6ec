"""What a smile model's calibration says about where its smile came from, and where it cannot follow the quotes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.fit_report import Fit
from lmm_xl.calibration.methods.sabr import (
    USUAL_DECAY,
    VOL_CORRELATION_DECAY,
    VOL_FACTORS,
    smile_unknowns,
)
from lmm_xl.calibration.methods.sabr_surface import fits_decay
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, Hint, Log, Span, Subject, info, warning
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.nearest_abcd import nearest_abcd
from lmm_xl.model.rebonato_white import caplet_parameters
from lmm_xl.model.smiles import Sabr
from lmm_xl.model.volatility import SteppedAbcd

AT_BOUND = 0.005  # of rho, nu or beta: the search stops a little inside
OUT_OF_REACH = 0.03  # of a quote
ROUGH_FORMULA = 0.25  # nu squared times expiry, past which Hagan's formula is out by a percent of the vol or more


def note_smile(problem: Problem, model: Model, fits: Mapping[Quote, Fit], log: Log) -> None:
    """Where the smile is extended or borrowed, the cap that it misses most, and any parameter at its bound."""
    last = max((last for _, last in problem.spans(problem.cap_quotes)), default=0)
    from_caps = isinstance(model.volatility, SteppedAbcd)
    if from_caps and last < len(problem.resets):
        has_swaptions = len(problem.quotes) > len(problem.cap_quotes)
        vols = ", and vols that are fitted to the swaptions" if has_swaptions else ""
        text = f"the last caplet expires at {problem.periods.tenor(last)}. Later forwards take its smile{vols}."
        later = Subject(BlockId.MODEL, Span(problem.periods.tenor(last + 1).years))
        log.add(info(later, text, warn=not has_swaptions))
    caps = [fits[quote] for quote in problem.cap_quotes if np.isfinite(fits[quote].error)]
    worst = max(caps, key=lambda fit: abs(fit.error) / fit.quote.vol, default=None)
    if worst and abs(worst.error) > OUT_OF_REACH * worst.quote.vol:
        text = f"the model's smile misses this vol by {worst.error / worst.quote.vol:+.0%}."
        log.add(warning(worst.quote.subject, f"{text} Check it, or try {_remedy(problem, model, worst)}."))
    if isinstance(model.smile, Sabr):
        _note_sabr(problem, model, model.smile, log)


def _remedy(problem: Problem, model: Model, worst: Fit) -> str:
    if worst.quote.span(problem.period)[1] == 0:
        return "a shorter 'period': the first has no vol of its own in a smile model"
    remedy = "another 'beta'" if isinstance(model.smile, Sabr) else "a larger 'mixture size'"
    money = problem.caps([replace(worst.quote, strike=None)]).strikes[0]
    if worst.error < 0 and worst.strike + model.shift < 0.8 * (money + model.shift):
        return f"{remedy}, or a larger 'model shift': a steep low wing needs rates below zero"
    return remedy


def _note_sabr(problem: Problem, model: Model, smile: Sabr, log: Log) -> None:
    options, found = problem.options, caplet_parameters(model, smile)
    if options[VOL_CORRELATION_DECAY] is None and options[VOL_FACTORS] > 1 and smile.scales.any():
        how = "fitted to the swaption smiles" if fits_decay(problem) else f"assumed to be {USUAL_DECAY}"
        log.add(info(BlockId.CORRELATION, f"'vol correlation decay' is {how}."))
    if not isinstance(model.volatility, SteppedAbcd):
        text = (
            "its vols are a surface, so no price uses the summary's a, b, c, d or scales. They give the nearest abcd "
            f"curve, which misses the surface by {nearest_abcd(model)[1]:.0%} rms."
        )
        log.add(info(BlockId.MODEL, text))
    _note_bounds(problem, model, smile, log)
    if problem.simulated and model.volatility.parameters().get("b") == 0:  # no fit ends exactly there
        text = (
            "to reach the long smiles, each forward's vol is made to come late in its life. Caplets cannot confirm "
            "that, and Bermudans depend on it. Add swaptions, or set a larger 'model shift'."
        )
        log.add(warning(BlockId.MODEL, text))
    if not problem.corrections and (found.nu**2 * model.resets).max() > ROUGH_FORMULA:
        text = "without 'refine', its vols are Hagan's, and simulated prices will differ from them at this vol of vol."
        log.add(warning(BlockId.FIT, text, Hint.REPRICE))


def _note_bounds(problem: Problem, model: Model, smile: Sabr, log: Log) -> None:
    """A fitted parameter at its bound is no longer the market's: the quotes ask for more than the model has."""
    (rho, nu, beta), found = smile_unknowns(problem), caplet_parameters(model, smile)
    for name, unknown, values in (("rho", rho, found.rho), ("nu", nu, found.nu), ("beta", beta, [smile.beta])):
        for limit in (unknown.lower, unknown.upper) if unknown.free else ():
            if len(rows := np.flatnonzero(abs(np.subtract(values, limit)) < AT_BOUND)):
                where = "" if name == "beta" else f", for the forward from {problem.periods.tenor(rows[0] + 1)}"
                other = "'model shift'" if name == "beta" else "'beta'"
                text = f"{name} is at its bound, {limit:g}{where}. Check the smiles, or try another {other}."
                log.add(warning(BlockId.MODEL, text))
