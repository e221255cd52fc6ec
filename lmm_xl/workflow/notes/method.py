"""What a calibration says about its method: which quotes it fits, what it extends, and where it went wrong."""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.methods.abcd import SHORT_VOL_FLOOR
from lmm_xl.calibration.methods.abcd_g import FEWEST_CAPLETS
from lmm_xl.calibration.methods.cascade import COMPLEX_VOLS, cells_label
from lmm_xl.calibration.methods.catalogue import METHOD_OPTIONS, METHODS
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import (
    MATRIX_FILLING,
    MATRIX_SMOOTHING,
    completed,
    filled_linearly,
    needs_swaptions,
)
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.diagnostics import BlockId, Log, Span, Subject, info, setting, warning
from lmm_xl.market.vanilla.quote_sets import overlap_notes
from lmm_xl.model.model import Model
from lmm_xl.model.swaptions import swaption_vols
from lmm_xl.workflow.choices import Choices

EXACT = 1e-8
ROUGH = 0.01  # of a vol
LISTED_TEXT = 90  # characters of a list within a note, which must stay short enough to show whole


def note_method(problem: Problem, choices: Choices, log: Log) -> None:
    """Which settings and which quotes the method uses. This needs no model."""
    name, method = problem.options.method, choices.method
    for key, option in METHOD_OPTIONS.items():
        if option in method.options and problem.options[option]:
            choices.value(key, problem.options[option], log)
        elif option not in method.options and key in choices.given:
            log.add(info(setting(key), f"the method {name} does not use '{key}'."))
    if method.beyond_caplets:
        choices.value("stripping", problem.options.stripping, log)
        _note_caplets(problem, method.beyond_caplets, log)
    if name == "abcd-g" and len(problem.caplet_vols) < FEWEST_CAPLETS:
        text = f"g takes at least {FEWEST_CAPLETS} caplets to fit, so here it is 1, and the model is that of abcd."
        log.add(info(BlockId.CAPLETS, text))
    alone = f"the method {name} takes its vols from the {method.fits} alone. Use surface to fit both."
    if method.fits == "caplets" and problem.swaption_quotes:
        log.add(info(BlockId.SWAPTIONS, alone))
    if method.fits == "swaptions" and problem.cap_quotes:
        log.add(info(BlockId.CAPS, alone))
    if method.horizon and problem.options.horizon and "horizon" not in choices.given:
        log.add(info(BlockId.MODEL, f"the horizon is {problem.options.horizon}, as {method.horizon.reason}."))


def _note_caplets(problem: Problem, beyond: str, log: Log) -> None:
    log.add(*overlap_notes(problem.cap_targets))
    count = len(problem.caplet_vols)
    if count < len(problem.resets):
        text = f"the last caplet expires at {problem.periods.tenor(count)}. Later forwards take {beyond}."
        later = Subject(BlockId.MODEL, Span(problem.periods.tenor(count + 1).years))
        log.add(info(later, text, warn=METHODS[problem.options.method].fits == "caplets"))
    if any(quote.instrument == "caplet" for quote in problem.cap_targets) and len(problem.cap_targets) < count:
        log.add(info(BlockId.CAPLETS, "vols are linear between the quoted expiries, and level before the first."))


def note_reach(problem: Problem, log: Log) -> None:
    """The forwards and the times that no fitted quote says anything about."""
    method, periods = METHODS[problem.options.method], problem.periods
    if method.fits == "caplets":
        return
    fitted = method.swaptions(problem) if method.fits == "swaptions" else problem.quotes
    needed = max(last for _, last in problem.spans(fitted))
    if needed < len(problem.resets):
        text = f"no fitted quote reaches past {periods.tenor(needed + 1)}; later vols are extended."
        log.add(warning(Subject(BlockId.MODEL, Span(periods.tenor(needed + 1).years)), text))
    # A swaption expires with its first period, and a cap with its last.
    expiry = max(quote.span(problem.period)[quote.instrument != "swaption"] for quote in fitted) or 1
    if expiry < needed:
        text = f"no quote expires after {periods.tenor(expiry)}; vols for later times are extended."
        log.add(info(BlockId.MODEL, text))


