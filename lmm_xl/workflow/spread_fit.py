"""The correlation form's open parameters, fitted to the spread options.

The method is run as it is for each trial, with the form's parameters fixed. So any method that takes a form will do.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.loadings import with_parameters
from lmm_xl.calibration.methods.catalogue import METHODS, run_method
from lmm_xl.calibration.open_form import OpenForm, fixed_parameters, unsettled
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, LmmError
from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import Stages
from lmm_xl.simulation.sampling import Sampling

from .spread_vols import SpreadOptions, corrected, market_vols, model_vols, spread_caps, why_left_out

# The whole range of a parameter costs as much as one vol missed by this share. It only chooses among equal fits.
PULL = 0.002
NUDGE, SETTLED, NEW_SLOPES, LONGEST_STEP = 1e-3, 2e-6, 1e-3, 0.3  # as shares of each coordinate's range
MOST_STEPS, MOST_HALVINGS = 30, 4
ROUGHLY_SETTLED = 0.01  # will do for a model on which the formula's error is measured
# The second has half the standard error of a price at the default paths, and other paths than any likely seed's.
CORRECTIONS = Sampling(8192, seed=1 << 40), Sampling(4 * Sampling.paths, seed=1 << 40)


def why_unused(problem: Problem) -> str | None:
    """Why no spread option can set this problem's correlation, with the remedy. None if they can."""
    left, method = unsettled(problem), problem.options.method
    if METHODS[method].smile:
        return f"the method {method} has no formula for them. Fit them with surface, and set 'correlation parameters'"
    if left.method and not left.form:
        return f"the method {method} fits no correlation form here. Use surface, or set 'correlation form'"
    if problem.correlation is not None:
        return "the correlation is your matrix or history. Remove one or the other"
    if not left.method:
        return "the settings fix the correlation, by its parameters or by one factor. Leave those out"
    return None


def usable(problem: Problem, quotes: Sequence[SpreadQuote]) -> list[SpreadQuote]:
    """Those that set the problem's correlation."""
    return [] if not quotes or why_unused(problem) else [q for q in quotes if not why_left_out(q, problem.periods)]


def with_corrections(problem: Problem, quotes: Sequence[SpreadQuote]) -> tuple[tuple[SpreadQuote, ...], Model]:
    """The quotes with the formula's error measured by simulation; and the model on which it was.

    That error can be several percent of a vol, and depends on the correlation. So a short simulation first brings the
    model near its final one.
    """
    model, stages = None, Stages(2 * len(CORRECTIONS))
    for sampling in CORRECTIONS:
        with stages.next(1):
            model = with_spreads(problem, quotes, model, ROUGHLY_SETTLED)
        with stages.next(1):
            quotes = corrected(model, quotes, sampling)
    assert model
    return tuple(quotes), model


def as_vols(model: Model, quotes: Sequence[SpreadQuote]) -> tuple[SpreadQuote, ...]:
    """The quotes with each price turned into its vol on the model that they gave."""
    vols = market_vols(spread_caps(model, quotes), quotes).tolist()
    return tuple(replace(quote, price=None, vol=vol) for quote, vol in zip(quotes, vols, strict=True))


def open_form(problem: Problem) -> OpenForm:
    """The form whose open parameters the spread options set."""
    left = unsettled(problem)
    return OpenForm(FORMS[left.form], problem.resets, left.parameters, fixed_parameters(problem))


def pull(form: OpenForm, x: Floats) -> Floats:
    """The residuals that draw the coordinates toward their typical values."""
    return np.asarray(PULL * (x - form.typical) / (form.upper - form.lower))


@one_thread()
def with_spreads(
    problem: Problem, quotes: Sequence[SpreadQuote], start: Model | None = None, settled: float = SETTLED
) -> Model:
    """The method's model at the parameters that minimise the squares of the options' relative errors in vol.

    The search starts from those of `start`, or else of the problem's `near`. It ends at a step below `settled`.
    """
    from scipy.optimize import lsq_linear

    form, near = open_form(problem), start or problem.near
    options: SpreadOptions | None = None
    x = form.coordinates(near.correlation_parameters) if near else None
    x, widths = form.typical if x is None else x, form.upper - form.lower

    def trial(x: Floats, near: Model | None) -> tuple[Model, Floats, Floats]:
        """The model, its vols, and the market's. A price's vol depends a little on the model, by its convexity."""
        nonlocal options
        model = run_method(with_parameters(replace(problem, near=near), list(form.values(x).values())))
        options = options or SpreadOptions(model, quotes)
        caps = options.caps(model)
        return model, np.nan_to_num(model_vols(caps, quotes)), market_vols(caps, quotes)

    def residuals(x: Floats, vols: Floats, wanted: Floats) -> Floats:
        return np.append(vols / wanted - 1, pull(form, x))

    with np.errstate(all="ignore"):
        (model, vols, wanted), size, stages = trial(x, near), np.inf, Stages(MOST_STEPS)
        for _ in range(MOST_STEPS):
            with stages.next(1):
                misses = residuals(x, vols, wanted)
                if size > NEW_SLOPES:
                    nudges = NUDGE * np.where(x + NUDGE * widths > form.upper, -1, 1)
                    moved = [residuals(at, trial(at, model)[1], wanted) for at in x + np.diag(nudges * widths)]
                    slopes = (np.array(moved) - misses).T / nudges
                room = np.clip(np.array([form.lower - x, form.upper - x]) / widths, -LONGEST_STEP, LONGEST_STEP)
                step = lsq_linear(slopes, -misses, tuple(room), "bvls", tol=1e-14).x
                if (size := abs(step).max()) < settled:
                    return model
                for _ in range(MOST_HALVINGS):
                    found = trial(x + step * widths, model)
                    after = residuals(x + step * widths, found[1], wanted)
                    if size < NEW_SLOPES or after @ after < misses @ misses:
                        break
                    step = step / 2
                else:  # the method's own noise hides any further gain
                    return model
                x, (model, vols, wanted) = x + step * widths, found
    if size > NEW_SLOPES:
        raise LmmError("the fit to them did not converge. Look for a mistyped quote.", BlockId.SPREAD_OPTIONS)
    return model
