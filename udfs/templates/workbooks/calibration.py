"""The calibration template: each sample market beside its live calibration, and the buttons' results sheet."""

from ...reports.style import WorkbookWriter
from .markets import Market, add_markets

CAPTIONS = {
    "ZAR": "ZAR market, 31 December 2009. Quotes: Klynsmith (2011), Tables 8.1, 8.3 and 8.5.",
    "EUR": "EUR market, 21 January 2005. Quotes: Gatarek, Bachert and Maksymiuk (2006), as in Klynsmith (2011), "
    "Tables 7.1 and 7.2.",
}


def build(writer: WorkbookWriter) -> None:
    add_markets(writer, [Market(writer.sheet(name), caption) for name, caption in CAPTIONS.items()])
