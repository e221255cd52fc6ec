"""The calibration, and the evidence for it."""

from dataclasses import dataclass

import numpy as np

from lmm_xl import __version__
from lmm_xl.calibration.fit_report import Fit, fit_report, parametric_fit
from lmm_xl.calibration.loadings import form_of
from lmm_xl.calibration.methods.catalogue import METHODS, calibrate
from lmm_xl.calibration.problem import Market
from lmm_xl.calibration.quote_checks import quote_warnings
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import Sabr
from lmm_xl.numerics.blas import one_thread
from lmm_xl.workflow.notes.method import note_method, note_outcome
from lmm_xl.workflow.refine import refine

from ...blocks.inputs import Inputs
from ...blocks.model import write_model
from ...cells.ranges import NA, Cell, Range, Table, column
from ..memory import remembered
from ..registry import worksheet_function

FIT_HEADER: list[Cell] = ["instrument", "expiry", "tenor", "strike", "market vol", "model vol", "error"]
POOR_FIT = 0.1  # of the quote
WILD = 4.0  # an instantaneous vol this many times the median, or that fraction of it


@dataclass(frozen=True, eq=False)
class Calibration:
    market: Market
    model: Model
    fits: dict[Quote, Fit]


@one_thread()
def calibration(inputs: Inputs) -> Calibration:
    """It leaves its notes with the inputs."""
    refines = METHODS[inputs.market.options.method].refines
    sampling = inputs.sampling if inputs.settings.get("refine", refines) else None

    def compute() -> Calibration:
        market, model = refine(inputs.market, sampling) if sampling else (inputs.market, calibrate(inputs.market))
        return Calibration(market, model, {fit.quote: fit for fit in fit_report(market, model)})

    note_method(inputs, inputs.market)
    done = remembered(("calibration", inputs.content(pricing=False), sampling), compute)
    for warning in quote_warnings(inputs.market, inputs.curve_quotes):
        inputs.note(warning)
    note_outcome(inputs, done.market, done.model)
    _note_fit(inputs, done.model, _groups(done))
    if corrections := done.market.corrections:
        which = "model vol" if isinstance(done.model.smile, Sabr) else "swaption's model vol"
        most = max(corrections, key=lambda quote: abs(corrections[quote]))
        size = _shown(corrections[most], bool(done.model.smile) and most.vol_type.normal, "+")
        large = done.model.smile and any(abs(value) > POOR_FIT * quote.vol for quote, value in corrections.items())
        inputs.note(
            f"{'Warning: ' * bool(large)}refine: each {which} includes a correction by simulation, of up to "
            f"{size}. LMM_VIEW and the engine approximation leave it out."
        )
    return done


@worksheet_function("=LMM_CALIBRATE(A1:L100)", range="Ranges that hold settings, a curve, and cap or swaption vols")
def lmm_calibrate(*ranges: Range) -> Table:
    """Calibrate a LIBOR market model. The result has the blocks summary, fit, notes and model."""
    inputs = Inputs(ranges)
    done = calibration(inputs)
    model, fits = done.model, done.fits
    return [
        ["summary"],
        *([key, value] for key, value in summary(inputs, done).items()),
        [],
        ["fit"],
        FIT_HEADER,
        *(_fit_row(quote, fits.get(quote)) for quote in inputs.all_quotes),
        [],
        ["notes"],
        ["note"],
        *column(inputs.notes()),
        [],
        ["model"],
        *write_model(model),
    ]


def _shown(vol: float, normal: bool, sign: str = "") -> str:
    return f"{1e4 * vol:{sign}.1f} bp" if normal else f"{vol:{sign}.2%}"


def _fit_row(quote: Quote, fit: Fit | None) -> list[Cell]:
    labels: list[Cell] = [quote.instrument, quote.expiry, quote.tenor]
    if fit is None:
        return [*labels, quote.strike, quote.vol]
    if np.isnan(fit.model_vol):
        return [*labels, fit.strike, quote.vol, NA, NA]
    return [*labels, fit.strike, quote.vol, fit.model_vol, fit.error]


