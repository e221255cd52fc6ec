"""Every shipped workbook in one Calc, opened and recalculated once: no error cell, and it works."""

import pytest

from lmm_xl_udfs.cells.ranges import CellError, column_name, is_message
from lmm_xl_udfs.functions.model.compare import REFUSED
from lmm_xl_udfs.templates.build import TEMPLATES
from support.calc_harness import running_calc
from support.workbook_checks import CHECKS, WORKBOOKS

# The refusals that are on show: LMM_COMPARE's notes for methods that its sample does not suit.
UNSUITED = [
    "historical takes",
    "method: sabr needs",
    "lambda sabr needs",
    "uncertain volatility needs",
    "stochastic volatility needs",
]
REFUSALS = {
    "methods": ["'time to maturity' would need an imaginary vol", *UNSUITED] * 2,
    "functions": UNSUITED,
}


@pytest.fixture(scope="module")
def calc():
    with running_calc(timeout=300) as calc:
        yield calc


@pytest.mark.parametrize("name", TEMPLATES)
def test_it_recalculates_with_no_error_cell_and_works(calc, name):
    book = calc.open(WORKBOOKS / f"{name}.xlsm")
    try:
        assert book.shown(book.sheets()[0], "A3") == "", "the banner stays though macros are on"
        book.recalculate()
        faults = {
            f"{sheet}!{column_name(c)}{r + 1}": cell
            for sheet in book.sheets()
            for r, row in enumerate(book.read(sheet))
            for c, cell in enumerate(row)
            if isinstance(cell, CellError) or is_message(cell) or str(cell).startswith(REFUSED)
        }
        refusals = REFUSALS.get(name, [])
        assert len(faults) == len(refusals), faults
        assert all(str(cell).startswith(REFUSED) for cell in faults.values()), faults
        assert all(text in str(cell) for text, cell in zip(refusals, faults.values(), strict=True)), faults
        CHECKS[name](book)
    finally:
        book.close()
