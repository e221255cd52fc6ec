"""SABR fitted to one smile, and beta from a history."""

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import located
from lmm_xl.market.smile.backbone import fit_backbone
from lmm_xl.market.smile.quoted import Smile, fit_cube
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote

from ...cells.ranges import NA, Cell, Range, Table, column, show
from ...cells.units import LOGNORMAL_VOL, NORMAL_VOL, RATE
from ...cells.values import read_number
from ...cells.words import squash
from ...settings.sabr import DEFAULT_BETA, read_beta
from ...settings.setting import yes
from ..market.options import EXPIRY, FORWARD
from ..model.calibration import FIT_HEADER
from ..registry import worksheet_function
from .sabr_arguments import SHIFT, VOL_TYPE, pairs, read_expiry, read_positive, read_type, singles, warnings

FIT, BETA = "LMM_SABR_FIT", "LMM_SABR_BETA"
LOOSE_BETA = 0.1  # a standard error
STRAY = 20.0  # a ratio to the median that no history of one rate or vol has


def _read_vol(cell: Cell, kind: VolType, forward: float) -> float:
    """A normal vol grows with its forward, if that is a price and not a rate."""
    vol = read_positive(cell)
    if vol > (NORMAL_VOL.most * max(1.0, 10 * abs(forward)) if kind.normal else LOGNORMAL_VOL.percent_from):
        example = "60 bp is 0.006" if kind.normal else "20% is 0.2"
        raise LmmError(f"{show(cell)} is not a likely {kind.name} vol. Give decimals: {example}.")
    return vol


def _small_vols(largest: float, kind: VolType) -> list[str]:
    if kind.normal or largest > LOGNORMAL_VOL.doubtful:
        return []
    return [f"Warning: vols: the largest is {largest:.2%}, and they are read as {kind.name}. If normal, set vol_type."]


def _quotes(forward: float, strikes: Range, vols: Range, kind: VolType, notes: list[str]) -> list[Quote]:
    quotes: dict[float, Quote] = {}
    blanks = 0
    for position, strike_cell, vol_cell in pairs(FIT, strikes=strikes, vols=vols):
        if vol_cell is None:
            blanks += strike_cell is not None
            continue
        with located(f"{FIT}, strikes, cell {position}"):
            strike = forward if squash(strike_cell) == "atm" else read_number(strike_cell)
            if abs(strike) > RATE.percent_from and abs(forward) <= RATE.decimals_to:
                raise LmmError(f"{strike:g} is not in the unit of the forward, {forward:g}. Give decimals: 5% is 0.05.")
        with located(place := f"{FIT}, vols, cell {position}"):
            vol = _read_vol(vol_cell, kind, forward)
            first = quotes.setdefault(strike, Quote("option", Tenor(), Tenor(), strike, vol, kind, place))
            if first.vol != vol:
                raise LmmError(f"the strike {strike:g} has two quotes, {first.vol:.4%} and {vol:.4%}. Keep one.")
    if not quotes:
        raise LmmError("it is empty. Point at the vols, one for each strike.", f"{FIT}, vols")
    if blanks:
        notes.append(f"vols: {blanks} blank(s) are left out.")
    notes += _small_vols(max(quote.vol for quote in quotes.values()), kind)
    return list(quotes.values())


def _result(summary: dict[str, Cell], notes: list[str], *blocks: list[Cell]) -> Table:
    notes = sorted(notes, key=lambda note: not note.startswith("Warning"))
    summary["warnings"] = float(sum(note.startswith("Warning") for note in notes))
    rows: Table = [[key, value] for key, value in summary.items()]
    return [["summary"], *rows, [], *blocks, ["notes"], ["note"], *column(notes)]


