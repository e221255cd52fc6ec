"""Builds lmm_xl.xlam: the functions, the button macros, a ribbon and Function Wizard help.

The file is xlwings' add-in template with our module in place of its own. xlwings' module is left out because any
cell could call its RunPython, and because it takes the interpreter's path from a sheet of the active workbook.
"""

import importlib.metadata
import io
import itertools
import tempfile
import zipfile
from pathlib import Path
from xml.sax.saxutils import quoteattr

from ...cells.ranges import shorten
from ...functions import FUNCTIONS
from ...functions.registry import Function
from ...reports.actions import ACTIONS
from .vba import MACROS, OTHER_EPOCH, module, wrapper

ADDIN = "lmm_xl.xlam"  # workbooks hold this name
MODULE = "LmmAddin"
# xlwings loads pandas if it can, for converters that we do not use. That would delay Excel's first formula.
IMPORT_XLWINGS = "import sys; sys.modules['pandas'] = None; import xlwings; del sys.modules['pandas']"

_RIBBON_PART = "customUI/customUI.xml"


def xlwings_version() -> str:
    return importlib.metadata.version("xlwings")


def server_command(python: str) -> str:
    """What the DLL runs. It fills in $(CLSID); -P keeps Excel's current folder off Python's path."""
    return f'cmd.exe /K ""{python}" -B -P -c "{IMPORT_XLWINGS}; xlwings.serve(\'$(CLSID)\')""'


def literal(text: str) -> str:
    """A VBA expression for any text, in ASCII, so that it means the same under every code page."""
    parts: list[str] = []
    for plain, run in itertools.groupby(text, key=lambda character: " " <= character <= "~"):
        piece = "".join(run)
        if plain:
            parts.append('"' + piece.replace('"', '""') + '"')
        else:
            parts.extend(f"ChrW({unit})" for unit in memoryview(piece.encode("utf-16-le")).cast("H"))
    return " & ".join(parts) or '""'


def _description(function: Function) -> str:
    details = [literal(shorten(argument.help)) for argument in function.arguments]
    if any(argument.repeats for argument in function.arguments):
        details = details[-1:]  # VBA declares only the ParamArray
    listed = ", _\n        ".join(details)
    return f'    LmmDescribe "{function.name}", {literal(shorten(function.help))}, Array( _\n        {listed})\n'


def addin_module(python: str, dll_folder: str) -> str:
    functions = [FUNCTIONS[name] for name in sorted(FUNCTIONS)]
    folder = dll_folder.rstrip("\\") + "\\"
    generated = [
        f"Private Function LmmCommand() As String\n    LmmCommand = {literal(server_command(python))}\nEnd Function\n",
        f"Private Function LmmDllFolder() As String\n    LmmDllFolder = {literal(folder)}\nEnd Function\n",
        f"Private Sub LmmDescribeAll()\n{''.join(map(_description, functions))}End Sub\n",
        *(wrapper(function, 'LmmCall("{name}", {given}, LmmCaller())') for function in functions),
        *(f'Public Sub {macro}()\n    LmmButton "{action}"\nEnd Sub\n' for action, macro in MACROS.items()),
        *(
            f"Public Sub {macro}Clicked(control As IRibbonControl)\n    {macro}\nEnd Sub\n"
            for macro in (*MACROS.values(), "LmmHelp")
        ),
    ]
    return module("addin.bas", generated).replace("{xlwings}", xlwings_version()).replace("{epoch}", OTHER_EPOCH)


def ribbon() -> str:
    def button(macro: str, label: str, tip: str, image: str) -> str:
        label = label.replace("&", "&&")  # one would mark a shortcut key
        return (
            f'<button id="{macro}Button" label={quoteattr(label)} supertip={quoteattr(tip)} size="large" '
            f'imageMso="{image}" onAction="{MODULE}.{macro}Clicked"/>'
        )

    actions = "".join(button(MACROS[key], action.label, action.help, "MacroPlay") for key, action in ACTIONS.items())
    return (
        '<customUI xmlns="http://schemas.microsoft.com/office/2006/01/customui"><ribbon><tabs>'
        f'<tab id="lmmTab" label="LMM"><group id="lmmRun" label="LIBOR market model">{actions}</group>'
        f'<group id="lmmAbout" label="Help">{button("LmmHelp", "Functions", "List the LMM functions", "Help")}</group>'
        "</tab></tabs></ribbon></customUI>"
    )


def build_addin(python: str, dll_folder: str) -> bytes:
    """The add-in for one environment: its interpreter, and the folder that holds xlwings' DLLs."""
    from pyopenvba import ExcelFile  # type: ignore[import-untyped, unused-ignore]

    template = importlib.metadata.distribution("xlwings").locate_file("xlwings/quickstart_addin_ribbon.xlam")
    result = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder:
        edited = Path(folder, ADDIN)
        with ExcelFile(str(template)) as file:
            project = file.vba_project()
            for name in ("xlwings", "Dictionary", "RibbonMyAddin"):
                project.delete_module(name)
            project.add_module(MODULE, addin_module(python, dll_folder))
            file.save(edited)
        with zipfile.ZipFile(edited) as source, zipfile.ZipFile(result, "w") as target:
            for name in source.namelist():
                content = ribbon().encode() if name == _RIBBON_PART else source.read(name)
                target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return result.getvalue()
