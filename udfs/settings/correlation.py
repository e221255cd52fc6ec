"""The settings that shape a calibration's correlation."""

import re

from lmm_xl import LmmError
from lmm_xl.calibration.loadings import FREE_FORM
from lmm_xl.market.correlation.forms import FORMS, MAIN_FORMS
from lmm_xl.market.correlation.rank import REDUCTIONS

from ..cells.ranges import Cell, show
from ..cells.values import read_number
from ..cells.words import squash, suggestion
from .setting import Setting, between, choice


def read_form(cell: Cell, *others: str) -> str:
    """The name of a form, or one of some other words. There are too many to list in a message."""
    names = {squash(name): name for name in (*FORMS, *others)}
    if squash(cell) not in names:
        hint = suggestion(cell, names.values()) or f" Try {', '.join([*others, *MAIN_FORMS[:4]])} or sc2."
        raise LmmError(f'{show(cell)} is not a correlation form.{hint} LMM_HELP("forms") lists them.')
    return names[squash(cell)]


def read_list(cell: Cell) -> tuple[float, ...]:
    """Numbers in one cell. A comma between digits is a decimal mark, unless there are points too."""
    if not isinstance(cell, str):
        return (read_number(cell),)
    parts = re.split(r"[;,\s]+" if "." in cell else r"\s*;\s*|,?\s+", cell.strip("()[]{};, "))
    return tuple(map(read_number, parts))


CORRELATION_SETTINGS = {
    "correlation form": Setting(
        ", ".join((*MAIN_FORMS, FREE_FORM)),
        'Used where there is no correlation block on the model\'s resets; see LMM_HELP("forms"). '
        f"{FREE_FORM} is free loadings, for the joint methods, and their default.",
        lambda cell: read_form(cell, FREE_FORM),
    ),
    "correlation parameters": Setting(
        "numbers in one cell, such as 0.3; 0.1",
        "Fixes all the form's parameters, in its order. Default: fitted to the swaptions.",
        read_list,
    ),
    "long run correlation": between(0, 1, "Fixes this parameter of the form. Default: fitted to the swaptions."),
    "correlation decay": between(
        0, 20, "Fixes this parameter of the form: for exponential, per year. Default: fitted likewise."
    ),
    "rank reduction": choice(REDUCTIONS, "How the correlation is brought down to the model's factors."),
}
