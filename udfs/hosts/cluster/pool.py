"""A Dask cluster in place of the engine's threads."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from lmm_xl import LmmError
from lmm_xl.numerics.parallel import using

from .batches import Batches
from .connection import VARIABLE, Connection, connection_to
from .waiting import Failure


@contextmanager
def on_cluster(address: str | None = None, early: bool = False) -> Iterator[None]:
    """Inside, parallel jobs go to this scheduler, or the variable's, or else stay on threads.

    It connects at the first job, or with `early` at once. A failure of the cluster leaves here as an LmmError.
    """
    address = (address or os.environ.get(VARIABLE, "")).strip()
    if not address:
        yield
        return
    connection = connection_to(address)
    try:
        if early:
            connection.check()
        with using(partial(_results, connection)):
            yield
    except Failure as failure:
        raise LmmError(str(failure), f"scheduler {address[:60]}") from None


def _results(connection: Connection, task: Callable[[Any], Any], jobs: Sequence[Any]) -> Generator[Any, None, None]:
    """Given its connection, this is a `Pool`."""
    if jobs:
        yield from Batches(connection.client(), jobs).results(task)
