"""The table of limits in docs/files.md has the numbers that the code has."""

import pkgutil
import re

from support.paths import ROOT

# How each row's description begins, and where its limit is set.
LIMITS = {
    "Trades": "lmm_xl_udfs.blocks.book.trades:MAX_TRADES",
    "Scenarios": "lmm_xl_udfs.blocks.scenarios:MOST_SCENARIOS",
    "Quotes of one curve": "lmm_xl.market.curves.quotes:MOST_QUOTES",
    "Years in a tenor": "lmm_xl.conventions.tenor:MAX_YEARS",
    "Years to expiry": "lmm_xl_udfs.functions.smile.sabr_arguments:MOST_EXPIRY",
    "Months in an expiry": "lmm_xl_udfs.functions.market.conversions:LONGEST_MONTHS",
    "Business days": "lmm_xl.conventions.overrides:LONGEST_LAG",
    "Forwards": "lmm_xl.market.vanilla.periods:MAX_PERIODS",
    "Unknowns": "lmm_xl.calibration.methods.exposures:MOST_UNKNOWNS",
    "Rows of the triangle": "lmm_xl.calibration.methods.triangle:LARGEST",
    "Paths": "lmm_xl.simulation.sampling:MOST_PATHS",
    "Threads": "lmm_xl.simulation.sampling:MOST_THREADS",
    "Simulation `steps`": "lmm_xl.simulation.steps:MOST_STEPS",
    "Time steps times": "lmm_xl.simulation.steps:MOST_LOADINGS",
    "`lattice steps`": "lmm_xl.pricing.engines:MOST_LATTICE_STEPS",
    "Work on a lattice": "lmm_xl.pricing.lattice.one_factor:MOST_WORK",
    "Rows that `LMM_LATTICE`": "lmm_xl_udfs.functions.trades.engines:MOST_NODE_ROWS",
    "Seconds": "lmm_xl_udfs.hosts.time_limit:LIMIT",
    "Characters": "lmm_xl_udfs.cells.ranges:MAX_TEXT",
    "Filled cells in a file": "lmm_xl_udfs.cells.ranges:MAX_CELLS",
    "Cells, blanks included": "lmm_xl_udfs.cells.ranges:MAX_SPAN",
    "Cells that a formula": "lmm_xl_udfs.hosts.calc.bridge.cells:HUGE",
    "Filled cells of an input": "lmm_xl_udfs.reports.workbook:COPIED_CELLS",
    "A file": "lmm_xl_udfs.files.sources:MAX_FILE",
    "A workbook, unpacked": "lmm_xl_udfs.files.archive:MAX_UNPACKED",
    "Bytes in a model": "lmm_xl.interface.model:LARGEST_FILE",
    "Parts": "lmm_xl_udfs.files.archive:MAX_PARTS",
    "Styles": "lmm_xl_udfs.files.archive:MAX_ITEMS",
    "Levels": "lmm_xl_udfs.files.archive:MAX_DEPTH",
    "Rows of a sheet": "lmm_xl_udfs.files.sheets:MAX_ROWS",
    "Columns": "lmm_xl_udfs.files.sheets:MAX_COLUMNS",
    "Merged areas": "lmm_xl_udfs.files.sheets:MAX_MERGES",
    "Cells in one merged": "lmm_xl_udfs.files.merged_cells:LARGEST",
}


def test_the_table_of_limits_is_the_codes():
    section = (ROOT / "docs/files.md").read_text("utf-8").partition("## Limits")[2].partition("\n## ")[0]
    documented = {}
    for digits, unit, words in re.findall(r"(?m)^\| (\d[\d,]*)( MB)? \| (.*) \|$", section):
        (start,) = (start for start in LIMITS if words.startswith(start))
        documented[start] = int(digits.replace(",", "")) * (2**20 if unit else 1)
    assert documented == {start: pkgutil.resolve_name(name) for start, name in LIMITS.items()}


def test_excel_and_calc_send_as_many_cells():
    huge = pkgutil.resolve_name(LIMITS["Cells that a formula"])
    assert f"LMM_HUGE As Double = {huge} " in (ROOT / "udfs/templates/addin/addin.bas").read_text("utf-8")
