"""Market, formula and simulated smiles, as tables to chart."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import Note, info, located, warning
from lmm_xl.market.smile.cube import EVERY_SMILE
from lmm_xl.market.smile.price_density import PriceDensity, price_density
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import Stages
from lmm_xl.simulation.estimates import Estimate

from ...blocks.inputs import Inputs
from ...cells.notes import note_rows, warning_count
from ...cells.ranges import NA, Cell, Range, Table, column, shorten, show
from ...cells.values import read_tenor
from ...cells.words import choose
from ..arguments import single
from ..registry import worksheet_function
from .smile_study import Option, Study, study

CURVE_POINTS = 41
USUAL_EXPIRY = 5.0

_NAME = re.compile(r"\s*(caplet|cap|swaption)?(.*?)(?:[x\N{MULTIPLICATION SIGN}](.*))?", re.IGNORECASE | re.DOTALL)


def _label(option: Option) -> Tenor:
    first = option.quotes[0]
    return first.start + first.length if first.instrument == "cap" else first.start


def _chosen(options: Sequence[Option], cell: Cell) -> Option:
    """The first that answers to the name."""
    if cell is None:
        return min(options, key=lambda option: abs(_label(option).years - USUAL_EXPIRY))
    match = _NAME.fullmatch(cell) if isinstance(cell, str) else None
    kind, expiry, tenor = match.groups() if match else (None, cell, None)
    start, length = read_tenor(expiry), None if tenor is None else read_tenor(tenor)
    for option in options:
        first = option.quotes[0]
        is_kind = first.instrument == (kind or first.instrument).lower()
        if is_kind and _label(option) == start and (length is None or (option.is_swaption and first.length == length)):
            return option
    names = [option.name for option in options]
    listed = ", ".join(names if len(names) <= 6 else [*names[:5], f"... {names[-1]}"])
    raise LmmError(f"there is no smile {show(cell)} on the model's grid. Use one of: {listed}.")


def _number(value: float) -> Cell:
    return float(value) if np.isfinite(value) else NA


def _table(columns: dict[str, Iterable[float]]) -> Table:
    return [list(columns), *([*map(_number, row)] for row in zip(*columns.values(), strict=True))]


def _formula(found: Study, option: Option, strikes: Floats) -> Floats:
    return option.vols(strikes, found.values(option, strikes))


def _columns(found: Study, option: Option) -> dict[str, Floats]:
    """By quote, in order of strike."""
    runs = [found.simulated.get(quote) for quote in option.quotes]
    simulated, errors = np.array([(r.value, r.error) if isinstance(r, Estimate) else (np.nan,) * 2 for r in runs]).T
    columns = {
        "strike": option.strikes,
        "market": np.array([option.quoted(quote) for quote in option.quotes]),
        "formula": _formula(found, option, option.strikes),
        "simulated": simulated,
        "standard error": errors,
    }
    return {name: values[option.strikes.argsort()] for name, values in columns.items()}


def _largest(gaps: Floats) -> float:
    return float(max(gaps[np.isfinite(gaps)], key=abs, default=np.nan))


def _gaps(found: Study, option: Option) -> dict[str, Cell]:
    vols = _columns(found, option)
    pairs = ("simulated", "market"), ("formula", "market"), ("formula", "simulated")
    return {f"{one} less {other}": _number(_largest(vols[one] - vols[other])) for one, other in pairs}


def _errors(found: Study) -> Table:
    gaps = {option.name: _gaps(found, option) for option in found.options}
    return [["smile", *gaps[found.options[0].name]], *([name, *row.values()] for name, row in gaps.items())]


def _curve(found: Study, option: Option) -> Table:
    strikes = np.linspace(option.strikes.min(), option.strikes.max(), CURVE_POINTS)
    return _table({"strike": strikes, "formula": _formula(found, option, strikes)})


def _density(found: Study, shown: Option) -> PriceDensity:
    """Of the option's rate at expiry: for a cap, that of its last caplet."""
    option = shown.single()
    annuities, period = option.market.periods.annuities, option.market.period
    annuity = 1.0 if option.is_swaption else annuities[option.quotes[0].span(period)[0]]
    vol = float(_formula(found, option, np.array([option.money]))[0])
    if np.isnan(vol):
        raise LmmError(f"the formula has no vol at the money for {option.name}, and so no density. Choose another.")

    def time_values(strikes: Floats) -> Floats:
        return found.values(option, strikes) / annuity

    return price_density(time_values, option.money, option.expiry, vol, option.vol_type, shown.strikes, found.floor())


