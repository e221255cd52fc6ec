"""The SABR market model on a market with swaptions: the default method's vol surface, under a smile that is smooth.

The surface and the correlation are fitted to the money, as if there were no smile. Then two fits take turns: rho and
the vol of vol to the smiles' shapes, and the surface to the money less what that smile adds there.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lmm_xl.calibration.fit_report import fit_report
from lmm_xl.calibration.loadings import Loadings, with_parameters
from lmm_xl.calibration.options import FULL_RANK, SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.smile_targets import SmileTargets
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.options import sabr_values
from lmm_xl.model.rebonato_white import Parameters, SwapRates, caplet_nus, implied_vols
from lmm_xl.model.smiles import Sabr
from lmm_xl.model.volatility import SteppedAbcd, hats
from lmm_xl.numerics.arrays import Floats

from .exposures import roughness
from .sabr import (
    REVERSION_SPEED,
    USUAL_DECAY,
    VOL_CORRELATION_DECAY,
    VOL_FACTORS,
    SabrFit,
    smile_unknowns,
    vol_loadings,
)
from .surface import calibrate_surface

KNOTS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50)  # of rho and nu, in years to the reset, up to the last smile's expiry
# In relative errors of one quote: for a slope of rho or of the vol of vol's scale, and for a move of each other one.
SLOPE_COST, MOVE_COSTS = 0.1, np.array([0.02, 0.05, 0.05, 0.05])
USUAL_FALL = 0.5  # per year to the reset, of the vol of vol towards its long-run level
FAR = 3.0  # standard deviations from the money, where a quote's miss counts half
SHORT = 1.0  # years. Before it, long swaps have more smile than their forwards can give, and count for less
BUMP = 1e-5
ROUNDS = 3  # without `refine`


def calibrate_sabr(problem: Problem) -> Model:
    """The SABR market model that fits the quotes by Hagan's formula."""
    if not fits_swaptions(problem):
        return SabrFit(problem).model()
    fit = SabrSurfaceFit(problem)
    for _ in range(ROUNDS):
        fit.fit(problem)
    return fit.model


def fits_swaptions(problem: Problem) -> bool:
    """Whether the vols are a surface. Caps alone do not settle one, and get an abcd curve that is scaled to each."""
    return not problem.cap_quotes or any(q.instrument == "swaption" and q.weight > 0 for q in problem.quotes)


def fits_decay(problem: Problem) -> bool:
    """Whether the swaptions' smiles are to say how far the vols move together."""
    options = problem.options
    is_free = options[VOL_CORRELATION_DECAY] is None and options[VOL_FACTORS] > 1
    return is_free and any(len(smile) > 1 for smile in _smiles(problem.quotes) if smile[0].instrument == "swaption")


