"""lmm_xl for xlwings' own add-in. Name this module under UDF Modules, then press Import Functions.

It has every `LMM_` function, and two forms of each button: a macro for Import Functions, such as `LmmCalibrate`, and a
function for `RunPython`, such as `calibrate()`. `exact_cells` is for your own functions.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import xlwings

from .functions import FUNCTIONS
from .hosts.plain import buttons, formulas, results
from .hosts.plain.own_functions import exact_cells
from .templates.addin.vba import MACROS

results.register()

_IMPORTED: dict[str, Callable[..., Any]] = {
    **{name: formulas.declare(function) for name, function in FUNCTIONS.items()},
    **{
        macro: xlwings.script(category=formulas.CATEGORY)(buttons.entry_point(key, macro))
        for key, macro in MACROS.items()
    },
}
_RUN = {name: buttons.entry_point(key, name) for key in MACROS for name in [key.replace(" ", "_")]}
globals().update(_IMPORTED | _RUN)

__all__ = ["exact_cells"]
__all__ += _IMPORTED  # a user's own UDF module can take them all with `import *`

if TYPE_CHECKING:

    def __getattr__(name: str) -> Callable[..., Any]: ...
