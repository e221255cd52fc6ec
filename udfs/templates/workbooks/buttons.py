"""Buttons on a template's sheet."""

from ...files.sources import INPUT_NAME
from ...functions.formulas import Area
from ...reports.buttons import buttons
from ...reports.style import Sheet
from ..addin.vba import MACROS


def address(inputs: Area) -> str:
    """As the button's stamp gives it."""
    return inputs.whole.text.replace("$", "").replace("'", "")


def add_buttons(sheet: Sheet, inputs: Area, *actions: str) -> None:
    """In the title row, acting on that range."""
    sheet.writer.workbook.define_name(f"{sheet.name}!{INPUT_NAME}", f"={inputs.whole.text}")
    draw_buttons(sheet, *actions)


def draw_buttons(sheet: Sheet, *actions: str) -> None:
    """In the title row."""
    for number, action in enumerate(actions):
        button = {"macro": MACROS[action], "caption": buttons()[action].label, "width": 100, "height": 24}
        place = {"x_offset": 340 + 110 * number, "y_offset": 3, "description": buttons()[action].help}
        sheet.worksheet.insert_button(0, 0, button | place)
