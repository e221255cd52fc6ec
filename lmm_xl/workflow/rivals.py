"""A model's rivals: the same model with other correlations that fit its quotes about as well.

A correlation fits about as well if, with the vols fitted again, the model's vols for the quotes move by no more than
`AS_WELL` of their size, in root mean square. Spread options must pass that test by themselves too.
A smile model keeps its smile, and is judged at the money.

A stored model has the same rivals as the calibration that made it, except that it has lost the quotes' weights.
"""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.grid import Grid
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.calibration.open_form import OpenForm
from lmm_xl.calibration.options import FULL_RANK, SMOOTHING, CorrelationOptions, Options
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.refit import HeldVols, SurfaceRefit
from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.market.correlation.rank import REDUCTIONS, principal_axes, triangular_root
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Surface
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread

from .horizons import horizon_of
from .spread_vols import SpreadOptions

AS_WELL = 0.01  # the share of a vol by which a vanilla may miss the market with no warning
NEAR_ENOUGH, MOST_TRIALS = 0.1, 8  # of the search for the edge: the first is a share of AS_WELL
NUDGE = 0.02  # of a coordinate's range


def can_search(model: Model) -> bool:
    """Whether a model knows its quotes and its form, and is of a method whose vols can be fitted again cheaply."""
    left = model.unsettled
    if not (left and left.method in METHODS and left.form in FORMS and model.quotes.vols):
        return False
    return isinstance(model.volatility, Surface) or METHODS[left.method].fits == "caplets"


def rivals_of(model: Model, problem: Problem | None = None) -> list[Model] | None:
    """The furthest rivals toward the lowest correlation and toward the highest. None if they cannot be found.

    With spread options there are two more, along the line that those settle least. The model's `problem` is made
    again from its quotes, unless it is given.
    """
    if not (can_search(model) and (left := model.unsettled)):
        return None
    with one_thread(), np.errstate(all="ignore"):
        form = OpenForm(FORMS[left.form], model.resets, left.parameters, model.correlation_parameters)
        if (own := form.coordinates(model.correlation_parameters)) is None:
            return None
        try:
            problem = problem or _problem(model, left.smoothing)
            refit = HeldVols(problem, model) if METHODS[left.method].fits == "caplets" else SurfaceRefit(problem, model)
            return _Search(model, form, own, refit).rivals()
        except ValueError:  # a check must not cost the user a price
            return None


def _problem(model: Model, smoothing: float) -> Problem:
    """The model's own, but for the correlation: that is fixed, and any matrix will do."""
    kept = model.quotes
    grid = Grid.of(model.periods.curves, kept.vols, horizon_of(model), kept.first_caplet)
    options = Options(
        factors=FULL_RANK,
        shift=model.shift,
        stripping=kept.stripping,
        swaption_formula=model.swaption_formula,
        correlation=CorrelationOptions(long_run=0.5, decay=0.1),
        own={SMOOTHING.name: smoothing},
        gaussian=model.gaussian,
    )
    return Problem(grid.periods, grid.quotes, options, near=model)


class _Search:
    """Along straight lines from the model's `own` coordinates, to the edge of those that fit about as well."""

    def __init__(self, model: Model, form: OpenForm, own: Floats, refit: SurfaceRefit | HeldVols) -> None:
        self._model, self._form, self._own, self._refit = model, form, own, refit
        quotes = [replace(quote, correction=0.0) for quote in model.quotes.spreads]  # a stored model holds none
        self._spreads = SpreadOptions(model, quotes) if quotes else None
        self._spread_vols = self._spreads.vols(model) if self._spreads else np.empty(0)

    def rivals(self) -> list[Model]:
        form, own = self._form, self._own
        nudges = NUDGE * np.diag(form.upper - form.lower)
        rises = np.array([form.matrix(own + each).mean() > form.matrix(own).mean() for each in nudges])
        ends = [np.where(rises, form.lower, form.upper), np.where(rises, form.upper, form.lower)]
        if len(self._spread_vols) and len(own) > 1:  # they leave a thin valley, which those two lines cut across
            signs = np.where(own + nudges.sum(axis=0) > form.upper, -1, 1)
            slopes = np.array([self._at(x)[2] for x in own + signs * nudges]).T * signs
            along = np.linalg.eigh(slopes.T @ slopes)[1][:, 0] * (form.upper - form.lower)
            for way in (along, -along):
                ends.append(own + way * np.nanmin((np.where(way > 0, form.upper, form.lower) - own) / way))
        return [rival for end in ends if (rival := self._furthest(end))]

    def _at(self, x: Floats) -> tuple[Model, float, Floats]:
        """The model at `x`; how far its fit has moved, where 1 is the most allowed; and each spread option's move."""
        model, matrix = self._model, self._form.matrix(x)
        if model.full_rank:
            loadings = triangular_root(matrix)
        else:
            reduce = REDUCTIONS[CorrelationOptions.rank_reduction]
            loadings = principal_axes(reduce(matrix, model.loadings.shape[1], model.loadings))
        other = replace(model, loadings=loadings, correlation_parameters=self._form.values(x), unknowns=None)
        other, moves = self._refit.fitted(other)
        spreads = self._spreads.vols(other) / self._spread_vols - 1 if self._spreads else np.empty(0)
        size = np.max([np.sqrt(np.mean(each**2)) for each in (moves, spreads) if len(each)])
        return other, float(size) / AS_WELL, spreads

    def _furthest(self, end: Floats) -> Model | None:
        """The rival nearest to `end`. The fit's move is taken to grow as a power of the way there."""
        if np.allclose(end, self._own, atol=1e-4):
            return None
        best, inside, outside, share = None, (0.0, 0.0), (1.0, np.inf), 1.0
        for _ in range(MOST_TRIALS):
            model, size, _ = self._at(self._own + share * (end - self._own))
            if size <= 1:
                best, inside = model, (share, size)
                if share == 1 or size > 1 - NEAR_ENOUGH:
                    break
            else:
                outside = share, size if np.isfinite(size) else 4.0
            power = np.log(outside[1] / inside[1]) / np.log(outside[0] / inside[0]) if inside[1] else 1.0
            share = outside[0] * ((1 - NEAR_ENOUGH / 2) / outside[1]) ** (1 / power)
        return best
