import os

import pytest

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
