"""The line to the worker, which runs in lmm-xl's own environment."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import types
from typing import Any

PYTHON = ""  # install fills in the interpreter
WIRE = 3  # the version of the messages between this script and the worker

# LibreOffice may load this file once for each document; they all share one worker.
STATE: Any = sys.modules.setdefault("lmm_xl_bridge_state", types.ModuleType("lmm_xl_bridge_state"))


class Refusal(Exception):
    """A failure whose text is fit to show."""


def failure_text(error: Exception) -> str:
    if isinstance(error, Refusal):
        return f"#LMM: {error}"[:255]
    return f"#LMM: the bridge to Calc failed. Run 'lmm-xl doctor'. {type(error).__name__}: {error}"[:255]


def ask(document: Any, **request: Any) -> Any:
    origin = None if document is None else document.NullDate  # a request with no dates in it needs no document
    standard = origin is None or (origin.Year, origin.Month, origin.Day) == (1899, 12, 30)
    request.update(wire=WIRE, standard_dates=standard)
    worker = _worker()
    try:
        worker.stdin.write(json.dumps(request).encode() + b"\n")
        worker.stdin.flush()
        reply = json.loads(worker.stdout.readline())
    except (OSError, ValueError):
        worker.kill()
        worker.wait()
        STATE.log.seek(0)
        last = STATE.log.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise Refusal(f"Python stopped. Recalculate to restart it, or run 'lmm-xl doctor'. {last}".strip()) from None
    if "refusal" in reply:
        raise Refusal(reply["refusal"])
    return reply["result"]


def _worker() -> Any:
    worker = getattr(STATE, "worker", None)
    if worker is not None:
        if worker.poll() is None:
            return worker
        for stream in (worker.stdin, worker.stdout, STATE.log):
            with contextlib.suppress(OSError):
                stream.close()
    STATE.log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the worker
    # LibreOffice points these at its own Python. -P keeps the current folder off the path.
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME")}
    try:
        STATE.worker = subprocess.Popen(
            [PYTHON, "-P", "-m", "lmm_xl_udfs.hosts.calc_worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=STATE.log,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        raise Refusal(f"Python does not start. Run 'lmm-xl install' again. It was at {PYTHON}") from None
    return STATE.worker
