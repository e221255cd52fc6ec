"""Inputs for tests, and shorthand for calling the worksheet functions."""

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl_udfs import call
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.samples import sample_blocks
from lmm_xl_udfs.cells.ranges import to_range


def run(name, *arguments):
    table = call(name, *arguments)
    assert not str(table[0][0]).startswith("#LMM"), table[0][0]
    return table


def value(name, *arguments):
    ((cell,),) = run(name, *arguments)
    return cell


def refusal(name, *arguments):
    ((text,),) = call(name, *arguments)
    assert isinstance(text, str) and text.startswith("#LMM: "), text
    assert len(text) <= 255 and not text.endswith("...") and "internal error" not in text, text
    return text


def numbers(table, first_column=0):
    return np.array([[np.nan if cell is None else cell for cell in row[first_column:]] for row in table[1:]], float)


def block(name, *rows):
    return [[name], *map(list, rows), []]


def settings(**values):
    return block("settings", *([key.replace("_", " "), cell] for key, cell in values.items()))


def sample(name, *blocks):
    """With a spare row and column, as a range that cuts nothing off has."""
    return [*sample_blocks(name, *blocks), [None] * 12]


def flat_curve(rate=0.04, years=30):
    return block("curve", ["time", "zero rate"], [years, rate])


def summary(result):
    return dict(run("PART", result, "summary"))


def notes(result):
    return "\n".join(row[0] for row in run("PART", result, "notes")[1:])


def fit(result, *instruments):
    header, *rows = run("PART", result, "fit")
    return [dict(zip(header, row, strict=True)) for row in rows if not instruments or row[0] in instruments]


def changed(rows, first, column, new):
    """The rows with one cell replaced, in the last row that starts with the cells `first`."""
    rows = [list(row) for row in rows]
    row = [row for row in rows if row[: len(first)] == list(first)][-1]
    row[column] = new(row[column]) if callable(new) else new
    return rows


def model_of(*rows):
    return Inputs([to_range(run("CALIBRATE", *rows))]).model


def padded(rows):
    """With room around it, so that nothing is warned of as cut off."""
    width = max(map(len, rows)) + 1
    return [[*row, *[None] * (width - len(row))] for row in [*rows, []]]


def flat_market(rate=0.05, vol=0.2, horizon="10Y", **more):
    """Constant vols, on a curve whose forwards are all `rate`."""
    if "valuation_date" in more and "shift" not in more:
        more.setdefault("vol_type", "lognormal")
    rows = settings(method="constant", horizon=horizon, **more)
    last = Tenor.parse(horizon).years - Tenor.parse(more.get("period", "3M")).years
    rows += block("curve", ["start", "forward"], [0, rate], [40, rate])
    return rows + block("caplets (decimal)", ["expiry", "vol"], ["1Y", vol], [last, vol])


def trades(*rows, columns=()):
    """Each row is product, side, start, end and strike, then the further columns. The notional is 1."""
    header = ["trade", "product", "side", "start", "end", "strike", *columns]
    return block("trades", header, *([f"#{number}", *row] for number, row in enumerate(rows, 1)))


def prices(*ranges):
    """The prices, and their standard errors."""
    rows = run("PRICE", *ranges)[1:]
    assert not any(row[3].startswith("#LMM") for row in rows), [row[3] for row in rows]
    return np.array([row[1:3] for row in rows]).T
