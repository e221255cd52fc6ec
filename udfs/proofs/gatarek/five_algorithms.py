"""Tables 13.21, 13.22 and 13.24 of Gatarek, Bachert and Maksymiuk (2006): five regression algorithms, and their errors.

The algorithms are the engine's. The paths and the basis are Gatarek's: Euler steps on the rates under the measure of
the 10-year bond, and polynomials in the Brownian motion.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import ndtr

from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.pricing.exercise.regression import Regressors, decisions, fit_rule, roll_back, stop

from ...functions.formulas import constant
from ..proof import Proof, published
from .ten_paths import ACCRUAL, RATE, evolve

PATHS, STEPS = 5000, 4  # and steps a period
FIRST, END, NUMERAIRE = 9, 15, 20  # in periods
DATES, REPEATS = END - FIRST, 16
DEGREES = {"21": 10, "22": 20}
COMPARED = ("13.1", "13.2", "13.3")  # the other two, as Gatarek states them, do not give its numbers


def _step(rates: Floats, w: Floats, periods: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    half = random.standard_normal((periods * STEPS, PATHS // 2)) * np.sqrt(ACCRUAL / STEPS)
    shocks = np.hstack([half, -half])
    return evolve(rates, shocks, ACCRUAL / STEPS), w + shocks.sum(axis=0)


def _exercise(rates: Floats) -> Floats:
    """In units of the numeraire, from the forwards that are left."""
    bonds = np.cumprod(1 + ACCRUAL * rates[::-1], axis=0)[NUMERAIRE - END - 1 :]
    return np.asarray(np.maximum(bonds[-1] - bonds[0] - ACCRUAL * RATE * bonds[:-1].sum(axis=0), 0))


def _scenarios(random: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """By date and path: exercise values and the Brownian motion, then both after a redrawn last step."""
    rates, w = _step(np.full((NUMERAIRE - FIRST, PATHS), RATE), np.zeros(PATHS), FIRST, random)
    rows = [(_exercise(rates), w) * 2]
    for _ in range(DATES - 1):
        (rates, w), (others, other_w) = [_step(rates[1:], w, 1, random) for _ in range(2)]
        rows.append((_exercise(rates), w, _exercise(others), other_w))
    exercise, motion, redrawn, redrawn_motion = np.swapaxes(rows, 0, 1)
    return exercise, motion, redrawn, redrawn_motion


def _prices(first: tuple[Floats, ...], second: tuple[Floats, ...], degree: int) -> list[float]:
    exercise, w, redrawn, redrawn_w = first

    def basis(motion: Floats) -> list[Regressors]:
        """Powers this high cannot be told apart in floating point. Chebyshev's polynomials span the same."""
        scaled = motion / abs(w).max(axis=1, keepdims=True)
        return [Regressors(np.arange(PATHS), chebvander(row, degree).T) for row in scaled]

    own, fresh, ahead = basis(w).__getitem__, basis(second[1]), list(zip(redrawn, basis(redrawn_w), strict=True))
    rule = fit_rule(exercise, own)
    followed = stop(decisions(lambda date: fresh[date].stops(second[0][date], rule[date]), second[0]), second[0])[1]
    variants = ((True, None), (False, None), (False, ahead.__getitem__), (True, ahead.__getitem__))
    values = [roll_back(exercise, own, *variant).values[0] for variant in variants]
    return [100 * each.mean() / (1 + ACCRUAL * RATE) ** NUMERAIRE for each in (values[0], followed, *values[1:])]


def repeated(repeats: int, degrees: tuple[int, ...]) -> Floats:
    """Prices in percent, by repeat, degree and algorithm. Each set of paths is the second set of the one before."""
    random, found = np.random.default_rng(1), []
    first = _scenarios(random)
    with one_thread():
        for _ in range(repeats):
            second = _scenarios(random)
            found.append([_prices(first, second, degree) for degree in degrees])
            first = second
    return np.array(found)


def tables_13_21_and_22() -> Proof:
    title = f"A Bermudan by three regressions: the mean of {REPEATS} runs of 5,000 paths, in percent"
    proof = Proof("Tables 13.21, 13.22", title, "algorithm")
    for (table, degree), means in zip(
        DEGREES.items(), repeated(REPEATS, (*DEGREES.values(),)).mean(axis=0), strict=True
    ):
        for row, mean in zip(published("gatarek", f"table_13_{table}"), means.tolist(), strict=True):
            if row["algorithm"] in COMPARED:
                error = float(row["stdev_single_pct"]) * (1 / REPEATS + 1 / 100) ** 0.5  # ours and Gatarek's
                proof.check(
                    row["algorithm"], f"degree {degree}", row["average_pct"], constant(mean), round(3 * error, 2)
                )
    return proof


def table_13_24() -> Proof:
    proof = Proof("Table 13.24", "The bias of one decision, where estimates have standard normal errors", "holding on")
    for row in published("gatarek", "table_13_24"):
        gap = abs(float(row["c"]) - float(row["u"]))
        low = float(gap * ndtr(-gap))
        high = float(np.exp(-gap * gap / 2) / np.sqrt(2 * np.pi)) - low
        proof.check(row["u"], "one estimate", row["error_same_estimator"], constant(high), 1e-6)
        proof.check(row["u"], "independent estimates", row["error_independent_estimators"], constant(low), 1e-6)
    return proof
