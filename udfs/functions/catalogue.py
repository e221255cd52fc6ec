"""Every worksheet function, by name. A new module of functions is added to `SOURCES`, and nowhere else."""

from lmm_xl import LmmError

from ..cells.words import suggestion
from . import reading, validation
from .correlation import factors, forms, history
from .help import help_on
from .market import caplets, conversions, curves, options, svensson
from .model import calibration, compare, paths, repricing, views
from .registry import Function, declared_in
from .smile import sabr, sabr_cube, sabr_fit, smiles
from .trades import cash_flows, engines, pnl, pricing, risk

FUNCTIONS: dict[str, Function] = {}

# In the order in which LMM_HELP and the reference list them. Sheets may point into that list, so add at the end.
SOURCES = (
    caplets,
    calibration,
    compare,
    conversions,
    forms,
    factors,
    curves,
    pricing,
    engines,
    views,
    help_on(FUNCTIONS),  # LMM_HELP describes the catalogue that it is part of
    history,
    options,
    reading,
    repricing,
    risk,
    pnl,
    sabr_cube,
    sabr_fit,
    sabr,
    smiles,
    svensson,
    validation,
    cash_flows,
    paths,
)
FUNCTIONS.update(item for source in SOURCES for item in declared_in(vars(source)).items())


def find_function(name: str) -> Function:
    """The function of this name, in any case and with or without `LMM_`."""
    full = name.strip().upper()
    full = full if full.startswith("LMM_") else f"LMM_{full}"
    if full not in FUNCTIONS:
        raise LmmError(f"there is no function {name[:40]}.{suggestion(full, FUNCTIONS)} LMM_HELP() lists them.")
    return FUNCTIONS[full]
