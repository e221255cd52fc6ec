"""Lets Calc's Python start while lmm-xl's environment is active.

On Linux, LibreOffice embeds the system's Python, which takes its library from the first python3 on the PATH. In an
active environment it then misses the module `uno`, and runs no script at all. It does read that environment's .pth
files, so one of them gives it back the system's library. The file does nothing outside LibreOffice.
"""

import json
import subprocess
import sys
from pathlib import Path

from .driver import find_uno_python
from .installation import find_office

ENVIRONMENT = Path(sys.prefix)
NAME = "lmm_xl_calc.pth"
_DESCRIBE = "import json, sys; print(json.dumps([sys.prefix, sys.version_info[:2], sys.path]))"


def open_environment() -> list[str]:
    """Write the file where Calc needs it. Gives a line to print if that cannot be done."""
    office = find_office()
    python = find_uno_python(office) if office else None
    if not office or not python or python.is_relative_to(office.resolve().parent.parent):
        return []  # a LibreOffice that brings its own Python ignores the PATH
    prefix, (major, minor), library = json.loads(subprocess.check_output([python, "-I", "-c", _DESCRIBE]))
    if Path(prefix) == ENVIRONMENT:
        return []
    # Calc's Python looks under its own version, which need not be the environment's.
    path = ENVIRONMENT / "lib" / f"python{major}.{minor}" / "site-packages" / NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"import sys; sys.path[:0] = {library!a} if 'pyuno' in sys.builtin_module_names else []\n")
    except OSError as error:
        return [f"Cannot write {path}: {error.strerror}. So start Calc from a shell where no environment is active."]
    return []


def close_environment() -> None:
    for path in ENVIRONMENT.glob(f"lib/python*/site-packages/{NAME}"):
        path.unlink(missing_ok=True)
