"""The command line."""

import gc
import io
import os
import sys
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from lmm_xl import LmmError, __version__

from ...blocks.samples import sample
from ...cells.ranges import PREFIX, Cell, Range, failure, message, to_range
from ...cells.values import bare_number
from ...cells.words import choose
from ...files.delimited import cell_text, write_csv
from ...files.sources import is_source, read_range, split_source
from ...functions import call
from ...reports.report import Report
from ..cluster.pool import VARIABLE, on_cluster
from .output import check_writable, write_whole
from .terminal import showing_progress

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Host = Annotated[str | None, typer.Option(help="excel or calc. Default: whichever is found.")]
# A command that takes this does its work inside `on_cluster(scheduler, early=True)`.
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help=f"A Dask scheduler, like tcp://host:8786, or local. Default: {VARIABLE}, or threads."
    ),
]
AnyReport = TypeVar("AnyReport", bound=Report)
TEMPLATES = {
    item.name.removesuffix(".xlsm"): item
    for item in files("lmm_xl_udfs.workbooks").iterdir()
    if item.name.endswith(".xlsm")
}


def _version(wanted: bool) -> None:
    if wanted:
        print(f"lmm-xl {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """A LIBOR market model add-in for Excel and LibreOffice Calc."""


def _argument(text: str) -> Any:
    if is_source(text):
        return read_range(text)
    number = bare_number(text)
    return text or None if number is None else number


@app.command("call", context_settings={"ignore_unknown_options": True})
def call_command(
    name: Annotated[str, typer.Argument(help="A worksheet function, such as LMM_BOOTSTRAP. LMM_HELP lists them.")],
    arguments: Annotated[
        list[str] | None,
        typer.Argument(help="A number, a word, a CSV file or workbook, book.xlsx!Sheet!A1:F20, or '' for a default."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a worksheet function, and print its result as CSV with every digit."""
    with on_cluster(scheduler, early=True), showing_progress():
        table = call(name, *map(_argument, arguments or []))
    if text := failure(table):
        raise LmmError(text.removeprefix(PREFIX))
    sys.stdout.write(write_csv(table))


@app.command()
def calibrate(
    inputs: Annotated[list[str] | None, typer.Argument(help="CSV files or workbooks. Default: the ZAR sample.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The report. Default: a new calibration_report.xlsx.")
    ] = None,
) -> None:
    """Calibrate, write a report workbook with charts, and show a summary."""
    from ...reports.actions import calibration_report

    ranges = [read_range(source) for source in inputs] if inputs else [sample("ZAR")]
    path = output or _unused("calibration_report", ".xlsx")
    report = _report(calibration_report, ranges, inputs, path)
    result, check = report.result.formula.value, report.check.formula.value
    rows = call("LMM_PART", result, "summary")
    if not failure(check):
        rows.insert(-1, ["largest simulation gap", *call("LMM_PART", check, "summary", "largest difference")[0]])
    normal = {name for name in ("cap", "swaption") if [f"{name} vol type", "normal"] in (row[:2] for row in result)}
    lines = []
    for key, value in rows:
        shown = f"{value:.6g}" if isinstance(value, float) else value
        if isinstance(value, float) and str(key).endswith(("error", "vol", "gap")):
            # The model's own vols are never normal.
            in_bp = not str(key).endswith("vol") and (str(key).split()[0] in normal or len(normal) == 2)
            shown = f"{value * 10_000:.2f} bp" if in_bp else f"{value:.4%}"
        lines.append(f"{key:<24}{shown}")
    notes = [row[0] for row in call("LMM_PART", result, "notes")[1:]]
    _show(lines, [*notes, *filter(None, [failure(check)])], path)


@app.command()
def price(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(help="CSV files or workbooks with a model or a market, and trades. Default: a sample."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The report. Default: a new price_report.xlsx.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Price trades, write a report workbook with charts, and show the prices."""
    from ...reports.actions import price_report

    ranges = [read_range(source) for source in inputs] if inputs else [sample("EUR"), sample("trades")]
    path = output or _unused("price_report", ".xlsx")
    with on_cluster(scheduler, early=True):
        report = _report(price_report, ranges, inputs, path)
    table = report.prices.formula.value
    width = max(len(cell_text(row[0])) for row in table)
    lines = []
    for name, value, error, note, *bound in table:
        numbers = " ".join(f"{_amount(cell):>16}" for cell in (value, *bound))
        shown = f"{error:,.{'3g' if error < 100 else '0f'}}" if isinstance(error, float) else cell_text(error)
        lines.append(f"{cell_text(name):<{width}} {numbers} {shown:>15}  {cell_text(note)}")
    _show(lines, (row[0] for row in report.notes.formula.value[1:]), path)


def _amount(cell: Cell) -> str:
    """To the cent, unless it is as small as a price per unit of notional."""
    return f"{cell:,.{'2f' if abs(cell) >= 1000 else '9g'}}" if isinstance(cell, float) else cell_text(cell)


@app.command()
def risk(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(help="CSV files or workbooks with a market, trades and any scenarios. Default: a sample."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The report. Default: a new risk_report.xlsx.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the risk of trades, write a report workbook with charts, and show the totals."""
    from ...reports.actions import risk_report

    ranges = [read_range(source) for source in inputs] if inputs else [sample("EUR"), sample("book")]
    path = output or _unused("risk_report", ".xlsx")
    with on_cluster(scheduler, early=True):
        report = _report(partial(risk_report, fitted=True), ranges, inputs, path)
    _show(report.lines(), [*(row[0] for row in report.notes.formula.value[1:]), *report.faults], path)


@app.command()
def pnl(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            help="BEFORE AFTER TRADES; or BEFORE, with the trades, and AFTER; or one sheet that is laid out for the "
            "P&L button. Default: a sample."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The report. Default: a new pnl_report.xlsx.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Explain the change in the trades' value between two markets, and write a report workbook with charts."""
    from ...reports.actions import pnl_report
    from ...reports.two_markets import TwoMarkets, two_markets

    if inputs and len(inputs) > 3:
        raise LmmError("there are too many inputs. Give the earlier market, the later one and the trades.")
    ranges = list(map(read_range, inputs) if inputs else map(sample, ("EUR", "EUR next day", "book")))
    given = two_markets(ranges) if len(ranges) == 1 else TwoMarkets(*[*ranges, ranges[0]][:3])
    path = output or _unused("pnl_report", ".xlsx")
    with on_cluster(scheduler, early=True):
        report = _report(lambda _: pnl_report(given, fitted=True), ranges, inputs, path)
    parts = zip(given._fields, report.notes, strict=False)
    _show(report.lines(), (f"{name}: {row[0]}" for name, part in parts for row in part.formula.value[1:]), path)


@app.command()
def validate(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            help="CSV files or workbooks with a market and expected blocks. Default: a sample with a misprinted quote."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The report. Default: a new validation_report.xlsx.")
    ] = None,
) -> None:
    """Recompute someone else's numbers, and explain the differences. Exits 1 unless they agree."""
    from ...proofs.klynsmith.caplets import as_printed
    from ...reports.actions import validation_report

    ranges = [read_range(source) for source in inputs] if inputs else [to_range(as_printed(), complete=True)]
    path = output or _unused("validation_report", ".xlsx")
    report = _report(validation_report, ranges, inputs, path)
    _show(report.lines(), (row[0] for row in report.notes.formula.value[1:]), path)
    raise typer.Exit(int(report.verdict != "agrees"))


def _show(lines: Iterable[str], notes: Iterable[Cell], path: Path) -> None:
    """Routine notes go first, so that the result and any warnings are what stays on the screen."""
    routine: list[str] = []
    urgent: list[str] = []
    for note in map(str, notes):
        (urgent if "Warning:" in note or PREFIX in note else routine).append(note)
    for texts, stream in ((routine, sys.stderr), (lines, sys.stdout), (urgent, sys.stderr)):
        print("".join(f"{text}\n" for text in texts), end="", file=stream, flush=True)
    print(f"Report: {path}")


def _report(
    make: Callable[[Sequence[Range]], AnyReport], ranges: Sequence[Range], sources: list[str] | None, path: Path
) -> AnyReport:
    from ...reports.workbook import report_workbook

    if path.suffix.lower() != ".xlsx":
        raise LmmError("the report is a workbook. Give a name that ends in .xlsx.", path.name)
    check_writable(path)
    inputs = (split_source(source)[0] for source in sources or [])
    if path.exists() and (any(map(path.samefile, inputs)) or not _is_report(path)):
        raise LmmError("this file exists, and is an input or not an lmm-xl report. Choose another name.", path.name)
    with showing_progress():
        report = make(ranges)
    write_whole(path, report_workbook(report, ranges))
    return report


def _is_report(path: Path) -> bool:
    """Whether we wrote the file, and no spreadsheet has saved it since: that changes its author or its dates."""
    try:
        with zipfile.ZipFile(path) as archive:
            properties = archive.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return b"<cp:lastModifiedBy>lmm-xl<" in properties and properties.count(b">2026-01-01T00:00:00Z<") == 2


def _unused(stem: str, suffix: str) -> Path:
    path, number = Path(stem + suffix), 1
    while path.exists():
        number += 1
        path = Path(f"{stem}_{number}{suffix}")
    return path


@app.command()
def new(
    template: Annotated[str, typer.Argument(help=f"One of {', '.join(sorted(TEMPLATES))}.")] = "calibration",
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: a new file, named so.")] = None,
) -> None:
    """Write a template workbook."""
    name = choose(template.removesuffix(".xlsm"), sorted(TEMPLATES))
    path = output or _unused(name, ".xlsm")
    if path.exists() or path.suffix.lower() != ".xlsm":
        raise LmmError("the template needs a name that is not taken and ends in .xlsm. Choose another.", path.name)
    write_whole(path, TEMPLATES[name].read_bytes())
    print(f"Wrote {path}. Run 'lmm-xl install' once, then open it and enable macros.")


@app.command()
def verify(
    sources: Annotated[
        list[str] | None, typer.Argument(help="thesis, book, brigo, packham or luo. Default: all.")
    ] = None,
) -> None:
    """Recompute every published table. Exits 1 if one is outside its tolerance."""
    from ...proofs.sources import SOURCES

    failed = False
    for source in [SOURCES[choose(name, SOURCES)] for name in sources or SOURCES]:
        for make in source.proofs + source.worked_examples:
            proof = make()
            failed = failed or proof.failures > 0
            verdict = "FAIL" if proof.failures else "pass"
            print(
                f"{verdict}  {source.author:<9} {proof.name:<26}{len(proof.checks):>5} numbers, {proof.closest.detail}"
            )
    raise typer.Exit(int(failed))


@app.command()
def install(host: Host = None) -> None:
    """Set up the add-in for Excel or Calc."""
    from .install import install

    print(*install(host), sep="\n")


@app.command()
def uninstall(host: Host = None) -> None:
    """Remove the add-in."""
    from .install import uninstall

    print(*uninstall(host), sep="\n")


@app.command()
def doctor(host: Host = None) -> None:
    """Check the set-up, by running a formula and the button in the real program. Exits 1 if a check fails."""
    from .doctor import doctor

    checks = doctor(host)
    for check in checks:
        print(f"{'ok  ' if check.ok else 'FAIL'}  {check.name}: {check.detail}")
    raise typer.Exit(int(not all(check.ok for check in checks)))


def main() -> None:
    gc.set_threshold(50_000)  # the imports make many objects and no garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a trade's name may be in any script
    try:
        app(prog_name="lmm-xl")
    except LmmError as error:
        print(message(error), file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # as in `lmm-xl call ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        gc.freeze()  # or Python spends a fifth of a short run collecting on its way out
