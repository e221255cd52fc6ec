"""SABR fitted to every smile of a caplet surface or a swaption cube."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from lmm_xl import LmmError
from lmm_xl.market.smile.cube import Cube, Option, read_cube
from lmm_xl.market.smile.quoted import Smile, SmileFit, fit_cube
from lmm_xl.market.vanilla.periods import Caps
from lmm_xl.market.vanilla.quotes import Quote, cap_strike
from lmm_xl.numerics.blas import one_thread

from ...blocks.inputs import Inputs
from ...cells.ranges import NA, Cell, Range, Table, column
from ...settings.sabr import DEFAULT_BETA
from ..model.calibration import FIT_HEADER
from ..registry import worksheet_function
from .sabr_arguments import strike_ranges

HEADER: list[Cell] = ["expiry", "tenor", "forward", "alpha", "beta", "rho", "nu", "rms error", "negative density"]
HEADER += ["time to expiry", "instrument", "note"]

Fits = Mapping[Option, SmileFit | LmmError]


@worksheet_function(
    "=LMM_SABR_CUBE(A1:L300)", range="Ranges that hold settings, a curve, and smiles, or caps or caplets by strike"
)
@one_thread()
def lmm_sabr_cube(*ranges: Range) -> Table:
    """Fit SABR to each smile of a surface or cube. The result has the blocks summary, parameters, fit and notes."""
    inputs = Inputs(ranges)
    cube = read_cube(inputs)
    fits = fit_each(inputs, cube)
    doubts = _all_doubts(inputs, fits)
    caps = _cap_rows(cube, fits)
    notes = inputs.notes()
    summary: dict[str, Cell] = {
        "smiles fitted": float(len(doubts)),
        "smiles failed": float(len(fits) - len(doubts)),
        "smiles with negative density": float(sum(bool(fit.negative) for fit in doubts)),
        **_errors(list(doubts)),
        **_sizes("cap {}", [row[-1] for row in caps if len(row) == len(FIT_HEADER) and isinstance(row[-1], float)]),
        "shift": next(iter(doubts)).shift,
        "warnings": float(sum(note.startswith("Warning") for note in notes)),
    }
    return [
        ["summary"],
        *([key, value] for key, value in summary.items()),
        [],
        ["parameters"],
        HEADER,
        *(_parameters(cube.options[key][0], cube.smiles[key], fit, doubts) for key, fit in fits.items()),
        [],
        ["fit"],
        FIT_HEADER,
        *caps,
        *(row for key, quotes in cube.options.items() for row in _option_rows(quotes, fits.get(key))),
        [],
        ["notes"],
        ["note"],
        *column(notes),
    ]


def fit_each(inputs: Inputs, cube: Cube) -> Fits:
    """It leaves its notes with the inputs, and fails only if every smile does."""
    settings = inputs.settings
    shift: float | str = settings.get("model shift", settings.given.get("shift", 0.0))
    if isinstance(shift, str):
        raise LmmError("a SABR fit cannot tell a shift from beta. Give a number, such as 3%.", "settings, model shift")
    beta: float | str = settings.get("beta", DEFAULT_BETA)
    match = settings.get("match atm", False)
    smiles = {key: smile for key, smile in cube.smiles.items() if isinstance(smile, Smile)}
    found = fit_cube(list(smiles.values()), None if isinstance(beta, str) else beta, shift, match)
    by_option = dict(zip(smiles, found, strict=True))
    fits = {key: smile if isinstance(smile, LmmError) else by_option[key] for key, smile in cube.smiles.items()}
    failures = [fit for fit in fits.values() if isinstance(fit, LmmError)]
    if len(failures) == len(fits):
        raise failures[0]
    _note(inputs, failures, _all_doubts(inputs, fits))
    return fits


def _all_doubts(inputs: Inputs, fits: Fits) -> dict[SmileFit, list[str]]:
    match = inputs.settings.get("match atm", False)
    return {fit: _doubts(fit, match) for fit in fits.values() if isinstance(fit, SmileFit)}


def _doubts(fit: SmileFit, match: bool) -> list[str]:
    return fit.doubts() + ["it has no quote at the money to match."] * (match and not fit.smile.has_money)


def _note(inputs: Inputs, failures: list[LmmError], doubts: Mapping[SmileFit, list[str]]) -> None:
    if failures:
        inputs.note(f"Warning: {len(failures)} smile(s) have no fit, such as {failures[0]}")
    if negative := [fit for fit in doubts if fit.negative]:
        inputs.note(
            f"Warning: {len(negative)} smile(s) have a negative density, so that prices admit arbitrage, such as "
            f"{negative[0].smile.place}, at strikes from {strike_ranges(negative[0].negative)}. See parameters."
        )
    if doubted := [fit for fit in doubts if doubts[fit]]:
        first = doubted[0]
        inputs.note(
            f"Warning: {len(doubted)} smile(s) have a note in parameters, such as {first.smile.place}: "
            f"{doubts[first][0]}"
        )
    inputs.note("sabr: each smile is fitted by itself, by least squares in vol.")


def _sizes(name: str, errors: list[float]) -> dict[str, float]:
    if not errors:
        return {}
    rms = math.sqrt(math.fsum(error * error for error in errors) / len(errors))
    return {name.format("rms error"): rms, name.format("largest error"): max(errors, key=abs)}


def _errors(fits: list[SmileFit]) -> dict[str, float]:
    """Normal and lognormal vols differ too much in size to be summed."""
    errors = defaultdict(list)
    for fit in fits:
        for quote, error in zip(fit.smile.quotes, fit.errors, strict=True):
            errors[quote.vol_type.normal].append(error)
    if len(errors) == 1:
        return _sizes("{}", *errors.values())
    return _sizes("{}", errors[False]) | _sizes("normal {}", errors[True])


def _parameters(
    quote: Quote, smile: Smile | LmmError, fit: SmileFit | LmmError, doubts: Mapping[SmileFit, list[str]]
) -> list[Cell]:
    forward, expiry = (smile.forward, smile.expiry) if isinstance(smile, Smile) else (NA, NA)
    if isinstance(fit, LmmError):  # with #LMM: in its note, LMM_PART would give that in place of every block
        return [quote.expiry, quote.tenor, forward, *[NA] * 5, None, expiry, quote.instrument, f"No fit: {fit}"]
    values = fit.alpha, fit.beta, fit.rho, fit.nu, fit.rms_error, strike_ranges(fit.negative) or None
    note = " ".join(doubt[0].upper() + doubt[1:] for doubt in doubts[fit])
    return [quote.expiry, quote.tenor, forward, *values, expiry, quote.instrument, note or None]


def _row(quote: Quote, strike: float | None, vol: float | None) -> list[Cell]:
    """A quote that is left out has no model vol, and one that failed has #N/A."""
    row: list[Cell] = [quote.instrument, quote.expiry, quote.tenor, strike, quote.vol]
    return row if vol is None else [*row, NA, NA] if math.isnan(vol) else [*row, vol, vol - quote.vol]


