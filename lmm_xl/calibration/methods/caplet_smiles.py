"""A smile for each forward, fitted to caps and caplets at all their strikes at once, so that none needs stripping.

A smile's parameters are free at each quoted maturity, linear between those and level outside them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lmm_xl.calibration.options import SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.smile_targets import SmileTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.volatility import hats
from lmm_xl.numerics.arrays import Floats

from .exposures import roughness


@dataclass(frozen=True)
class Search:
    """How a fit is run: the step of its finite differences, its tolerance, and its most evaluations."""

    bump: float
    tolerance: float
    trials: int


BY_FORMULA, BY_SIMULATION = Search(1e-6, 1e-7, 100), Search(0.01, 0.003, 12)

# From the parameters by caplet, the shared ones, and each caplet's forward, strike and expiry: its time value.
Pricer = Callable[[Floats, Floats, Floats, Floats, Floats], Floats]


@dataclass(frozen=True)
class Unknown:
    """One parameter of a smile, with its start and bounds. Bounds that are equal fix it at its start.

    `start` is one number, or one for each forward. `cost` penalises its slope across forwards, or for a shared
    parameter its distance from the start.
    """

    start: float | Floats
    lower: float
    upper: float
    cost: float

    @property
    def free(self) -> bool:
        """Whether it is fitted."""
        return self.lower < self.upper


def fit_caplet_smiles(
    problem: Problem,
    targets: SmileTargets,
    pricer: Pricer,
    own: list[Unknown],
    shared: list[Unknown],
    search: Search = BY_FORMULA,
    rough: Pricer | None = None,
) -> tuple[Floats, Floats, Floats]:
    """Fit the parameters that each forward has of its `own`, and those that are `shared`, to the caps.

    It gives the first by forward up to the last caplet, then the shared ones, then each quote's residual. `rough` is a
    quicker pricer, for the derivatives.
    """
    from scipy.linalg import block_diag
    from scipy.optimize import least_squares
    from scipy.sparse import csr_array

    rows, periods, annuities = targets.caps.legs
    terms = problem.periods.forwards[periods], targets.strikes[rows], problem.periods.lives[periods]
    periods = np.maximum(periods, 1)  # period 0 has the next one's smile
    add = csr_array((annuities, (rows, np.arange(len(rows)))))
    ends = np.unique(np.maximum(targets.caps.last, 1)) - 1
    knots, count = problem.resets[ends], ends[-1] + 1
    spread = hats(knots, problem.resets[:count])
    fixed = np.column_stack([np.broadcast_to(each.start, len(problem.resets))[:count] for each in own])
    free = [i for i, each in enumerate(own) if each.free]
    common = [i for i, each in enumerate(shared) if each.free]

    def unpack(x: Floats) -> tuple[Floats, Floats]:
        by_forward, whole = fixed.copy(), np.array([each.start for each in shared], dtype=np.float64)
        by_forward[:, free] = spread @ x[: len(free) * len(knots)].reshape(len(free), -1).T
        whole[common] = x[len(free) * len(knots) :]
        return by_forward, whole

    start = np.concatenate([*(fixed[ends, i] for i in free), [shared[i].start for i in common]])
    every = [own[i] for i in free for _ in knots] + [shared[i] for i in common]
    lower, upper = np.array([(each.lower, each.upper) for each in every]).T
    slope = roughness(knots)[0] if len(knots) > 1 else np.empty((0, 1))
    penalty = block_diag(*(own[i].cost * slope for i in free), np.diag([shared[i].cost for i in common]))
    penalty, anchor = (
        problem.options[SMOOTHING] * penalty,
        np.where(np.arange(len(start)) < len(free) * len(knots), 0, start),
    )

    @lru_cache(1)  # the Jacobian is asked for where the residuals just were
    def caplets(x: tuple[float, ...]) -> Floats:
        by_forward, whole = unpack(np.array(x))
        return pricer(by_forward[periods - 1], whole, *terms)

    def residuals(x: Floats) -> Floats:
        return np.append(targets.residuals(add @ caplets(tuple(x))), penalty @ (x - anchor))

    def jacobian(x: Floats) -> Floats:
        by_forward, whole = unpack(x)
        by_caplet = by_forward[periods - 1]
        base = rough(by_caplet, whole, *terms) if rough else caplets(tuple(x))

        def change(moved: Floats, moved_whole: Floats) -> Floats:
            return np.nan_to_num((rough or pricer)(moved, moved_whole, *terms) - base)[:, None] / search.bump

        columns = [change(by_caplet + search.bump * np.eye(len(own))[i], whole) * spread[periods - 1] for i in free]
        columns += [change(by_caplet, whole + search.bump * np.eye(len(shared))[i]) for i in common]
        return np.vstack([targets.slopes(add @ base)[:, None] * (add @ np.hstack(columns)), penalty])

    with np.errstate(all="ignore"):
        found = least_squares(
            residuals,
            np.clip(start, lower, upper),
            jacobian,
            (lower, upper),
            ftol=search.tolerance,
            max_nfev=search.trials,
        )
    return *unpack(found.x), found.fun[: len(targets.quotes)]


def rough_vols(problem: Problem, targets: SmileTargets) -> Floats:
    """A first guess at each forward's vol, to start a search: the flat vol nearest the money, in the model's type."""
    rows = [targets.nearest[span] for span in sorted(targets.nearest, key=lambda term: (term[0] + term[1]).years)]
    with np.errstate(all="ignore"):
        vols = problem.caps([targets.quotes[row] for row in rows]).flat_vols(problem.vol_type, targets.values[rows])
    for row in np.flatnonzero(np.isnan(vols)):
        raise LmmError(
            "no vol of the model gives this price. Check the quote's unit, or set a larger 'model shift'.",
            targets.quotes[rows[row]].place,
        )
    return np.interp(np.arange(1, len(problem.periods)), targets.caps.last[rows], vols)
