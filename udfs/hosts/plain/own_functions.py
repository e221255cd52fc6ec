"""A user's own `@xw.func`, with its cells read as ours are."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import xlwings
from xlwings import conversion

from lmm_xl import LmmError

from ...cells.ranges import message
from ..excel.udfs import to_table
from .reading import read_areas
from .results import NAN_AS_ERROR

Own = TypeVar("Own", bound=Callable[..., Any])

_CHOSEN = "lmm_chosen"  # the option that keeps the user's own choice of converter


def exact_cells(function: Own) -> Own:
    """Put this above `@xw.func`, so that no digit and no error value is lost between the sheet and your function.

    Left alone, xlwings rounds a currency cell to four decimals, reads an error as a blank and shows NaN as a blank.
    Here a number keeps every digit, a date is its serial number, an error is a `CellError` and NaN shows as #N/A.
    An `LmmError` shows as a `#LMM:` message.
    """
    spec = inspect.getfullargspec(function)
    if spec.varargs:
        raise TypeError(f"{function.__name__}: xlwings rounds currency cells in *{spec.varargs}. Name each argument.")
    if inspect.iscoroutinefunction(function):
        raise TypeError(f"{function.__name__}: exact_cells takes no coroutine. Leave out 'async'.")

    @functools.wraps(function)
    def udf(*arguments: Any, **named: Any) -> Any:
        try:
            for argument in arguments:
                if isinstance(argument, LmmError):
                    raise argument
            return function(*arguments, **named)
        except LmmError as error:
            return message(error)

    if not hasattr(udf, "__xlfunc__"):
        xlwings.func(udf)
    if declaration := getattr(udf, "__xlfunc__", None):  # xlwings declares nothing except on Windows
        declaration["ret"]["options"][NAN_AS_ERROR] = True
        for argument in declaration["args"]:
            options = argument["options"]
            if options.get("convert") not in ("range", xlwings.Range, _Exact) and not _is_filled_in(argument):
                options.update({_CHOSEN: options.get("convert"), "convert": _Exact})
    return cast(Own, udf)


def _is_filled_in(argument: dict[str, Any]) -> bool:
    return bool(argument["vba"]) or argument["name"] == "caller"


class _Exact(conversion.Accessor):
    """Reads the cells itself, then leaves them to the converter and options that the user chose."""

    @classmethod
    def reader(cls, options: dict[str, Any]) -> Any:
        chosen = options | {"convert": options[_CHOSEN]}
        if conversion.accessors.get(chosen["convert"]) is conversion.accessors[None]:
            chosen.setdefault("ndim", "natural")  # xlwings would flatten a column, and `call` read that as a row

        def read(context: Any) -> None:
            try:
                context.value = conversion.read(None, _rows(context, options), chosen)  # type: ignore[no-untyped-call]
            except LmmError as error:
                context.value = error  # raised here, it would reach the cell as a traceback

        return conversion.Pipeline([read])


def _rows(context: Any, options: dict[str, Any]) -> Any:
    if context.range is None:
        return to_table(context.value)
    areas = read_areas(context.range.expand(options["expand"]) if options.get("expand") else context.range)
    if len(areas) > 1:
        raise LmmError(f"an argument is a reference to {len(areas)} separate areas. Give one rectangle.")
    return areas[0].rows
