"""The README's commands and `doctor`, from a folder with a space and an accent in its path."""

import contextlib

import openpyxl
import pytest
from typer.testing import CliRunner

from lmm_xl_udfs.hosts.cli import app
from support.paths import WORKBOOKS

from .examples import LOOSE, assert_same
from .excel import installed_addin
from .pc import VENV_PYTHON

SECURITY = r"HKCU\Software\{}Microsoft\Office\16.0\Excel\Security"
OWN, POLICY = SECURITY.format(""), SECURITY.format("Policies\\")


def saved_values(path):
    """From row 3, as the stamp in row 2 depends on the ninth digit."""
    workbook = openpyxl.load_workbook(path, data_only=True)
    return {sheet.title: [list(row) for row in sheet.values][2:] for sheet in workbook}


@pytest.mark.parametrize("command", ["calibrate", "price"])
def test_a_command_writes_the_workbook_that_it_does_on_linux(pc, tmp_path, command):
    for old in pc.checkout.glob("*.xlsx"):
        old.unlink()
    said = pc.lmm_xl(command)
    [written] = pc.checkout.glob("*.xlsx")
    assert written.name in said
    with contextlib.chdir(tmp_path):
        assert CliRunner().invoke(app, [command]).exit_code == 0
    found, wanted = saved_values(written), saved_values(tmp_path / written.name)
    assert list(found) == list(wanted)
    for sheet in wanted:
        assert_same(found[sheet], wanted[sheet], LOOSE)


def test_new_writes_the_template(pc):
    written = pc.checkout / "calibration.xlsm"
    written.unlink(missing_ok=True)
    assert written.name in pc.lmm_xl("new")
    assert written.read_bytes() == (WORKBOOKS / written.name).read_bytes()


def test_doctor_passes_all_but_excel_whatever_the_case_of_the_path(pc):
    code = "from lmm_xl_udfs.hosts.cli.doctor import doctor; print([c.name for c in doctor('excel') if not c.ok])"
    assert pc.run(VENV_PYTHON.upper(), "-c", code).stdout.strip() == "['Excel: program']"


def test_doctor_reads_the_users_macro_settings(pc):
    def verdict(key, name, value):
        assert pc.run("reg", "add", key, "/v", name, "/t", "REG_DWORD", "/d", str(value), "/f").returncode == 0
        code = "from lmm_xl_udfs.hosts.excel.trust_center import check_macros; print(check_macros())"
        return pc.run(VENV_PYTHON, "-c", code).stdout.splitlines()[-1]

    try:
        assert verdict(OWN, "VBAWarnings", 1) == "allowed"
        assert "will block a template's macros" in verdict(POLICY, "VBAWarnings", 3)
        assert "not even the add-in's" in verdict(rf"{POLICY}\Trusted Locations", "AllLocationsDisabled", 1)
        assert "no unsigned add-in" in verdict(OWN, "RequireAddinSig", 1)
    finally:
        for key in (OWN, POLICY):
            pc.run("reg", "delete", key, "/f")


def test_uninstall_removes_the_addin(pc):
    addin = installed_addin(pc)
    content = addin.read_bytes()
    try:
        assert "Removed from Excel" in pc.lmm_xl("uninstall")
        assert not addin.exists()
    finally:
        addin.write_bytes(content)
