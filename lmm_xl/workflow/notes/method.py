"""What a calibration says about its method: which quotes it fits, what it extends, and where it went wrong."""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.methods.cascade import cells_label
from lmm_xl.calibration.methods.catalogue import METHODS, OWN_OPTIONS
from lmm_xl.calibration.methods.coterminal import coterminals
from lmm_xl.calibration.methods.triangle import Triangle
from lmm_xl.calibration.problem import Market
from lmm_xl.calibration.swaption_matrix import completed, needs_swaptions
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.swaptions import swaption_vols
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.functions.market.caplets import note_overlap
from lmm_xl_udfs.settings.correlation import CORRELATION_SETTINGS

from .correlation import note_correlation
from .market import note_markets
from .smile import note_smile

EXACT = 1e-8
ROUGH = 0.01  # of a vol
LISTED_TEXT = 90  # characters, as a note must fit in a cell


def note_method(inputs: Inputs, market: Market) -> None:
    name, method = market.options.method, METHODS[market.options.method]
    for option in OWN_OPTIONS:
        key = option.replace("_", " ")
        if option in method.options and getattr(market.options, option):
            inputs.settings.get(key, getattr(market.options, option))
        elif option not in method.options and key in inputs.settings.given:
            inputs.note(f"settings: the method {name} does not use '{key}'.")
    if method.beyond_caplets:
        _note_caplets(inputs, market, method.beyond_caplets)
    if method.fits == "caplets" and market.swaption_quotes:
        inputs.note(f"swaptions: the method {name} takes its vols from the caplets alone. Use surface to fit both.")
    if method.fits == "swaptions" and market.cap_quotes:
        inputs.note(f"caps: the method {name} takes its vols from the swaptions alone. Use surface to fit both.")
    if market.options.horizon and "horizon" not in inputs.settings.given:
        why = "most swaptions end there" if name == "coterminal" else "the matrix's upper triangle ends there"
        inputs.note(f"model: the horizon is {market.options.horizon}, as {why}.")


def _note_caplets(inputs: Inputs, market: Market, beyond: str) -> None:
    inputs.settings.get("stripping", market.options.stripping)
    note_overlap(inputs, market.cap_targets)
    count = len(market.caplet_vols)
    if count < len(market.resets):
        warning = "Warning: " * (METHODS[market.options.method].fits == "caplets")
        inputs.note(
            f"{warning}model: the last caplet expires at {market.periods.tenor(count)}. Later forwards take {beyond}."
        )
    if any(quote.instrument == "caplet" for quote in market.cap_targets) and len(market.cap_targets) < count:
        inputs.note("caplets: vols are linear between the quoted expiries, and level before the first.")


def note_outcome(inputs: Inputs, market: Market, model: Model) -> None:
    name, method = market.options.method, METHODS[market.options.method]
    fitted = _fitted(market)
    free = market.options.correlation_form == "angles" and market.correlation is None
    if method.fits != "caplets":
        _note_reach(inputs, market, fitted)
    if method.correlation == "implied":
        _note_implied(inputs, market, model)
    else:
        note_correlation(inputs, market, model, method.correlation == "fitted")
    if (method.correlation == "implied" or free) and model.correlation.min() < 0:
        pair = " and ".join(
            str(market.periods.tenor(i + 1)) for i in np.argwhere(model.correlation == model.correlation.min())[0]
        )
        inputs.note(
            f"Warning: correlation: the fit gives the forwards from {pair} a correlation of "
            f'{model.correlation.min():.2f}. Look at LMM_VIEW(model, "correlation") before pricing on it.'
        )
    if model.smile:
        note_smile(inputs, market, model)
    _note_negative(inputs, market, model)
    note_markets(inputs, market, model)
    if model.swaption_formula == "frozen" and market.swaption_targets and not market.corrections:
        _note_frozen(inputs, market, model)
    if method.fits != "swaptions":
        return
    if idle := len(market.swaption_targets) - len(fitted):
        inputs.note(f"swaptions: {name} fits {len(fitted)} of them. The other {idle} are priced and summarised too.")
    options = market.options
    if "matrix_filling" in method.options and (holes := _holes(market)):
        inputs.note(f"swaptions: {holes} that are not quoted are filled in ({options.matrix_filling}), and fitted too.")
    if options.matrix_smoothing != "none":
        inputs.note(
            f"swaptions: the fit is to the smoothed matrix ({options.matrix_smoothing}); errors are against yours."
        )
    if options.complex_vols == "nearest":
        _note_complex(inputs, market, model)


