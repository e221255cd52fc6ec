"""Running a calibration that is set up: the model, its error on every quote, and its notes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.calibration.fit_report import Fit, fit_report, grouped_fits, parametric_fit
from lmm_xl.calibration.loadings import form_of
from lmm_xl.calibration.open_form import unsettled
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.quote_checks import quote_warnings, suspecting
from lmm_xl.diagnostics import Log, Note
from lmm_xl.market.doubts import doubts_of
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import KeptQuotes, Model
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import Stages

from .notes.correlation import note_correlation
from .notes.fit import note_fit
from .notes.market import note_market
from .notes.method import note_method, note_reach, note_swaptions, note_vols
from .notes.smile import note_smile
from .notes.spreads import SpreadFit, note_spreads, spread_fits
from .notes.stochastic_volatility import note_stochastic_volatility
from .plan import Setup
from .spread_fit import as_vols, with_corrections


@dataclass(frozen=True, eq=False)
class Calibration:
    """A model with the evidence for it.

    `problem` is the setup's, with the corrections of any refinement. `fits` has the model's vol for each quote on the
    grid, and `log` the notes and defaults of the setup and of the run.
    """

    setup: Setup
    problem: Problem
    model: Model
    fits: dict[Quote, Fit]
    log: Log
    spread_fits: Sequence[SpreadFit] = ()

    def model_with(self, notes: Iterable[Note]) -> Model:
        """The model with its market's quotes, its own warnings, and those among `notes`, from reading the market."""
        market = self.setup.market
        doubts = doubts_of(
            [*notes, *self.log.notes], market.curve_quotes, market.quotes, market.curves.projection.scheme
        )
        plan = self.setup.plan
        quotes = KeptQuotes(tuple(market.quotes), plan.options.stripping, plan.first_caplet, plan.spreads)
        model = replace(self.model, doubts=tuple(doubts), quotes_have_smile=self.problem.has_smile, quotes=quotes)
        return replace(model, unsettled=unsettled(self.setup.problem))

    def summary(self) -> dict[str, float | str]:
        """The headline figures by name: errors and vols as decimals, counts, and the fitted parameters."""
        problem, model = self.problem, self.model
        quoted = len(self.setup.market.quotes) + self.setup.market.unplaced
        rows: dict[str, float | str] = {"method": problem.options.method}
        for name, fits in grouped_fits(problem, model, self.fits).items():
            if errors := [fit.error for fit in fits if not np.isnan(fit.error)]:
                rows[f"{name} rms error"] = float(np.sqrt(np.mean(np.square(errors))))
                rows[f"{name} largest error"] = max(errors, key=abs)
        if errors := [fit.error for fit in self.spread_fits if fit.error is not None]:
            rows["spread option rms error"] = float(np.sqrt(np.mean(np.square(errors))))
            rows["spread option largest error"] = max(errors, key=abs)
        rows["smallest vol"], rows["largest vol"] = float(np.nanmin(model.step_vols)), float(np.nanmax(model.step_vols))
        rows["quotes"], rows["quotes left out"] = float(quoted), float(quoted - len(problem.quotes))
        rows["forwards"], rows["factors"] = float(len(model.resets)), float(model.loadings.shape[1])
        if self.setup.plan.fits_shift:
            rows["model shift"] = model.shift
        if model.correlation_parameters:
            rows["correlation form"] = form_of(problem).name
        return {**rows, **model.correlation_parameters, **parametric_fit(model)}


@one_thread()
def calibrate(setup: Setup) -> Calibration:
    """Fit the model, price every quote on it, and note what the user should know."""
    log, choices = Log(list(setup.log.notes), dict(setup.log.defaults)), setup.choices
    choices.value("refine", choices.method.refines, log)
    with suspecting(setup.market.curve_quotes):  # a method's own stripping of the caps is first run here
        note_method(setup.problem, choices, log)
    setup, problem, model = _solved(setup)
    if setup.plan.refining and problem.near:  # risk must refine each bump on the same paths
        setup = replace(
            setup, plan=replace(setup.plan, refining=replace(setup.plan.refining, laid_out_for=problem.near))
        )
    of_spreads = spread_fits(model, setup.market.spreads, setup.plan.spreads)
    fits = {fit.quote: fit for fit in fit_report(problem, model)}
    log.add(*quote_warnings(setup.problem, setup.market.curve_quotes))
    note_reach(problem, log)
    note_correlation(problem, model, choices, log)
    note_spreads(setup.problem, of_spreads, log)
    if isinstance(model.smile, StochasticVolatility):
        note_stochastic_volatility(problem, model.smile, fits, log)
    elif model.smile:
        note_smile(problem, model, fits, log)
    note_vols(problem, model, log)
    note_market(problem, model, setup.shift_is_automatic, log)
    note_swaptions(problem, model, log)
    note_fit(problem, model, fits, log)
    return Calibration(setup, problem, model, fits, log, of_spreads)


def _solved(setup: Setup) -> tuple[Setup, Problem, Model]:
    """The plan comes back with its spread options as corrected vols, which is how risk holds them."""
    if not setup.plan.spreads:
        return setup, *setup.plan.solve(setup.problem)
    stages = Stages(3)
    with stages.next(2):
        spreads, rough = with_corrections(setup.problem, setup.plan.spreads)
    with stages.next(1):
        problem, model = replace(setup.plan, spreads=spreads).solve(setup.problem, rough)
    return replace(setup, plan=replace(setup.plan, spreads=as_vols(model, spreads))), problem, model
