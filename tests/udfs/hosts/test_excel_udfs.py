"""Every registered UDF through xlwings' own Windows code, with values as COM delivers them."""

import csv
import datetime as dt
from importlib import resources

import pytest

from lmm_xl_udfs.cells.ranges import CellError, failure, rectangle
from lmm_xl_udfs.functions import FUNCTIONS, call
from lmm_xl_udfs.hosts.excel import udfs as excel
from support.host_probes import probes
from support.xlwings_server import running_server

ERROR = -2146828288  # CVErr(n) arrives as this plus n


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


def shown(cell):
    """What Excel should be given for a cell."""
    if isinstance(cell, dt.date):
        return float(cell.toordinal() - 693594)
    return "" if cell is None else cell.text if isinstance(cell, CellError) else cell


def value2(value):
    if not isinstance(value, list):
        return value
    return tuple(tuple(ERROR + 2042 if isinstance(c, CellError) else c and shown(c) for c in row) for row in value)


@pytest.fixture(scope="module")
def udf():
    with running_server() as call_udf:

        def udf(name, *values):
            answer = call_udf(excel.__package__, name, tuple(None if v is None else (value2(v),) for v in values))
            answer = answer if isinstance(answer, list) else [answer]
            return answer if isinstance(answer[0], list) else [answer]

        yield udf


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_udf_gives_what_python_gives(udf, name):
    samples = [None if argument.optional else SAMPLES[argument.name] for argument in FUNCTIONS[name].arguments]
    samples[:1] = ["curve"] if name == "LMM_BLOCK" else samples[:1]
    samples[:1] = [history] if "HISTORY" in name else samples[:1]
    samples[:1] = [smiles] if name in ("LMM_SABR_CUBE", "LMM_SMILES") else samples[:1]
    samples = [rectangle(small_market() + small_book())] if name in ("LMM_RISK", "LMM_SCENARIOS") else samples
    values = [sample() if callable(sample) else sample for sample in samples]
    with probes():  # the server has them, and LMM_HELP lists them
        wanted = call(name, *values)
    assert failure(wanted) is None
    got = udf(name, *values)
    if name == "LMM_CROSS_CHECK":  # each process has its own times
        at = wanted[0].index("seconds")
        for ours, theirs in zip(wanted[1:], got[1:], strict=True):
            assert theirs[at] > 0
            ours[at] = theirs[at]
    assert got == [[shown(cell) for cell in row] for row in wanted]
    assert {type(cell) for row in got for cell in row} <= {float, str, bool}  # what COM can carry
    assert name in dir(excel)


@pytest.mark.parametrize(
    ("code", "text"),
    [(2000, "#NULL!"), (2007, "#DIV/0!"), (2042, "#N/A"), (2045, "#SPILL!"), (2050, "#CALC!"), (2099, "#UNKNOWN!")],
)
def test_an_error_is_neither_a_blank_nor_a_number(udf, code, text):
    assert udf("LMM_SEEN", ERROR + code, [[1.0, ERROR + code]]) == [
        [f"(1, 1) [Error('{text}')]; (1, 2) [1.0, Error('{text}')]"]
    ]
    assert not isinstance(udf("LMM_BLACK", 0.05, 0.04, 2.0, 0.2, "call", ERROR + code)[0][0], float)


def test_a_function_of_a_newer_version_gets_a_message(udf):
    assert udf("LMM_TELEPORT", 1.0)[0][0].startswith("#LMM: there is no function LMM_TELEPORT")
