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

import hashlib
import signal
import subprocess
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))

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
            "exercise",
            "approximations",
            "lattice",
            "risk",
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


def install(target: str) -> int:
    """Run pip, and give its exit code. On Ctrl+C it is stopped from here, as it would print a traceback."""
    hold_interrupts(True)
    command = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", target]
    apart = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # Windows' way to keep Ctrl+C from it
    with subprocess.Popen(command, cwd=ROOT, stdout=sys.stderr, creationflags=apart) as pip:
        try:
            hold_interrupts(False)
            return pip.wait()
        finally:
            pip.terminate()


def prepare(extras: "set[str]") -> None:
    """Install into .venv, unless it was last installed from this folder and this pyproject.toml, with these extras."""
    stamp = ENVIRONMENT / "installed.txt"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    installed = stamp.read_text().split() if stamp.exists() and Path(PYTHON).exists() else []
    if {wanted, *extras} <= set(installed):
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute, once.", file=sys.stderr)
    if not installed:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    if install(f".[{','.join(sorted(extras))}]" if extras else "."):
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
        prepare(set())
        return run_program(arguments)
    prepare({"dev", "fuzz"} if arguments[0] == "fuzz" else {"dev"})
    failures = [subprocess.call([*command, *arguments[1:]], cwd=ROOT) for command in task]
    return next((code for code in failures if code), 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
