"""A worksheet function as an `@xw.func`, from which Import Functions writes the VBA."""

import inspect
import keyword
from collections.abc import Callable
from typing import Any

import xlwings
from xlwings import conversion

from lmm_xl import LmmError

from ...cells.ranges import Table, message
from ...functions.registry import Function
from ...templates.addin.vba import parameter
from .. import button
from ..excel.udfs import to_table
from ..formula import Areas, evaluate
from ..room import fitted, lone_call
from .reading import check_epoch, read_areas

CATEGORY = "LIBOR market model"
# xlwings' VBA copies the Value of each of `*args`, which rounds a currency cell and loses its address.
# So a function of several ranges has this many optional arguments instead.
MOST_RANGES = 20
_OWN = "own_cells"  # a first argument that the VBA fills in, and the user does not see


class _Unread(conversion.Accessor):
    """Leaves a reference as an xlwings range, and any other argument as COM gave it."""

    @classmethod
    def reader(cls, options: dict[str, Any]) -> Any:
        def keep(context: Any) -> None:
            if context.range is not None:
                context.value = context.range

        return conversion.Pipeline([keep])


def declare(function: Function) -> Callable[..., Table]:
    """Every argument is optional, so that a missing one gets the registry's message in place of #VALUE!."""

    def udf(own: Any, *arguments: Any) -> Table:
        try:
            check_epoch(xlwings.Book.caller())
            result = evaluate(function.name, list(map(_areas, arguments)))
            return _in_cells(result, function.name, own) if isinstance(own, xlwings.Range) else result
        except LmmError as error:
            return [[message(error)]]
        except Exception as error:
            return [[message(button.internal_error(error))]]

    helps = _parameters(function)
    declared: Any = udf
    declared.__name__, declared.__doc__ = function.name, function.help
    declared.__annotations__ = {}  # xlwings would choose converters by them
    declared.__signature__ = inspect.Signature(
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None) for name in (_OWN, *helps)]
    )
    xlwings.arg(_OWN, _Unread, vba="Application.Caller")(udf)
    for name, text in helps.items():
        xlwings.arg(name, _Unread, doc=text)(udf)
    xlwings.func(category=CATEGORY)(udf)  # last, as each `arg` resets the category
    return udf


def _parameters(function: Function) -> dict[str, str]:
    """The help of each argument, under a name that VBA, Python and xlwings all accept."""
    helps: dict[str, str] = {}
    for argument in function.arguments:
        if argument.repeats:
            helps |= {f"{argument.name}{n + 1}": argument.help for n in range(MOST_RANGES)}
        else:
            name = parameter(argument)
            helps[f"{name}_" if keyword.iskeyword(name) or name == "caller" else name] = argument.help
    return helps


def _areas(argument: Any) -> Areas:
    if isinstance(argument, xlwings.Range):
        return [area.to_range() for area in read_areas(argument)]
    return None if argument is None else [to_table(argument)]


def _in_cells(result: Table, name: str, own: xlwings.Range) -> Table:
    """A formula that cannot spill says so if its result needs more cells than it has."""
    if len(result) == len(result[0]) == 1 or _spills(own):
        return result
    alone = lone_call(str(own[0, 0].formula))
    return fitted(result, own.address.replace("$", "")) if alone and alone[0] == name else result


def _spills(own: xlwings.Range) -> bool:
    """In doubt it does: to mistake that would stop every table from spilling."""
    try:
        return bool(own.api.HasSpill or own.shape == (1, 1) or not own.api.HasArray)
    except AttributeError:  # Excel 2019 or earlier, unless pywin32 only remembers such a one
        return own.api.Application.Evaluate("ISERROR(SEQUENCE(1))") is not True