def _groups(done: Calibration) -> dict[str, list[Fit]]:
    """Caps and swaptions at the money, and the quotes at every other strike."""
    market = done.market
    groups = {
        "cap": market.cap_targets,
        "smile": market.cap_quotes + market.smile_quotes,
        "swaption": market.swaption_targets + market.off_grid_targets,
    }
    money = set(market.cap_targets)
    groups["smile"] = [quote for quote in groups["smile"] if quote not in money and quote.weight > 0]
    # A smile model fits the quotes themselves, and not the straight lines between them.
    quoted = set(market.quotes)
    return {
        name: [done.fits[quote] for quote in quotes if quote in quoted or not done.model.smile]
        for name, quotes in groups.items()
    }


def summary(inputs: Inputs, done: Calibration) -> dict[str, Cell]:
    market, model, groups = inputs.market, done.model, _groups(done)
    warnings = sum(note.startswith("Warning") for note in inputs.notes())
    rows: dict[str, Cell] = {"method": market.options.method, "warnings": float(warnings)}
    for name, fits in groups.items():
        if errors := [fit.error for fit in fits if not np.isnan(fit.error)]:
            rows[f"{name} rms error"] = float(np.sqrt(np.mean(np.square(errors))))
            rows[f"{name} largest error"] = max(errors, key=abs)
    rows |= {
        "smallest vol": float(np.nanmin(model.step_vols)),
        "largest vol": float(np.nanmax(model.step_vols)),
        "quotes": float(len(inputs.all_quotes)),
        "quotes left out": float(len(inputs.all_quotes) - len(market.quotes)),
        "forwards": float(len(model.resets)),
        "factors": float(model.loadings.shape[1]),
        **({"model shift": model.shift} if inputs.settings.given.get("model shift") == "fit" else {}),
        **({"correlation form": form_of(market).name} if model.correlation_parameters else {}),
        **model.correlation_parameters,
        **parametric_fit(model),
        "version": f"lmm-xl {__version__}",
    }
    return rows


def _note_fit(inputs: Inputs, model: Model, groups: dict[str, list[Fit]]) -> None:
    for fits in (groups["cap"], groups["swaption"], groups["smile"] * bool(model.smile)):
        if poor := [fit for fit in fits if abs(fit.error) > POOR_FIT * fit.quote.vol]:
            worst = max(poor, key=lambda fit: abs(fit.error) / fit.quote.vol)
            normal = worst.quote.vol_type.normal
            inputs.note(
                f"Warning: {worst.quote.place}: the model gives {_shown(worst.model_vol, normal)} for a quote of "
                f"{_shown(worst.quote.vol, normal)}. {len(poor)} quote(s) are missed by over a tenth. "
                "Check them or the method."
            )
    if groups["smile"] and not model.smile:
        inputs.note(
            "model: it has no smile. It is fitted at the money, with vols linear between the quoted strikes; "
            "'smile rms error' is its error at the quoted ones."
        )
    if lost := sum(np.isnan(fit.model_vol) for fits in groups.values() for fit in fits):
        inputs.note(f"Warning: fit: {lost} model vol(s) are #N/A, as no vol of the quotes' type gives the price.")
    if unweighted := sum(quote.weight == 0 for quote in inputs.market.quotes):
        inputs.note(f"swaptions: {unweighted} have a weight of 0. They are priced, but not fitted or summarised.")
    low, middle, high = np.nanquantile(abs(model.step_vols), (0, 0.5, 1))
    if high > WILD * middle or low < middle / WILD:
        inputs.note(
            f"Warning: model: instantaneous vols range in size from {low:.1%} to {high:.1%}. "
            'Look at LMM_VIEW(model, "volatilities") before pricing on it.'
        )
