"""Smooth forms of a swaption matrix. Each takes expiries and tenors in years, and vols with NaN for holes.

`between` is the same vols with the holes filled linearly.
"""

from collections.abc import Callable

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats

Fitted = tuple[Floats, dict[str, float]]

# Brigo's fit to EUR swaptions of 16 May 2000, in percent, where the mean vol is about LEVEL. It only starts the search.
START = {"a": 0.000359, "b": 1.432288, "c": 2.5269, "d": -1.93552, "e": 5.751286, "f": 0.065589, "delta": 0.02871}
START |= {"beta": -5.41842, "g": -0.02129, "h": 17.64259, "m": 2.043768, "p": -0.06907, "q": -0.09817}
START |= {"r": -0.87881, "s": 2.017844, "t": 0.600784}
LEVEL = 11.0
# The form has more freedom than a matrix can settle, and left alone it swings between the quotes. So it is drawn a
# little to its start, and to the straight line over a hole.
ANCHOR = 0.02
HOLE = 0.1


def power_law(expiries: Floats, tenors: Floats, vols: Floats, between: Floats) -> Fitted:
    """level * expiry ** power for each tenor, by regression in logs. A tenor with one quote stays as it is."""
    fitted = vols.copy()
    parameters: dict[str, float] = {}
    for column, tenor in enumerate(tenors):
        if (known := ~np.isnan(vols[:, column])).sum() > 1:
            power, log_level = np.polyfit(np.log(expiries[known]), np.log(vols[known, column]), 1)
            fitted[:, column] = np.exp(log_level) * expiries**power
            parameters |= {f"{tenor:g}Y level": float(np.exp(log_level)), f"{tenor:g}Y power": float(power)}
    if not parameters:
        raise LmmError("a power law needs two expiries for one tenor. Add quotes, or do without it.", "swaptions")
    return fitted, parameters


def brigo_form(x: Floats, expiry: Floats, tenor: Floats) -> Floats:
    """Brigo's form for a swaption's vol, in percent, at an expiry and a tenor in years. `x` is ordered as START."""
    a, b, c, d, e, f, delta, beta, g, h, m, p, q, r, s, t = x
    level = c + a * np.exp(h * np.log(expiry) - b * expiry**m) + d * np.exp(-b * expiry**m)
    depth = (q * expiry**g + r) * np.exp(-s * expiry**t) + delta
    return np.asarray(level + (tenor**f / (e * expiry) + depth) * np.exp(-beta * tenor**p))


def parametric(expiries: Floats, tenors: Floats, vols: Floats, between: Floats) -> Fitted:
    """Brigo's form of 16 parameters, times a `scale` that makes the search the same in any unit."""
    from scipy.optimize import least_squares

    rows, columns = np.nonzero(~np.isnan(vols))
    if len(rows) < len(START) or min(len(set(rows)), len(set(columns))) < 3:
        raise LmmError(
            f"the parametric form needs {len(START)} quotes, on three expiries and three tenors. Use the power law.",
            "swaptions",
        )
    scale, start = float(vols[rows, columns].mean()) / LEVEL, np.array(list(START.values()))
    sizes = np.where(np.arange(len(start)) == 0, start, np.maximum(abs(start), 0.1))

    rows, columns = np.nonzero(~np.isnan(between))
    weights = np.where(np.isnan(vols[rows, columns]), HOLE, 1.0)

    def residuals(move: Floats) -> Floats:
        misses = brigo_form(start + sizes * move, expiries[rows], tenors[columns]) - between[rows, columns] / scale
        return np.append(weights * misses, ANCHOR * move)

    with np.errstate(all="ignore"):
        x = start + sizes * least_squares(residuals, np.zeros(len(start)), x_scale="jac", max_nfev=300).x
        fitted = scale * brigo_form(x, expiries[:, None], tenors)
    return fitted, {"scale": scale, **dict(zip(START, map(float, x), strict=True))}


FORMS: dict[str, Callable[[Floats, Floats, Floats, Floats], Fitted]] = {
    "power law": power_law,
    "parametric": parametric,
}