@worksheet_function(
    "=LMM_SABR_FIT(0.05, 5, A2:A10, B2:B10)",
    forward=FORWARD,
    expiry=EXPIRY,
    strikes="A row or column of strikes, as decimals; ATM is the forward",
    vols="Their vols, as decimals. A blank is a missing quote",
    beta=f"From 0 to 1, or fit. Default {DEFAULT_BETA}",
    vol_type=VOL_TYPE,
    shift=SHIFT,
    match_atm="yes to match the quote at the money exactly. Default no",
)
def lmm_sabr_fit(
    forward: Range,
    expiry: Range,
    strikes: Range,
    vols: Range,
    beta: Range | None = None,
    vol_type: Range | None = None,
    shift: Range | None = None,
    match_atm: Range | None = None,
) -> Table:
    """Fit SABR to one smile, with no starting guess. The result has the blocks summary, fit and notes."""
    given = singles(FIT, forward=forward, expiry=expiry, beta=beta, vol_type=vol_type, shift=shift, match_atm=match_atm)
    rate, years = given.read("forward", read_number), given.read("expiry", read_expiry)
    power: float | str = DEFAULT_BETA if beta is None else given.read("beta", read_beta)
    match = given.word("match_atm", yes, False)
    with located(FIT):
        kind, offset = read_type(given)
    notes: list[str] = []
    smile = Smile(rate, years, _quotes(rate, strikes, vols, kind, notes), FIT)
    if match and not smile.has_money:
        raise LmmError(
            f"no strike is at the forward, {rate:.4%}. Add that quote, with ATM as its strike, or leave this out.",
            f"{FIT}, match_atm",
        )
    (fit,) = fit_cube([smile], None if isinstance(power, str) else power, offset, match)
    if isinstance(fit, LmmError):
        raise fit
    notes += [f"Warning: {warning}" for warning in warnings(fit)]
    source = "fitted" if power == "fit" else "the default" if beta is None else "as given"
    notes.append(
        f"Least squares in {kind.name} vol, with a shift of {offset:.2%}. Beta is {source}. "
        f"The quote at the money is {'matched exactly' if match else 'weighted like the others'}."
    )
    if power == "fit":
        notes.append("Beta and rho both tilt the smile, so a small change of the quotes can move both far.")
    summary: dict[str, Cell] = {"alpha": fit.alpha, "beta": fit.beta, "rho": fit.rho, "nu": fit.nu}
    summary |= {"rms error": fit.rms_error, "largest error": max(fit.errors, key=abs)}
    rows: Table = [
        [quote.instrument, years, None, quote.strike, quote.vol, vol, error]
        for quote, vol, error in zip(smile.quotes, fit.vols, fit.errors, strict=True)
    ]
    return _result(summary, notes, ["fit"], FIT_HEADER, *rows, [])


@worksheet_function(
    "=LMM_SABR_BETA(A2:A250, B2:B250)",
    forwards="A row or column of one forward's history, in order of date, as decimals",
    vols="Its at-the-money vol on each day, as decimals. A day with a blank or #N/A is left out",
    vol_type=VOL_TYPE,
    shift="Added to the forwards. Default 0",
)
def lmm_sabr_beta(forwards: Range, vols: Range, vol_type: Range | None = None, shift: Range | None = None) -> Table:
    """SABR's beta, by regression of log vol on log forward. The result has the blocks summary and notes."""
    with located(BETA):
        kind, offset = read_type(singles(BETA, vol_type=vol_type, shift=shift))
    days, positions, gaps = [], [], 0
    for position, forward_cell, vol_cell in pairs(BETA, forwards=forwards, vols=vols):
        if {forward_cell, vol_cell} & {None, NA}:
            gaps += (forward_cell, vol_cell) != (None, None)
            continue
        with located(f"{BETA}, forwards, cell {position}"):
            if (forward := read_number(forward_cell)) + offset <= 0:
                raise LmmError(f"the regression needs a forward above {0 - offset:.4%}. Give a larger shift.")
        with located(f"{BETA}, vols, cell {position}"):
            days.append((forward + offset, _read_vol(vol_cell, kind, forward)))
        positions.append(position)
    rates, levels = np.array(days).reshape(-1, 2).T
    with located(BETA):
        found = fit_backbone(rates, levels, kind.normal)
    notes = _small_vols(float(levels.max()), kind)
    for name, values in (("forwards", rates), ("vols", levels)):
        gap = abs(np.log(values / np.median(values)))
        if gap.max() > np.log(STRAY):
            notes.append(f"Warning: {name}, cell {positions[gap.argmax()]}: it is far from the others. Check its unit.")
    if not -1e-9 <= found.beta <= 1 + 1e-9:
        notes.append("Warning: beta is outside 0 to 1, so SABR cannot take it. Use the nearer bound, or other days.")
    if found.standard_error > LOOSE_BETA:
        notes.append(f"Warning: beta has a standard error of {found.standard_error:.2f}. Give a longer history.")
    if found.persistence > 0.5:
        notes.append(
            f"The standard error is too small: each residual has a correlation of {found.persistence:.2f} with the "
            "next, as alpha itself wanders."
        )
    if gaps:
        notes.append(f"{gaps} day(s) with a blank or #N/A are left out.")
    notes.append(f"Log {kind.name} vol on log forward, with a shift of {offset:.2%}, and no term in the expiry.")
    summary: dict[str, Cell] = {"beta": found.beta, "standard error": found.standard_error, "alpha": found.alpha}
    return _result(summary | {"r squared": found.r_squared, "days": float(len(days))}, notes)
