"""Levenberg-Marquardt with bounds, for many small problems at once."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints

# From the problems' indices and points (trial, problem, unknown): the misses (trial, problem, quote).
Misses = Callable[[Ints, Floats], Floats]

BUMP = 1e-7
EXACT = 1e-26  # a sum of squares that is only rounding
SETTLED = 1e-10  # the share of the sum of squares that another step might still remove


def minimise(misses: Misses, start: Floats, lowest: Floats, highest: Floats, steps: int) -> tuple[Floats, Floats]:
    """The best points, a row for each problem, and their sums of squares. Unknowns should be of order 1."""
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
    totals, gradients, hessians = expand(rows, points)
    damping = np.full(len(start), 1e-4)
    rows = rows[np.isfinite(totals)]
    for _ in range(steps):
        at, gradient = points[rows], gradients[rows]
        free = ~((at <= lowest) & (gradient > 0) | (at >= highest) & (gradient < 0))
        hessian, gradient = hessians[rows] * free[:, :, None] * free[:, None, :], gradient * free
        diagonal = np.einsum("ijj->ij", hessians[rows]) + 1e-30
        system = hessian + identity * (damping[rows, None] * diagonal)[:, :, None]
        move = -np.linalg.solve(system, gradient[:, :, None])[:, :, 0]
        # Damping shrinks the gain in sight, so it must not be taken for convergence.
        hope = -(move * gradient).sum(axis=1) * (1 + damping[rows])
        going = (hope > SETTLED * totals[rows] + EXACT) & (damping[rows] < 1e8)
        rows, trial = rows[going], np.clip(at + move, lowest, highest)[going]
        if not rows.size:
            break
        total, gradient, hessian = expand(rows, trial)
        better = total < totals[rows]
        damping[rows] = np.where(better, np.maximum(damping[rows] / 8, 1e-14), damping[rows] * 6)
        taken = rows[better]
        points[taken], totals[taken] = trial[better], total[better]
        gradients[taken], hessians[taken] = gradient[better], hessian[better]
    return points, totals
