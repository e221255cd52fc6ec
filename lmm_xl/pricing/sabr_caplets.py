"""Caplets of a SABR market model by a simulation quick enough to fit with: each forward alone, in its own measure."""

from dataclasses import replace
from itertools import count

import numpy as np

from ..arrays import Floats
from ..model.model import Model
from ..model.options import time_values
from ..model.rebonato_white import Parameters, caplet_parameters, implied_vols
from ..model.smiles import Sabr
from ..progress import report
from ..simulation import sabr_kernel, sobol
from ..simulation.kernel import LANES
from ..simulation.normals import sobol_normals
from ..simulation.paths import LARGEST_VOL_VARIANCE
from ..vanilla.formulas import VolType

PATHS, STEPS = 32_768, 32
USUAL_CALLS = 15  # in one fit, for its progress
REACH = 2.5  # standard deviations. Too few paths go further, so there Hagan's formula keeps the error that it has here


class CapletSimulation:
    """Keeps the shapes of a model's vol and vol of vol, and scales them to the parameters that it is given."""

    def __init__(self, model: Model, seed: int) -> None:
        smile = model.smile
        assert isinstance(smile, Sabr)
        self._model, resets, widths = model, model.resets, np.diff(model.periods.resets)
        unit = replace(smile, scales=np.ones(len(resets)))
        vols = model.volatility.at(resets, resets) / model.caplet_vols[:, None]
        etas = unit.vol_of_vol.at(resets, resets) / caplet_parameters(model, unit).nu[:, None]
        # By forward: the variance of its rate and of its vol, and time. Each step takes an equal share of the three.
        by_period = np.tril(np.array([vols**2, etas**2, np.ones(vols.shape)])) * widths
        steps = []
        for forward in range(len(resets)):
            totals = np.pad(by_period[:, forward, : forward + 1].cumsum(axis=1), ((0, 0), (1, 0)))
            clock = np.mean(totals / totals[:, -1:], axis=0)
            steps.append([np.diff(np.interp(np.linspace(0, 1, STEPS + 1), clock, total)) for total in totals])
        variances, vol_variances, times = np.swapaxes(steps, 0, 1)
        self._sizes, self._etas, self._decays = (
            np.sqrt(variances),
            np.sqrt(vol_variances),
            np.exp(-smile.speed * times / 2),
        )
        self._calls = count()
        self._normals = np.empty((PATHS // LANES, STEPS, 2, LANES))
        bridge = sobol.brownian_bridge(np.arange(1.0, STEPS + 1), np.ones(2))
        key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        sobol_normals(key, 0, sobol.directions(), sobol.first_points(LANES), tuple(bridge), self._normals)

    def __call__(
        self, shift: float, rates: Floats, strikes: Floats, expiries: Floats, beta: float, given: Parameters
    ) -> Floats:
        """Time values, as `sabr_values` gives them."""
        report(1 - 1 / (1 + next(self._calls) / USUAL_CALLS))
        reach = REACH * self._model.caplet_vols[self._model.resets.searchsorted(expiries)] * np.sqrt(expiries)
        ratios = np.clip((strikes + shift) / (rates + shift), np.exp(-reach), np.exp(reach))
        values = np.empty(len(ratios))
        for expiry in np.unique(expiries):
            rows = np.flatnonzero(expiries == expiry)
            values[rows] = self._values(expiry, ratios[rows], beta, *(each[rows[0]] for each in given))
        ones = np.ones(len(ratios))
        near = VolType().implied(values, ones, ratios, expiries)
        formula = implied_vols(ones, ratios, expiries, beta, given)
        scales = implied_vols(ones, (strikes + shift) / (rates + shift), expiries, beta, given) / formula
        return time_values(
            shift, rates, strikes, expiries, np.where(np.isnan(near), formula, near) * np.nan_to_num(scales, nan=1.0)
        )

    def _values(self, expiry: float, strikes: Floats, beta: float, vol: float, rho: float, nu: float) -> Floats:
        """For a rate that starts at 1."""
        forward, fixings = self._model.resets.searchsorted(expiry), np.empty(PATHS)
        etas = np.minimum(nu * self._etas[forward], LARGEST_VOL_VARIANCE**0.5)
        sabr_kernel.alone(vol * self._sizes[forward], etas, rho, beta, self._decays[forward], self._normals, fixings)
        fixings.sort()
        below = fixings.searchsorted(strikes)
        sums = np.append(0.0, fixings.cumsum())
        puts = (strikes * below - sums[below]) / PATHS
        calls = puts + sums[-1] / PATHS - strikes
        return np.asarray(np.where(strikes < 1, puts, calls))
