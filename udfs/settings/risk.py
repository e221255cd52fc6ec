"""The settings of risk and P&L."""

import re

from lmm_xl import LmmError
from lmm_xl.risks.greeks import RISK_METHODS
from lmm_xl.risks.table import MEASURES, checked_measures

from ..cells.ranges import Cell
from ..cells.words import choose
from .setting import Setting, choice


def _measures(cell: Cell) -> tuple[str, ...]:
    words = [word for word in re.split(r"[\s,;]+", str(cell)) if word not in ("", "and")]
    if not words:
        raise LmmError("it names no measure. Write them like: delta, vega.")
    return checked_measures([choose(word, (*MEASURES, "all")) for word in words])


RISK_SETTINGS = {
    "risk measures": Setting(
        f"any of {', '.join(MEASURES)}; or all", "What LMM_RISK gives. Default: all but correlation.", _measures
    ),
    "risk method": choice(RISK_METHODS, "auto uses adjoints where it can. bump moves each quote and calibrates again."),
    "pnl items": choice(("block", "quote"), "Whether LMM_PNL has an item for each block of quotes, or for each quote."),
}
