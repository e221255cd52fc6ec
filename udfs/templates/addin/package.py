"""Builds lmm_xl.xlam: the functions, the button macros, a ribbon and Function Wizard help.

It uses xlwings' DLL, but not xlwings' VBA module: any cell could call that module's RunPython, and it takes the
interpreter's path from a sheet of the active workbook.
"""

import datetime as dt
import importlib.metadata
import io
import itertools
import zipfile
from xml.sax.saxutils import quoteattr

from ...cells.ranges import shorten
from ...functions import FUNCTIONS
from ...functions.registry import Function
from ...reports.actions import ACTIONS
from .project import embed
from .vba import MACROS, OTHER_EPOCH, module, wrapper

ADDIN = "lmm_xl.xlam"  # workbooks hold this name
MODULE = "LmmAddin"
SERVER = "lmm_xl_udfs.hosts.excel.server"

_LINE = 900  # characters of an expression. A line of VBA may have 1,023
_TOOLS = {  # the ribbon's buttons that are not actions: label, tip and image
    "LmmHelp": ("Functions", "List the LMM functions", "Help"),
    "LmmRestart": ("Restart Python", "Start Python afresh, then recalculate the open workbooks", "Refresh"),
}
_RIBBON_PART = "customUI/customUI14.xml"
# These two name the same version of the ribbon's schema, that of Office 2010.
_RIBBON_SCHEMA = "http://schemas.microsoft.com/office/2009/07/customui"
_RIBBON_RELATIONSHIP = "http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"
_AS_ADDIN = {  # what tells an add-in with a ribbon from a workbook: the part, its text and the replacement
    "[Content_Types].xml": ("ms-excel.sheet.macroEnabled", "ms-excel.addin.macroEnabled"),
    "_rels/.rels": (
        "</Relationships>",
        f'<Relationship Id="ribbon" Type="{_RIBBON_RELATIONSHIP}" Target="{_RIBBON_PART}"/></Relationships>',
    ),
}


def xlwings_version() -> str:
    return importlib.metadata.version("xlwings")


def server_command(python: str) -> str:
    """What the DLL runs. It fills in $(CLSID); -P keeps Excel's current folder off Python's path.

    No shell comes between, as the DLL learns of a failed start only when its own child ends.
    """
    return f'"{python}" -P -m {SERVER} $(CLSID)'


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


def text_function(name: str, text: str) -> str:
    """A VBA function that gives the text. A path in another alphabet takes several lines."""
    pieces = [""]
    for character in text:
        if len(literal(pieces[-1] + character)) > _LINE:
            pieces.append("")
        pieces[-1] += character
    lines = "".join(f"    whole = whole & {literal(piece)}\n" for piece in pieces)
    return f"Private Function {name}() As String\n    Dim whole As String\n{lines}    {name} = whole\nEnd Function\n"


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
        text_function("LmmCommand", server_command(python)),
        text_function("LmmDllFolder", folder),
        f"Private Sub LmmDescribeAll()\n{''.join(map(_description, functions))}End Sub\n",
        *(wrapper(function, 'LmmCall("{name}", {given}, LmmCaller())') for function in functions),
        *(f'Public Sub {macro}()\n    LmmButton "{action}"\nEnd Sub\n' for action, macro in MACROS.items()),
        *(
            f"Public Sub {macro}Clicked(control As IRibbonControl)\n    {macro}\nEnd Sub\n"
            for macro in (*(MACROS[key] for key in ACTIONS), *_TOOLS)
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
    tools = "".join(button(macro, *details) for macro, details in _TOOLS.items())
    return (
        f'<customUI xmlns="{_RIBBON_SCHEMA}"><ribbon><tabs>'
        f'<tab id="lmmTab" label="LMM"><group id="lmmRun" label="LIBOR market model">{actions}</group>'
        f'<group id="lmmAbout" label="Help">{tools}</group></tab></tabs></ribbon></customUI>'
    )


def build_addin(python: str, dll_folder: str) -> bytes:
    """The add-in for one environment: its interpreter, and the folder that holds xlwings' DLLs."""
    import xlsxwriter

    plain, result = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(plain, {"in_memory": True}) as workbook:
        # With a fixed date two builds are the same, which is how doctor knows that the installed one is current.
        workbook.set_properties({"title": "lmm-xl", "created": dt.datetime(2000, 1, 1)})
        workbook.add_worksheet()
        embed(workbook, MODULE, addin_module(python, dll_folder))
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(result, "w") as target:
        parts = {name: source.read(name) for name in source.namelist()} | {_RIBBON_PART: ribbon().encode()}
        for name, (old, new) in _AS_ADDIN.items():
            parts[name] = parts[name].replace(old.encode(), new.encode())
        for name, content in parts.items():
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return result.getvalue()
