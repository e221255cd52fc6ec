"""The options that several commands take."""

from typing import Annotated

import typer

from ..cluster.connection import VARIABLE

Host = Annotated[str | None, typer.Option(help="excel or calc. Default: whichever is found.")]
# A command that takes this does its work inside `on_cluster(scheduler, early=True)`.
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help=f"A Dask scheduler, like tcp://host:8786, or local. Default: {VARIABLE}, or threads."
    ),
]
