"""Where LibreOffice is, and the script that goes into its profile."""

import os
import re
import shutil
import sys
from pathlib import Path

SCRIPT = Path("Scripts", "python", "lmm_xl_bridge.py")  # within the profile; workbooks hold this name
_PARTS = "link", "events", "cells", "formulas", "buttons"
_OWN_IMPORT = re.compile(r"^from (?:__future__|\.[\w.]*) import (?:\([^)]*\)|.*)\n", re.MULTILINE)


def find_office() -> Path | None:
    usual = [
        Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "LibreOffice", "program", "soffice.exe"),
        Path("/Applications/LibreOffice.app/Contents/MacOS/soffice"),
    ]
    found = shutil.which("soffice") or shutil.which("libreoffice")
    return Path(found) if found else next((path for path in usual if path.is_file()), None)


def script_path() -> Path:
    """The script's place in the user's own profile."""
    if sys.platform == "win32":
        root = Path(os.environ["APPDATA"], "LibreOffice")
    elif sys.platform == "darwin":
        root = Path.home() / "Library" / "Application Support" / "LibreOffice"
    else:
        root = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "libreoffice")
    return root / "4" / "user" / SCRIPT  # the profile's version has been 4 since LibreOffice 4


def bridge_script(python: str = os.path.normcase(sys.executable)) -> str:
    """`script.py` and its parts as one file, since LibreOffice's Python cannot import from this package."""
    folder = Path(__file__).parent
    texts = [(folder / name).read_text("utf-8") for name in (*(f"bridge/{part}.py" for part in _PARTS), "script.py")]
    source = "from __future__ import annotations\n\n" + "\n\n".join(_OWN_IMPORT.sub("", text) for text in texts)
    return source.replace('PYTHON = ""', f"PYTHON = {python!a}", 1)