def _density_table(found: Study, option: Option) -> Table:
    density = _density(found, option)
    return _table({"rate": density.rates, "formula": density.formula, "flat smile": density.flat})


def _notes(found: Study, option: Option) -> list[Note]:
    inputs, density, vols, rate = found.inputs, _density(found, option), _columns(found, option), option.single()
    if negative := density.negative_range:
        text = (
            f"the formula's density is negative between {negative[0]:.2%} and {negative[1]:.2%}, so its prices there "
            "admit arbitrage."
        )
        inputs.log.add(warning(rate.subject, text + " Simulated prices do not." * bool(found.simulated)))
    text = f"the density shown adds up to {density.mass:.1%}. The rest is in the tails, or at the lowest rate."
    inputs.log.add(info(rate.subject, text))
    if lost := int(np.isnan(vols["formula"]).sum()):
        inputs.log.add(
            warning(option.subject, f"the formula has no vol at {lost} strike(s), which its errors leave out.")
        )
    if failed := [quote for each in found.options for quote in each.quotes if _failure(found, quote)]:
        text = f"{len(failed)} quote(s) have no simulated vol, and are in no error, such as {failed[0].place}"
        inputs.log.add(warning(EVERY_SMILE, f"{text}: {_failure(found, failed[0])}"))
    if rate.key != option.key:
        text = f"its vols are flat vols. The density is that of its last caplet, {rate.name}."
        inputs.log.add(info(option.subject, text))
    if any(quote.vol_type != option.vol_type for quote in option.quotes):
        inputs.log.add(info(option.subject, f"quotes of another type are converted to {option.vol_type.name} vols."))
    return inputs.notes()


def _notes_table(found: Study, option: Option) -> Table:
    return column(["note", *(shorten(str(text)) for (text,) in note_rows(_notes(found, option)))])


def _failure(found: Study, quote: Quote) -> str:
    run = found.simulated.get(quote)
    return run.message if isinstance(run, LmmError) else ""


def _summary(found: Study, option: Option) -> Table:
    rows: dict[str, Cell] = {"smile": option.name, "method": found.method, "vol type": option.vol_type.name}
    rows |= {"at the money": option.money, **_gaps(found, option)}
    rows |= {"warnings": warning_count(_notes(found, option)), **found.shared}
    return [["key", "value"], *([key, value] for key, value in rows.items())]


TABLES: dict[str, Callable[[Study, Option], Table]] = {
    "vols": lambda found, option: _table(dict(_columns(found, option))),
    "curve": _curve,
    "density": _density_table,
    "parameters": lambda found, option: _table(found.parameters(option)),
    "errors": lambda found, option: _errors(found),
    "summary": _summary,
    "notes": _notes_table,
}


def smile_tables(ranges: Sequence[Range], names: Iterable[str], smile: Cell, place: str) -> dict[str, Table]:
    """`place` is where the smile was chosen."""
    stages = Stages(4)
    with stages.next(3), np.errstate(all="ignore"):
        found = study(Inputs(ranges))
    with located(place):
        option = _chosen(found.options, smile)
    with stages.next(1), np.errstate(all="ignore"):
        return {name: TABLES[name](found, option) for name in names}


@worksheet_function(
    '=LMM_SMILES(A1:L100, "vols", "5Y")',
    range="The range that LMM_CALIBRATE is given, with quotes by strike. With no method, it is sabr",
    what="vols (default), curve, density, parameters, errors, summary or notes",
    smile="An expiry such as 5Y, or in full: caplet 5Y, cap 5Y, swaption 5Y x 10Y. Default: the nearest to 5Y",
)
def lmm_smiles(range: Range, what: Range | None = None, smile: Range | None = None) -> Table:
    """One smile as quoted, by the model's formula and by simulation; or its density, or the parameters by expiry."""
    with located("LMM_SMILES, what"):
        name = choose(single(what, "LMM_SMILES, what") or "vols", TABLES) if what else "vols"
    cell = single(smile, "LMM_SMILES, smile") if smile else None
    return smile_tables([range], [name], cell, "LMM_SMILES, smile")[name]
