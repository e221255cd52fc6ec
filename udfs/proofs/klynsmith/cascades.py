"""The cascades of Klynsmith (2011), chapter 10, on the EUR market of 16 May 2000."""

from collections.abc import Callable

from ...blocks.samples import sample_blocks
from ...functions.formulas import lmm, lookup
from .. import annual_grid as grid
from ..annual_grid import CORRELATION_WIDTH, SWAPTIONS_WIDTH, Printed
from ..proof import Proof, published

MISPRINTS = (
    (
        "Table 10.2",
        "Its 6Y, 8Y and 9Y rows are interpolated and then rounded. Tables 10.4 and 10.5 take them as printed.",
    ),
    ("Table 10.6", "No quote settles the cells (6, 6), (8, 8), (9, 8) and (9, 9). Each copies the cell above left."),
)
FOUR = 6e-5  # decimals


def _table(number: int) -> Printed:
    return published("klynsmith", f"table_10_{number}")


def table_10_2() -> Proof:
    proof = Proof("Table 10.2", "EUR swaption vols at the expiries that are not quoted", "expiry", SWAPTIONS_WIDTH)
    matrix = grid.filled(proof, grid.quoted(grid.vols_of(_table(2))))
    for (expiry, tenor), printed in grid.cells(_table(2)).items():
        if expiry in grid.UNQUOTED:
            proof.check(f"{expiry}Y", f"into {tenor}Y", printed, matrix.at(expiry, tenor), FOUR)
    return proof


def _cascade(number: int, title: str, shape: str) -> Proof:
    """The filled rows go in rounded, as printed. Left to the method, they move a vol by up to 2.5e-3."""
    proof = Proof(f"Table 10.{number}", title, "reset", CORRELATION_WIDTH)
    correlation = grid.angle_correlation(proof, grid.column(_table(3), "angle_rad"))
    blocks = [
        *grid.settings(period="1Y", method="cascade", swaption_matrix=shape, factors=2),
        *grid.curve(grid.column(_table(1), "forward_rate")),
        *grid.swaptions(grid.vols_of(_table(2))),
        *correlation,
    ]
    return grid.check_vols(proof, grid.calibrated(proof, blocks), _table(number), FOUR)


def table_10_4() -> Proof:
    return _cascade(4, "Vols from the triangular cascade, one of them negative", "triangle")


def table_10_5() -> Proof:
    return _cascade(5, "Vols from the rectangular cascade, five of them negative", "rectangle")


def table_10_6() -> Proof:
    proof = Proof("Table 10.6", "Vols from the endogenous cascade, on the quotes alone", "reset", CORRELATION_WIDTH)
    model = grid.calibrated(proof, sample_blocks("EUR 2000"))
    grid.check_vols(proof, model, _table(6), FOUR)
    proof.check("every quote", "largest error", "0.0", lookup("swaption largest error", model.whole), grid.EXACT)
    return proof


def table_10_7() -> Proof:
    proof = Proof("Table 10.7", "The swaption vols that the endogenous cascade implies", "expiry", CORRELATION_WIDTH)
    vols = proof.working(lmm("VIEW", grid.calibrated(proof, sample_blocks("EUR 2000")).whole, "swaptions"))
    for (expiry, tenor), printed in grid.cells(_table(7)).items():
        proof.check(f"{expiry}Y", f"into {tenor}Y", printed, vols.at(expiry, tenor), FOUR)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_10_2, table_10_4, table_10_5, table_10_6, table_10_7)
WORKED_EXAMPLES: tuple[Callable[[], Proof], ...] = ()
