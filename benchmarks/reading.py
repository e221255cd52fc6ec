"""Time and memory to read a market at its usual size and at 10, 100 and 1,000 times that, in each format.

python benchmarks/reading.py [LARGEST]

Reading is from the file to its blocks. The .xls and .ods files need LibreOffice.
"""

import shutil
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

from timing import best, machine

from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.samples import sample_blocks
from lmm_xl_udfs.cells.ranges import Table, count_filled
from lmm_xl_udfs.files.delimited import write_csv

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.file_writers import convert, placed, write_xlsb, write_xlsx


def market(times: int) -> Table:
    """The EUR sample, with each block's rows that many times."""
    rows = sample_blocks("EUR", "settings")
    for name in ("curve", "caps", "caplets", "swaptions"):
        block = sample_blocks("EUR", name)
        rows += [[], *block[:2], *block[2:] * times] if block else []
    return rows


def read(path: Path) -> None:
    Inputs([read_range(path)])


def megabytes(path: Path) -> float:
    """The peak of what reading allocates. That of the process would hide it under the imports."""
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main(largest: int) -> None:
    sizes = [size for size in (1, 10, 100, 1000) if size <= largest]
    converted = ["xls", "ods"] if shutil.which("soffice") else []
    print(f"{machine()}\n\n| Format | Filled cells | ms | Growth | MB | Growth |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in sizes:
            rows = market(size)
            (folder / f"{size}.csv").write_text(write_csv(rows))
            write_xlsx(folder / f"{size}.xlsx", {"Market": placed(rows)})
            write_xlsb(folder / f"{size}.xlsb", {"Market": placed(rows)})
        for suffix in converted:
            convert(list(folder.glob("*.xlsx")), suffix, folder)
        for suffix in ("csv", "xlsx", "xlsb", *converted):
            paths = [folder / f"{size}.{suffix}" for size in sizes]
            seconds = best(*(partial(read, path) for path in paths), repeats=5)
            memory = [megabytes(path) for path in paths]
            for i, path in enumerate(paths):
                growth = [f"{values[i] / values[i - 1]:.1f}x" if i else "" for values in (seconds, memory)]
                cells = f"{count_filled(read_range(path).rows):,}"
                print(f"| {suffix} | {cells} | {1000 * seconds[i]:.1f} | {growth[0]} | {memory[i]:.2f} | {growth[1]} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
