"""Colours for a table of signed numbers.

They are bands, each a rule. A colour scale would be simpler, but Calc can keep its old limits when the numbers change.
"""

from collections.abc import Mapping

from ..functions.formulas import Area
from .style import Sheet, Style

Colour = tuple[int, int, int]  # red, green and blue
WARM, COOL = (244, 118, 79), (91, 155, 213)
BANDS = 0.9, 0.7, 0.5, 0.3, 0.1  # where each starts, as a share of the limit


def shade(sheet: Sheet, cells: Area, limit: str, colours: tuple[Colour, Colour], formats: Mapping[str, Style]) -> None:
    """`limit` is a formula for the size that gets the full colour: the first if positive, the second if negative.

    `formats` are number formats by their tests. They are part of each rule, as Calc applies only one to a cell.
    """
    cell = cells.at(0, 0).text
    for test, shown in formats.items():
        applies = f"ISNUMBER({cell}),{test}"
        for sign, colour in zip(("", "-"), colours, strict=True):
            for start in BANDS:
                tint = "#" + "".join(f"{round(255 - (start + 0.1) * (255 - part)):02X}" for part in colour)
                sheet.highlight(cells, f"=AND({applies},{sign}{cell}>{start}*{limit})", shown | {"bg_color": tint})
        sheet.highlight(cells, f"=AND({applies})", shown)
