"""The separated approach of Gatarek, Bachert and Maksymiuk (2006), 8.2 and 8.3.

Gatarek's tables of vols count option time in 30/360, and its matrices in ACT/365.
"""

from functools import partial

import numpy as np

from lmm_xl.calibration.methods.separated import Separation
from lmm_xl.calibration.methods.triangle import Triangle, leading_vectors
from lmm_xl.model.swaptions import Swaps
from lmm_xl.numerics.arrays import Floats

from ...functions.formulas import Area, Formula, constant, lmm, lookup
from ..proof import Check, Proof, published
from .markets import MATRIX_WIDTH, SPARE, annual_market, check_matrix, market_of, rounded, span, swaptions, table

VOLS, MATRICES = "30/360", "ACT/365F"
SIZE = 10
YEARS = np.arange(1.0, SIZE + 1)
PERCENT = 0.006
BEST_PRINTED = 4.6066e-5  # the sum of squared errors of section 8.3
MISPRINTED_VOLS = {("8.13", (1, 1)), ("8.13", (3, 3)), ("8.14", (5, 3))}  # and their differences
MISPRINTED_DIFFERENCES = {("8.7", (3, 5))}


def _inputs(proof: Proof, day_count: str, scale: str = "linear", factors: int = SIZE) -> tuple[Formula, Formula]:
    chosen = proof.input([["settings"], ["method", "separated"], ["time scale", scale], ["factors", float(factors)]])
    return proof.input([*annual_market(day_count, SIZE + 1), *swaptions()]), chosen


def _model(proof: Proof, day_count: str, scale: str, factors: int) -> Area:
    return proof.working(lmm("CALIBRATE", *_inputs(proof, day_count, scale, factors)), SPARE)


def _squared_errors(proof: Proof, model: Area) -> Formula:
    """Summed over the triangle: what Gatarek calls RMSE."""
    summary = proof.working(lmm("PART", model.whole, "summary")).whole
    return lookup("swaption rms error", summary) ** 2 * (lookup("quotes", summary) - lookup("quotes left out", summary))


def _vols(number: str, scale: str, factors: int, tolerance: float, squares: str) -> Proof:
    title = f"Swaption vols of the method separated, in percent: {scale} time scale, {factors} factors"
    proof = Proof(f"Table {number}", title, "swaption", MATRIX_WIDTH)
    model = _model(proof, VOLS, scale, factors)
    vols, errors = (proof.working(lmm("VIEW", model.whole, what)) for what in ("swaptions", "swaption errors"))
    for row in table(number):
        cell, name = span(row), "{}Y x {}Y".format(*span(row))
        if (number, cell) not in MISPRINTED_VOLS:
            proof.check(name, "model vol", row["theoretical_vol_pct"], vols.at(*cell) * 100, tolerance)
            if (number, cell) not in MISPRINTED_DIFFERENCES:
                proof.check(name, "less the market's", row["difference_pct"], errors.at(*cell) * 100, tolerance)
    proof.check("all", "sum of squared errors", squares, _squared_errors(proof, model), 5e-5)
    return proof


def _covariance(number: str, scale: str) -> Proof:
    title = f"The covariance of the first year, in percent: {scale} time scale, 6 factors"
    proof = Proof(f"Table {number}", title, "forward", MATRIX_WIDTH)
    model = _model(proof, MATRICES, scale, 6)
    vols, correlation = (proof.working(lmm("VIEW", model.whole, what)) for what in ("volatilities", "correlation"))
    for row in table(number):
        i, j = int(row["row"]), int(row["column"])
        covariance = vols.at(i, 1) * vols.at(j, 1) * correlation.at(i, j) * vols.at(0, 1)
        proof.check(f"from {i}Y", f"with {j}Y", row["covariance_pct"], covariance * 100, PERCENT)
    return proof


def fitted_time_scale() -> Proof:
    proof = Proof("Section 8.3", "The fitted time scale, with an error no higher than printed", "fit", MATRIX_WIDTH)
    errors = _squared_errors(proof, _model(proof, VOLS, "fit", SIZE))
    proof.rows["55 swaptions"] = {"sum of squared errors": Check(BEST_PRINTED, errors, at_most=True, decimals=9)}
    return proof


def _separation(day_count: str) -> Separation:
    return Separation(Triangle.of(market_of(*_inputs(Proof("", "", "", MATRIX_WIDTH), day_count))))


def _squares(separation: Separation, clock: Floats) -> Formula:
    errors = separation.vols(clock, SIZE) - separation.triangle.targets.model_vols
    return constant(float(errors @ errors))


