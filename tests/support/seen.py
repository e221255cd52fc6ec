"""What the eye sees in Calc. Only exports show conditional formats: HTML their colours, and PDF their digits."""

import re
from dataclasses import dataclass
from html import unescape

from pypdf import PdfReader

WHITE = "#FFFFFF"


@dataclass(frozen=True)
class Seen:
    text: str
    fill: str


def seen(workbook, folder):
    """By sheet, the rows of cells. Text in the colour of its background is empty."""
    workbook.save_as(folder / "seen.html")
    tables = re.findall(r"(?s)<table.*?</table>", (folder / "seen.html").read_text("utf-8"))
    return {
        sheet: [[_cell(cell) for cell in re.findall(r"(?s)<td.*?</td>", row)] for row in table.split("<tr>")[1:]]
        for sheet, table in zip(workbook.sheets(), tables, strict=True)
    }


def printed(workbook, folder):
    """The text of each page, row after row, with single spaces."""
    workbook.export_pdf(folder / "printed.pdf", whole_sheets=False)
    return [" ".join(page.extract_text().split()) for page in PdfReader(folder / "printed.pdf").pages]


def _cell(html):
    fill, ink = (re.search(rf'{key}="(#\w+)"', html) for key in ("bgcolor", " color"))
    fill, text = fill[1] if fill else WHITE, unescape(re.sub(r"<[^>]*>", "", html.replace("<br>", "\n"))).strip()
    return Seen("" if ink and ink[1] == fill else text, fill)
