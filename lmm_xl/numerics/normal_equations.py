"""Levenberg-Marquardt with bounds, for one large problem whose penalties keep it well conditioned.

It solves the normal equations by Cholesky's method, where SciPy takes a singular value decomposition in each step.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Floats

TRIALS = 100
# What another step might still remove, as a share of the sum of squares; and of what the first step might, as a fit
# that starts from a nearby one is wanted for its difference from that.
SETTLED, OF_FIRST, ROUNDING = 1e-10, 1e-7, 1e-17
LONGEST_MOVE = 1.0  # of any unknown in one step
MEMORY = 4  # earlier steps that speed up the next


def solve(
    residuals: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats],
    roughly: float = 0.0,
    steps: int = TRIALS,
) -> Floats | None:
    """The unknowns within the bounds that make the sum of squared residuals least, or None if that is not found.

    Unknowns should be of order 1. Misses that remain make Gauss-Newton steps shrink only in a constant ratio, so the
    last few are extrapolated, as in Anderson's method.

    For a fit that a later one carries on, it stops with a step that gains under `roughly` of the sum of squares, or
    after so many `steps`.
    """
    x, damping, first_gain = np.clip(start, *bounds), 0.0, 0.0
    misses = residuals(x)
    slopes: Floats | None = None
    history: list[tuple[Floats, Floats]] = []
    for _ in range(TRIALS):
        if slopes is None:
            slopes = jacobian(x)
            gradient, hessian = misses @ slopes, slopes.T @ slopes
        try:
            move = _step(hessian, gradient, damping, bounds[0] - x, bounds[1] - x)
        except np.linalg.LinAlgError:
            return None
        total, gain = float(misses @ misses), float(-move @ gradient)
        first_gain, settled = first_gain or gain, abs(gain) <= SETTLED * total + 1e-26
        if settled and not damping and gain <= OF_FIRST * first_gain + ROUNDING * total + 1e-26:
            return np.asarray(np.clip(x + move, *bounds))
        longest = abs(move).max()
        if gain < roughly * total and not damping and longest < LONGEST_MOVE:
            return np.asarray(np.clip(x + move, *bounds))
        history = [*history[-MEMORY:], (x, move)] if longest < LONGEST_MOVE / 4 and not damping else []
        trial = _extrapolated(history, hessian) if len(history) > 1 else x + move / max(1, longest / LONGEST_MOVE)
        trial = np.clip(trial, *bounds)
        if (new := residuals(trial)) @ new < total * (1 + SETTLED * settled):
            x, misses, slopes, damping = trial, new, None, damping / 10 if damping > 1e-5 else 0.0
            if not (steps := steps - 1):
                return x
        elif len(history) > 1:
            history = []
        else:
            damping = max(10 * damping, 1e-4)
    return None


def _step(hessian: Floats, gradient: Floats, damping: float, lowest: Floats, highest: Floats) -> Floats:
    """The Gauss-Newton move. An unknown that would cross its bound stops there, and the others are solved again."""
    from scipy.linalg import cho_factor, cho_solve

    free = ~((lowest >= 0) & (gradient > 0) | (highest <= 0) & (gradient < 0))
    move = np.zeros(len(gradient))
    while True:
        system = hessian.copy() if free.all() else hessian[np.ix_(free, free)]
        system.flat[:: len(system) + 1] += damping + 1e-14
        move[free] = 0.0
        factor = cho_factor(system.T, overwrite_a=True, check_finite=False)
        move[free] = -cho_solve(factor, (gradient + hessian @ move)[free], check_finite=False)
        crossing = (move < lowest) | (move > highest)
        if not crossing.any():
            return move
        move, free = np.clip(move, lowest, highest), free & ~crossing


def _extrapolated(history: list[tuple[Floats, Floats]], hessian: Floats) -> Floats:
    """The step from that mix of the last points whose own step promises the least gain."""
    points, moves = (np.array(each) for each in zip(*history, strict=True))
    changes = np.diff(moves, axis=0)
    weighted = changes @ hessian
    shares = np.linalg.lstsq(weighted @ changes.T, weighted @ moves[-1], rcond=1e-10)[0]
    return np.asarray(points[-1] + moves[-1] - shares @ (np.diff(points, axis=0) + changes))
