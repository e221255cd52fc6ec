"""LibreOffice Calc for tests.

    @pytest.fixture(scope="module")
    def calc():
        with running_calc() as calc:
            yield calc

`calc.open(path)` gives a CalcWorkbook of `lmm_xl_udfs.hosts.calc.driver`, on a copy of the file.
"""

import pytest

from lmm_xl_udfs.hosts.calc.driver import find_uno_python, headless_calc
from lmm_xl_udfs.hosts.calc.installation import bridge_script, find_office


def require_calc():
    office = find_office()
    if office is None or find_uno_python(office) is None:
        pytest.skip("needs LibreOffice Calc with Python support")


def running_calc(script=bridge_script, timeout=120):
    """A headless Calc. `script` makes the bridge: by default the one that `lmm-xl install` writes."""
    require_calc()
    return headless_calc(script(), timeout)


def probing_script():
    """The bridge, with a worker that also has the functions and the button of host_probes."""
    from support import host_probes

    return bridge_script().replace('"-m", "lmm_xl_udfs.hosts.calc_worker"', ascii(host_probes.__file__))
