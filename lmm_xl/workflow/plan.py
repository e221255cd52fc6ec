"""From a market and a user's choices to a plan: the defaults, the grid, the shift and the correlation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lmm_xl.calibration.grid import Grid, past_curve
from lmm_xl.calibration.loadings import with_parameters
from lmm_xl.calibration.methods.catalogue import run_method
from lmm_xl.calibration.options import Options
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.quote_checks import suspecting
from lmm_xl.calibration.shift import fit_shift, fitted_shift_notes, smile_model_shift
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Log, info
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.data import MarketData
from lmm_xl.market.history.study import estimate_correlation
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.reach import past_reach_warning, reaches
from lmm_xl.model.model import GAUSSIAN, Model
from lmm_xl.numerics.blas import one_thread
from lmm_xl.simulation.sampling import Sampling

from .choices import FIT_SHIFT, Choices
from .refine import refine
from .spread_fit import usable, with_spreads

FEWEST_PERIODS = 3  # of a history's forwards, to give a matrix


@dataclass(frozen=True, eq=False)
class Plan:
    """Every choice of a calibration, settled. Risk holds it fixed while it moves the quotes.

    With `fits_shift`, the shift is fitted anew to each set of quotes. `refining` is the simulation that corrects the
    fit, if one does. `spreads` are the spread options that set the correlation: it follows them as other quotes move.
    """

    options: Options
    correlation: Correlation | None = None
    first_caplet: bool = False
    fits_shift: bool = False
    refining: Sampling | None = None
    spreads: tuple[SpreadQuote, ...] = ()

    def grid(self, curves: Curves, quotes: Sequence[Quote]) -> Grid:
        """The periods for these curves and quotes."""
        return Grid.of(curves, quotes, self.options.horizon, self.first_caplet)

    def problem(self, grid: Grid, near: Model | None = None) -> Problem:
        """What the method is given. `near` is the model of a market that differs only a little, to start from."""
        options = self.options
        if self.fits_shift:
            options = replace(options, shift=fit_shift(grid.periods, grid.quotes, options))
        return Problem(grid.periods, grid.quotes, options, self.correlation, list(grid.left_out), near=near)

    def quoted_market(self, curves: Curves, quotes: Sequence[Quote]) -> QuotedMarket:
        """These curves and quotes, ready to price vanillas with no model."""
        return QuotedMarket(curves, quotes, stripping=self.options.stripping, first_caplet=self.first_caplet)

    def solve(self, problem: Problem, start: Model | None = None) -> tuple[Problem, Model]:
        """The model, and the problem with the corrections of any refinement and what any spread options set.

        The fit to those starts from the model `start`, if there is one.
        """
        if spreads := usable(problem, self.spreads):
            model = with_spreads(problem, spreads, start)
            problem = with_parameters(problem, list(model.correlation_parameters.values()))
            if not self.refining:
                return problem, model
        return refine(problem, self.refining) if self.refining else (problem, run_method(problem))


@dataclass(frozen=True, eq=False)
class Setup:
    """A calibration that is ready to run. `log` has the notes and the defaults so far."""

    market: MarketData
    choices: Choices
    plan: Plan
    problem: Problem
    log: Log

    @property
    def shift_is_automatic(self) -> bool:
        """Whether the shift was chosen for the user."""
        return _needs_automatic_shift(self.market, self.choices)


@one_thread()
def set_up(market: MarketData, choices: Choices, sampling: Sampling | None = None) -> Setup:
    """Settle every default for this market, and check its quotes. `sampling` is for the simulation of `refine`."""
    log = Log()
    options, method = _options(market, choices, log), choices.method
    fits_shift, automatic = choices.model_shift == FIT_SHIFT, _needs_automatic_shift(market, choices)
    is_gaussian = choices.model_shift == GAUSSIAN or (automatic and (method.any_skew or not method.smile))
    if method.smile and (fits_shift or (is_gaussian and not method.any_skew)):
        raise LmmError(f"{options.method} has a skew of its own, so give a number.", "settings, model shift")
    if is_gaussian:
        log.chosen("model shift", choices.model_shift, GAUSSIAN)
        options = replace(options, shift=1 / market.curves.timeline.conventions.period.years, gaussian=True)
    elif not (fits_shift or automatic):
        of_quotes = market.shift or max(quote.vol_type.shift for quote in market.quotes)
        options = replace(options, shift=float(log.chosen("model shift", choices.model_shift, of_quotes)))
    grid = lay_out(market.curves, market.quotes, choices, log, options.horizon)
    if automatic and not is_gaussian:
        options = replace(options, shift=smile_model_shift(grid.periods, grid.quotes))
    refining = (sampling or Sampling()) if choices.refines else None
    correlation = _correlation(market, choices, grid, is_gaussian, log)
    plan = Plan(options, correlation, grid.periods.first_caplet, fits_shift, refining)
    with suspecting(market.curve_quotes):
        problem = plan.problem(grid)
    if fits_shift:
        log.add(*fitted_shift_notes(problem))
    return Setup(market, choices, replace(plan, spreads=tuple(usable(problem, market.spreads))), problem, log)


def plan_for_quotes(quotes: Sequence[Quote], choices: Choices) -> Plan:
    """The plan of a market that is not calibrated. It has only the choices that say what a cap's quote means."""
    options = Options(stripping=choices.value("stripping", Options.stripping))
    return Plan(options, first_caplet=_counts_first_caplet(quotes, choices))


