"""Every registered UDF through xlwings' own Windows code, with values as COM delivers them."""

import datetime as dt

import pytest

from lmm_xl_udfs.cells.ranges import CellError, failure
from lmm_xl_udfs.functions import FUNCTIONS, call
from lmm_xl_udfs.hosts.excel import udfs as excel
from support.function_samples import sample_arguments
from support.host_probes import probes
from support.xlwings_server import running_server

ERROR = -2146828288  # CVErr(n) arrives as this plus n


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
    values = sample_arguments(name)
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