def _note_frozen(inputs: Inputs, market: Market, model: Model) -> None:
    """Simulation follows the exact weights far more closely."""
    quotes, exact = market.swaption_targets, replace(market, options=replace(market.options, swaption_formula="exact"))
    gaps = swaption_vols(model, exact.swaps(quotes)) / swaption_vols(model, market.swaps(quotes)) - 1
    worst = int(abs(gaps).argmax())
    if abs(gaps[worst]) > EXACT:
        inputs.note(
            f"{'Warning: ' * bool(abs(gaps[worst]) > ROUGH)}fit: its swaption vols use frozen weights, so prices will "
            f"differ from them: by about {gaps[worst]:+.1%} of the vol at {quotes[worst].expiry} x "
            f"{quotes[worst].tenor}. To avoid that, set 'swaption formula' to exact, or 'refine' to yes."
        )


def _filled(market: Market) -> Market:
    """Which cells are filled does not depend on how, and this way is the quickest."""
    return completed(replace(market, options=replace(market.options, matrix_filling="linear", matrix_smoothing="none")))


def _holes(market: Market) -> int:
    return len(_filled(market).quotes) - len(needs_swaptions(market))


def _fitted(market: Market) -> list[Quote]:
    name = market.options.method
    if name == "coterminal":
        return coterminals(market)
    if name == "separated":
        spans = set(market.spans(Triangle.of(_filled(market)).quotes))
        return [quote for quote in market.swaption_targets if quote.span(market.period) in spans]
    return needs_swaptions(market) if METHODS[name].fits == "swaptions" else list(market.quotes)


def _note_reach(inputs: Inputs, market: Market, fitted: list[Quote]) -> None:
    needed = max(last for _, last in market.spans(fitted))
    if needed < len(market.resets):
        inputs.note(
            f"Warning: model: no fitted quote reaches past {market.periods.tenor(needed + 1)}; later vols are extended."
        )
    expiry = max(quote.span(market.period)[quote.instrument != "swaption"] for quote in fitted) or 1
    if expiry < needed:
        inputs.note(f"model: no quote expires after {market.periods.tenor(expiry)}; vols for later times are extended.")


def _note_implied(inputs: Inputs, market: Market, model: Model) -> None:
    name, given = market.options.method, inputs.settings.given
    unused = [f"'{key}'" for key in CORRELATION_SETTINGS if key in given]
    unused += ["your correlation"] * (market.correlation is not None)
    unused += ["'factors'"] * (name == "locally single factor" and market.options.factors > 1)
    if unused:
        inputs.note(f"Warning: correlation: the method {name} has its own, and does not use {' or '.join(unused)}.")
    if name == "separated":
        inputs.note(
            f"correlation: it is implied by the swaptions. {model.loadings.shape[1]} eigenvalue(s) of the "
            "covariance are kept: the largest positive ones, up to 'factors'. The errors come from dropping the rest."
        )
    elif name == "time homogeneous":
        inputs.note(
            "correlation: it is implied by the swaptions, and goes by the time to reset; LMM_VIEW shows today's. "
            "The fit is exact if the triangle gives a covariance of rank 'factors', and otherwise by least squares."
        )


def _note_complex(inputs: Inputs, market: Market, model: Model) -> None:
    """The swaptions that the method solved for and missed, the filled ones too."""
    method = METHODS[market.options.method]
    if market.options.method == "coterminal":
        aim = replace(market, quotes=coterminals(market))
    else:
        aim = completed(market, fill="matrix_filling" in method.options)
    targets = SwaptionTargets(aim)
    misses = abs(targets.residuals(swaption_vols(model, targets.swaps))) > EXACT
    if missed := [f"{q.start}x{q.length}" for q, miss in zip(aim.swaption_targets, misses, strict=True) if miss]:
        inputs.note(
            f"Warning: swaptions: {len(missed)} would need a complex vol, and take the nearest real one: "
            f"{_listed(missed)}. The method surface avoids this."
        )


def _note_negative(inputs: Inputs, market: Market, model: Model) -> None:
    """Cells that share a vol are named together."""
    vols = model.step_vols.round(12)
    groups = (np.nonzero(vols == vol) for vol in dict.fromkeys(vols[vols < 0]))
    if labels := [cells_label(market, forwards.tolist(), steps.tolist()) for forwards, steps in groups]:
        tries = ["fewer 'factors'"] * (model.loadings.shape[1] > 1)
        tries = ["a 'short vol floor' of 0"] if market.options.short_vol_floor < 0 else tries
        tries += ["'matrix smoothing'"] * ("matrix_smoothing" in METHODS[market.options.method].options)
        tries += ["endogenous cascade"] * (market.options.method == "cascade" and _holes(market) > 0)
        inputs.note(
            f"Warning: model: negative vols at (reset, period end) {_listed(labels)}. "
            f"Try {''.join(f'{remedy}, ' for remedy in tries)}{'or ' * bool(tries)}the method surface."
        )


def _listed(names: list[str]) -> str:
    count = max(1, int(np.searchsorted(np.cumsum([len(name) + 1 for name in names]), LISTED_TEXT)))
    return " ".join(names[:count]) + f" and {len(names) - count} more" * (len(names) > count)
