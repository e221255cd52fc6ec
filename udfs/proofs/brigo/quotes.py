"""What Brigo's lecture 3 does to quotes before a cascade: smoothing, power laws, and caplets made annual."""

from collections.abc import Callable

import numpy as np

from lmm_xl.calibration.swaption_forms import START, brigo_form

from ...cells.ranges import Table
from ...functions.formulas import Area, Formula, constant, lmm, lookup
from .. import annual_grid as grid
from ..annual_grid import SWAPTIONS_WIDTH, Vols
from ..proof import Proof
from .markets import cascade_quotes_2000, table, vols_2002

MISPRINTS = (
    ("Smoothing", "The form is read at the quoted expiries only. The 6Y, 8Y and 9Y rows are then interpolated."),
    ("Power law 7Y", "The errors come from coefficients rounded to four decimals, so these formulas round them too."),
    ("Infra-correlations", "The first is above 1, as printed: no constant vols fit both markets there."),
)
THREE = 1e-3  # decimals
LONG_VOL, INFRA_CORRELATION = 2, 4


def _linear(vols: Vols) -> Vols:
    matrix = lmm("PART", lmm("FILL_SWAPTIONS", Formula("", list(grid.swaptions(vols)))), "swaptions").value
    return {(i, j): vol for i, row in enumerate(matrix[1:], 1) for j, vol in enumerate(row[1:], 1)}


def smoothed_2000() -> Vols:
    """His form at his parameters on the quoted expiries, and straight lines between them."""
    values = grid.named(table("smoothing_parameters"))
    values |= {"delta": values["del"], "beta": values["bet"]}
    keys = list(cascade_quotes_2000())
    vols = brigo_form(np.array([values[name] for name in START]), *np.array(keys, dtype=np.float64).T) / 100
    return _linear(dict(zip(keys, vols.tolist(), strict=True)))


def smoothing_errors() -> Proof:
    proof = Proof("Smoothing errors", "Market less smoothed swaption vols, at the printed parameters", "expiry")
    market, smoothed = _linear(cascade_quotes_2000()), smoothed_2000()
    for key, printed in grid.cells(table("smoothing_market_minus_smoothed")).items():
        proof.check(f"{key[0]}Y", f"into {key[1]}Y", printed, constant(100 * (market[key] - smoothed[key])), 0.01)
    return proof


def _summary(proof: Proof, vols: Vols, form: str) -> Formula:
    blocks = proof.input([*grid.settings(matrix_smoothing=form), *grid.swaptions(vols)])
    return proof.working(lmm("PART", lmm("FILL_SWAPTIONS", blocks), "summary")).whole


def smoothing_refit() -> Proof:
    title = "Parametric smoothing of the 70 quotes, with errors no higher than printed"
    proof = Proof("Smoothing refit", title, "error", SWAPTIONS_WIDTH)
    summary = _summary(proof, cascade_quotes_2000(), "parametric")
    printed = grid.quoted(grid.vols_of(table("smoothing_market_minus_smoothed"))).values()
    ours = grid.largest([lookup("largest error", summary)])
    grid.check_no_higher(proof, "rms", "vol points", grid.root_mean_square(printed), lookup("rms error", summary) * 100)
    grid.check_no_higher(proof, "largest", "vol points", max(map(abs, printed)), ours * 100)
    return proof


def power_law() -> Proof:
    proof = Proof("Power law", "The 2002 vols into 1Y as a power of the expiry", "coefficient", SWAPTIONS_WIDTH)
    summary, (row,) = _summary(proof, grid.quoted(vols_2002()), "power law"), table("power_fit_first_column")
    proof.check("level", "value", row["scale"], lookup("1Y level", summary), 1e-4)
    proof.check("power", "value", row["exponent"], lookup("1Y power", summary), 1e-4)
    return proof


def power_law_errors() -> Proof:
    """He rounds the coefficients first. Without that, the percentages move by up to 0.034."""
    proof = Proof("Power law 7Y", "The power laws less the 2002 quotes, at 7Y", "tenor", SWAPTIONS_WIDTH)
    quotes = grid.quoted(vols_2002())
    summary, matrix = _summary(proof, quotes, "power law"), grid.filled(proof, quotes)
    for row in table("power_fit_7y_errors"):
        tenor = f"{row['tenor_years']}Y"
        level, power = (grid.rounded(lookup(f"{tenor} {name}", summary), 4) for name in ("level", "power"))
        quote = matrix.at(7, int(row["tenor_years"]))
        error = level * constant(7) ** power - quote
        proof.check(tenor, "difference", row["difference"], error, 1e-5)
        proof.check(tenor, "relative (%)", row["relative_error_pct"], error / quote * 100, 1e-4)
    return proof


def _conversion(proof: Proof) -> Area:
    rows = table("semiannual_caplets_2002_02_01")
    halves = [(f"{row['expiry_years']}Y{'6M' * (half - 1)}", row, half) for row in rows for half in (1, 2)]
    forwards: Table = [[start, float(row[f"forward_{half}"])] for start, row, half in halves]
    vols: Table = [[start, float(row[f"caplet_vol_{half}"])] for start, row, half in halves]
    # The first year's forwards are not printed, and no result depends on them.
    blocks = grid.settings(period="6M")
    blocks += [["curve"], ["start", "forward"], ["0M", forwards[0][1]], *forwards, []]
    blocks += [["caplets"], ["expiry", "vol"], *vols, []]
    swaptions = grid.swaptions({(int(row["expiry_years"]), 1): float(row["swaption_vol"]) for row in rows})
    return proof.working(lmm("PART", lmm("CONVERT_CAPLETS", proof.input([*blocks, *swaptions]), "1Y"), "conversion"))


def annual_caplets() -> Proof:
    proof = Proof("Annual caplets", "Annual caplet vols from half-yearly ones, at an infra-correlation of 1", "expiry")
    conversion = _conversion(proof)
    for year, row in enumerate(table("annualised_caplet_vols_2002"), 1):
        proof.check(f"{row['expiry_years']}Y", "vol", row["vol"], conversion.at(year, LONG_VOL), THREE)
    return proof


def infra_correlations() -> Proof:
    proof = Proof("Infra-correlations", "Between half-yearly forwards, as caplets and swaptions imply", "expiry")
    conversion = _conversion(proof)
    for year, row in enumerate(table("infra_correlations_2002"), 1):
        implied = conversion.at(year, INFRA_CORRELATION)
        proof.check(f"{row['expiry_years']}Y", "correlation", row["correlation"], implied, THREE)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (
    smoothing_refit,
    power_law,
    power_law_errors,
    annual_caplets,
    infra_correlations,
)
WORKED_EXAMPLES = (smoothing_errors,)  # at an optimiser's output, which no worksheet function takes
