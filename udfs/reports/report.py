"""A report is formulas in fixed places. A template shows them live; the button and the command line write values."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from ..cells.ranges import Cell, Table
from ..functions.formulas import Area, Formula
from . import style
from .style import Sheet, Style


@dataclass(frozen=True)
class Part:
    """A formula, where it goes, and any heading in the row above."""

    title: str | Formula
    formula: Formula
    area: Area
    header: Style
    formats: tuple[Style, ...] = ()

    @property
    def heading(self) -> Cell:
        return self.title.cell if isinstance(self.title, Formula) else self.title


class Report(ABC):
    sheet: ClassVar[str]
    title: ClassVar[str]
    page: ClassVar[tuple[int, int] | None]  # the last row and column to print; None for all that is filled

    @abstractmethod
    def parts(self) -> Iterator[Part]: ...

    @abstractmethod
    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        """On the sheet to look at, and that of the tables behind it. With `live`, as formulas."""

    def values(self) -> Table:
        """The whole report as the cells of one sheet."""
        cells: dict[tuple[int, int], Cell] = {(0, 0): self.title}
        for part in self.parts():
            area = part.area
            if part.title:
                cells[area.row - 1, area.column] = part.heading
            for r, row in enumerate(area.values[: area.height]):
                cells.update({(area.row + r, area.column + c): cell for c, cell in enumerate(row[: area.width])})
        height, width = (1 + max(place[axis] for place in cells) for axis in (0, 1))
        return [[cells.get((r, c)) for c in range(width)] for r in range(height)]

    def draw_parts(self, front: Sheet, back: Sheet, live: bool) -> None:
        for part in self.parts():
            area, is_figure = part.area, part.area.height == 1
            sheet = front if area.sheet == front.name else back
            title = part.title if live else part.heading
            if part.title:
                sheet.write(area.row - 1, area.column, title, style.HINT if is_figure else style.SECTION)
            if not live or not part.formula.text:
                sheet.fill(area, part.header, part.formats)
            elif is_figure:
                sheet.write(area.row, area.column, part.formula, part.header)
            else:
                sheet.array(part.formula, area, part.header, part.formats)