def note_vols(problem: Problem, model: Model, log: Log) -> None:
    """A warning of negative instantaneous vols, with what to try. Forwards that share a vol are named together."""
    vols, options = model.step_vols.round(12), problem.options
    groups = (np.nonzero(vols == vol) for vol in dict.fromkeys(vols[vols < 0]))
    labels = [cells_label(problem, forwards.tolist(), steps.tolist()) for forwards, steps in groups]
    if not labels:
        return
    remedies = {
        "a 'short vol floor' of 0": options[SHORT_VOL_FLOOR] < 0,
        "fewer 'factors'": options[SHORT_VOL_FLOOR] >= 0 and model.loadings.shape[1] > 1,
        "'matrix smoothing'": MATRIX_SMOOTHING in METHODS[options.method].options,
        "endogenous cascade": options.method == "cascade" and _holes(problem) > 0,
    }
    tries = "".join(f"{remedy}, " for remedy, applies in remedies.items() if applies)
    text = f"negative vols at (reset, period end) {_listed(labels)}. Try {tries}{tries and 'or '}the method surface."
    log.add(warning(BlockId.MODEL, text))


def note_swaptions(problem: Problem, model: Model, log: Log) -> None:
    """How the swaptions were fitted: by which formula, and which of them were filled in, smoothed or missed."""
    options, method = problem.options, METHODS[problem.options.method]
    if model.swaption_formula == "frozen" and problem.swaption_targets and not problem.corrections:
        _note_frozen(problem, model, log)
    if method.fits != "swaptions":
        return
    fitted = len(method.swaptions(problem))
    if idle := len(problem.swaption_targets) - fitted:
        text = f"{options.method} fits {fitted} of them. The other {idle} are priced and summarised too."
        log.add(info(BlockId.SWAPTIONS, text))
    if MATRIX_FILLING in method.options and (holes := _holes(problem)):
        text = f"{holes} that are not quoted are filled in ({options[MATRIX_FILLING]}), and fitted too."
        log.add(info(BlockId.SWAPTIONS, text))
    if options[MATRIX_SMOOTHING] != "none":
        text = f"the fit is to the smoothed matrix ({options[MATRIX_SMOOTHING]}); errors are against yours."
        log.add(info(BlockId.SWAPTIONS, text))
    if options[COMPLEX_VOLS] == "nearest":
        _note_complex(problem, model, log)


def _note_frozen(problem: Problem, model: Model, log: Log) -> None:
    """Simulation follows the exact weights far more closely."""
    quotes = problem.swaption_targets
    exact = replace(problem, options=replace(problem.options, swaption_formula="exact"))
    gaps = swaption_vols(model, exact.swaps(quotes)) / swaption_vols(model, problem.swaps(quotes)) - 1
    worst = int(abs(gaps).argmax())
    if abs(gaps[worst]) > EXACT:
        text = (
            f"its swaption vols use frozen weights, so prices will differ from them: by about {gaps[worst]:+.1%} of "
            f"the vol at {quotes[worst].expiry} x {quotes[worst].tenor}. To avoid that, set 'swaption formula' to "
            "exact, or 'refine' to yes."
        )
        log.add(info(BlockId.FIT, text, warn=bool(abs(gaps[worst]) > ROUGH)))


def _note_complex(problem: Problem, model: Model, log: Log) -> None:
    """The swaptions that the method solved for and missed, the filled ones too."""
    method = METHODS[problem.options.method]
    if MATRIX_SMOOTHING in method.options:
        aim = completed(problem, fill=MATRIX_FILLING in method.options)
    else:
        aim = replace(problem, quotes=method.swaptions(problem))
    targets = SwaptionTargets(aim)
    misses = abs(targets.residuals(swaption_vols(model, targets.swaps))) > EXACT
    if missed := [f"{q.start}x{q.length}" for q, miss in zip(aim.swaption_targets, misses, strict=True) if miss]:
        text = f"{len(missed)} would need a complex vol, and take the nearest real one: {_listed(missed)}."
        log.add(warning(BlockId.SWAPTIONS, f"{text} The method surface avoids this."))


def _holes(problem: Problem) -> int:
    return len(filled_linearly(problem).quotes) - len(needs_swaptions(problem))


def _listed(names: list[str]) -> str:
    count = max(1, int(np.searchsorted(np.cumsum([len(name) + 1 for name in names]), LISTED_TEXT)))
    return " ".join(names[:count]) + (f" and {len(names) - count} more" if len(names) > count else "")
