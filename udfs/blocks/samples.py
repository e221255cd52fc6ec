"""The sample markets, and the sample trades."""

from importlib.resources import as_file, files

from ..cells.ranges import Range, Table
from ..cells.values import date_readings
from ..files.sources import read_range
from ..layout.passes import find_blocks

SAMPLES = {"ZAR": "zar_2009.csv", "EUR": "eur_2005.csv"}
_FILES = SAMPLES | {"EUR 2000": "eur_2000.csv", "trades": "trades.csv"}
_FILES |= {"book": "made_up_book.csv", "EUR next day": "made_up_eur_next_day.csv"}
_FILES |= {name: f"made_up_{name.lower()}.csv" for name in ("SOFR", "ZARONIA", "JIBAR", "seasoned", "marks", "desk")}
_FILES |= {"exotics": "made_up_exotics.csv"}


def sample(name: str) -> Range:
    with as_file(files("lmm_xl_udfs.workbooks") / "markets" / _FILES[name]) as path:
        return read_range(path)


def sample_blocks(name: str, *wanted: str) -> Table:
    """Some or all of a sample's blocks, stacked, with real dates as a sheet would hold them."""
    rows: Table = []
    for block in find_blocks(sample(name), name, []):
        if block.name in wanted or not wanted:
            heading = " ".join([block.name, *(f"({word})" for word in block.qualifiers)])
            rows += [[heading], *map(list, filter(None, (block.header, *block.rows))), []]
    return [
        [min(date_readings(cell), default=cell) if isinstance(cell, str) else cell for cell in row] for row in rows[:-1]
    ]
