"""What a smile model's calibration says about where its smile came from, and where it cannot follow the quotes."""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.fit_report import fit_report
from lmm_xl.calibration.methods.sabr import LARGEST_NU, LARGEST_RHO, USUAL_DECAY, borrows_smile
from lmm_xl.calibration.problem import Market
from lmm_xl.model.model import Model
from lmm_xl.model.rebonato_white import caplet_parameters
from lmm_xl.model.smiles import Sabr
from lmm_xl_udfs.blocks.inputs import Inputs

OUT_OF_REACH = 0.03  # of a quote
ROUGH_FORMULA = 0.25  # nu squared times expiry, past which Hagan's formula is out by a percent of the vol or more


def note_smile(inputs: Inputs, market: Market, model: Model) -> None:
    last = max(last for _, last in market.spans(market.cap_quotes))
    if last < len(market.resets):
        swaptions = len(market.quotes) > len(market.cap_quotes)
        inputs.note(
            f"{'Warning: ' * (not swaptions)}model: the last caplet expires at {market.periods.tenor(last)}. Later "
            f"forwards take its smile{', and vols that are fitted to the swaptions' * swaptions}."
        )
    caps = set(market.cap_quotes)
    fits = [fit for fit in fit_report(market, model) if fit.quote in caps and np.isfinite(fit.error)]
    worst = max(fits, key=lambda fit: abs(fit.error) / fit.quote.vol, default=None)
    if worst and abs(worst.error) > OUT_OF_REACH * worst.quote.vol:
        other = "another 'beta'" if isinstance(model.smile, Sabr) else "a larger 'mixture size'"
        money = market.caps([replace(worst.quote, strike=None)]).strikes[0]
        too_flat = worst.error < 0 and worst.strike + model.shift < 0.8 * (money + model.shift)
        shift = ", or a larger 'model shift': a steep low wing needs rates below zero" * bool(too_flat)
        if worst.quote.span(market.period)[1] == 0:
            other, shift = "a shorter 'period': the first has no vol of its own in a smile model", ""
        inputs.note(
            f"Warning: {worst.quote.place}: the model's smile misses this vol by {worst.error / worst.quote.vol:+.0%}. "
            f"Check it, or try {other}{shift}."
        )
    if isinstance(model.smile, Sabr):
        _note_sabr(inputs, market, model, model.smile)


def _note_sabr(inputs: Inputs, market: Market, model: Model, smile: Sabr) -> None:
    options, found = market.options, caplet_parameters(model, smile)
    if borrows_smile(market):
        inputs.note(
            "model: the caps have too few strikes for a smile, so rho and nu come from the shortest swap with one "
            f"at each expiry.{' beta is not fitted there, and is 0.5.' * (options.beta == 'fit')}"
        )
    if options.vol_correlation_decay is None and options.vol_factors > 1 and smile.scales.any():
        how = "fitted to the swaption smiles" if market.smile_quotes else f"assumed to be {USUAL_DECAY}"
        inputs.note(f"correlation: 'vol correlation decay' is {how}.")
    for name, values, limit in (("rho", abs(found.rho), LARGEST_RHO), ("nu", found.nu, LARGEST_NU)):
        if len(bound := np.flatnonzero(abs(values - limit) < 1e-3)):
            where = market.periods.tenor(bound[0] + 1)
            inputs.note(f"Warning: model: {name} is at its bound for the forward from {where}. Try another 'beta'.")
    if market.simulated and model.volatility.parameters()["b"] == 0:  # no fit ends exactly there
        inputs.note(
            "Warning: model: to reach the long smiles, each forward's vol is made to come late in its life. Caplets "
            "cannot confirm that, and Bermudans depend on it. Add swaptions, or set a larger 'model shift'."
        )
    if not market.corrections and (found.nu**2 * model.resets).max() > ROUGH_FORMULA:
        inputs.note(
            "Warning: fit: without 'refine', its vols are Hagan's, and simulated prices will differ from them at this "
            "vol of vol. LMM_REPRICE shows by how much."
        )
