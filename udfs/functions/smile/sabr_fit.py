"""SABR fitted to one smile, and beta from a history."""

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Note, Subject, info, located
from lmm_xl.market.smile.backbone import fit_backbone
from lmm_xl.market.smile.cube_fit import DEFAULT_BETA
from lmm_xl.market.smile.quoted import Smile, SmileFit, fit_each

from ...cells.notes import notes_block, warning_count
from ...cells.ranges import Cell, Range, Table
from ...cells.values import read_number
from ...settings.sabr import read_beta
from ...settings.setting import yes
from ..market.options import EXPIRY, FORWARD
from ..model.calibration import FIT_HEADER
from ..registry import worksheet_function
from .sabr_arguments import SHIFT, VOL_TYPE, read_days, read_expiry, read_smile, read_type, singles

FIT, BETA = "LMM_SABR_FIT", "LMM_SABR_BETA"


def _result(summary: dict[str, Cell], notes: list[Note], *blocks: list[Cell]) -> Table:
    rows: Table = [[key, value] for key, value in summary.items()]
    return [["summary"], *rows, ["warnings", warning_count(notes)], [], *blocks, *notes_block(notes)]


def _fit_result(fit: SmileFit, notes: list[Note]) -> Table:
    summary: dict[str, Cell] = {"alpha": fit.alpha, "beta": fit.beta, "rho": fit.rho, "nu": fit.nu}
    summary |= {"rms error": fit.rms_error, "largest error": max(fit.errors, key=abs)}
    rows: Table = [
        [quote.instrument, fit.smile.expiry, None, quote.strike, quote.vol, vol, error]
        for quote, vol, error in zip(fit.smile.quotes, fit.vols, fit.errors, strict=True)
    ]
    return _result(summary, notes, ["fit"], FIT_HEADER, *rows, [])


def _fitted(smile: Smile, beta: float | None, shift: float, match: bool) -> SmileFit:
    if match and not smile.has_money:
        raise LmmError(
            f"no strike is at the forward, {smile.forward:.4%}. Add that quote, with ATM as its strike, or "
            "leave this out.",
            f"{FIT}, match_atm",
        )
    (fit,) = fit_each([smile], beta, shift, match)
    if isinstance(fit, LmmError):
        raise fit
    return fit


def _method_notes(fit: SmileFit, beta: float | str | None, match: bool) -> list[Note]:
    source = "fitted" if beta == "fit" else "the default" if beta is None else "as given"
    texts = [
        f"Least squares in {fit.smile.vol_type.name} vol, with a shift of {fit.shift:.2%}. Beta is {source}. "
        f"The quote at the money is {'matched exactly' if match else 'weighted like the others'}."
    ]
    if beta == "fit":
        texts.append("Beta and rho both tilt the smile, so a small change of the quotes can move both far.")
    return [info(fit.smile.subject, text) for text in texts]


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
    notes: list[Note] = []
    smile = Smile(rate, years, read_smile(FIT, rate, strikes, vols, kind, notes), FIT)
    fit = _fitted(smile, None if isinstance(power, str) else power, offset, match)
    return _fit_result(fit, notes + fit.warnings() + _method_notes(fit, None if beta is None else power, match))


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
    days = read_days(BETA, forwards, vols, kind, offset)
    with located(BETA):
        found = fit_backbone(days.rates, days.vols, kind.normal)
    texts = [f"{days.gaps} day(s) with a blank or #N/A are left out."] * bool(days.gaps)
    texts.append(f"Log {kind.name} vol on log forward, with a shift of {offset:.2%}, and no term in the expiry.")
    notes = days.notes(kind) + found.notes() + [info(Subject(BlockId.HISTORY, label=""), text) for text in texts]
    summary: dict[str, Cell] = {"beta": found.beta, "standard error": found.standard_error, "alpha": found.alpha}
    return _result(summary | {"r squared": found.r_squared, "days": float(len(days.rates))}, notes)
