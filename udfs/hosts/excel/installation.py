"""Where Excel looks for the add-in, and the add-in for this environment."""

import os
import sys
from pathlib import Path

from lmm_xl import LmmError

from ...templates.addin.package import ADDIN, build_addin, xlwings_version

NOT_WINDOWS = (
    "the Excel add-in needs Windows, as xlwings has no cell functions elsewhere. "
    "On macOS and Linux, use LibreOffice Calc or the command line, whose reports open in Excel."
)


def on_windows() -> bool:
    return sys.platform == "win32"


def has_excel() -> bool:
    if sys.platform == "win32":
        import winreg

        try:
            return bool(winreg.QueryValue(winreg.HKEY_CLASSES_ROOT, r"Excel.Application\CLSID"))
        except OSError:
            return False
    return False


def addin_path() -> Path:
    """Excel opens whatever is in this folder when it starts."""
    return Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", ADDIN)


def dll_folder() -> Path:
    """The Windows wheel of xlwings puts its DLLs at the top of the environment."""
    names = [f"xlwings{bits}-{xlwings_version()}.dll" for bits in (32, 64)]
    python = Path(sys.executable)
    for folder in (python.parent, python.parent.parent):
        if all((folder / name).is_file() for name in names):
            return folder
    raise LmmError(
        f"{names[1]} is not beside {python} or one folder up. "
        "Install lmm-xl into a virtual environment, not with --user."
    )


def current_addin() -> bytes:
    try:
        sys.executable.encode("mbcs" if sys.platform == "win32" else "cp1252")
    except UnicodeEncodeError:
        raise LmmError(
            f"Excel cannot start {sys.executable}: the path has letters outside this PC's code page. "
            r"Install lmm-xl in a folder such as C:\lmm-xl."
        ) from None
    # Python's path comes in whatever case it was typed in, and the add-in must not depend on that.
    return build_addin(os.path.normcase(sys.executable), os.path.normcase(dll_folder()))
