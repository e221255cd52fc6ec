"""Small made-up markets for the rescaling of the engine `market`, with ripples that no smooth fit follows."""

from functools import cache

import numpy as np

from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.calculations.sources import risk_sources
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, settings
from support.quoted import curves, normal_vol, par_rate

YEARS, OFFSETS, STRIKES = (1, 2, 3, 4, 5), (-100, -50, 50, 100), (2, 3, 4)
KINDS = [
    ("EUR-6M", "normal", False),
    ("SOFR", "normal", True),
    ("EUR-6M", "lognormal", True),
    ("SOFR", "lognormal", False),
]


def screen(conventions="EUR-6M", vol_type="normal", cube=False, bumps=None, **more):
    """Curves, caps by strike, a swaption matrix and perhaps its smiles. `bumps` multiplies some swaptions' vols."""
    ripples, unit = np.random.default_rng(3), "(normal) (bp)" if vol_type == "normal" else "(lognormal) (%)"

    def quote(expiry, tenor, offset=0.0):
        rate = 100 * par_rate(2 * expiry + tenor) + offset / 2
        return float(normal_vol(expiry, tenor, offset) / (1 if vol_type == "normal" else rate))

    sizes = {(e, n): (bumps or {}).get((e, n), 1) * ripples.uniform(0.97, 1.03) for e in YEARS for n in YEARS}
    rows = curves(conventions, (1, 3, 6, 12), **more)
    caps = [[f"{n}Y", *(quote(n / 2, 0, k - 100 * par_rate(n)) for k in STRIKES)] for n in (2, 6)]
    rows += block(f"caps {unit}", ["maturity", *(f"{k}%" for k in STRIKES)], *caps)
    matrix = [[f"{e}Y", *(quote(e, n) * sizes[e, n] for n in YEARS)] for e in YEARS]
    rows += block(f"swaptions {unit}", ["expiry", *(f"{n}Y" for n in YEARS)], *matrix)
    if cube:
        pairs = [(1, 5), (3, 3), (5, 1)]
        smiles = [[f"{e}Y", f"{n}Y", *(quote(e, n, bp / 100) * sizes[e, n] for bp in OFFSETS)] for e, n in pairs]
        rows += block(f"smiles {unit} (offsets)", ["expiry", "tenor", *(f"{bp}bp" for bp in OFFSETS)], *smiles)
    return rows


def sources_of(rows):
    return risk_sources(Inputs([to_range(rows)]))


@cache
def sources(*kind):
    return sources_of(screen(*kind))


MARKET = settings(engine="market", paths=4096)
