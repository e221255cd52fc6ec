"""Levenberg-Marquardt with bounds, for many small problems at once."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Ints

# From the problems' indices and points (trial, problem, unknown): the misses (trial, problem, quote).
Misses = Callable[[Ints, Floats], Floats]

STEPS = 200
BUMP = 1e-7
EXACT = 1e-26  # a sum of squares that is only rounding
SETTLED = 1e-9  # the share of the sum of squares that another step might still remove
NEAR = 1e-6


def minimise(misses: Misses, start: Floats, lowest: Floats, highest: Floats, goals: Floats) -> tuple[Floats, Floats]:
    """Each problem's best point within the bounds, by problem and unknown, and its sum of squared misses.

    Unknowns should be of order 1. A problem is given up once it levels off far above its goal, which may be infinite.
    """
    size = start.shape[1]
    identity, bumps = np.eye(size), np.eye(size + 1, size, -1)[:, None, :]

    def expand(rows: Ints, at: Floats) -> tuple[Floats, Floats, Floats]:
        bump = BUMP * np.maximum(abs(at), 0.1) * np.where(at + BUMP > highest, -1, 1)
        found = misses(rows, at + bumps * bump)
        slopes = (found[1:] - found[0]).transpose(1, 0, 2) / bump[:, :, None]
        gradient, hessian = (slopes @ found[0][:, :, None])[:, :, 0], slopes @ slopes.transpose(0, 2, 1)
        total = np.einsum("ij,ij->i", found[0], found[0])
        return np.where(np.isfinite(total + hessian.sum(axis=(1, 2))), total, np.inf), gradient, hessian

    points, rows = start.copy(), np.arange(len(start))
    total, gradient, hessian = expand(rows, points)
    totals, at, damping = total.copy(), start, np.full(len(start), 1e-5)
    for _ in range(STEPS):
        free = ~((at <= lowest) & (gradient > 0) | (at >= highest) & (gradient < 0))
        diagonal = damping[:, None] * (hessian.diagonal(axis1=1, axis2=2) + 1e-30)
        system = hessian * (free[:, :, None] & free[:, None, :]) + identity * diagonal[:, :, None]
        move = -np.linalg.solve(system, (gradient * free)[:, :, None])[:, :, 0]
        trial = np.minimum(np.maximum(at + move, lowest), highest)
        # Damping shrinks the gain in sight, so it must not be taken for convergence.
        hope = -np.einsum("ij,ij->i", move, gradient) * (1 + damping)
        last = (hope < NEAR * total) & (np.einsum("ij,ij->i", move, move) < NEAR)  # too short a step to need a check
        points[rows], totals[rows] = np.where(last[:, None], trial, at), total
        going = (hope > SETTLED * total + EXACT) & (damping < 1e8) & ~last
        going &= (hope > total / 2) | (total < 10 * goals[rows])
        if not going.any():
            break
        if not going.all():
            rows, at, trial, damping = rows[going], at[going], trial[going], damping[going]
            total, gradient, hessian = total[going], gradient[going], hessian[going]
        new_total, new_gradient, new_hessian = expand(rows, trial)
        better = new_total < total
        damping = np.where(better, np.maximum(damping / 8, 1e-14), np.maximum(damping * 6, 1e-6))
        at, gradient = np.where(better[:, None], trial, at), np.where(better[:, None], new_gradient, gradient)
        total, hessian = np.minimum(new_total, total), np.where(better[:, None, None], new_hessian, hessian)
    return points, totals