def _option_rows(quotes: list[Quote], fit: SmileFit | LmmError | None) -> Table:
    if isinstance(fit, SmileFit):
        return list(map(_row, fit.smile.quotes, fit.smile.strikes, fit.vols))
    return [_row(quote, quote.strike, None if fit is None else math.nan) for quote in quotes]


def _cap_rows(cube: Cube, fits: Fits) -> Table:
    """Each cap priced on the fitted smiles of its caplets."""
    periods, caps, priced = cube.periods, cube.caps_on_grid, {}
    if periods:
        period = periods.timeline.conventions.period
        last = np.array([cap.span(period)[1] for cap in caps])
        strikes, values = np.array([cap_strike(cap, periods) for cap in caps]), np.zeros(len(caps))
        for index in range(periods.first, last.max() + 1):
            fit = fits.get(("caplet", periods.tenor(index), period))
            caplets = fit.time_values(strikes) if isinstance(fit, SmileFit) else np.nan
            values += np.where(last >= index, periods.annuities[index] * caplets, 0.0)
        strips = Caps(periods, np.full(len(last), periods.first), last, strikes)
        vols = {kind: strips.flat_vols(kind, values) for kind in {cap.vol_type for cap in caps}}
        priced = {cap: (float(strikes[i]), float(vols[cap.vol_type][i])) for i, cap in enumerate(caps)}
    return [_row(cap, *priced.get(cap, (cap.strike, None))) for cap in cube.caps]
