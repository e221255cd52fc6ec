"""Rebonato's SABR market model, and Luo's with reversion (Klynsmith 2011, 11.3 and 11.4; Luo 2016, 3.3 and 4.2).

Here are its settings, and its fit to caps alone: each forward gets SABR parameters from the caps, and the curves g and
h are fitted to those and scaled to match them. `sabr_surface.py` has the fit to a market with swaptions.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.smile_targets import SmileTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.correlation.rank import principal_loadings
from lmm_xl.model.model import Model
from lmm_xl.model.options import sabr_values
from lmm_xl.model.rebonato_white import Parameters, caplet_nus, caplet_parameters
from lmm_xl.model.smiles import Sabr
from lmm_xl.model.volatility import SteppedAbcd, Volatility
from lmm_xl.numerics.arrays import Floats
from lmm_xl.settings import Between, Count, Option

from .caplet_smiles import BY_FORMULA, BY_SIMULATION, Unknown, fit_caplet_smiles, rough_vols
from .smile_model import extended, fit_shape, most_strikes, shape, smile_model

BETA = Option[float | str](
    "beta", 0.5, Between(0, 1, ("fit",)), "SABR's power of the rate: 0 is normal and 1 lognormal. Default 0.5."
)
VOL_OF_VOL = Option[float | None](
    "vol of vol",
    None,
    Between(0, 3),
    "Fixes SABR's nu at every expiry, or half the vol of variance of stochastic volatility. Default: fitted.",
)
RATE_VOL_CORRELATION = Option[float | None](
    "rate vol correlation",
    None,
    Between(-0.99, 0.99),
    "For the sabr methods: fixes rho at every expiry. Default: fitted to the smiles.",
)
VOL_FACTORS = Option("vol factors", 2, Count(1, 10), "For the sabr methods: the factors that move the vols alone.")
VOL_CORRELATION_DECAY = Option[float | None](
    "vol correlation decay",
    None,
    Between(0, 20),
    "For the sabr methods: per year, among the vols' own factors. Default: fitted to swaption smiles, or else 0.05.",
)
REVERSION_SPEED = Option(
    "reversion speed",
    0.0,
    Between(0, 5),
    "Per year, of a random vol towards its expected path. Default 0.1 for lambda sabr, 0.3 for stochastic volatility.",
)

LARGEST_RHO, LARGEST_NU = 0.95, 3.0
USUAL_RHO, USUAL_NU, USUAL_BETA = 0.0, 0.4, 0.5
# Of slope in the expiry, in relative errors of one quote: enough to settle a maturity that has one strike only.
VOL_COST, SMILE_COST = 0.001, 0.002
BETA_COST = 0.005  # beta and rho both give skew, so a smile says little about either alone
USUAL_DECAY = 0.05
OUT_OF_REACH = 0.02  # of a vol
WIDE = 1.0  # nu squared times expiry, past which the timing of the vol matters to the smile
FALLS = 3.0, 6.0  # of log g, over the longest caplet's life
FEWEST_STRIKES = 3


# As `sabr_values`.
SabrPricer = Callable[[float, Floats, Floats, Floats, float, Parameters], Floats]


class Simulated(Protocol):
    """Caplet pricers by simulation, for one model's shapes of vol and of vol of vol."""

    @property
    def values(self) -> SabrPricer:
        """The pricer to fit with."""

    @property
    def rough(self) -> SabrPricer:
        """A quicker one, for the derivatives."""


def smile_unknowns(problem: Problem) -> tuple[Unknown, Unknown, Unknown]:
    """Rho, nu and beta, each free or as the settings fix it. Raises LmmError if no smile can settle them."""
    options = problem.options
    rho = _unknown(options[RATE_VOL_CORRELATION], USUAL_RHO, -LARGEST_RHO, LARGEST_RHO, SMILE_COST)
    nu = _unknown(options[VOL_OF_VOL], USUAL_NU, 0, LARGEST_NU, SMILE_COST)
    beta = _unknown(None if options[BETA] == "fit" else float(options[BETA]), USUAL_BETA, 0, 1, BETA_COST)
    if options[VOL_OF_VOL] == 0 and rho.free:
        rho = Unknown(0.0, 0, 0, 0)
    if most_strikes([quote for quote in problem.quotes if quote.weight > 0]) <= rho.free + nu.free:
        raise LmmError(
            f"{options.method} needs a smile. Give caps or caplets at {FEWEST_STRIKES} strikes or more, or a "
            "'smiles' block, or set 'vol of vol' and 'rate vol correlation'.",
            "settings, method",
        )
    return rho, nu, beta


def _unknown(given: float | None, start: float, lower: float, upper: float, cost: float) -> Unknown:
    return Unknown(start, lower, upper, cost) if given is None else Unknown(given, 0, 0, 0)


def vol_loadings(problem: Problem, decay: float) -> Floats:
    """By forward, the loadings of its vol on the factors that move the vols alone. `decay` is per year."""
    resets = problem.resets
    own = principal_loadings(np.exp(-decay * abs(resets[:, None] - resets)), problem.options[VOL_FACTORS])
    return np.asarray(own * np.where(own[-1] < 0, -1, 1))


