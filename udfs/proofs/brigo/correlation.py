"""The historical correlation of Brigo's Lecture 3, and the forms fitted to it, through the worksheet functions."""

from collections.abc import Callable

from ...cells.ranges import Table
from ...functions.formulas import Area, Formula, lmm, lookup
from ..proof import Proof, published

MISPRINTS = (
    (
        "Historical matrix",
        "Its history is not printed, so the matrix is an input. Its three decimals set the tolerances.",
    ),
    ("Pivots", "They were taken from the unrounded matrix: 0.82343, 0.24545 and 0.83613 give the printed parameters."),
)
SIZE = 19
FORMS = {"rebonato3": "rebonato 3", "sc3": "sc3", "sc2": "sc2"}
KEYS = {"rho_inf": "long run correlation", "beta": "correlation decay"}
UNROUNDED = {(1, 2): 0.82343, (1, SIZE): 0.24545, (SIZE - 1, SIZE): 0.83613}


def historical_matrix(changes: dict[tuple[int, int], float] | None = None) -> Table:
    """Of annual EUR forwards, February 2001 to February 2002, as a block."""
    rows = published("brigo", "historical_correlation_2001_2002")
    cells = {(int(row["i"]), int(row["j"])): float(row["correlation"]) for row in rows}
    for (i, j), value in (changes or {}).items():
        cells[i, j] = cells[j, i] = value
    years = range(1, SIZE + 1)
    body: Table = [[f"{i}Y", *(cells[i, j] for j in years)] for i in years]
    return [["correlation"], ["reset", *(f"{j}Y" for j in years)], *body]


def _proof(name: str, title: str, heading: str) -> tuple[Proof, Formula]:
    proof = Proof(name, title, heading, width=SIZE + 1)
    return proof, proof.input(historical_matrix())


def _fit(proof: Proof, matrix: Formula, form: str, method: str) -> Area:
    return proof.working(lmm("PART", lmm("CORR_FIT", matrix, form, method), "summary"))


def eigenvalues() -> Proof:
    proof, matrix = _proof("Eigenvalues", "The principal components of the historical correlation", "component")
    found = proof.working(lmm("PART", lmm("CORR_PCA", matrix), "components"))
    for row in published("brigo", "historical_correlation_eigenvalues"):
        rank = row["rank"]
        proof.check(rank, "eigenvalue", row["eigenvalue"], found.at(int(rank), 1), 0.001)
        proof.check(rank, "variance (%)", row["variance_pct"], found.at(int(rank), 2) * 100, 0.01)
        proof.check(rank, "cumulative (%)", row["cumulative_variance_pct"], found.at(int(rank), 3) * 100, 0.01)
    return proof


def pivot_parameters() -> Proof:
    proof, matrix = _proof("Pivot parameters", "Three forms through the corners of the historical matrix", "parameter")
    matrices = {
        "printed matrix": (matrix, 0.005),
        "unrounded pivots": (proof.input(historical_matrix(UNROUNDED)), 2e-5),
    }
    for column, (cells, tolerance) in matrices.items():
        fits = {key: _fit(proof, cells, form, "pivots") for key, form in FORMS.items()}
        for row in published("brigo", "pivot_parameters"):
            name = row["parameter"].replace("_", " ")
            value = lookup(KEYS.get(row["parameter"], f"correlation {name}"), fits[row["form"]].whole)
            proof.check(f"{FORMS[row['form']]}, {name}", column, row["value"], value, tolerance)
    return proof


def pivot_errors() -> Proof:
    proof, matrix = _proof("Pivot errors", "How far the pivot matrices are from the historical one", "form")
    for row in published("brigo", "pivot_errors"):
        form = FORMS[row["form"]]
        fit = _fit(proof, matrix, form, "pivots").whole
        for suffix, key in (("", "rms error"), ("_relative", "relative rms error")):
            proof.check(form, f"{key}, squared", row[f"mse{suffix}"], lookup(key, fit) ** 2, 0.001)
            proof.check(form, key, row[f"rmse{suffix}"], lookup(key, fit), 0.001)
    return proof


def fitted_and_pivot() -> Proof:
    """The fitted row is two fits, each to its own measure of error."""
    proof, matrix = _proof("Fitted and pivot", "Rebonato's three parameters, by least squares and by pivots", "method")
    fits = {method: _fit(proof, matrix, "rebonato 3", method).whole for method in ("absolute", "relative")}
    pivots = _fit(proof, proof.input(historical_matrix(UNROUNDED)), "rebonato 3", "pivots").whole
    for row in published("brigo", "rebonato3_fitted_vs_pivot_errors"):
        absolute, relative = fits.values() if row["method"] == "fitted" else (pivots, pivots)
        proof.check(row["method"], "rms error", row["rmse"], lookup("rms error", absolute), 2e-4)
        proof.check(row["method"], "relative", row["rmse_relative"], lookup("relative rms error", relative), 2e-4)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (eigenvalues, pivot_parameters, pivot_errors, fitted_and_pivot)
