"""The long-lived process behind Calc: one JSON request a line in, one reply a line out, until Calc closes."""

import json
import os
import sys
from typing import Any

from lmm_xl import LmmError

from ...cells.ranges import CellError, Range, Table, rectangle
from ...reports.plans import Sheet
from ...reports.routine import Input
from ...templates.addin.vba import OTHER_EPOCH
from .. import button
from ..formula import evaluate, placed
from ..room import fitted, lone_call
from ..runs import RUNNER
from .bridge.link import WIRE


def decode(rows: list[list[Any]]) -> Table:
    return rectangle([CellError(cell["error"]) if isinstance(cell, dict) else cell for cell in row] for row in rows)


def answer(request: dict[str, Any]) -> Any:
    if request["wire"] != WIRE:
        raise LmmError("Calc has the script of another version of lmm-xl. Run 'lmm-xl install', then restart Calc.")
    if not request["standard_dates"]:
        raise LmmError(OTHER_EPOCH)
    match request["verb"]:
        case "call":
            arguments = [areas and [_area(area) for area in areas] for areas in request["arguments"]]
            with RUNNER.excused():
                result = evaluate(request["name"], arguments, request["zeros"])
            return fitted(result, request["room"]) if "room" in request else result
        case "lone calls":
            return [lone_call(formula) for formula in request["formulas"]]
        case "input sheets":
            return button.find_routine(request["action"]).reads
        case "start":
            inputs = [Input(area["sheet"], area["address"], decode(area["rows"])) for area in request["inputs"]]
            examined = button.SEPARATOR.join(button.find_routine(request["action"]).examines)
            return RUNNER.start(request["action"], inputs), examined
        case "poll":
            return RUNNER.poll(request["ticket"])
        case "cancel":
            return RUNNER.cancel(request["ticket"])
        case "finish":
            plans = RUNNER.finish(request["ticket"], [_sheet(sheet) for sheet in request["sheets"]])
            # A script of the first release knows only one plan.
            return vars(plans[0]) | {"note": button.notes_of(plans), "more": list(map(vars, plans[1:]))}
    raise ValueError(request["verb"])


def _area(area: dict[str, Any]) -> Table | Range:
    """A computed array has no address."""
    return placed(decode(area["rows"]), area["sheet"], area["address"]) if "address" in area else decode(area["rows"])


def _sheet(sheet: dict[str, Any]) -> Sheet:
    return Sheet(
        sheet["name"],
        decode(sheet["rows"]),
        {(r, c): text for r, c, text in sheet["formulas"]},
        frozenset((r, c) for r, c in sheet["dates"]),
        sheet["locked"],
    )


def reply(line: str) -> str:
    try:
        return json.dumps({"result": answer(json.loads(line))}, default=lambda error: {"error": error.text})
    except LmmError as error:
        return json.dumps({"refusal": str(error)})
    except Exception as error:
        return json.dumps({"refusal": button.internal_error(error)})


def main() -> None:
    # Replies get a descriptor of their own, so that a stray print cannot be taken for one.
    with os.fdopen(os.dup(1), "w") as replies:
        os.dup2(2, 1)
        for line in sys.stdin:
            print(reply(line), file=replies, flush=True)


if __name__ == "__main__":
    main()