class SabrSurfaceFit:
    """A calibration in progress. Each step takes the problem anew, as `refine` changes its corrections.

    The smile's unknowns are rho and nu at the knots, then beta, and then three logs: the vol of vol at the reset over
    its long-run level, the rate at which it falls to that, and the vols' correlation decay. The last two are relative
    to their usual values.
    """

    def __init__(self, problem: Problem) -> None:
        rho, nu, beta = smile_unknowns(problem)
        self._problem, self._loadings = _with_correlation(problem)
        self._surface = calibrate_surface(self._problem, self._loadings)
        # By whole periods, not by dates, so that no knot comes and goes from one day to the next.
        years = np.arange(1, len(problem.resets) + 1, dtype=np.float64) * problem.period.years
        smiles = [smile[0] for smile in _smiles(problem.quotes) if len(smile) > 1]
        # A swaption expires with its first period, and a cap with its last.
        last = years[max([1, *(q.span(problem.period)[q.instrument != "swaption"] for q in smiles)]) - 1]
        self._knots = np.unique([years[0], *(knot for knot in KNOTS if years[0] < knot < 0.9 * last), last])
        self._spread = hats(self._knots, years)
        every = [rho] * len(self._knots) + [nu] * len(self._knots) + [beta]
        self._start = np.array([each.start for each in every] + [0.0] * 3)
        has_shape = nu.free or bool(nu.start)
        self._free = np.array([each.free for each in every] + [has_shape] * 2 + [has_shape and fits_decay(problem)])
        self._bounds = np.array([(each.lower, each.upper) for each in every] + [(-np.inf, np.inf)] * 3)[self._free].T
        self._x = self._start.copy()
        self._slope = roughness(np.log1p(self._knots))[0] if len(self._knots) > 1 else np.empty((0, 1))
        self._vol_loadings = lru_cache(2)(lambda decay: vol_loadings(problem, decay))

    @property
    def model(self) -> Model:
        """The model as it stands."""
        shape = self._shape(*self._x[-3:-1])
        smile = self._smile(self._x, shape, self._unit_nus(shape))
        if level := float(smile.scales.mean()):  # so that a summary's a, b, c and d give the vol of vol's size
            smile = replace(smile, a=level * smile.a, d=level * smile.d, scales=smile.scales / level)
        return replace(self._surface, smile=smile, first_vol=None, unknowns=None)

    def _shape(self, short: float, fall: float) -> SteppedAbcd:
        """The vol of vol before its scales, which is 1 far from the reset."""
        ones = np.ones(len(self._spread))
        return SteppedAbcd(float(np.expm1(short)), 0.0, USUAL_FALL * float(np.exp(fall)), 1.0, ones)

    def _unit_nus(self, shape: SteppedAbcd) -> Floats:
        resets = self._problem.resets
        vols = self._surface.step_vols
        return caplet_nus(resets, vols, shape.at(resets, resets), self._problem.options[REVERSION_SPEED])

    def _smile(self, x: Floats, shape: SteppedAbcd, unit_nus: Floats) -> Sabr:
        options, (rhos, nus) = self._problem.options, x[:-4].reshape(2, -1) @ self._spread.T
        decay = options[VOL_CORRELATION_DECAY]
        loadings = self._vol_loadings(USUAL_DECAY * np.exp(x[-1]) if decay is None else decay)
        terms = shape.a, shape.b, shape.c, shape.d, nus / unit_nus, rhos, loadings
        return Sabr(min(float(x[-4]), 1.0), options[REVERSION_SPEED], *terms)

    def fit(self, problem: Problem) -> None:
        """One round: the smiles, and then the money."""
        self._fit_smiles(problem)
        self.fit_money(problem)

    def _fit_smiles(self, problem: Problem) -> None:
        """Fit the smile's unknowns to the shapes of the quoted smiles, and leave their levels to the surface."""
        from scipy.optimize import least_squares

        caps, swaptions = _shapes(problem)
        if not (self._free.any() and (caps or swaptions)):
            return
        model, periods = replace(self._surface, first_vol=None), problem.periods
        swaps = SwapRates(model, swaptions.targets.swaps) if swaptions else None
        smoothing, speed = problem.options[SMOOTHING], problem.options[REVERSION_SPEED]
        at_knots = self._spread.argmax(axis=0)

        @lru_cache(4)  # most unknowns leave the shape alone, and it takes the most work
        def shaped(short: float, fall: float) -> tuple[SteppedAbcd, Floats, list[Floats]]:
            shape = self._shape(short, fall)
            return shape, self._unit_nus(shape), swaps.spreads(shape, speed) if swaps else []

        def residuals(free: Floats) -> Floats:
            x = self._x.copy()
            x[self._free] = free
            shape, unit_nus, spreads = shaped(*x[-3:-1])
            smile, (rhos, nus) = self._smile(x, shape, unit_nus), x[:-4].reshape(2, -1)
            slopes = self._slope @ np.column_stack([rhos, nus / unit_nus[at_knots]])
            parts = [smoothing * SLOPE_COST * slopes.ravel(), smoothing * MOVE_COSTS * (x - self._start)[-4:]]
            if caps:
                rows, held, annuities = caps.targets.caps.legs
                own = model.caplet_vols, smile.rhos, smile.scales * unit_nus
                given = Parameters(*(each[np.maximum(held - 1, 0)] for each in own))
                terms = periods.forwards[held], caps.targets.strikes[rows], periods.lives[held]
                values = annuities * sabr_values(model.shift, *terms, smile.beta, given)
                parts.append(caps.residuals(caps.targets.misses(np.asarray(np.bincount(rows, values), np.float64))))
            if swaptions and swaps:
                parts.append(swaptions.residuals(swaptions.vol_misses(smile.beta, swaps.parameters(smile, spreads))))
            return np.concatenate(parts)

        def jacobian(free: Floats) -> Floats:
            base = residuals(free)
            return np.column_stack([(residuals(free + BUMP * unit) - base) / BUMP for unit in np.eye(len(free))])

        with np.errstate(all="ignore"):
            found = least_squares(residuals, self._x[self._free], jacobian, self._bounds, ftol=1e-4, max_nfev=25)
        self._x[self._free] = found.x

    def fit_money(self, problem: Problem) -> None:
        """Fit the surface again, each target being its present vol times the quote over the smile model's vol."""
        plain = self._problem
        by_formula = {fit.quote: fit for fit in fit_report(plain, self.model)}
        aims = {}
        for smile in _smiles(plain.quotes):
            fits = sorted((by_formula[quote] for quote in smile), key=lambda fit: fit.strike)
            quotes = [fit.quote for fit in fits]
            ratios = _aims(problem, quotes) / [fit.model_vol for fit in fits]
            aims[_option(smile[0])] = [fit.strike for fit in fits], np.nan_to_num(ratios, nan=1.0)
        quotes = plain.cap_targets + plain.swaption_targets + plain.off_grid_targets
        targets = [
            replace(fit.quote, vol=fit.model_vol * float(np.interp(fit.strike, *aims[_option(fit.quote)])))
            for fit in fit_report(replace(plain, quotes=quotes, near=self._surface), self._surface)
        ]
        self._surface = calibrate_surface(replace(plain, quotes=targets, near=self._surface), self._loadings)


