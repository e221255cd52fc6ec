"""The tests' own COM client, against what pywin32 makes of each kind of value."""

import datetime as dt
from decimal import Decimal

import pytest

from lmm_xl_udfs.templates.addin.package import xlwings_version

from .pc import CHECKOUT, VENV_PYTHON
from .values import ComError, Error, Missing, array, grid, rows_of


@pytest.fixture(scope="module")
def ask(pc):
    """Calls a method of a plain xlwings server."""
    library = f"xlwings64-{xlwings_version()}.dll"
    with pc.client() as client:
        assert client.load_library(rf"{CHECKOUT}\.venv\{library}")
        code, server = client.activate(library, f'"{VENV_PYTHON}" -c "import xlwings; xlwings.serve(\'$(CLSID)\')"')
        assert code == 0, server
        yield lambda *request: client.invoke(server, *request)


@pytest.mark.parametrize(
    ("value", "seen"),
    [
        (array(None, True, 3, 0.1, "é€😀"), "(None, True, 3, 0.1, 'é€😀')"),
        (grid([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]), "((1.0, 2.0, 3.0), (4.0, 5.0, 6.0))"),
        (array(Error(2042), Missing()), "(-2146826246, -2147352572)"),
        (Decimal("1.2345"), "1.2345"),
        (dt.datetime(2009, 12, 31, 12), "2009-12-31 12:00:00+00:00"),
    ],
)
def test_what_python_receives(ask, value, seen):
    assert ask("Str", value) == seen


def test_what_comes_back(ask):
    rows = [[1.0, "é€😀", True], [Decimal("1.5"), dt.datetime(2009, 12, 31), 7]]
    assert rows_of(ask("Var", grid(rows))) == rows
    with pytest.raises(ComError, match="ZeroDivisionError"):
        ask("Exec", "1 / 0")
