"""The commands that write a report workbook and show its summary. Each imports its report only when it runs."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from lmm_xl import LmmError

from ...blocks.samples import sample
from ...cells.ranges import failure, to_range
from ...files.sources import read_range
from ...functions import call
from ..cluster.pool import on_cluster
from .options import Scheduler
from .output import unused_path
from .report_file import write_report
from .summaries import calibration_lines, price_lines, show


def calibrate(
    inputs: Annotated[list[str] | None, typer.Argument(help="CSV files or workbooks. Default: the ZAR sample.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The report. Default: a new calibration_report.xlsx.")
    ] = None,
) -> None:
    """Calibrate, write a report workbook with charts, and show a summary."""
    from ...reports.actions import calibration_report

    ranges = [read_range(source) for source in inputs] if inputs else [sample("ZAR")]
    path = output or unused_path("calibration_report", ".xlsx")
    report = write_report(calibration_report, ranges, inputs, path)
    result, check = report.result.formula.value, report.check.formula.value
    notes = [row[0] for row in call("LMM_PART", result, "notes")[1:]]
    show(calibration_lines(result, check), [*notes, *filter(None, [failure(check)])], path)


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
    path = output or unused_path("price_report", ".xlsx")
    with on_cluster(scheduler, early=True):
        report = write_report(price_report, ranges, inputs, path)
    show(price_lines(report.prices.formula.value), (row[0] for row in report.notes.formula.value[1:]), path)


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
    path = output or unused_path("risk_report", ".xlsx")
    with on_cluster(scheduler, early=True):
        report = write_report(partial(risk_report, fitted=True), ranges, inputs, path)
    show(report.lines(), [*(row[0] for row in report.notes.formula.value[1:]), *report.faults], path)


def pnl(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            help="BEFORE AFTER TRADES, and the later day's trades if they differ; or BEFORE, with the trades, and "
            "AFTER; or one sheet that is laid out for the P&L button. Default: a sample."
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

    if inputs and len(inputs) > 4:
        raise LmmError("there are too many inputs. Give the earlier market, the later one and each day's trades.")
    ranges = list(map(read_range, inputs) if inputs else map(sample, ("EUR", "EUR next day", "book")))
    given = two_markets(ranges) if len(ranges) == 1 else TwoMarkets(*ranges[:2], *(ranges[2:] or ranges[:1]))
    path = output or unused_path("pnl_report", ".xlsx")
    with on_cluster(scheduler, early=True):
        report = write_report(lambda _: pnl_report(given, fitted=True), ranges, inputs, path)
    parts = zip(given._fields, report.notes, strict=False)
    notes = [(name, row[0]) for name, part in parts for row in part.formula.value[1:]]
    show(report.lines(), [note for _, note in notes], path, [f"{name}: " for name, _ in notes])


def validate(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            help="CSV files or workbooks with a market, and marked trades or expected blocks. Default: a sample with a "
            "misprinted quote."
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
    path = output or unused_path("validation_report", ".xlsx")
    report = write_report(validation_report, ranges, inputs, path)
    show(report.lines(), report.note_texts, path)
    raise typer.Exit(int(report.verdict != "agrees"))