def _aims(problem: Problem, quotes: Sequence[Quote]) -> Floats:
    vols = np.array([quote.vol for quote in quotes])
    return np.asarray(np.maximum(vols - problem.correction(quotes), vols / 2))


def _option(quote: Quote) -> object:
    return quote.instrument, quote.start, quote.length


def _smiles(quotes: Sequence[Quote]) -> list[list[Quote]]:
    """The quotes that have a weight, by option."""
    smiles = defaultdict(list)
    for quote in quotes:
        if quote.weight > 0:
            smiles[_option(quote)].append(quote)
    return list(smiles.values())


def _with_correlation(problem: Problem) -> tuple[Problem, Loadings]:
    """The problem with its correlation fixed as the default method fits it, which is before any rank reduction."""
    if Loadings(problem).free:
        whole = calibrate_surface(replace(problem, options=replace(problem.options, factors=FULL_RANK)))
        problem = with_parameters(problem, list(whole.correlation_parameters.values()))
    return problem, Loadings(problem)


class _Shapes:
    """The smiles of caps, or of swaptions, as residuals: each quote's miss less its own smile's miss at the money.

    No SABR market model reaches the far wings of short expiries, so those count for less.
    """

    def __init__(self, problem: Problem, quotes: Sequence[Quote]) -> None:
        from scipy.sparse import lil_array

        self.targets = targets = SmileTargets(problem, quotes, problem.options.shift)
        rows_of = {quote: row for row, quote in enumerate(targets.quotes)}
        at_the_money = lil_array((len(rows_of), len(rows_of)))
        for smile in _smiles(targets.quotes):
            rows = np.array(sorted(map(rows_of.__getitem__, smile), key=targets.strikes.__getitem__))
            at_the_money[np.ix_(rows, rows)] = hats(targets.strikes[rows], targets.money[rows])
        self._at_the_money = at_the_money.tocsr()
        weights = np.array([quote.weight for quote in targets.quotes])
        self._weights = np.sqrt(weights / weights.mean()) / (1 + (targets.deviations / FAR) ** 4)

    def residuals(self, misses: Floats) -> Floats:
        return np.asarray(self._weights * (misses - self._at_the_money @ misses))


class _SwaptionShapes(_Shapes):
    """Their misses are in the vols themselves: in the log of the price, a far wing that is too high hardly counts."""

    def __init__(self, problem: Problem, quotes: Sequence[Quote]) -> None:
        super().__init__(problem, quotes)
        shift, swaps, strikes = problem.options.shift, self.targets.swaps, self.targets.strikes
        self._terms = swaps.rates + shift, strikes + shift, swaps.expiries
        self._weights *= np.minimum(swaps.expiries / SHORT, 1)
        with np.errstate(all="ignore"):
            self._aims = problem.vol_type.implied(self.targets.values, swaps.rates, strikes, swaps.expiries)

    def vol_misses(self, beta: float, given: Parameters) -> Floats:
        """As shares of the aims. Where Hagan's formula has no vol, the whole is missed."""
        vols = np.nan_to_num(implied_vols(*self._terms, beta, given))
        return np.asarray(np.nan_to_num(vols / self._aims - 1))


def _shapes(problem: Problem) -> tuple[_Shapes | None, _SwaptionShapes | None]:
    """Of the caps, and of the swaptions. Those between resets have the next one's rho and nu, so others come first."""
    quotes = [quote for smile in _smiles(problem.quotes) if len(smile) > 1 for quote in smile]
    caps = [quote for quote in quotes if quote.instrument != "swaption"]
    swaptions = [quote for quote in quotes if quote.instrument == "swaption"]
    swaptions = [quote for quote in swaptions if not quote.off_grid(problem.period)] or swaptions
    return _Shapes(problem, caps) if caps else None, _SwaptionShapes(problem, swaptions) if swaptions else None
