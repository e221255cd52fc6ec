"""Svensson's curve (Packham 2005, 3.1 and 3.2), and its fit to quoted rates with no starting guess.

The instantaneous forward is beta0 + (beta1 + beta2 x1) exp(-x1) + beta3 x2 exp(-x2), where x is time over tau.
Parameters lie on the last axis, in the order of PARAMETERS, so that a history is fitted in one go.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Floats

from .quoted import Quoted

PARAMETERS = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")
GRID = 24  # trial values of each tau
# As the taus meet, the betas can grow without end and cancel. A beta of 100% costs as much as a miss of 0.01 bp.
RIDGE = 1e-12
SWEEPS = 30  # the most days that a better pair of taus is handed along
CHUNK = 100_000  # days times the curve's times, to bound memory


def log_discounts(parameters: Floats, times: Floats) -> Floats:
    """The log discount factors of Svensson's curve at times in years, [..., time]."""
    return _combined(parameters[..., :4], _terms(parameters[..., 4:], times))


def tau_limits(quoted: Quoted) -> tuple[float, float]:
    """The least and the most that a fitted tau may be, in years.

    A hump far outside the quotes is not seen by them, and would only make the curve wild there.
    """
    return max(float(quoted.ends.min()) / 3, 0.02), max(2 * float(quoted.ends.max()), 1.0)


