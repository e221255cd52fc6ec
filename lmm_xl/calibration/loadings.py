"""The model's factor loadings: from the user's matrix, or from a form whose free parameters a method fits."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..correlation.forms import Exponential
from ..correlation.rank import optimal_loadings, principal_axes
from ..model.model import Model
from ..model.swaptions import swaption_vols
from ..model.volatility import Volatility
from .market import Market
from .targets import SwaptionTargets

LONG_RUN, DECAY = "long run correlation", "correlation decay"
# Typical value, and bounds. Swaptions say little about correlation: left alone, a fit buys a sliver of accuracy by
# making every forward move as one. A step of 0.3, or of a factor e, costs as much as one quote missed by PULL.
PARAMETERS = {LONG_RUN: (0.4, 0.0, 0.9), DECAY: (0.1, 0.01, 1.0)}
PULL = 0.02
RESET_TOLERANCE = 1e-4


def given_on_grid(market: Market) -> Floats | None:
    """The user's matrix on the model's resets, if it has a row for each."""
    given = market.correlation
    if given is None:
        return None
    rows = abs(given.resets - market.resets[:, None]).argmin(axis=1)
    if abs(given.resets[rows] - market.resets).max() > RESET_TOLERANCE:
        return None
    return np.asarray(given.matrix[np.ix_(rows, rows)])


class Loadings:
    """Loadings as a function of the free parameters, of which there may be none. The decay is fitted in logs."""

    def __init__(self, market: Market, fitted: bool = True) -> None:
        options, given = market.options, market.correlation
        self._market = market
        self._matrix = given_on_grid(market)
        self._last: Floats | None = None
        chosen = {LONG_RUN: options.long_run_correlation, DECAY: options.correlation_decay}
        if given is not None and self._matrix is None:
            form = Exponential.fit(given.resets, given.matrix)
            chosen = {LONG_RUN: form.long_run, DECAY: form.decay}
        self._fixed = {name: PARAMETERS[name][0] if value is None else value for name, value in chosen.items()}
        fits = fitted and given is None and market.swaption_targets and min(options.factors, len(market.resets)) > 1
        self.free = [name for name, value in chosen.items() if fits and value is None]
        table = [np.log(PARAMETERS[name]) if name == DECAY else PARAMETERS[name] for name in self.free]
        self.start, self.lower, self.upper = np.array(table, dtype=np.float64).reshape(-1, 3).T

    def parameters(self, x: Floats) -> Mapping[str, float]:
        if self._matrix is not None:
            return {}
        return self._fixed | {n: float(np.exp(v) if n == DECAY else v) for n, v in zip(self.free, x, strict=True)}

    def at(self, x: Floats) -> Floats:
        """Each reduction starts from the last, so that nearby parameters give nearby loadings."""
        if self._last is None or self.free:
            matrix = self._matrix
            if matrix is None:
                matrix = Exponential(*self.parameters(x).values()).matrix(self._market.resets)
            self._last = optimal_loadings(matrix, self._market.options.factors, self._last)
        return self._last

    def slopes(self, x: Floats, loadings: Floats) -> list[Floats]:
        """The derivative of the loadings in each parameter. The reduction has no closed form, so this is a bump."""
        slopes = []
        for unit in np.eye(len(x)):
            self._last = loadings
            bumped = self.at(x + 1e-3 * unit)
            left, _, right = np.linalg.svd(bumped.T @ loadings)
            slopes.append((bumped @ left @ right - loadings) / 1e-3)  # less any rotation, which changes nothing
        self._last = loadings
        return slopes

    def pull(self, x: Floats) -> tuple[Floats, Floats]:
        """Residuals that draw the parameters to their typical values, and their slopes."""
        slopes = PULL / np.array([1.0 if name == DECAY else 0.3 for name in self.free])
        return slopes * (x - self.start), np.diag(slopes)

    def model(self, volatility: Volatility, x: Floats) -> Model:
        return self._market.model(volatility, principal_axes(self.at(x)), self.parameters(x))


def with_correlation(market: Market, volatility: Volatility) -> Model:
    """The model for vols that the caplets have settled. The swaptions then choose the free correlation parameters."""
    loadings = Loadings(market)
    if not loadings.free:
        return loadings.model(volatility, loadings.start)
    from scipy.optimize import least_squares

    targets = SwaptionTargets(market)

    def residuals(x: Floats) -> Floats:
        vols = swaption_vols(market.model(volatility, loadings.at(x)), targets.swaps)
        return np.append(targets.residuals(vols), loadings.pull(x)[0])

    def jacobian(x: Floats) -> Floats:
        base = residuals(x)
        return np.column_stack([(residuals(x + 1e-3 * unit) - base) / 1e-3 for unit in np.eye(len(x))])

    found = least_squares(residuals, loadings.start, jacobian, (loadings.lower, loadings.upper), ftol=1e-7, max_nfev=50)
    return loadings.model(volatility, found.x)
