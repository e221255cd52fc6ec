"""Rank reduction and repair of 120 forwards, beside QuantLib's Python package. Errors are sums of squares.

Our side is timed twice: from numbers, as QuantLib's is, and as the whole worksheet function, from cells to cells.
"""

import numpy as np
import QuantLib as ql
from timing import best, fresh, machine

from lmm_xl.market.correlation.rank import REDUCTIONS, is_global, reduced, squared_error
from lmm_xl.market.correlation.repair import nearest_valid
from lmm_xl.numerics.blas import one_thread

FACTORS = 3
RESETS = np.arange(1, 121) / 4
MATRIX = 0.3 + 0.7 * np.exp(-0.1 * abs(RESETS[:, None] - RESETS))
NOISE = np.triu(np.random.default_rng(0).normal(0, 0.03, MATRIX.shape), 1)
BROKEN = np.clip(MATRIX + NOISE + NOISE.T, -1, 1)


def cells(matrix: np.ndarray) -> list[list[object]]:
    return [["reset", *RESETS.tolist()], *np.c_[RESETS, matrix].tolist()]


def quantlib_reduction() -> tuple[float, np.ndarray]:
    """Its rankReducedSqrt, which Python reaches only through a market model: here with one step and unit vols."""
    times, ones = [*RESETS.tolist(), RESETS[-1] + 0.25], [1.0] * len(RESETS)
    evolution, correlation = (
        ql.EvolutionDescription(times, times[:1]),
        ql.ExponentialForwardCorrelation(times, 0.3, 0.1),
    )

    def model() -> ql.MarketModel:
        return ql.AbcdVol(0, 0, 1, 1, ones, correlation, evolution, FACTORS, [0.04] * len(ones), [0.0] * len(ones))

    kept = model()  # the root points into it
    return best(model, repeats=5)[0], np.array([list(row) for row in kept.pseudoRoot(0)]) / np.sqrt(RESETS[0])


def reduction() -> None:
    seconds, theirs = quantlib_reduction()
    assert squared_error(reduced(MATRIX, FACTORS, "principal components"), theirs @ theirs.T) < 1e-12
    print(f"{len(RESETS)} forwards to {FACTORS} factors")
    print(f"  QuantLib, with its model's set-up: {1e3 * seconds:.0f} ms, error {squared_error(theirs, MATRIX):.2f}")
    table = cells(MATRIX)
    for method in REDUCTIONS:
        loadings = reduced(MATRIX, FACTORS, method)
        engine, whole = best(
            lambda m=method: reduced(MATRIX, FACTORS, m),
            lambda m=method: fresh("CORR_RANK", table, FACTORS, m),
            repeats=5,
        )
        proof = ", proven optimal" * is_global(loadings, MATRIX)
        error = squared_error(loadings, MATRIX)
        print(f"  {method}: {1e3 * engine:.0f} ms, {1e3 * whole:.0f} ms in cells, error {error:.2f}{proof}")


def repair() -> None:
    given, table = ql.Matrix(BROKEN.tolist()), cells(BROKEN)
    roots = []
    (seconds,) = best(lambda: roots.append(ql.pseudoSqrt(given, ql.SalvagingAlgorithm.Higham)), repeats=1)
    engine, whole = best(lambda: nearest_valid(BROKEN), lambda: fresh("CORR_REPAIR", table), repeats=5)
    root = np.array([list(row) for row in roots[0]])
    theirs, diagonal = squared_error(root, BROKEN), abs(np.sum(root**2, axis=1) - 1).max()
    print("The nearest valid matrix")
    print(f"  QuantLib, Higham: {1e3 * seconds:.0f} ms, error {theirs:.4f}, diagonal off by up to {diagonal:.2g}")
    error = np.sum((nearest_valid(BROKEN) - BROKEN) ** 2)
    print(f"  lmm-xl: {1e3 * engine:.0f} ms, {1e3 * whole:.0f} ms in cells, error {error:.4f}")


if __name__ == "__main__":
    print(f"{machine()}, QuantLib {ql.__version__}")
    with one_thread():
        reduction()
        repair()
