"""The command that writes a model's paths to a CSV file, and their checks to another."""

from functools import partial
from pathlib import Path
from typing import Annotated, BinaryIO

import numpy as np
import typer

from lmm_xl import LmmError
from lmm_xl.numerics.arrays import Floats

from ...blocks.inputs import Inputs
from ...blocks.samples import sample
from ...cells.notes import note_rows
from ...cells.ranges import Table, rectangle, to_range
from ...files.delimited import write_csv
from ...files.sources import read_range
from .output import check_writable, write_whole, writing_whole
from .summaries import show
from .terminal import showing_progress

USUAL_COUNT = 10_000


def paths(
    inputs: Annotated[
        list[str] | None, typer.Argument(help="CSV files or workbooks with a model or a market. Default: a sample.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: a new paths.csv.")] = None,
    count: Annotated[
        int | None, typer.Option("--paths", help=f"Default: the setting 'paths', or {USUAL_COUNT:,}.")
    ] = None,
) -> None:
    """Write deflators and zero rates by path and time, and their checks beside them. Exits 1 if the paths fail."""
    from ...calculations.paths import Paths, summary

    path = output or _unused_path()
    _check_new(path)
    ranges = [read_range(source) for source in inputs] if inputs else [sample("EUR")]
    ranges += [] if count is None else [to_range([["settings", None], ["paths", float(count)]])]
    with np.errstate(all="ignore"), showing_progress():
        wanted = Paths(Inputs(ranges), USUAL_COUNT)
        with writing_whole(path) as file:
            file.write(write_csv([wanted.header]).encode())
            checks = wanted.run(partial(_write, file, wanted.layout.times))
            write_whole(_checks_path(path), write_csv(rectangle(wanted.check_blocks(checks))).encode())
    notes = [row[0] for row in note_rows([*checks.notes, *wanted.inputs.notes()])]
    show([*_lines(summary(checks)), f"Paths: {path}"], notes, _checks_path(path))
    raise typer.Exit(int(checks.martingale.fails.any()))


def _checks_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}_checks.csv")


def _unused_path() -> Path:
    path, number = Path("paths.csv"), 1
    while path.exists() or _checks_path(path).exists():
        number += 1
        path = Path(f"paths_{number}.csv")
    return path


def _check_new(path: Path) -> None:
    """Before the run, as it may be long."""
    if path.suffix.lower() != ".csv":
        raise LmmError("paths are written as CSV. Give a name that ends in .csv.", path.name)
    check_writable(path)
    for each in (path, _checks_path(path)):
        if each.exists():
            raise LmmError("this file exists. Delete it, or choose another name.", each.name)


def _write(file: BinaryIO, times: Floats, first: int, numbers: Floats) -> None:
    """Some paths, from the number `first`. Each number reads back as it is here, and NaN is a blank."""
    from lmm_xl.export.simulated import RATE_DECIMALS

    known, rows = ~np.isnan(numbers[0]), []
    for time, row in zip(times.tolist(), known[:, 1:], strict=True):
        rows.append(f"#,{time!r},%r," + ",".join(f"%.{RATE_DECIMALS}f" * bool(each) for each in row) + "\n")
    form = "".join(rows)
    for number, path in enumerate(numbers, first):
        file.write((form.replace("#", str(number)) % tuple(path[known].tolist())).encode())


def _lines(rows: Table) -> list[str]:
    shown = (
        (key, f"{value:,.{'0f' if value.is_integer() else '4g'}}" if isinstance(value, float) else value)
        for key, value in rows
    )
    return [f"{key:<26}{value}" for key, value in shown]
