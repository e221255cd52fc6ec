"""Where LibreOffice is, and the script that goes into its profile."""

import os
import shutil
import sys
from pathlib import Path

SCRIPT = Path("Scripts", "python", "lmm_xl_bridge.py")  # within the profile; workbooks hold this name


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
    source = Path(__file__).with_name("script.py").read_text("utf-8")
    return source.replace('PYTHON = ""', f"PYTHON = {python!a}", 1)
