"""What Brigo's lecture 3 says of negative and complex vols, as the correlation of the 2002 cascade changes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.methods.catalogue import run_method
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_forms import power_law

from ...cells.ranges import NA
from ...functions.formulas import Area, Formula, constant, lmm
from .. import annual_grid as grid
from ..annual_grid import SWAPTIONS_WIDTH, Vols
from ..proof import Check, Proof
from . import markets

MISPRINTS = (
    ("Exponential signs", "Case f is said to make the vol (10Y, 7Y) negative. It is +0.0075, so it is left out."),
    ("SC2", "Every vol is positive on the triangle. On the rectangle, ranks 10 and 19 give -0.007 at (18Y, 10Y)."),
    ("Endogenous 2002", "Two vols are said to be just negative at rank 4. On the February data, none is."),
)
FULL_RANK, SIDE = 19, 10
SUSPECT = 10, 7  # the reset and the period end of the vol that turns negative
# Case, rank, long run correlation, decay, and the sign that he reports.
EXPONENTIAL_CASES = (
    ("a", FULL_RANK, 0.5, 0.05, "positive"),
    ("a", 15, 0.5, 0.05, "positive"),
    ("a", 5, 0.5, 0.05, "positive"),
    ("b", 5, 0.0, 0.05, "positive"),
    ("c", 5, 0.0, 0.2, "negative"),
    ("d", 5, 0.5, 0.2, "positive"),
    ("e", 5, 0.5, 0.4, "negative"),
    ("g", 5, 0.0, 0.1, "positive"),
)
_SIGNS = "negative", "zero", "positive"


def _sign(number: Formula) -> Formula:
    words = ",".join(f'"{word}"' for word in _SIGNS)
    value = _SIGNS[int(np.sign(number.cell)) + 1] if isinstance(number.cell, float) else NA
    return Formula(f"CHOOSE(SIGN({number.text})+2,{words})", value)


def _smallest(vols: Area) -> Formula:
    """Of the triangle. The cells above its diagonal are blank."""
    cells = [vols.at(reset, end).cell for reset in range(1, SIDE + 1) for end in range(1, reset + 1)]
    numbers = [cell for cell in cells if isinstance(cell, float)]
    text = f"MIN({vols.at(1, 1).text}:{vols.at(SIDE, SIDE).text})"
    return Formula(text, min(numbers) if len(numbers) == len(cells) else NA)


def _check_sign(proof: Proof, row: str, sign: str, result: Formula) -> None:
    vols = proof.working(lmm("VIEW", result, "volatilities"))
    name, vol = ("smallest vol", _smallest(vols)) if sign == "positive" else ("vol (10Y, 7Y)", vols.at(*SUSPECT))
    proof.rows[row] = {name: Check(sign, _sign(vol))}


def rebonato_signs() -> Proof:
    title = "Negative and complex vols on the 2002 triangle, by the rank of Rebonato's pivot form"
    proof = Proof("Rebonato signs", title, "rank", SWAPTIONS_WIDTH)
    market = proof.input(markets.market_2002(markets.triangle(markets.vols_2002()), **markets.pivot("rebonato 3")))
    for rank in range(2, 8):
        result = lmm("CALIBRATE", market, proof.input(grid.settings(factors=rank)))
        _check_sign(proof, str(rank), "positive" if rank <= 4 else "negative", result)

    # A complex vol is refused by default, so the negative one beside it shows only with 'complex vols' nearest.
    full, nearest = proof.input(grid.settings(factors=FULL_RANK)), proof.input(grid.settings(complex_vols="nearest"))
    _check_sign(proof, str(FULL_RANK), "negative", lmm("CALIBRATE", market, full, nearest))
    refusal, words = lmm("CALIBRATE", market, full), "complex vol at (reset, period end) (10Y, 10Y)."
    text = f'IF(ISNUMBER(FIND("{words}",{refusal.text})),"complex","other")'
    found = proof.working(Formula(text, [["complex" if words in str(refusal.cell) else "other"]])).at(0, 0)
    proof.rows[str(FULL_RANK)]["vol (10Y, 10Y)"] = Check("complex", found)
    return proof


def exponential_signs() -> Proof:
    title = "Negative vols on the 2002 triangle, as an exponential correlation falls more steeply"
    proof = Proof("Exponential signs", title, "case", SWAPTIONS_WIDTH)
    market = proof.input(markets.market_2002(markets.triangle(markets.vols_2002())))
    for case, rank, long_run, decay, sign in EXPONENTIAL_CASES:
        settings = proof.input(grid.settings(factors=rank, long_run_correlation=long_run, correlation_decay=decay))
        _check_sign(proof, f"{case}, rank {rank}", sign, lmm("CALIBRATE", market, settings))
    return proof


def _power_law_rows() -> Vols:
    """He takes the rows from 6Y to 9Y from the power laws, the quoted 7Y too. 'matrix filling' would keep that one."""
    vols, quotes, years = markets.vols_2002(), grid.quoted(markets.vols_2002()), range(1, SIDE + 1)
    matrix = np.array([[quotes.get((expiry, tenor), np.nan) for tenor in years] for expiry in years])
    axis = np.array(years, dtype=np.float64)
    fitted = power_law(axis, axis, matrix, matrix)[0]
    return {(i, j): float(fitted[i - 1, j - 1]) if 6 <= i <= 9 else vol for (i, j), vol in vols.items()}


def _smallest_at(market: Problem, rank: int) -> Formula:
    try:
        model = run_method(replace(market, options=replace(market.options, factors=rank)))
    except LmmError as error:
        return constant(str(error))
    return _sign(constant(float(np.nanmin(model.step_vols))))


def every_rank() -> Proof:
    proof = Proof("Every rank", "Three cascades whose vols are real and positive at every rank", "rank")
    cases = {
        "SC2 triangle": markets.market_2002(markets.triangle(markets.vols_2002()), **markets.pivot("sc2")),
        "power law triangle": markets.market_2002(markets.triangle(_power_law_rows()), **markets.pivot("rebonato 3")),
        "endogenous rectangle": markets.endogenous_2002(),
    }
    for name, blocks in cases.items():
        market = grid.market_of(blocks)
        for rank in range(2, FULL_RANK + 1):
            proof.rows.setdefault(str(rank), {})[name] = Check("positive", _smallest_at(market, rank))
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (rebonato_signs, exponential_signs)
WORKED_EXAMPLES = (every_rank,)  # 54 calibrations, which would make the workbook slow
