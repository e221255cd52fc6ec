"""Rank reduction and repair of 120 forwards, beside QuantLib's Python package. Errors are sums of squares.

Our side is timed twice: from numbers, as QuantLib's is, and as the whole worksheet function, from cells to cells.
"""

from functools import partial

import numpy as np
import QuantLib as ql
from timing import best, fresh, machine

from lmm_xl.market.correlation.rank import REDUCTIONS, is_global, reduced, squared_error, triangular_root, unit_rows
from lmm_xl.market.correlation.repair import nearest_valid
from lmm_xl.numerics.blas import one_thread

FACTORS, REPEATS = 3, 5
RESETS = np.arange(1, 121) / 4
MATRIX = 0.3 + 0.7 * np.exp(-0.1 * abs(RESETS[:, None] - RESETS))
NOISE = np.triu(np.random.default_rng(0).normal(0, 0.03, MATRIX.shape), 1)
BROKEN = np.clip(MATRIX + NOISE + NOISE.T, -1, 1)


def cells(matrix: np.ndarray) -> list[list[object]]:
    return [["reset", *RESETS.tolist()], *np.c_[RESETS, matrix].tolist()]


def numbers(matrix: ql.Matrix) -> np.ndarray:
    return np.array([list(row) for row in matrix])


def reduction() -> None:
    """QuantLib's principal components are the first columns of its spectral root. Cutting them out is not timed."""
    quantlib = partial(ql.pseudoSqrt, ql.Matrix(MATRIX.tolist()), ql.SalvagingAlgorithm.Spectral)
    (seconds,), theirs = best(quantlib, repeats=REPEATS), unit_rows(numbers(quantlib())[:, :FACTORS])
    assert squared_error(reduced(MATRIX, FACTORS, "principal components"), theirs @ theirs.T) < 1e-12
    print(f"{len(RESETS)} forwards to {FACTORS} factors")
    print(f"  QuantLib, principal components: {1e3 * seconds:.1f} ms, error {squared_error(theirs, MATRIX):.2f}")
    table = cells(MATRIX)
    for method in REDUCTIONS:
        loadings = reduced(MATRIX, FACTORS, method)
        engine, whole = best(
            lambda m=method: reduced(MATRIX, FACTORS, m),
            lambda m=method: fresh("CORR_RANK", table, FACTORS, m),
            repeats=REPEATS,
        )
        proof = ", proven optimal" * is_global(loadings, MATRIX)
        error = squared_error(loadings, MATRIX)
        print(f"  {method}: {1e3 * engine:.1f} ms, {1e3 * whole:.0f} ms in cells, error {error:.2f}{proof}")


def repair() -> None:
    """QuantLib gives a root of the matrix, so our engine is charged for one too."""
    quantlib, table = partial(ql.pseudoSqrt, ql.Matrix(BROKEN.tolist()), ql.SalvagingAlgorithm.Higham), cells(BROKEN)
    seconds, engine, whole = best(
        quantlib, lambda: triangular_root(nearest_valid(BROKEN)), lambda: fresh("CORR_REPAIR", table), repeats=REPEATS
    )
    root = numbers(quantlib())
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
