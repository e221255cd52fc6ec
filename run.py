"""Run lmm-xl from a checkout, creating its environment first if need be.

python run.py calibrate      any lmm-xl command
python run.py test [ARG...]  the tests; arguments go to pytest
python run.py lint           ruff, mypy and import-linter
python run.py benchmark      speed against QuantLib
python run.py fuzz [ARG...]  fuzz the readers of files; --help lists the arguments
python run.py build          rebuild the shipped workbooks and the generated reference
"""

# ruff: noqa: E402 - Ctrl+C is dealt with before the imports
import os
import sys

INTERRUPTED = 130

if __name__ == "__main__":
    sys.excepthook = lambda kind, *rest: (
        os._exit(INTERRUPTED) if kind is KeyboardInterrupt else sys.__excepthook__(kind, *rest)
    )

import contextlib
import hashlib
import signal
import subprocess
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))

# What `install` checks for damage. It takes seconds, so other commands only check that Python starts.
PACKAGES = "holidays, numba, pandas, pyopenvba, scipy.optimize, threadpoolctl, typer, xlrd, xlsxwriter, xlwings"

DEVELOPER_TASKS = {
    "test": [[PYTHON, "-m", "pytest"]],
    "lint": [
        [PYTHON, "-m", "ruff", "check", "."],
        [PYTHON, "-m", "ruff", "format", "--check", "."],
        [PYTHON, "-m", "mypy"],
        [str(SCRIPTS / "lint-imports")],
    ],
    "benchmark": [
        [PYTHON, f"benchmarks/{name}.py"]
        for name in (
            "calibration",
            "correlation",
            "simulation",
            "sabr",
            "smile",
            "variance_paths",
            "exercise",
            "callables",
            "approximations",
            "lattice",
            "risk",
            "vanillas",
            "real_size",
            "risk_noise",
            "buckets",
            "cluster",
        )
    ],
    "fuzz": [[PYTHON, "tests/fuzz"]],
    "build": [[PYTHON, "-m", "lmm_xl_udfs.templates"]],
}


def hold_interrupts(held: bool) -> None:
    """Keep Ctrl+C waiting, here and in programs started meanwhile: a Python that is starting prints a traceback."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, {signal.SIGINT})


def install(target: str, *options: str) -> int:
    """Run pip, and give its exit code. On Ctrl+C it is stopped from here, as it would print a traceback."""
    hold_interrupts(True)
    command = [PYTHON, "-m", "pip", "install", "--quiet", *options, "--editable", target]
    apart = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # Windows' way to keep Ctrl+C from it
    with subprocess.Popen(command, cwd=ROOT, stdout=sys.stderr, creationflags=apart) as pip:
        try:
            hold_interrupts(False)
            return pip.wait()
        finally:
            pip.terminate()


def imports(modules: str) -> bool:
    """Whether .venv's Python starts and has these. On Windows its python.exe outlives the Python that it needs."""
    try:
        unread = subprocess.DEVNULL  # what the import starts could hold a pipe open
        return not subprocess.call([PYTHON, "-P", "-c", f"import {modules}"], stdout=unread, stderr=unread)
    except OSError:
        return False


def make_environment() -> None:
    """Point .venv at the Python that is running. Any packages in it stay."""
    for link in SCRIPTS.glob("python*"):
        if link.is_symlink():  # venv would leave a dead link as it is
            link.unlink()
    with contextlib.suppress(PermissionError):  # python.exe is in use. It reads pyvenv.cfg, which is written first
        venv.create(ENVIRONMENT, symlinks=os.name != "nt")
    if not imports("pip"):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")


def prepare(extras: "set[str]", thorough: bool = False) -> None:
    """Install into .venv, unless it works and was installed from this folder and pyproject.toml, with these extras."""
    stamp = ENVIRONMENT / "installed.txt"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    state, *had = (stamp.read_text().split() if stamp.exists() else []) or [""]
    if not imports("pip"):
        if state:
            print(f"The Python of {ENVIRONMENT} has gone. It will now use {sys.executable}.", file=sys.stderr)
        make_environment()
        thorough = True  # its packages may be for another version of Python
    if state and thorough and not imports(PACKAGES):
        state = "damaged"
        stamp.write_text(" ".join([state, *had]))  # so that a repair which is cut short is tried again
    if state == wanted and extras <= set(had):
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute, once.", file=sys.stderr)
    extras, options = (extras | set(had), ["--force-reinstall"]) if state == "damaged" else (extras, [])
    if install(f".[{','.join(sorted(extras))}]" if extras else ".", *options):
        sys.exit("The installation failed; pip's message is above. Check the network or proxy, then run this again.")
    stamp.write_text(" ".join([wanted, *sorted(extras)]))


def run_program(arguments: "list[str]") -> int:
    """Hand over to lmm-xl, which deals with Ctrl+C itself."""
    command = [str(SCRIPTS / "lmm-xl"), *arguments]
    if os.name != "nt":
        hold_interrupts(True)
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - any Python may start this file
        sys.exit("lmm-xl needs Python 3.11 or later. Install one, and run this file with it.")
    task = DEVELOPER_TASKS.get(arguments[0]) if arguments else None
    if task is None:
        prepare(set(), thorough=arguments[:1] == ["install"])
        return run_program(arguments)
    prepare({"dev", "fuzz"} if arguments[0] == "fuzz" else {"dev"})
    failures = [subprocess.call([*command, *arguments[1:]], cwd=ROOT) for command in task]
    return next((code for code in failures if code), 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
