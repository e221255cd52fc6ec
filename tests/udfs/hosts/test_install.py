"""install, uninstall and doctor, in a home folder of their own."""

import contextlib
import sys
from unittest import mock

import pytest
from oletools.olevba import VBA_Parser

from lmm_xl import LmmError
from lmm_xl_udfs.hosts.calc import installation as calc_setup
from lmm_xl_udfs.hosts.cli import doctor
from lmm_xl_udfs.hosts.cli.install import install, uninstall
from lmm_xl_udfs.hosts.excel import driver as excel_driver
from lmm_xl_udfs.hosts.excel import installation as excel_setup
from lmm_xl_udfs.templates.addin.package import xlwings_version
from support.calc_harness import require_calc


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for variable in ("HOME", "XDG_CONFIG_HOME", "APPDATA"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setattr("lmm_xl_udfs.hosts.calc.environment.ENVIRONMENT", tmp_path)
    return tmp_path


@pytest.fixture
def windows(home, monkeypatch):
    """A PC with Excel and no Calc, and an environment as the Windows wheel of xlwings leaves it."""
    (home / "env" / "Scripts").mkdir(parents=True)
    for bits in (32, 64):
        (home / "env" / f"xlwings{bits}-{xlwings_version()}.dll").touch()
    monkeypatch.setattr(sys, "executable", str(home / "env" / "Scripts" / "python.exe"))
    monkeypatch.setattr(excel_setup, "on_windows", lambda: True)
    monkeypatch.setattr(excel_setup, "has_excel", lambda: True)
    monkeypatch.setattr(calc_setup, "find_office", lambda: None)


def failures(host):
    return {check.name: check.detail for check in doctor.doctor(host) if not check.ok}


def test_calc_from_install_through_doctor_to_uninstall():
    require_calc()
    assert "is missing. Run 'lmm-xl install'" in failures("calc")["Calc: script"]
    assert str(calc_setup.script_path()) in install("calc")[0]
    checks = doctor.doctor("calc")
    assert [check for check in checks if not check.ok] == []
    assert [check.name for check in checks][-2:] == ["Calc: formula", "Calc: button"]
    calc_setup.script_path().write_text(calc_setup.bridge_script("/another/python"), "utf-8")
    assert "another version or Python environment" in failures("calc")["Calc: script"]
    assert uninstall("calc")[0].startswith("Removed")
    assert uninstall("calc")[0].startswith("Nothing is installed")


def test_doctor_fails_a_calc_whose_worker_does_not_start(monkeypatch):
    require_calc()
    broken = calc_setup.bridge_script("/moved/python")
    monkeypatch.setattr(calc_setup, "bridge_script", lambda: broken)
    install("calc")
    found = failures("calc")
    assert set(found) == {"Calc: formula", "Calc: button"}
    assert all("Python does not start" in detail for detail in found.values())


def test_excel_gets_an_addin_for_this_environment(windows, home):
    install(None)
    path = home / "Microsoft" / "Excel" / "XLSTART" / "lmm_xl.xlam"
    code = "".join(code for *_, code in VBA_Parser(str(path)).extract_macros())
    assert sys.executable in code and f'"{home / "env"}\\"' in code
    assert uninstall(None)[0] == f"Removed from Excel: {path}"
    assert not path.exists()


def test_doctor_reports_each_stage_of_excel(windows, home, monkeypatch):
    @contextlib.contextmanager
    def refusing_excel(addin, workbook):
        raise OSError("Server execution failed")
        yield

    monkeypatch.setattr(doctor, "_server", lambda: "loads")
    monkeypatch.setattr(excel_driver, "hidden_excel", refusing_excel)
    assert list(failures("excel")) == ["Excel: add-in"]
    install("excel")
    assert failures("excel") == {"Excel: runs": "OSError: Server execution failed"}
    next((home / "env").glob("xlwings64*")).unlink()
    assert "virtual environment" in failures("excel")["Excel: xlwings DLL"]
    with pytest.raises(LmmError, match="virtual environment"):
        install("excel")


def test_doctor_names_defender_if_python_starts_but_not_from_excel(windows, monkeypatch):
    workbook = mock.Mock(**{"read.return_value": [["#LMM: Python does not start. Access is denied."]]})
    monkeypatch.setattr(doctor, "_server", lambda: "loads")
    monkeypatch.setattr(excel_driver, "hidden_excel", lambda *_: contextlib.nullcontext((workbook, workbook)))
    install("excel")
    assert "Block all Office applications from creating child" in failures("excel")["Excel: may start Python"]


def test_an_addin_that_cannot_be_written_asks_to_close_excel(windows):
    excel_setup.addin_path().mkdir(parents=True)
    for command in (install, uninstall):
        with pytest.raises(LmmError, match="Close Excel"):
            command("excel")


@pytest.mark.parametrize(
    ("host", "said"), [("excel", "needs Windows"), ("word", "Use excel or calc"), (None, "neither")]
)
def test_a_host_that_is_not_there(host, said, monkeypatch):
    monkeypatch.setattr(excel_setup, "on_windows", lambda: False)
    monkeypatch.setattr(excel_setup, "has_excel", lambda: False)
    monkeypatch.setattr(calc_setup, "find_office", lambda: None)
    with pytest.raises(LmmError, match=said):
        install(host)
