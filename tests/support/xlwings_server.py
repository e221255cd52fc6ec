"""xlwings' own Windows server code, over stand-ins for pywin32. It changes global state, so it is a process.

Each pickled (module, function, arguments) on standard input goes to XLPython.CallUDF, as the DLL would send it.
"""

import contextlib
import ctypes
import datetime as dt
import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path
from unittest import mock

PYWIN32 = """pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com
win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"""


def windows_server():
    sys.modules["pandas"] = None  # as the add-in's server does
    import xlwings

    for name in PYWIN32.split():
        sys.modules[name] = stand_in = mock.MagicMock(__file__=name)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, stand_in)
    sys.modules["pywintypes"].TimeType = type("TimeType", (dt.datetime,), {})
    sys.modules["pywintypes"].com_error = type("com_error", (Exception,), {})
    sys.modules["win32com.server.util"].unwrap.side_effect = ValueError  # nothing sent is a wrapped Python object
    for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
        setattr(sys.modules["win32com.client"], name, type(name, (), {}))
    with mock.patch.multiple(ctypes, oledll=mock.DEFAULT, windll=mock.DEFAULT, PyDLL=mock.DEFAULT, create=True):
        windows, udfs, server = (importlib.import_module(f"xlwings.{m}") for m in ("_xlwindows", "udfs", "com_server"))
    del sys.modules["pandas"]
    xlwings.engines.add(xlwings.Engine(impl=windows.engine))
    xlwings.engines.active = xlwings.engines["excel"]
    xlwings.func, xlwings.arg, xlwings.ret = udfs.xlfunc, udfs.xlarg, udfs.xlret
    return server.XLPython()


@contextlib.contextmanager
def running_server():
    """Gives call_udf(module, function, arguments)."""
    with subprocess.Popen(
        [sys.executable, "-m", __name__], cwd=Path(__file__).parents[1], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:

        def call_udf(*request):
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        try:
            yield call_udf
        finally:
            process.kill()


if __name__ == "__main__":
    from support.host_probes import probes

    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    xlpython = windows_server()
    with probes():
        while sys.stdin.buffer.peek():
            pickle.dump(xlpython.CallUDF(*pickle.load(sys.stdin.buffer)), replies)
            replies.flush()
    os._exit(0)  # xlwings' exit handler looks for Excel processes
