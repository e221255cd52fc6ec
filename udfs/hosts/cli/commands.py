"""The `lmm-xl` program: its commands, in the order of its help, and how it starts and ends."""

import gc
import io
import os
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import typer

from lmm_xl import LmmError, __version__

from ...cells.ranges import PREFIX, failure, message
from ...cells.values import bare_number
from ...cells.words import choose
from ...files.delimited import write_csv
from ...files.sources import is_source, read_range
from ...functions import call
from ..cluster.pool import on_cluster
from . import report_commands
from .desk import desk
from .options import Host, Scheduler
from .output import unused_path, write_whole
from .paths import paths
from .terminal import showing_progress

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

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


app.command()(report_commands.calibrate)
app.command()(report_commands.price)
app.command()(report_commands.risk)
app.command()(report_commands.pnl)
app.command()(report_commands.validate)
app.command()(desk)
app.command()(paths)


@app.command()
def new(
    template: Annotated[str, typer.Argument(help=f"One of {', '.join(sorted(TEMPLATES))}.")] = "calibration",
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: a new file, named so.")] = None,
) -> None:
    """Write a template workbook."""
    name = choose(template.removesuffix(".xlsm"), sorted(TEMPLATES))
    path = output or unused_path(name, ".xlsm")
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


def run() -> None:
    """Run the command that the program's arguments name."""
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