def fit(quoted: Quoted, rates: Floats, taus: Floats | None = None, starts: int = 24) -> Floats:
    """Svensson's parameters, [day, parameter], by least squares on decimal rates, [day, quote].

    With `taus`, only the betas are fitted. The rates are all but linear in the betas, so the search is over the taus,
    from the best `starts` local minima on a grid.
    """
    free = 6 if taus is None else 4
    if rates.shape[1] < free:
        raise LmmError(f"a Svensson fit of {free} parameters needs as many quotes, not {rates.shape[1]}. Add some.")
    rows, found = max(CHUNK // len(quoted.times) // starts, 1), []
    with np.errstate(all="ignore"):
        for first in range(0, len(rates), rows):
            progress.report(first / len(rates))
            found.append(_fit(quoted, rates[first : first + rows], taus, starts))
    return np.concatenate(found)


def _terms(taus: Floats, times: Floats) -> Floats:
    """The log discount factor that a unit of each beta gives."""
    x = times / taus[..., None]
    falls = taus[..., None] * np.expm1(-x)
    humps = falls + times * np.exp(-x)
    return np.concatenate([np.broadcast_to(-times, falls[..., :1, :].shape), falls[..., :1, :], humps], axis=-2)


def _combined(weights: Floats, terms: Floats) -> Floats:
    return np.asarray((weights[..., None, :] @ terms)[..., 0, :])


def _solved(matrices: Floats, vectors: Floats) -> Floats:
    # Rates that no curve comes near can overflow. Such a trial gets a cost of infinity, and is not taken.
    usable = (np.linalg.det(matrices) > 0)[:, None, None]
    return np.asarray(np.linalg.solve(np.where(usable, matrices, np.eye(vectors.shape[1])), vectors[..., None])[..., 0])


def _best_betas(quoted: Quoted, rates: Floats, taus: Floats, near: Floats) -> tuple[Floats, Floats, Floats]:
    """The parameters, curve and cost at these taus, with the rates taken as linear around the curve `near`."""
    terms = _terms(taus, quoted.times)
    slopes = quoted.slopes(near, np.concatenate([terms, near[:, None]], axis=1))
    design, aim = slopes[:, :4], rates - quoted.rates(near) + slopes[:, 4]
    betas = _solved(design @ design.mT + RIDGE * np.eye(4), _combined(aim, design.mT))
    logs = _combined(betas, terms)
    cost = ((quoted.rates(logs) - rates) ** 2).sum(axis=1) + RIDGE * (betas**2).sum(axis=1)
    return np.hstack([betas, taus]), logs, np.where(np.isfinite(cost), cost, np.inf)


def _fit(quoted: Quoted, rates: Floats, taus: Floats | None, starts: int) -> Floats:
    grid = np.geomspace(*tau_limits(quoted), GRID)
    first = np.tile(grid[[GRID // 2, 3 * GRID // 4]] if taus is None else taus, (len(rates), 1))
    logs = -np.median(rates, axis=1, keepdims=True) * quoted.times
    for _ in range(3 if taus is None else 12):
        parameters, logs, _ = _best_betas(quoted, rates, first, logs)
    if taus is not None:
        return parameters
    days = np.arange(len(rates))
    trials = _hollows(quoted, rates, logs, grid, starts).reshape(-1, 2)
    parameters, costs = _descend(quoted, rates.repeat(starts, axis=0), trials, logs.repeat(starts, axis=0))
    best = days * starts + costs.reshape(-1, starts).argmin(axis=1)
    parameters, costs = parameters[best], costs[best]
    # A day that missed the hollow which its neighbour found would show a move that the market never made.
    fresh = days
    for _ in range(SWEEPS if len(rates) > 1 else 0):
        before = costs.copy()
        for step in (1, -1):
            tried = (fresh + step) % len(rates)
            others, other_costs = _descend(quoted, rates[tried], parameters[fresh, 4:], logs[tried])
            better = other_costs < costs[tried]
            parameters[tried[better]], costs[tried[better]] = others[better], other_costs[better]
        if not (fresh := np.flatnonzero(costs < 0.99 * before)).size:
            break
    return np.asarray(parameters)


def _hollows(quoted: Quoted, rates: Floats, logs: Floats, grid: Floats, count: int) -> Floats:
    """For each day, the best pairs of taus that beat their neighbours on the grid, and then the best of the rest."""
    pairs = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1).reshape(-1, 2)
    typical = np.median(logs, axis=0)
    designs = quoted.slopes(typical, _terms(pairs, quoted.times))
    aims = rates - quoted.rates(logs) + quoted.slopes(typical, logs)
    ridge = np.broadcast_to(np.sqrt(RIDGE) * np.eye(4), (len(pairs), 4, 4))
    bases = np.linalg.qr(np.concatenate([designs.mT, ridge], axis=1)).Q[:, :-4]
    costs = ((aims**2).sum(axis=1) - ((aims @ bases) ** 2).sum(axis=2)).T
    padded = np.pad(costs.reshape(-1, GRID, GRID), ((0, 0), (1, 1), (1, 1)), constant_values=np.inf)
    lowest = sliding_window_view(sliding_window_view(padded, 3, axis=1).min(axis=-1), 3, axis=2).min(axis=-1)
    return np.asarray(pairs[np.lexsort((costs, costs > lowest.reshape(costs.shape)))[:, :count]])


def _descend(quoted: Quoted, rates: Floats, taus: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt in the log taus. Solving for the betas at each trial keeps it on the valley's floor."""
    low, high = tau_limits(quoted)
    for _ in range(2):
        parameters, logs, costs = _best_betas(quoted, rates, taus, logs)
    damping, left = np.ones(len(rates)), np.flatnonzero(np.isfinite(costs))
    for _ in range(100):
        if not left.size:
            break
        betas, taus, near = parameters[left, :4], parameters[left, 4:], logs[left]
        terms, x = _terms(taus, quoted.times), quoted.times / taus[..., None]
        moves = betas[:, 2:, None] * (terms[:, 2:] + quoted.times * x * np.exp(-x))
        moves[:, 0] += betas[:, 1, None] * terms[:, 2]
        slopes = quoted.slopes(near, np.concatenate([terms, moves], axis=1))
        gradient = _combined(quoted.rates(near) - rates[left], slopes.mT)
        gradient[:, :4] += RIDGE * betas
        held = np.where(gradient[:, 4:] > 0, taus <= low, taus >= high)
        brakes = np.hstack([np.full(betas.shape, RIDGE), (damping * costs)[left, None] + held])
        step = _solved(slopes @ slopes.mT + brakes[..., None] * np.eye(6), gradient)[:, 4:].clip(-1, 1)
        trial = _best_betas(quoted, rates[left], (taus * np.exp(-step)).clip(low, high), near)
        gain = 1 - trial[2] / costs[left]
        taken = gain > 0
        parameters[left[taken]], logs[left[taken]], costs[left[taken]] = (part[taken] for part in trial)
        damping[left] *= np.where(taken, 0.25, 8.0)
        left = left[(abs(gain) > 1e-7) & (abs(step).max(axis=1) > 1e-7)]
    return parameters, costs
