"""A made-up screen of a desk's size: 60 years quarterly, 20 by 15 swaptions, and caps at 13 strikes.

It is plain cells and imports nothing of lmm_xl, so that an earlier release can read it too.
"""

import datetime as dt
import math
import random

MONTHS = (1, 3, 6, 9, 18)
YEARS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30)
EXPIRIES = sorted([(m / 12, f"{m}M") for m in MONTHS] + [(float(y), f"{y}Y") for y in YEARS])
STRIKES = (1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 7.0, 8.0)  # percent
OFFSETS = (-200, -100, -50, -25, 25, 50, 100, 200)


def _swap_rate(years):
    """In percent: inverted at the front, and falling again at the long end."""
    return 3.85 + 1.1 * math.exp(-years / 1.8) - 0.6 * (years / 60) ** 1.5


def _vol(expiry, tenor):
    """In basis points: humped in the expiry, and lower for longer swaps."""
    level = 56 + 64 * math.exp(-expiry / 16) - 18 * math.exp(-expiry / 0.5) * math.exp(-tenor / 4)
    return level * (0.77 + 0.23 * math.exp(-tenor / 9))


def _flat_vol(years):
    """A cap's: the mean of its caplets', each weighted roughly by its vega."""
    expiries = [quarter / 4 - 1 / 6 for quarter in range(1, 4 * years + 1)]
    vegas = [math.sqrt(expiry) * math.exp(-0.038 * expiry) for expiry in expiries]
    return sum(vega * _vol(expiry, 0.25) for vega, expiry in zip(vegas, expiries, strict=True)) / sum(vegas)


def screen(seed=1, **more):
    """The blocks settings, curve, caps and swaptions. Swaption vols have 0.3 bp of seeded noise."""
    noise = random.Random(seed)
    chosen = {"valuation_date": dt.date(2025, 3, 18), "conventions": "SOFR", "vol_type": "normal"} | more
    rows = [["settings"], *([key.replace("_", " "), value] for key, value in chosen.items()), []]
    rows += [["curve"], ["instrument", "tenor", "rate (%)"]]
    rows += [["OIS", f"{m}M", round(_swap_rate(m / 12), 3)] for m in (3, 6, 9)]
    rows += [["OIS", f"{y}Y", round(_swap_rate(y), 3)] for y in (*YEARS, 40, 50, 60)]
    rows += [[], ["caps (normal) (bp)"], ["maturity", *(f"{strike:g}%" for strike in STRIKES)]]
    for years in YEARS:
        smile = (1 + (0.012 * (k - 3.9) + 0.02 * (k - 3.9) ** 2) / math.sqrt(1 + years / 2) for k in STRIKES)
        rows.append([f"{years}Y", *(round(_flat_vol(years) * each, 1) for each in smile)])
    rows += [[], ["swaptions (normal) (bp)"], ["expiry", *(f"{tenor}Y" for tenor in YEARS)]]
    for expiry, label in EXPIRIES:
        rows.append([label, *(round(_vol(expiry, tenor) + noise.gauss(0, 0.3), 1) for tenor in YEARS)])
    return [[*row, *[None] * (len(YEARS) + 2 - len(row))] for row in [*rows, []]]  # with room, as a whole range has


def cube(seed=1, caps=False, **more):
    """The screen with 112 smiles at 8 strikes, and without its caps unless they are asked for.

    A smile is a hyperbola that flattens with the expiry, and whose skew turns over as the tenor grows.
    """
    noise, rows = random.Random(seed), screen(seed, **more)
    firsts = [row[0] for row in rows]
    if not caps:
        del rows[firsts.index("caps (normal) (bp)") : firsts.index("swaptions (normal) (bp)")]
    smiles = [["smiles (normal) (bp) (offsets)"], ["expiry", "tenor", *(f"{bp}bp" for bp in OFFSETS)]]
    for expiry, label in EXPIRIES:
        for tenor in (1, 2, 5, 10, 15, 20, 30) * (expiry not in (1 / 12, 6, 8, 9)):
            skew, bend = 0.05 - 0.07 * math.exp(-tenor / 3 - expiry / 2), 0.05 + 0.22 / (1 + expiry)
            shape = (1 + skew * bp / 100 + bend * (math.hypot(bp / 100, 1.5) - 1.5) for bp in OFFSETS)
            vols = (round(_vol(expiry, tenor) * each + noise.gauss(0, 0.3), 1) for each in shape)
            smiles.append([label, f"{tenor}Y", *vols])
    return rows + [[*row, *[None] * (len(rows[0]) - len(row))] for row in [*smiles, []]]


BERMUDAN = [
    ["trades"],
    ["trade", "product", "side", "start", "end", "strike", "notional"],
    ["B", "bermudan", "payer", "1Y", "10Y", "ATM", 10_000_000],
    [],
]
