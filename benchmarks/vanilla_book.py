"""A made-up EUR market of full size, and a book of vanillas on random dates, as cells."""

import datetime as dt

import numpy as np

TODAY = dt.date(2025, 3, 12)
YEARS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30)
CURVE_YEARS = (*range(1, 21), 25, 30, 35, 40, 50, 60)
EXPIRY_MONTHS = (1, 2, 3, 6, 9, 12, 18, *(12 * n for n in (2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30)))
TENORS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30)
SMILE_MONTHS, SMILE_TENORS = EXPIRY_MONTHS[2:], TENORS[1::2]
STRIKES = (-0.005, 0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06, 0.08)
OFFSETS = (-200, -100, -50, -25, 25, 50, 100, 200)  # basis points
BASIS = 0.002  # of the swaps over the overnight swaps
PRODUCTS = {"swap": 0.4, "swaption": 0.3, "cap": 0.15, "floor": 0.1, "fra": 0.05}


def par_rate(years: float) -> float:
    return round(0.022 + 0.011 * (1 - np.exp(-years / 5)) - 0.00008 * years, 6)


def vol(expiry: float, tenor: float, offset: float = 0.0) -> float:
    """A normal vol, as a decimal."""
    level = 62 + 30 * np.exp(-expiry / 9) - 25 * np.exp(-2 * expiry) - 0.4 * tenor
    return round(level + (400 * offset + 16 * (np.hypot(100 * offset, 0.8) - 0.8)) / (1 + expiry) ** 0.4, 1) / 1e4


CAP_VOLS = [[vol(n / 2, 0, strike - par_rate(n)) for strike in STRIKES] for n in YEARS]
SWAPTION_VOLS = [[vol(months / 12, n) for n in TENORS] for months in EXPIRY_MONTHS]


def market(smiles: bool = False) -> list[list[object]]:
    rows: list[list[object]] = [["settings"], ["valuation date", TODAY], ["conventions", "EUR-6M"]]
    rows += [["engine", "market"], ["risk measures", "delta, vega"]]
    for name, kind, basis in (("curve", "swap", 0), ("discount curve", "OIS", BASIS)):
        rows += [[], [name], ["instrument", "tenor", "rate"]]
        rows += [[kind, f"{n}Y", par_rate(n) - basis] for n in CURVE_YEARS]
    rows += [[], ["caps (normal) (decimal)"], ["maturity", *(f"{100 * strike:g}%" for strike in STRIKES)]]
    rows += [[f"{n}Y", *vols] for n, vols in zip(YEARS, CAP_VOLS, strict=True)]
    rows += [[], ["swaptions (normal) (decimal)"], ["expiry", *(f"{n}Y" for n in TENORS)]]
    rows += [[f"{months}M", *vols] for months, vols in zip(EXPIRY_MONTHS, SWAPTION_VOLS, strict=True)]
    if smiles:
        rows += [[], ["smiles (normal) (decimal) (offsets)"], ["expiry", "tenor", *(f"{bp}bp" for bp in OFFSETS)]]
        for months in SMILE_MONTHS:
            rows += [[f"{months}M", f"{n}Y", *(vol(months / 12, n, bp / 1e4) for bp in OFFSETS)] for n in SMILE_TENORS]
    return [*rows, [None] * 16]


def trades(count: int) -> list[list[object]]:
    """Each starts on any weekday in the next five years, and but for an FRA runs for 1 to 20 years."""
    random, rows = np.random.default_rng(1), []
    products = random.choice(list(PRODUCTS), count, p=list(PRODUCTS.values())).tolist()
    starts = np.busday_offset(TODAY, random.integers(10, 1300, count))
    for index, (product, start) in enumerate(zip(products, starts.tolist(), strict=True)):
        months = start.month - 1 + (6 if product == "fra" else 12 * int(random.integers(1, 21)))
        first, following = (dt.date(start.year + m // 12, m % 12 + 1, 1) for m in (months, months + 1))
        end = first.replace(day=min(start.day, (following - first).days))
        side = None if product in ("cap", "floor") else ("payer", "receiver")[index % 2]
        terms = round(random.uniform(0.015, 0.045), 4), 1e6 * int(random.integers(1, 100))
        rows.append([f"T{index}", product, side, start, end, *terms])
    return [["trades"], ["trade", "product", "side", "start", "end", "strike", "notional"], *rows, [None] * 8]
