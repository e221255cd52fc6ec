"""The command that runs a desk workbook's day, with no spreadsheet program."""

from pathlib import Path
from typing import Annotated

import typer

from ...files.sources import read_range
from ..cluster.pool import on_cluster
from .options import Scheduler
from .terminal import showing_progress

_FIGURES = "value", "delta", "vega", "gamma", "theta", "P&L", "cash", "unexplained"


def desk(
    workbook: Annotated[Path, typer.Argument(help="A workbook from 'lmm-xl new desk', as it was last saved.")],
    scheduler: Scheduler = None,
) -> None:
    """Show the figures that a desk workbook's Run button would give. It changes no file. Exits 1 if a part failed."""
    from ...reports.desk.alerts import alerts, why_not_rolled
    from ...reports.desk.figures import figures_of
    from ...reports.desk.run import run_day
    from ...reports.desk.sheets import HISTORY, INPUTS
    from ...reports.risk import text_table

    cells = {name: list(map(list, read_range(f"{workbook}!{name}").rows)) for name in (*INPUTS, HISTORY)}
    with on_cluster(scheduler, early=True), showing_progress():
        day, last = run_day(cells)
    texts = alerts(day, last)
    figures = figures_of(day, last, texts)
    shown = [[key, figures[key]] for key in ("date", *_FIGURES) if figures.get(key) is not None]
    print(*text_table(shown), *texts, sep="\n")
    raise typer.Exit(int(bool(why_not_rolled(day))))
