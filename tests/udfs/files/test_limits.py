"""Input past each limit is refused, and sparse input is read, by a process that has 1 GB and 10 seconds."""

import os
import subprocess
import sys
from struct import pack

import pytest

from lmm_xl_udfs.cells.ranges import cell_address
from support.file_writers import (
    biff,
    edit_zip,
    ods_cell,
    ods_row,
    placed,
    record,
    write_ods,
    write_xls,
    write_xlsb,
    write_xlsx,
    xlsb_row,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

CAP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
"""
CURVE = [["curve"], ["time", "zero rate"], [1.0, 0.03], [2.0, 0.04]]
MARKET = "curve\ntime,zero rate\n120,0.03\n\ncaplets\nexpiry,vol\n1Y,0.2\n\nsettings\nmethod,constant\n"
ROWS, COLUMNS = 20_001, 100
FILLED = "over 2,000,000 filled cells"


def capped(code, *arguments):
    """The seconds are the processor's, which a busy machine does not add to."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves address space
    command = [sys.executable, "-c", CAP + code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=environment)


def command_line(*arguments):
    return capped("from lmm_xl_udfs.hosts.cli import main; main()", "call", *arguments)


def text_file(path, text):
    path.write_text(text)
    return path


def xlsx(path, rows):
    write_xlsx(path, {"Data": {}})
    return edit_zip(
        path, "xl/worksheets/sheet1.xml", lambda _: ["<worksheet><sheetData>", *rows, "</sheetData></worksheet>"]
    )


def full_xlsb(path):
    cells = b"".join(record(5, pack("<IId", c, 0, 0.5)) for c in range(COLUMNS))
    write_xlsb(path, {"Data": {}})
    return edit_zip(
        path, "xl/worksheets/sheet0.bin", lambda _: [*(xlsb_row(r) + cells for r in range(ROWS)), record(130)]
    )


def full_xls(path):
    cells = pack("<HI", 0, 6) * COLUMNS + pack("<H", COLUMNS - 1)
    return write_xls(path, b"".join(biff(0xBD, pack("<HH", r, 0) + cells) for r in range(ROWS)))


def large_file(path):
    with path.open("wb") as file:
        file.truncate(2**31)
    return path


PAST = {
    "cells.csv": (lambda path: text_file(path, ("0.5," * COLUMNS + "\n") * ROWS), FILLED),
    "lines.csv": (lambda path: text_file(path, "\n" * 30_000_000), "over 2,000,000 lines"),
    "columns.csv": (lambda path: text_file(path, "12," * 15_000_000), "over 16,384 columns"),
    "cells.xlsx": (lambda path: xlsx(path, [f"<row>{'<c><v>0.5</v></c>' * COLUMNS}</row>".encode()] * ROWS), FILLED),
    "cells.xlsb": (full_xlsb, FILLED),
    "cells.xls": (full_xls, FILLED),
    "cells.ods": (lambda path: write_ods(path, [ods_row(ods_cell(1) * 1000).encode()] * 2001), FILLED),
    "repeated.ods": (lambda path: write_ods(path, [ods_row(ods_cell(1, 16384), repeated=2**20)]), FILLED),
    "diagonal.xlsx": (
        lambda path: xlsx(path, (f'<row><c r="{cell_address("", i, i)}"><v>1</v></c></row>' for i in range(16384))),
        "more than 20,000,000 cells",
    ),
    "size.csv": (large_file, "over 64 MB"),
    "unpacked.xlsx": (lambda path: xlsx(path, [b" " * 2**20] * 257), "unpacks to over 256 MB"),
    "forwards.csv": (lambda path: text_file(path, MARKET + "horizon,101Y\n"), "400"),
    "paths.csv": (lambda path: text_file(path, MARKET + "paths,100000001\n"), "to 100000000"),
}


@pytest.mark.parametrize("name", PAST)
def test_a_file_past_a_limit_is_refused(tmp_path, name):
    write, words = PAST[name]
    done = command_line("CALIBRATE", write(tmp_path / name))
    (tmp_path / name).unlink()
    assert done.returncode == 2 and done.stderr.startswith("#LMM: ") and words in done.stderr, done
    assert len(done.stderr.strip()) < 255


def test_ranges_past_a_limit_are_refused():
    done = capped("""
import numpy as np
from lmm_xl_udfs import call
for ranges in ([[[0.5] * 100] * 20_001], [np.broadcast_to(0.5, (10**5, 10**4))], [[[0.5] * 100] * 10_001] * 2):
    print(call("CALIBRATE", *ranges)[0][0])
print(call("CALIBRATE", [[None] * 10**4, *[[]] * 10**6])[0][0])
print(call("BLACK", [[0.05]] * 10**4, [0.05] * 10**4, 1, 0.2)[0][0])
""")
    expected = [FILLED] * 3 + ["more than 20,000,000 cells", "the result would have over 2,000,000 cells"]
    assert all(words in line for words, line in zip(expected, done.stdout.splitlines(), strict=True)), done


@pytest.mark.parametrize("suffix", ["xlsx", "xlsb", "ods"])
def test_a_cell_in_the_last_corner_costs_nothing(tmp_path, suffix):
    path = tmp_path / f"far.{suffix}"
    if suffix == "ods":
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
        rows = [ods_row(*(text(cell) if isinstance(cell, str) else ods_cell(cell) for cell in row)) for row in CURVE]
        rows += [ods_row(ods_cell(None, 16384), repeated=2**20 - 5), ods_row(ods_cell(None, 16383), ods_cell(7))]
        write_ods(path, rows)
    else:
        (write_xlsx if suffix == "xlsx" else write_xlsb)(path, {"Data": placed(CURVE) | {(2**20 - 1, 16383): 7.0}})
    done = command_line("NOTES", path)
    assert done.returncode == 0 and "Data!XFD1048576" in done.stdout, done
