"""Caplets of a SABR market model by a simulation quick enough to fit with: each forward alone, in its own measure."""

from dataclasses import replace
from itertools import count

import numpy as np

from lmm_xl.calibration.methods.sabr import WIDE
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Caps
from lmm_xl.model.model import Model
from lmm_xl.model.options import time_values
from lmm_xl.model.rebonato_white import Parameters, caplet_parameters, implied_vols
from lmm_xl.model.smiles import Sabr
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import report
from lmm_xl.simulation import sabr_kernel, sobol
from lmm_xl.simulation.kernel import LANES
from lmm_xl.simulation.normals import sobol_normals
from lmm_xl.simulation.paths import LARGEST_VOL_VARIANCE

PATHS = 32_768
FEW_STEPS, MANY_STEPS = 32, 96  # the second for wide smiles, whose fit may double their vol of vol
ROUGH_PATHS = 4096  # for slopes, which only steer the search
USUAL_CALLS = 5  # in one fit, for its progress
TAIL = 0.005  # of the paths. Too few go further, so there Hagan's formula keeps the error that it has here
LOWEST = 0.02  # of the rate: a strike below which only the chance of zero counts


class CapletSimulation:
    """Simulated SABR caplet prices for trial parameters, always on the same random numbers.

    It keeps the shapes of a model's vol and vol of vol, and scales them to the parameters that it is given.
    """

    def __init__(self, model: Model, seed: int) -> None:
        smile = model.smile
        assert isinstance(smile, Sabr)
        self._model, resets, widths = model, model.resets, np.diff(model.periods.resets)
        unit = replace(smile, scales=np.ones(len(resets)))
        vols = model.volatility.at(resets, resets) / model.caplet_vols[:, None]
        etas = unit.vol_of_vol.at(resets, resets) / caplet_parameters(model, unit).nu[:, None]
        # By forward: the variance of its rate and of its vol, and time. Each step takes an equal share of the three.
        by_period = np.tril(np.array([vols**2, etas**2, np.ones(vols.shape)])) * (
            widths + np.diag(model.periods.tails[1:])
        )
        counts = np.where(caplet_parameters(model, smile).nu ** 2 * resets > WIDE, MANY_STEPS, FEW_STEPS)
        self._steps = []
        for forward, steps in enumerate(counts):
            totals = np.pad(by_period[:, forward, : forward + 1].cumsum(axis=1), ((0, 0), (1, 0)))
            clock, shares = np.mean(totals / totals[:, -1:], axis=0), np.linspace(0, 1, steps + 1)
            variances, vol_variances, times = (np.diff(np.interp(shares, clock, total)) for total in totals)
            self._steps.append((np.sqrt(variances), np.sqrt(vol_variances), np.exp(-smile.speed * times / 2)))
        self._calls = count()
        self._normals = {steps: _normals(steps, seed) for steps in set(counts.tolist())}
        own = enumerate(zip(*caplet_parameters(model, smile), strict=True))
        ends = [np.quantile(self._fixings(i, 2 * ROUGH_PATHS, smile.beta, *each), (TAIL, 1 - TAIL)) for i, each in own]
        self._reach = np.maximum(ends, LOWEST)

    def values(
        self, shift: float, rates: Floats, strikes: Floats, expiries: Floats, beta: float, given: Parameters
    ) -> Floats:
        """Caplets' time values per unit of annuity, on all the paths. It stands in for `sabr_values` in a fit."""
        report(1 - 1 / (1 + next(self._calls) / USUAL_CALLS))
        return self.rough(shift, rates, strikes, expiries, beta, given, PATHS)

    def rough(
        self,
        shift: float,
        rates: Floats,
        strikes: Floats,
        expiries: Floats,
        beta: float,
        given: Parameters,
        paths: int = ROUGH_PATHS,
    ) -> Floats:
        """Caplets' time values per unit of annuity, by default on few paths, which is enough for a fit's slopes."""
        forwards = self._model.periods.lives.searchsorted(expiries) - 1
        ratios = np.clip((strikes + shift) / (rates + shift), *self._reach[forwards].T)
        values = np.zeros(len(ratios))  # a compounded rate's first period is short enough for the formula
        for forward in np.unique(forwards[forwards >= 0]):
            rows = np.flatnonzero(forwards == forward)
            fixings = self._fixings(forward, paths, beta, *(each[rows[0]] for each in given))
            values[rows] = _out_of_the_money(fixings, ratios[rows])
        ones = np.ones(len(ratios))
        near = VolType().implied(values, ones, ratios, expiries)
        formula = implied_vols(ones, ratios, expiries, beta, given)
        scales = implied_vols(ones, (strikes + shift) / (rates + shift), expiries, beta, given) / formula
        return time_values(
            shift, rates, strikes, expiries, np.where(np.isnan(near), formula, near) * np.nan_to_num(scales, nan=1.0)
        )

    def caps(self, caps: Caps) -> Floats:
        """The time values of some caps at the model's own parameters. It stands in for `cap_values`."""
        model, (rows, periods, annuities) = self._model, caps.legs
        assert isinstance(model.smile, Sabr)
        given = Parameters(*(each[np.maximum(periods - 1, 0)] for each in caplet_parameters(model, model.smile)))
        terms = model.periods.forwards[periods], caps.strikes[rows], model.periods.lives[periods]
        values = self.rough(model.shift, *terms, model.smile.beta, given, PATHS)
        return np.asarray(np.bincount(rows, annuities * values), np.float64)

    def _fixings(self, forward: int, paths: int, beta: float, vol: float, rho: float, nu: float) -> Floats:
        """In order, of a rate that starts at 1."""
        sizes, etas, decays = self._steps[forward]
        fixings, normals = np.empty(paths), self._normals[len(sizes)][: paths // LANES]
        etas = np.minimum(nu * etas, LARGEST_VOL_VARIANCE**0.5)
        sabr_kernel.alone(vol * sizes, etas, rho, beta, decays, normals, fixings)
        return np.sort(fixings)


def _normals(steps: int, seed: int) -> Floats:
    normals = np.empty((PATHS // LANES, steps, 2, LANES))
    bridge = sobol.brownian_bridge(np.arange(1.0, steps + 1), np.ones(2))
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    sobol_normals(key, 0, sobol.directions(), sobol.first_points(LANES), tuple(bridge), normals, np.full(steps, 2))
    return normals


def _out_of_the_money(fixings: Floats, strikes: Floats) -> Floats:
    below, sums = fixings.searchsorted(strikes), np.append(0.0, fixings.cumsum())
    puts = (strikes * below - sums[below]) / len(fixings)
    return np.asarray(np.where(strikes < 1, puts, puts + sums[-1] / len(fixings) - strikes))
