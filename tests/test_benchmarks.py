"""No other test runs the benchmarks, so a name that moves would break them unseen."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "benchmarks"


def test_every_benchmark_imports():
    """In a process of their own, since their names are those of other modules too."""
    names = sorted(path.stem for path in FOLDER.glob("*.py"))
    assert "simulation" in names
    code = f"import {', '.join(names)}"
    done = subprocess.run([sys.executable, "-c", code], cwd=FOLDER, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
