"""The built files, as two readers that did not write them see them."""

import io
import re
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import pytest
import xlsxwriter
import xlwings
from oletools.olevba import VBA_Parser
from pyopenvba import ExcelFile, check_file
from pyopenvba.interpreter import Interpreter

from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.reports.actions import ACTIONS
from lmm_xl_udfs.templates.addin import project, vba
from lmm_xl_udfs.templates.addin.package import MODULE, SERVER, addin_module, build_addin, literal, text_function

PYTHON, FOLDER = "C:\\Zoë & Co\\Scripts\\python.exe", "C:\\Zoë & Co"


def template():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        for name in ("2009 market", "EUR", "Results"):
            workbook.add_worksheet(name).insert_button("A1", {"macro": vba.MACROS["calibrate"]})
        vba.add_macros(workbook)
    return stream.getvalue()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vba")
    (folder / "book.xlsm").write_bytes(template())
    (folder / "lmm_xl.xlam").write_bytes(build_addin(PYTHON, FOLDER))
    return {"LmmForward": folder / "book.xlsm", MODULE: folder / "lmm_xl.xlam"}


def modules(path):
    return {name.rpartition(".")[0]: code for _, _, name, code in VBA_Parser(str(path)).extract_macros()}


@pytest.mark.parametrize("module", ["LmmForward", MODULE])
def test_static_analysis_finds_nothing(files, module):
    # The forwarding module cannot declare ThisComponent. Any other finding fails, warnings included.
    allowed = ["--ignore", "option-explicit-missing"] if module == "LmmForward" else []
    command = [sys.executable, "-m", "pyvbaanalysis", str(files[module]), "--fail-level", "warning", *allowed]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not check_file(files[module]).issues


@pytest.mark.parametrize("module", ["LmmForward", MODULE])
def test_every_function_and_macro_is_there_within_the_limits_of_vba(files, module):
    code = modules(files[module])[module]
    declared = dict(re.findall(r"(?m)^Public Function (LMM_\w+)\((.*)\)", code))
    assert set(declared) == set(FUNCTIONS)
    assert set(vba.MACROS.values()) <= set(re.findall(r"(?m)^Public Sub (\w+)\(\)", code))
    assert code.isascii()
    assert max(map(len, code.splitlines())) < 1000
    assert not re.search(r"(.* _\r?\n){25}", code)
    assert max(len(re.sub("Optional | ", "", names)) for names in declared.values()) < 254  # the Function Wizard's


def test_each_sheet_has_the_module_that_its_code_name_promises(files):
    with zipfile.ZipFile(files["LmmForward"]) as archive:
        parts = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml")).decode()
    code_names = set(re.findall(r'(?:sheetPr|workbookPr) codeName="(\w+)"', parts))
    assert code_names == {"ThisWorkbook", "Sheet1", "Sheet2", "Sheet3"}
    assert set(modules(files["LmmForward"])) == code_names | {"LmmForward"}


def test_builds_repeat_byte_for_byte(files):
    project._project.cache_clear()
    projects = [zipfile.ZipFile(f).read("xl/vbaProject.bin") for f in (files["LmmForward"], io.BytesIO(template()))]
    assert projects[0] == projects[1]
    assert build_addin(PYTHON, FOLDER) == files[MODULE].read_bytes()


def test_each_ribbon_button_has_its_callback(files):
    ribbon = ElementTree.fromstring(zipfile.ZipFile(files[MODULE]).read("customUI/customUI14.xml"))
    buttons = ribbon.findall(".//{*}button")
    assert [button.get("label") for button in buttons] == [
        *(a.label.replace("&", "&&") for a in ACTIONS.values()),
        "Functions",
        "Restart Python",
    ]
    code = modules(files[MODULE])
    for button in buttons:
        module, callback = button.get("onAction").split(".")
        assert f"Public Sub {callback}(control As IRibbonControl)" in code[module]


def test_the_wizard_gets_help_for_every_function(files):
    code = modules(files[MODULE])[MODULE]
    assert re.findall(r'LmmDescribe "(\w+)"', code) == sorted(FUNCTIONS)
    assert all(literal(argument.help) in code for argument in FUNCTIONS["LMM_BLACK"].arguments)


def test_no_cell_can_reach_xlwings_runpython(files):
    assert set(modules(files[MODULE])) == {"ThisWorkbook", "Sheet1", MODULE}


def test_the_dll_is_declared_as_xlwings_does_it():
    with ExcelFile(xlwings.__path__[0] + "/quickstart_addin_ribbon.xlam") as file:
        theirs = file.get_module("xlwings")
    declarations = re.findall(r"Declare PtrSafe Function XLPyDLL.*\)", addin_module(PYTHON, FOLDER))
    assert len(declarations) == 2 and all(line in theirs for line in declarations)


def test_excels_python_starts_without_pandas():
    code = f"import sys, {SERVER} as server; server.load(); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("text", ["", 'a "b" c', "é€ x", PYTHON, "C:" + "\\Пользователи" * 19])
def test_a_text_keeps_its_letters_in_ascii_and_short_lines(text):
    interpreter, source = Interpreter(), text_function("Said", text)
    interpreter.add_module(source.replace("Private", "Public"))
    assert source.isascii() and max(map(len, source.splitlines())) < 1000
    assert interpreter.run("Said") == text
