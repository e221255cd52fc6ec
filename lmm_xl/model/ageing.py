"""What a model implies for later years: the figures on which methods that fit equally well differ."""

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .model import Model


def terminal_correlation(model: Model, time: float, of_rates: bool = False) -> Floats:
    """The correlation built up by `time`, in years, among the forwards that have not fixed before it.

    It is of the logs of forward + shift; or with `of_rates`, of the forwards themselves, with their drifts frozen.
    """
    alive = model.resets >= time
    covariance = model.covariance(0.0, time)[np.ix_(alive, alive)]
    covariance = np.expm1(covariance) if of_rates else covariance
    deviations = np.sqrt(np.diag(covariance))
    matrix: Floats = np.clip(covariance / np.outer(deviations, deviations), -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def homogeneity_error(model: Model, steps: int) -> float:
    """How far the caplet vol curve moves as time passes: the root mean square change, as a decimal vol.

    The first `steps` vols of today are compared, by time to expiry, with those seen once `steps` periods have passed.
    """
    later = slice(steps, 2 * steps)
    variances = model.step_variances[later, steps:].sum(axis=1)
    vols = np.sqrt(variances / (model.resets[later] - model.resets[steps - 1]))
    today = np.sqrt(model.step_variances[:steps].sum(axis=1) / model.resets[:steps])
    return float(np.sqrt(np.mean((vols - today) ** 2)))
