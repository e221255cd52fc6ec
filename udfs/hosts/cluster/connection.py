"""Reaching a Dask scheduler, or starting a local one. Dask is imported only here, once an address is given."""

import atexit
import importlib.util
import logging
import re
import sysconfig
import threading
import time
import warnings
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from lmm_xl.numerics import progress
from lmm_xl.numerics.parallel import cores

from .waiting import SILENCE, TICK, Failure, aside, brief

VARIABLE, LOCAL = "LMM_XL_SCHEDULER", "local"
# In seconds.
CONNECT = 3.0  # for a scheduler to accept us
RETRY = 5.0  # after a failure to connect, so that a sheet of formulas does not wait once for each

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})")
_INSTALL = "a cluster needs Dask. Install it with: pip install 'lmm-xl[cluster]'"


class Connection:
    """The connection to one scheduler, kept for the life of the process and made anew if it is lost."""

    def __init__(self, address: str) -> None:
        self._address, self._local = address, address.lower() == LOCAL
        self._lock = threading.Lock()
        self._connection: Future[Any] | None = None
        self._opened = ExitStack()
        self._tried = 0.0

    def check(self) -> None:
        """A local cluster has no address to get wrong, and may never be needed."""
        if not importlib.util.find_spec("distributed"):
            raise Failure(_INSTALL)
        if not self._local:
            self.client()

    def close(self) -> None:
        with suppress(Exception):
            self._opened.close()

    def client(self) -> Any:
        """Dask's client, connected first if need be."""
        with self._lock:
            if not self._connection or (self._connection.done() and self._is_stale(self._connection)):
                self._connection = aside(self._connect)
            connection = self._connection
        while not wait([connection], TICK).done:
            progress.report(0.0)
        return connection.result()

    def _is_stale(self, connection: Future[Any]) -> bool:
        if connection.exception():
            return time.monotonic() - self._tried > RETRY
        return bool(connection.result().status != "running")

    def _connect(self) -> Any:
        self.close()
        try:
            return self._open()
        except BaseException:
            self.close()
            raise
        finally:
            self._tried = time.monotonic()

    def _open(self) -> Any:
        found = _ADDRESS.fullmatch(self._address)
        if not self._local and not (found and 0 < int(found["port"]) < 65536):
            raise Failure(f"this is not an address. Write it like tcp://host:8786, or {LOCAL}.")
        try:
            distributed: Any = importlib.import_module("distributed")
        except ImportError:
            raise Failure(_INSTALL) from None
        # Its tracebacks would bury our message.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            address = self._start(distributed) if self._local else self._address
            client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
            self._opened.callback(client.close)
            # Closures travel as bytecode, which another Python may crash on.
            pythons = aside(partial(_pythons, client)).result(SILENCE)
        except Exception as error:
            if self._local:
                raise Failure(f"it did not start ({brief(error)}). Run without it, on threads.") from None
            if isinstance(error, OSError):
                raise Failure(
                    "it does not answer. Check the address and that 'dask scheduler' runs there, "
                    f"or leave out --scheduler and {VARIABLE}."
                ) from None
            raise Failure(f"cannot connect ({brief(error)}). Check Dask's version and settings.") from None
        # Exit handlers run last first, and ours must close what Dask's would complain of.
        atexit.unregister(disconnect)
        atexit.register(disconnect)
        if others := pythons - {ours := sysconfig.get_python_version()}:
            raise Failure(f"it or a worker has Python {min(others)}, and this is {ours}. Use one version on all.")
        return client

    def _start(self, distributed: Any) -> str:
        # Dask opens a web port even with no dashboard: keep it on the loopback address, with nothing to serve.
        quiet: dict[str, list[str]] = {f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")}
        with importlib.import_module("dask.config").set(quiet):
            cluster = distributed.LocalCluster(
                host="127.0.0.1",
                n_workers=cores(),
                threads_per_worker=1,
                memory_limit=0,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        self._opened.callback(cluster.close)
        return str(cluster.scheduler_address)


_CONNECTIONS: dict[str, Connection] = {}


def connection_to(address: str) -> Connection:
    """The one connection to this scheduler. It is not opened until it is used."""
    return _CONNECTIONS.setdefault(address, Connection(address))


@atexit.register
def disconnect() -> None:
    """Close every connection, and stop any local cluster."""
    while _CONNECTIONS:
        _CONNECTIONS.popitem()[1].close()


def _pythons(client: Any) -> set[str]:
    workers = client.run(sysconfig.get_python_version, on_error="ignore")
    return {client.run_on_scheduler(sysconfig.get_python_version), *workers.values()}
