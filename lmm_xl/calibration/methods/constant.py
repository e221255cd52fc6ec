"""Each forward keeps its caplet vol for life: exact, but the vol curve ages badly (Klynsmith 2011, 9.1.2)."""

import numpy as np

from lmm_xl.calibration.loadings import with_correlation
from lmm_xl.calibration.problem import Market
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Constant


def calibrate_constant(market: Market) -> Model:
    vols = market.caplet_vols
    return with_correlation(market, Constant(np.pad(vols, (0, len(market.resets) - len(vols)), mode="edge")))
