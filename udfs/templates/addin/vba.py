"""VBA generated from the function registry and the button actions."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...functions import FUNCTIONS
from ...functions.registry import Argument, Function
from ...reports.buttons import buttons
from .charted import mark_charted
from .project import embed

if TYPE_CHECKING:
    import xlsxwriter

MACROS = {action: "Lmm" + action.title().replace(" ", "").replace("_", "") for action in buttons()}
OTHER_EPOCH = (
    "this workbook counts dates from 1904, or another unusual day, so its dates would be misread. "
    "Switch to the 1900 date system in the calculation options, then check its dates."
)

# Keywords and statements of VBA or of Calc's Basic that could pass for an argument's name.
_RESERVED = """
    alias any array as base binary boolean byte call case class close compare const currency date decimal double each
    empty end enum erase error event explicit fix format function get given global in input int integer is len let like
    line local lock long loop me mod name new next not null object on open option output print property put random
    range read resume return scale seek select set shared single spc static step stop string sub tab text then time to
    type until variant width with write
"""


def parameter(argument: Argument) -> str:
    """The argument's name in VBA, which is what the Function Wizard shows."""
    if argument.repeats:
        return f"{argument.name}s"
    return f"{argument.name}_" if argument.name.lower() in _RESERVED.split() else argument.name


def wrapper(function: Function, send: str, spare: bool = False, first: str = "") -> str:
    """A VBA function that hands its arguments to `send`, an expression in {name} and {given}.

    Every argument is optional, so that a missing one gets the registry's message in place of #VALUE!.
    Calc drops surplus arguments in silence; a `spare` one lets the registry see and refuse them.
    `first` is a statement to run before all else.
    """
    names = [parameter(argument) for argument in function.arguments]
    if any(argument.repeats for argument in function.arguments):
        # VBA allows no Optional beside a ParamArray, and a ParamArray cannot be passed on as it is.
        declared = f"ParamArray {names[-1]}()"
        lines = ["Dim given As Variant", f"given = {names[-1]}"]
        given = "given"
    else:
        names += ["unused"] if spare else []
        declared = ", ".join(f"Optional {name}" for name in names)
        lines = []
        given = f"Array({', '.join(names)})"
    lines.append(f"{function.name} = {send.format(name=function.name, given=given)}")
    body = "".join(f"    {line}\n" for line in (first, *lines) if line)
    return f"Public Function {function.name}({declared})\n{body}End Function\n"


def module(fixed: str, generated: list[str]) -> str:
    """A .bas file, the part that both modules share, then generated procedures, in the ASCII and CRLF of VBA."""
    texts = [Path(__file__).with_name(name).read_text("ascii") for name in (fixed, "spilling.bas")]
    return "\n".join([*texts, *generated]).replace("\n", "\r\n")


def forwarding_module() -> str:
    send = 'LmmSend("call", "{name}", {given})'
    functions = [wrapper(FUNCTIONS[name], send, spare=True, first="LmmHoldEvents") for name in sorted(FUNCTIONS)]
    macros = [f'Public Sub {macro}()\n    LmmButton "{action}"\nEnd Sub\n' for action, macro in MACROS.items()]
    return module("forward.bas", [*functions, *macros])


def add_macros(workbook: "xlsxwriter.Workbook") -> None:
    """Give an .xlsm workbook the LMM functions and the MACROS. Call it after adding every sheet and chart."""
    mark_charted(workbook)
    embed(workbook, "LmmForward", forwarding_module())
