"""A calibration's options: the user's settings, over the defaults of the method."""

from collections.abc import Sequence
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.calibration.market import Options
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.vanilla.quotes import Quote

from .settings import Settings


def read_options(settings: Settings, quotes: Sequence[Quote], period: Tenor) -> Options:
    options: Options = settings.fill(Options(), ("method", "factors", "swaption formula"))
    options = replace(options, shift=settings.get("model shift", options.shift))
    if (options.earliest_hump or 0) > (options.latest_hump or float("inf")):
        raise LmmError("it is after 'latest hump'. Swap the two.", "settings, earliest hump")
    return options
