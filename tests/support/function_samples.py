"""Small, good arguments for every worksheet function."""

import csv
from importlib import resources

from lmm_xl_udfs.cells.ranges import rectangle
from lmm_xl_udfs.functions import FUNCTIONS, call


def number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def market():
    text = (resources.files("lmm_xl_udfs.workbooks") / "markets" / "zar_2009.csv").read_text("utf-8")
    rows = [[number_or_text(cell) for cell in row] for row in csv.reader(text.splitlines())]
    return [row + [None] * (max(map(len, rows)) - len(row)) for row in rows]


def market_and_trades():
    rows = [*market(), [], ["trades"], ["trade", "product", "side", "start", "end", "strike", "notional"]]
    rows += [["option", "bermudan", "payer", "1Y", "3Y", 0.08, 100.0], []]
    return rectangle([*rows, ["expected curve"], ["time", "discount factor"], [0.25, 0.98]])


def history():
    days = ([40000.0 + i, 3 + i % 3 / 50, 3.2 + i % 4 / 50] for i in range(12))
    return rectangle([["history (%)"], ["date", "1Y", "2Y"], *days])


def smiles():
    rows = [["settings"], ["period", "1Y"], [], ["curve"], ["start", "forward"], [0.0, 0.04], [10.0, 0.04], []]
    rows += [["caplets (%)"], ["expiry", 3.0, 4.0, 5.0, 6.0], ["1Y", 27.0, 23.0, 21.0, 20.5]]
    return rectangle([*rows, ["2Y", 26.0, 22.5, 21.0, 20.5], []])


def small_market(rate=0.04):
    rows = [["settings"], ["method", "constant"], [], ["curve"], ["start", "forward"], [0.0, rate], [3.0, rate], []]
    return rectangle([*rows, ["caplets (%)"], ["expiry", "vol"], ["1Y", 20.0], ["2Y", 21.0], []])


def small_book():
    rows = [
        ["trades"],
        ["trade", "product", "start", "end", "strike", "notional"],
        ["cap", "cap", "1Y", "2Y", 0.04, 1.0],
    ]
    return rectangle([*rows, [], ["scenarios"], ["scenario", "block", "shift"], ["up", "curves", "10bp"], []])


def calibration():
    return call("LMM_CALIBRATE", market())


# A good value for each argument name. A function with a new name fails here until it has one.
SAMPLES = {
    "range": market_and_trades,
    "curve": market,
    "before": small_market,
    "after": lambda: small_market(0.041),
    "trades": small_book,
    "model": calibration,
    "result": calibration,
    "when": [["1Y"], ["5Y"]],
    "start": "2Y",
    "tenor": "1Y",
    "forward": 0.05,
    "strike": [[0.045, 0.055]],
    "expiry": 2.0,
    "vol": 0.2,
    "from_type": "lognormal",
    "to_type": "normal",
    "price": 0.008,
    "what": "volatilities",
    "name": "fit",
    "form": "exponential",
    "resets": [["1Y", "2Y", "5Y"]],
    "parameters": [[0.4, 0.1]],
    "matrix": lambda: call("LMM_CORR", "power", [1.0, 2.0, 3.0, 4.0, 5.0], [0.3, 0.4, 0.5]),
    "factors": 2.0,
    "period": "6M",
    "alpha": 0.045,
    "beta": 0.5,
    "rho": -0.3,
    "nu": 0.4,
    "speed": 0.1,
    "level": 0.045,
    "strikes": [[0.03, 0.04, 0.05, 0.06]],
    "forwards": [[0.03, 0.04, 0.05, 0.06]],
    "vols": [[0.27, 0.23, 0.21, 0.205]],
}


def sample_arguments(name):
    samples = [None if argument.optional else SAMPLES[argument.name] for argument in FUNCTIONS[name].arguments]
    samples[:1] = ["curve"] if name == "LMM_BLOCK" else samples[:1]
    samples[:1] = [history] if "HISTORY" in name else samples[:1]
    samples[:1] = [smiles] if name in ("LMM_SABR_CUBE", "LMM_SMILES") else samples[:1]
    samples = [rectangle(small_market() + small_book())] if name in ("LMM_RISK", "LMM_SCENARIOS") else samples
    return [sample() if callable(sample) else sample for sample in samples]