def _counts_first_caplet(quotes: Sequence[Quote], choices: Choices, log: Log | None = None) -> bool:
    return any(quote.instrument == "cap" for quote in quotes) and choices.value("first caplet", "out", log) == "in"


def lay_out(curves: Curves, quotes: Sequence[Quote], choices: Choices, log: Log, horizon: Tenor | None = None) -> Grid:
    """The grid for some quotes under the user's choices, with its notes and defaults. A stripping needs only this."""
    first_caplet = _counts_first_caplet(quotes, choices, log)
    grid = Grid.of(curves, quotes, horizon or choices.given.get("horizon"), first_caplet)
    choices.value("horizon", grid.horizon, log)
    log.add(*grid.notes())
    return grid


def _options(market: MarketData, choices: Choices, log: Log) -> Options:
    """If a method would choose a horizon that the curves do not reach, it chooses from the quotes that they do."""
    curves, period = market.curves, market.curves.timeline.conventions.period
    options = choices.options(market.quotes, period, log)
    if not options.horizon or "horizon" in choices.given or reaches(curves, options.horizon):
        return options
    lost = set(past_curve(curves, market.quotes))
    kept = [quote for quote in market.quotes if quote not in lost]
    for block in dict.fromkeys(quote.block for quote in market.quotes if quote in lost):
        log.add(past_reach_warning(curves, [q for q in market.quotes if q in lost and q.block == block], kept))
    return choices.options(kept, period, log)


def _needs_automatic_shift(market: MarketData, choices: Choices) -> bool:
    """Normal quotes have no shift of their own for the model to take, and a method that reaches any skew needs none."""
    if choices.method.any_skew:
        return "model shift" not in choices.given
    given = market.shift is not None or "model shift" in choices.given
    return not given and all(quote.vol_type.normal for quote in market.quotes)


def _correlation(market: MarketData, choices: Choices, grid: Grid, is_gaussian: bool, log: Log) -> Correlation | None:
    """The user's matrix, or else an estimate from the history on the model's own periods."""
    if market.correlation or not market.history:
        return market.correlation
    source, horizon = market.history, grid.periods.tenor(max(len(grid.periods), FEWEST_PERIODS))
    shared = replace(source.shared, shift=market.shift, model_shift=GAUSSIAN if is_gaussian else choices.model_shift)
    found = estimate_correlation(source.history, source.options, market.curves.timeline, horizon, log, shared)
    reach = f"for resets from {found.labels[0]} to {found.labels[-1]}"
    log.add(info(BlockId.CORRELATION, f"your matrix is estimated from the history, {reach}. Its vols are not used."))
    return found
