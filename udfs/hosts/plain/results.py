"""Teaches xlwings to write a `CellError`, wherever in a value it is. Other values are written as before."""

import math
from typing import Any

from xlwings import conversion

from ...cells.ranges import NA, CellError
from ..excel.udfs import _ERROR_BASE, _ERRORS
from . import com_value

NAN_AS_ERROR = "lmm_nan_as_error"  # an option of a result. Without it, xlwings shows NaN as a blank

_CODES = {text: _ERROR_BASE + number for number, text in _ERRORS.items()}


class _WithErrors(conversion.ValueAccessor):
    @staticmethod
    def writer(options: dict[str, Any]) -> Any:
        stages: Any = conversion.ValueAccessor.writer(options)  # type: ignore[no-untyped-call]
        stages.insert_stage(_mark_nan, before=conversion.CleanDataForWriteStage, only_if=options.get(NAN_AS_ERROR))
        # For `expand`, xlwings sizes the formula by the rows that it gets back, so they must stay rows.
        stage = _errors_as_text if options.get("expand") else _errors_as_values
        return stages.insert_stage(stage, before=conversion.WriteValueToRangeStage)


def _mark_nan(context: Any) -> None:
    context.value = [[NA if isinstance(c, float) and math.isnan(c) else c for c in row] for row in context.value]


def _errors_as_text(context: Any) -> None:
    """Written to a cell, an error's text becomes the error, as if it were typed."""
    context.value = [[cell.text if isinstance(cell, CellError) else cell for cell in row] for row in context.value]


def _errors_as_values(context: Any) -> None:
    errors = {
        (r, c): _CODES.get(cell.text, _CODES["#VALUE!"])
        for r, row in enumerate(context.value)
        for c, cell in enumerate(row)
        if isinstance(cell, CellError)
    }
    if errors:
        _errors_as_text(context)
        if context.range is None and context.engine.name == "excel":  # a function's result, on its way to VBA
            context.value = [[com_value.with_errors(context.value, errors)]]


def register() -> None:
    """Take the place of xlwings' default writer, on which its converters for frames and arrays also rest."""
    for kind, accessor in conversion.accessors.items():
        if accessor is conversion.ValueAccessor:
            conversion.accessors[kind] = _WithErrors
