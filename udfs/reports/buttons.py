"""Every button, by the key that its macro sends."""

from collections.abc import Sequence
from dataclasses import replace

from ..cells.ranges import Table
from .actions import ACTIONS, Action
from .desk.roll import ROLL
from .desk.run import RUN
from .plans import place_result
from .routine import Input, Planner, Routine
from .stamp import stamped

DESK_BUTTONS = {"run desk": RUN, "roll day": ROLL}


def result_of(action: Action, inputs: Sequence[Input]) -> Table:
    """The cells of an action's results sheet, stamped."""
    return stamped(action.run([area.to_range() for area in inputs]), ", ".join(map(str, inputs)))


def _routine(action: Action) -> Routine:
    def run(inputs: Sequence[Input]) -> Planner:
        table, sources = result_of(action, inputs), [area.sheet for area in inputs]
        first = action.other_sheets.get(table[0][0], action.sheet)
        return lambda sheets: [replace(place_result(first, table, sheets, sources), reveal=True)]

    return Routine(action.label, action.help, (), (action.sheet,), run)


def buttons() -> dict[str, Routine]:
    """The ribbon's actions, each of which writes one results sheet, and then the desk workbook's two."""
    return {key: _routine(action) for key, action in ACTIONS.items()} | DESK_BUTTONS