class SabrFit:
    """A calibration to caps in progress: each forward's parameters up to the last caplet, and the shape of h."""

    def __init__(self, problem: Problem) -> None:
        rho, nu, beta = smile_unknowns(problem)
        self._problem = problem
        self._targets = targets = SmileTargets(problem, problem.cap_quotes, problem.options.shift)
        self._unknowns = [Unknown(np.log(rough_vols(problem, targets)), np.log(1e-3), np.log(5.0), VOL_COST), rho, nu]
        self._caplets, self._beta, _ = self._fit(self._unknowns, beta)
        self._shape: SteppedAbcd | None = None

    def _fit(self, own: list[Unknown], beta: Unknown, by: Simulated | None = None) -> tuple[Parameters, float, float]:
        """The last is the largest miss among the wide smiles."""

        def price(how: SabrPricer, own: Floats, shared: Floats, rates: Floats, strikes: Floats, at: Floats) -> Floats:
            given = Parameters(np.exp(own[:, 0]), own[:, 1], own[:, 2])
            return how(self._problem.options.shift, rates, strikes, at, min(shared[0], 1.0), given)

        problem, targets = self._problem, self._targets
        pricer, rough = partial(price, by.values if by else sabr_values), partial(price, by.rough) if by else None
        found, shared, misses = fit_caplet_smiles(
            problem, targets, pricer, own, [beta], BY_SIMULATION if by else BY_FORMULA, rough
        )
        wide = (found[:, 2] ** 2 * problem.resets[: len(found)])[np.maximum(targets.caps.last - 1, 0)] > WIDE
        miss = float(abs(misses[wide]).max(initial=0))
        return Parameters(np.exp(found[:, 0]), found[:, 1], found[:, 2]), float(shared[0]), miss

    def _nus(self, volatility: Volatility, vol_of_vol: Volatility) -> Floats:
        resets = self._problem.resets
        vols = volatility.at(resets, resets), vol_of_vol.at(resets, resets)
        return caplet_nus(resets, *vols, self._problem.options[REVERSION_SPEED])[: len(self._caplets.nu)]

    def _vol_of_vol(self, volatility: Volatility) -> SteppedAbcd:
        """Its shape is fitted once, and its scales give each forward its nu."""
        nus, count = self._caplets.nu, len(self._problem.resets)
        if self._shape is None:
            level, weights = float(nus.mean()) or 1.0, np.sqrt(np.diff(self._problem.periods.resets))[: len(nus)]
            found = fit_shape(lambda x: (self._nus(volatility, shape(x, level, count)) - nus) / level * weights)
            self._shape = shape(found, level, count)
        return replace(self._shape, scales=extended(nus / self._nus(volatility, self._shape), count))

    def model(self) -> Model:
        """The model for these caplet smiles."""
        problem, options = self._problem, self._problem.options
        decay = options[VOL_CORRELATION_DECAY]
        loadings = vol_loadings(problem, USUAL_DECAY if decay is None else decay)
        rhos = extended(self._caplets.rho, len(problem.resets))

        def smile(volatility: SteppedAbcd) -> Sabr:
            h = self._vol_of_vol(volatility)
            return Sabr(self._beta, options[REVERSION_SPEED], h.a, h.b, h.c, h.d, h.scales, rhos, loadings)

        return smile_model(problem, self._caplets.vol, smile)

    def matched(self, model: Model, pricer: Callable[[Model], Simulated]) -> Model:
        """The model, rescaled so that its caplets fit under the pricer that is made for its shapes.

        Vol that comes late, once it has had time to spread, bends a smile most. So if the smiles stay out of reach,
        g is made to fall with the time to reset, gently at first.
        """
        found, miss = self._matched(model, pricer(model))
        level, last = float(model.caplet_vols.mean()), model.resets[len(self._caplets.vol) - 1]
        for fall in FALLS:
            if miss > OUT_OF_REACH:
                falling = SteppedAbcd(2 * level, 0.0, fall / last, level / 10, np.ones(len(model.resets)))
                scales = model.caplet_vols / replace(model, volatility=falling).caplet_vols
                other = replace(model, volatility=replace(falling, scales=scales))
                other, less = self._matched(other, pricer(other))
                found, miss = (other, less) if less < 0.8 * miss else (found, miss)
        return found

    def _matched(self, model: Model, by: Simulated) -> tuple[Model, float]:
        smile, volatility, count = model.smile, model.volatility, len(model.resets)
        assert isinstance(smile, Sabr) and isinstance(volatility, SteppedAbcd)
        now = caplet_parameters(model, smile)
        own = [
            replace(old, start=new) for old, new in zip(self._unknowns, (np.log(now.vol), now.rho, now.nu), strict=True)
        ]
        if not own[2].free:
            own[2] = self._unknowns[2]
        self._caplets, _, miss = self._fit(own, Unknown(self._beta, 0, 0, 0), by)
        scales = volatility.scales * extended(self._caplets.vol / now.vol[: len(self._caplets.vol)], count)
        smile = replace(smile, scales=self._vol_of_vol(volatility).scales, rhos=extended(self._caplets.rho, count))
        return replace(model, volatility=replace(volatility, scales=scales), smile=smile), miss
