import os

import pytest
import xlsxwriter

from lmm_xl_udfs.templates.addin.vba import add_macros

from .excel import Excel, installed_source
from .pc import is_set_up, running_pc


@pytest.fixture(scope="session")
def pc():
    """A PC on which `python run.py install --host excel` has run. In CI it starts with nothing installed."""
    if not is_set_up():
        pytest.skip("Wine and Windows' Python are not set up. On Debian, run 'python3 .ci/windows.py'.")
    with running_pc(fresh=bool(os.environ.get("CI"))) as pc:
        pc.lmm_xl("install", "--host", "excel")
        yield pc


@pytest.fixture(scope="session")
def client(pc):
    with pc.client() as client:
        yield client


@pytest.fixture(scope="session")
def open_workbook(pc, tmp_path_factory):
    """Opens an empty template in an Excel that has the installed add-in, and whose process is the given client."""
    path, source = tmp_path_factory.mktemp("windows") / "book.xlsm", installed_source(pc)
    with xlsxwriter.Workbook(path) as workbook:
        workbook.add_worksheet("Sheet")
        add_macros(workbook)
    return lambda client, source=source: Excel(path, source, client)


@pytest.fixture
def excel(open_workbook, client):
    """A new workbook. The Python behind it lasts from test to test."""
    return open_workbook(client)
