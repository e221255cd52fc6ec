"""SABR fitted to every smile of a caplet surface or a swaption cube."""

import math

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, info
from lmm_xl.market.smile.cube import OptionKey, build_cube, caps_to_strip
from lmm_xl.market.smile.cube_fit import CubeFit, fit_cube, rms_and_largest
from lmm_xl.market.smile.quoted import Smile, SmileFit
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.blas import one_thread

from ...blocks.inputs import Inputs
from ...blocks.market import VOL_BLOCKS
from ...cells.notes import notes_block, warning_count
from ...cells.ranges import NA, Cell, Range, Table
from ..model.calibration import FIT_HEADER
from ..registry import worksheet_function

HEADER: list[Cell] = ["expiry", "tenor", "forward", "alpha", "beta", "rho", "nu", "rms error", "negative density"]
HEADER += ["time to expiry", "instrument", "note"]


@worksheet_function(
    "=LMM_SABR_CUBE(A1:L300)", range="Ranges that hold settings, a curve, and smiles, or caps or caplets by strike"
)
@one_thread()
def lmm_sabr_cube(*ranges: Range) -> Table:
    """Fit SABR to each smile of a surface or cube. The result has the blocks summary, parameters, fit and notes."""
    inputs = Inputs(ranges)
    found = fitted_cube(inputs)
    notes = inputs.notes()
    return [
        ["summary"],
        *([key, value] for key, value in _summary(found).items()),
        ["warnings", warning_count(notes)],
        [],
        ["parameters"],
        HEADER,
        *(_parameters(found, key) for key in found.fits),
        [],
        ["fit"],
        FIT_HEADER,
        *(_row(cap, *found.caps.get(cap, (cap.strike, None))) for cap in found.cube.caps),
        *(row for key, quotes in found.cube.options.items() for row in _option_rows(quotes, found.fits.get(key))),
        [],
        *notes_block(notes),
    ]


def fitted_cube(inputs: Inputs) -> CubeFit:
    """SABR fitted to each smile that the input holds. The notes are left with the inputs."""
    curves, quotes, given = inputs.market.curves, inputs.market.quotes(*VOL_BLOCKS), inputs.settings.given
    grid = inputs.market.grid(caps) if (caps := caps_to_strip(quotes)) else None
    cube = build_cube(curves, quotes, (grid.periods, grid.quotes) if grid else None, given.get("stripping"), inputs.log)
    if inputs.blocks.named("weights"):
        inputs.log.add(info(BlockId.WEIGHTS, "they are not used, as each smile is fitted by itself."))
    shift: float | str | None = given.get("model shift")
    if shift is None and "shift" in given:
        shift = inputs.log.chosen("model shift", None, given["shift"])
    if isinstance(shift, str):
        raise LmmError("a SABR fit cannot tell a shift from beta. Give a number, such as 3%.", "settings, model shift")
    return fit_cube(cube, inputs.log, shift, given.get("beta"), given.get("match atm"))


def _summary(found: CubeFit) -> dict[str, Cell]:
    rows: dict[str, Cell] = {
        "smiles fitted": float(len(found.fitted)),
        "smiles failed": float(len(found.fits) - len(found.fitted)),
        "smiles with negative density": float(sum(bool(fit.negative) for fit in found.fitted)),
    }
    by_kind = found.errors()
    named = {"normal " * (normal and len(by_kind) > 1): by_kind[normal] for normal in sorted(by_kind)}
    for prefix, errors in (named | {"cap ": found.cap_errors()}).items():
        if errors:
            rows[f"{prefix}rms error"], rows[f"{prefix}largest error"] = rms_and_largest(errors)
    return rows | {"shift": found.fitted[0].shift}


def _parameters(found: CubeFit, key: OptionKey) -> list[Cell]:
    quote, smile, fit = found.cube.options[key][0], found.cube.smiles[key], found.fits[key]
    forward, expiry = (smile.forward, smile.expiry) if isinstance(smile, Smile) else (NA, NA)
    if isinstance(fit, LmmError):  # with #LMM: in its note, LMM_PART would give that in place of every block
        return [quote.expiry, quote.tenor, forward, *[NA] * 5, None, expiry, quote.instrument, f"No fit: {fit}"]
    values = fit.alpha, fit.beta, fit.rho, fit.nu, fit.rms_error, fit.negative_strikes or None
    note = " ".join(doubt.text[0].upper() + doubt.text[1:] for doubt in found.doubts[fit])
    return [quote.expiry, quote.tenor, forward, *values, expiry, quote.instrument, note or None]


def _row(quote: Quote, strike: float | None, vol: float | None) -> list[Cell]:
    """A quote that is left out has no model vol, and one that failed has #N/A."""
    row: list[Cell] = [quote.instrument, quote.expiry, quote.tenor, strike, quote.vol]
    return row if vol is None else [*row, NA, NA] if math.isnan(vol) else [*row, vol, vol - quote.vol]


def _option_rows(quotes: list[Quote], fit: SmileFit | LmmError | None) -> Table:
    if isinstance(fit, SmileFit):
        return list(map(_row, fit.smile.quotes, fit.smile.strikes, fit.vols))
    return [_row(quote, quote.strike, None if fit is None else math.nan) for quote in quotes]
