"""A Windows PC under Wine, with Python and a copy of this checkout. `.ci/windows.py` fetches its parts."""

import contextlib
import fcntl
import hashlib
import pickle
import runpy
import select
import shutil
import subprocess
from pathlib import Path

from support.paths import ROOT

from .values import Callback

SET_UP = runpy.run_path(str(ROOT / ".ci" / "windows.py"))
KIT = SET_UP["kit"]()
PYTHON = r"C:\Python\python.exe"
CHECKOUT = r"C:\users\José M\lmm_xl"
VENV_PYTHON = rf"{CHECKOUT}\.venv\Scripts\python.exe"
PRODUCT = ["lmm_xl", "udfs", "workbooks", "run.py", "pyproject.toml", "README.md", "LICENSE"]
TIMEOUT = 300  # seconds for a command or a call


def is_set_up():
    return (KIT / "ready").exists() and Path(SET_UP["WINE"]).exists()


def outside(path):
    """How Windows names a file of this machine."""
    return "Z:" + str(path).replace("/", "\\")


class Pc:
    def __init__(self, prefix):
        self.prefix = prefix
        self.checkout = self.path(CHECKOUT)
        # Only what is named here reaches Windows, so this machine's Python settings cannot.
        self.environment = SET_UP["SETTINGS"] | {
            "WINEPREFIX": str(prefix),
            "HOME": str(prefix),
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": outside(KIT / "wheels"),
            "PIP_NO_COMPILE": "0",  # pip reads this as the value of --compile
        }

    def path(self, name):
        """The file of this machine for a path on C:."""
        return self.prefix / "drive_c" / name.removeprefix("C:\\").replace("\\", "/")

    def run(self, *command, **environment):
        """Runs a Windows program in the checkout. Its `stdout` has both streams."""
        return subprocess.run(
            [SET_UP["WINE"], *command],
            cwd=self.checkout,
            env=self.environment | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="cp1252",
            errors="replace",
            timeout=TIMEOUT,
        )

    def lmm_xl(self, *arguments):
        """The output of `python run.py ARGUMENTS`, which must succeed."""
        done = self.run(PYTHON, "run.py", *arguments)
        assert done.returncode == 0, done.stdout
        return done.stdout

    @contextlib.contextmanager
    def client(self, program="com_client"):
        """A new process in Excel's place. The servers that it starts end with it."""
        command = [SET_UP["WINE"], outside(KIT / "python/python.exe"), "-B", "-m", f"windows.{program}"]
        # Under Wine, Python does not start with a file for a stream, which is how pytest captures one.
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=ROOT / "tests", env=self.environment, **pipes) as process:
            try:
                yield Client(process)
            finally:
                process.kill()

    def start(self):
        """Wine's services inherit the output of the first program, and would hold a pipe open."""
        self._quietly(SET_UP["WINESERVER"], "--persistent")
        self._quietly(SET_UP["WINE"], "cmd", "/c", "exit")

    def stop(self):
        """Each prefix has a server of its own, so this ends no other's programs."""
        self._quietly(SET_UP["WINESERVER"], "--kill")

    def _quietly(self, *command):
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        subprocess.run(command, env=self.environment, timeout=TIMEOUT, **streams)


class Client:
    """The functions of `com_client.py`. They take and give the types of `values.py`."""

    def __init__(self, process):
        self._process = process
        self.answer = None  # for each `Callback` of `object_client.py`

    def load_library(self, path):
        return self._ask("load_library", path)

    def activate(self, library, command, mode=1):
        return self._ask("activate", library, command, mode)

    def invoke(self, target, name, *arguments):
        return self._ask("invoke", target, name, *arguments)

    def _ask(self, *request):
        reply = self._exchange(request)
        while isinstance(reply, Callback):
            reply = self._exchange(self.answer(reply))
        return reply

    def _exchange(self, request):
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        if not select.select([self._process.stdout], [], [], TIMEOUT)[0]:
            self._process.kill()
            raise TimeoutError(f"Windows did not answer {request[0]}")
        reply = pickle.load(self._process.stdout)
        if isinstance(reply, Exception):
            raise reply
        return reply


def _make_prefix(prefix):
    """The registry and the users' folders are its own. Windows and Python, 850 MB, are shared."""
    shutil.copytree(KIT / "prefix", prefix, symlinks=True, ignore=shutil.ignore_patterns("windows", "wineserver"))
    (prefix / "drive_c/windows").symlink_to(KIT / "prefix/drive_c/windows")


def _copy_product(folder):
    """Files keep their times, so what Python and Numba have compiled stays good."""
    for name in PRODUCT:
        if (ROOT / name).is_file():
            shutil.copy2(ROOT / name, folder / name)
            continue
        for copy in (folder / name).rglob("*.py"):
            if not (ROOT / copy.relative_to(folder)).exists():
                copy.unlink()
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))


@contextlib.contextmanager
def running_pc(fresh):
    """This checkout's own PC. Unless it is to be `fresh`, it keeps the .venv of its last run."""
    prefix = KIT / f"pc-{hashlib.sha256(bytes(ROOT)).hexdigest()[:12]}"
    with prefix.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        pc, unfinished = Pc(prefix), prefix / "running"
        # A run that was killed may have left Wine running, and Python broken on purpose.
        if prefix.exists() and (fresh or unfinished.exists()):
            pc.stop()
            shutil.rmtree(prefix)
        if not prefix.exists():
            _make_prefix(prefix)
        if not pc.path(PYTHON).exists():
            pc.path(PYTHON).parent.symlink_to(KIT / "python")
        pc.checkout.mkdir(parents=True, exist_ok=True)
        _copy_product(pc.checkout)
        unfinished.touch()
        try:
            pc.start()
            yield pc
        finally:
            pc.stop()
            unfinished.unlink()
