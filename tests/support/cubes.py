"""Small made-up markets with smiles of several shapes, for the method stochastic volatility."""

import numpy as np

from .markets import block, padded
from .quoted import curves, par_rate

METHOD = "stochastic volatility"
EXPIRIES = {"3M": 0.25, "9M": 0.75, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5}
TENORS, OFFSETS, STRIKES = (1, 2, 5), (-150, -75, -25, 25, 75, 150), (1.5, 2, 2.5, 3, 4, 5)


def level(expiry, tenor):
    return 65 + 25 * np.exp(-expiry / 9) - 15 * np.exp(-2 * expiry) - tenor


def hyperbola(expiry, tenor, offset):
    return level(expiry, tenor) + 3 * offset + 14 * (np.hypot(offset, 1.5) - 1.5) / (1 + expiry) ** 0.5


def falling(expiry, tenor, offset):
    """Past normal: vols rise as rates fall."""
    return level(expiry, tenor) - 4 * offset + 1.5 * offset**2


def flat(expiry, tenor, offset):
    return level(expiry, tenor)


def market(conventions="EUR-6M", shape=hyperbola, parts=("swaptions", "smiles"), lognormal=False, smiles=None, **more):
    """`shape` gives a normal vol in bp at an offset in percent. Lognormal vols are roughly the same prices."""
    unit = "(lognormal) (%)" if lognormal else "(normal) (bp)"

    def vol(expiry, tenor, offset=0.0):
        rate = 100 * par_rate(2 * expiry + tenor)
        return float(shape(expiry, tenor, offset) / (np.sqrt(rate * (rate + offset)) if lognormal else 1))

    rows = curves(conventions, (1, 3, 6, 12), method=METHOD, **more)
    if "caps" in parts:
        caps = [[f"{n}Y", *(vol(0.6 * n, 0.5, k - 100 * par_rate(n)) for k in STRIKES)] for n in (2, 3, 5, 7)]
        rows += block(f"caps {unit}", ["maturity", *(f"{k}%" for k in STRIKES)], *caps)
    if "swaptions" in parts:
        matrix = [[label, *(vol(years, n) for n in TENORS)] for label, years in EXPIRIES.items()]
        rows += block(f"swaptions {unit}", ["expiry", *(f"{n}Y" for n in TENORS)], *matrix)
    if "smiles" in parts:
        pairs = smiles or [(label, n) for label in EXPIRIES for n in TENORS]
        cube = [[label, f"{n}Y", *(vol(EXPIRIES[label], n, bp / 100) for bp in OFFSETS)] for label, n in pairs]
        rows += block(f"smiles {unit} (offsets)", ["expiry", "tenor", *(f"{bp}bp" for bp in OFFSETS)], *cube)
    return padded(rows)


ALL = ("caps", "swaptions", "smiles")
