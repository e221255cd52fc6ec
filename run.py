"""Run lmm-xl from a checkout, creating its environment first if need be.

python run.py calibrate      any lmm-xl command
python run.py test [ARG...]  the tests; arguments go to pytest
python run.py lint           ruff, mypy and import-linter
python run.py benchmark      speed against QuantLib
python run.py build          rebuild the shipped workbooks and the generated reference
"""

import hashlib
import os
import subprocess
import sys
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
    "build": [[PYTHON, "-m", "lmm_xl_udfs.templates"]],
}


def prepare(developer: bool) -> None:
    """Install into .venv, unless it was last installed from this folder and this pyproject.toml."""
    stamp = ENVIRONMENT / "installed.txt"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    installed = stamp.read_text().split() if stamp.exists() and Path(PYTHON).exists() else []
    if wanted in installed and (not developer or "dev" in installed):
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute, once.", file=sys.stderr)
    if not installed:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    target = ".[dev]" if developer else "."
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", target], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above. Check the network or proxy, then run this again.")
    stamp.write_text(f"{wanted} dev" if developer else wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - any Python may start this file
        sys.exit("lmm-xl needs Python 3.11 or later. Install one, and run this file with it.")
    task = DEVELOPER_TASKS.get(arguments[0]) if arguments else None
    prepare(developer=task is not None)
    if task is None:
        return subprocess.call([str(SCRIPTS / "lmm-xl"), *arguments])
    failures = [subprocess.call([*command, *arguments[1:]], cwd=ROOT) for command in task]
    return next((code for code in failures if code), 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
