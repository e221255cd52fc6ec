"""Broadie and Glasserman's stochastic mesh, in the reduced state (Gatarek 12.2)."""

import numpy as np

from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Floats

from .rule import ExercisePaths, Hedged, earned
from .two_variable_state import GRID, Step, Tabulated, fit_states

FEWEST_NODES, MOST_NODES = 1024, 4096
BLOCK = 256  # next nodes at a time, so that their densities stay in the cache


def expectations(step: Step, origins: Floats, masses: Floats, nodes: Floats, sizes: Floats, values: Floats) -> Floats:
    """From each origin, the mesh's estimate of the mean of the values at the next date's nodes.

    The first origins are this date's nodes. `masses` and `sizes` weigh the two dates' nodes into the step's measure. A
    node's weight is its density from the origin over its mean density from this date's nodes. Gatarek leaves out that
    division, and so counts twice the crowding of nodes near the middle.
    """
    root = np.linalg.cholesky(step.covariance)
    root[1, 1] = (
        root.diagonal().max()
    )  # a slope that hardly moves would leave a node no neighbour but its own successor
    whiten = np.linalg.inv(root)
    means, ends = whiten @ step.mean(origins), whiten @ nodes
    left = np.column_stack([*means, -np.sum(means**2, axis=0) / 2, np.ones(means.shape[1])])
    right = np.array([*ends, np.ones(ends.shape[1]), -np.sum(ends**2, axis=0) / 2])
    x, y = ends
    terms = np.array([np.ones_like(x), x, y, x * x, x * y, y * y, values, values * x, values * y]) * sizes
    sums = np.zeros((len(left), len(terms)))
    for first in range(0, len(x), BLOCK):
        densities = np.exp(np.maximum(left @ right[:, first : first + BLOCK], -200))
        sums += densities @ (terms[:, first : first + BLOCK] / (masses @ densities[: len(masses)])).T
    _, mx, my, xx, xy, yy, mean, vx, vy = (sums / sums[:, :1]).T
    # The weighted nodes miss the step's known mean. A local line corrects for it; the ridge is for lone nodes.
    xx, xy, yy, vx, vy = xx - mx * mx + 0.01, xy - mx * my, yy - my * my + 0.01, vx - mean * mx, vy - mean * my
    dx, dy = means[0] - mx, means[1] - my
    correction = (dx * (yy * vx - xy * vy) + dy * (xx * vy - xy * vx)) / (xx * yy - xy * xy)
    return np.asarray(np.maximum(mean + correction, 0))


def fit_mesh(paths: ExercisePaths, hedged: Hedged) -> Tabulated:
    """The exercise policy of a stochastic mesh whose nodes are the first of these paths (Gatarek 12.2)."""
    states, steps = fit_states(paths)
    count = min(max(paths.swaps.shape[1] // 8, FEWEST_NODES), MOST_NODES)
    rates = [paths.rates(date, slice(count)) for date in range(len(states))]
    nodes, annuities = [state.of(each) for state, each in zip(states, rates, strict=True)], paths.annuities[:, :count]
    values, tables = np.maximum(-rates[-1][0], 0), np.zeros((len(steps), GRID.shape[1]))
    for date, step in reversed(list(enumerate(steps))):
        origins = np.hstack([nodes[date], GRID])
        shrinkage = step.shrinkage(origins)
        masses = annuities[date] * shrinkage[:count]
        waiting = shrinkage * expectations(step, origins, masses, nodes[date + 1], annuities[date + 1], values)
        values, tables[date] = np.maximum(waiting[:count] - rates[date][1], 0), waiting[count:]
        progress.report(1 - date / len(steps))
    policy = Tabulated(states, tables)
    earned(policy, paths, hedged)
    return policy
