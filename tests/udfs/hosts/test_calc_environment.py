"""Calc, started from a shell in which a virtual environment is active."""

import subprocess
import venv

import pytest

from lmm_xl_udfs.hosts.calc import environment
from lmm_xl_udfs.hosts.calc.driver import headless_calc
from lmm_xl_udfs.hosts.calc.installation import script_path
from lmm_xl_udfs.hosts.cli.install import install, uninstall
from support.calc_harness import require_calc
from support.host_probes import write_workbook
from support.markets import value


@pytest.fixture
def active(tmp_path, monkeypatch):
    require_calc()
    folder = tmp_path / "an é environment"
    venv.create(folder, symlinks=True)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr(environment, "ENVIRONMENT", folder)
    return folder


def test_calc_finds_lmm_xl_once_it_is_installed_from_that_environment(active, tmp_path):
    def library():
        return subprocess.check_output([active / "bin" / "python", "-c", "import sys; print(sys.path)"])

    def black():
        with headless_calc(script, active=active) as calc:
            book = calc.open(path)
            book.add_sheet("new")
            book.enter("new", "A1", "=LMM_BLACK(0.05;0.04;2;0.2)")
            return book.read("new", "A1")[0][0]

    path, own = write_workbook(tmp_path / "book.xlsm"), library()
    install("calc")
    script = script_path().read_text("utf-8")
    assert black() == value("BLACK", 0.05, 0.04, 2, 0.2)
    assert library() == own

    uninstall("calc")  # the script alone, which `black` keeps, is not enough
    assert not list(active.rglob(environment.NAME)) and "Python environment" in black()


def test_an_environment_that_cannot_be_written_is_reported(active, monkeypatch):
    monkeypatch.setattr(environment, "ENVIRONMENT", active / "pyvenv.cfg")
    assert "where no environment is active" in install("calc")[1] and script_path().is_file()