def _check_signed(proof: Proof, number: str, vectors: Floats) -> None:
    """An eigenvector's sign is arbitrary, so each takes that of the printed one."""
    printed = np.zeros(vectors.shape)
    for i, j, value in map(dict.values, table(number)):
        printed[int(i) - 1, int(j) - 1] = float(value)
    signed = 100 * vectors * np.sign(np.sum(vectors * printed, axis=0))
    check_matrix(proof, number, "percent", table(number), signed, PERCENT)


def table_8_1() -> Proof:
    proof = Proof("Table 8.1", "The weights of the forwards in a swap rate", "expiry, end, payment", MATRIX_WIDTH)
    periods, rows = market_of(proof.input([*annual_market(), *swaptions()])).periods, table("8.1")
    weights = Swaps.on(periods, [(int(row["i"]), int(row["j"]) - 1) for row in rows], "frozen").elasticities(0.0)
    for row, ours in zip(rows, weights, strict=True):
        proof.check("{i}, {j}, {k}".format(**row), "weight", row["r"], constant(ours[int(row["k"]) - 2]), 2e-6)
    return proof


def section_8_2() -> Proof:
    proof = Proof("Section 8.2", "Tables 8.2 to 8.5, 8.8, 8.10, 8.11 and 8.15: covariances and their axes", "cell")
    separation = _separation(MATRICES)
    linear = separation.covariance(YEARS)
    check_matrix(proof, "8.2", "percent", table("8.2"), 100 * linear, PERCENT)
    for of_values, of_vectors, clock in (("8.3", "8.4", YEARS), ("8.10", "8.11", YEARS**0.5)):
        values, vectors = np.linalg.eigh(separation.covariance(clock))
        for row, value in zip(table(of_values), values[::-1], strict=True):
            proof.check(f"{of_values}, {row['rank']}", "percent", row["eigenvalue_pct"], constant(100 * value), PERCENT)
        _check_signed(proof, of_vectors, vectors[:, ::-1])
    leading = leading_vectors(linear, SIZE)
    _check_signed(proof, "8.5", leading)
    # The Cholesky factor, which the matrix itself cannot give, as it is singular.
    upper = np.linalg.qr(leading.T).R
    upper = np.pad(upper * np.sign(np.diag(upper))[:, None], ((0, SIZE - len(upper)), (0, 0)))
    check_matrix(proof, "8.8", "percent", table("8.8"), 100 * upper, PERCENT)

    slow, in_30_360 = YEARS - np.log(YEARS), _separation(VOLS)
    clocks = np.exp(YEARS), np.exp(YEARS / 2), slow, slow**0.5, np.ones(SIZE)
    for row, clock, solved in zip(table("8.15"), clocks, [in_30_360] * 2 + [separation] * 3, strict=True):
        name = f"8.15, {row['lambda_spec']}"
        for rank, value in enumerate(np.linalg.eigvalsh(solved.covariance(clock))[::-1], 1):
            proof.check(f"{name}, {rank}", "percent", row[f"eigenvalue_{rank}_pct"], constant(100 * value), PERCENT)
        proof.check(name, "sum of squared errors", row["rmse"], rounded(_squares(solved, clock), row["rmse"]), 0.0)
    return proof


def printed_time_scale() -> Proof:
    proof = Proof("Section 8.3, printed Lambda", "The covariance and the error that the book's own fit gives", "cell")
    separation, rows = _separation(VOLS), published("gatarek", "section_8_3_lambda")
    clock = np.array([float(row["lambda"]) for row in rows])
    covariance = separation.covariance(clock)
    for row, value in zip(rows, np.linalg.eigvalsh(covariance), strict=True):
        proof.check(f"eigenvalue {row['i']}", "value", row["eigenvalue_ascending"], constant(value), 1e-4)
    vectors, printed = leading_vectors(covariance, SIZE), published("gatarek", "section_8_3_modified_covariance")
    check_matrix(proof, "covariance", "value", printed, vectors @ vectors.T, 1e-4)
    proof.rows["all"] = {"sum of squared errors": Check(BEST_PRINTED, _squares(separation, clock), BEST_PRINTED / 100)}
    return proof


PROOFS = (
    partial(_covariance, "8.6", "linear"),
    partial(_vols, "8.7", "linear", 6, 0.005, "0.0013"),
    partial(_vols, "8.9", "linear", 2, 0.005, "0.0030"),
    partial(_covariance, "8.12", "square root"),
    partial(_vols, "8.13", "square root", 8, PERCENT, "0.0019"),
    partial(_vols, "8.14", "square root", 3, PERCENT, "0.0034"),
    fitted_time_scale,
)
WORKED_EXAMPLES = (table_8_1, section_8_2, printed_time_scale)
