"""`lmm-xl install` and `uninstall`. Each host gets one file, in the user's own folders."""

from pathlib import Path

from lmm_xl import LmmError

from ..calc import installation as calc_setup
from ..calc.environment import close_environment, open_environment
from ..excel import installation as excel_setup
from .output import replace_file

NAMES = {"excel": "Excel", "calc": "LibreOffice Calc"}


def choose_hosts(host: str | None) -> list[str]:
    """The host that was named, or else those on this machine."""
    if host is None:
        found = {"excel": excel_setup.has_excel(), "calc": calc_setup.find_office() is not None}
        if not any(found.values()):
            raise LmmError(
                "found neither Excel for Windows nor LibreOffice Calc. Install one, or name the host: excel or calc. "
                "Excel for macOS cannot run the add-in."
            )
        return [name for name in NAMES if found[name]]
    host = host.lower()
    if host not in NAMES:
        raise LmmError(f"there is no host '{host[:30]}'. Use excel or calc.")
    if host == "excel" and not excel_setup.on_windows():
        raise LmmError(excel_setup.NOT_WINDOWS)
    return [host]


def installed_path(host: str) -> Path:
    return excel_setup.addin_path() if host == "excel" else calc_setup.script_path()


def wanted_content(host: str) -> bytes:
    return excel_setup.current_addin() if host == "excel" else calc_setup.bridge_script().encode()


def install(host: str | None = None) -> list[str]:
    """Point a host at this Python environment. Gives the lines to print."""
    lines = []
    for name in choose_hosts(host):
        path, content = installed_path(name), wanted_content(name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not (path.is_file() and path.read_bytes() == content):  # an open Excel locks the file
                replace_file(path, content)
        except OSError as error:
            raise LmmError(f"cannot write {path}: {error.strerror}. Close {NAMES[name]}, then try again.") from None
        lines.append(f"Installed for {NAMES[name]}: {path}")
        if name == "excel":
            lines.append("Restart Excel. The LMM tab and the LMM_ functions are then in every workbook.")
        else:
            lines += open_environment()
            lines.append("Restart Calc, open a workbook from 'lmm-xl new', and allow its macros.")
    return [*lines, "Run 'lmm-xl doctor' to check the installation."]


def uninstall(host: str | None = None) -> list[str]:
    """Remove what `install` wrote, even if the host itself has gone."""
    hosts = choose_hosts(host) if host else ["excel", "calc"] if excel_setup.on_windows() else ["calc"]
    lines = []
    for name in hosts:
        path = installed_path(name)
        try:
            path.unlink()
            if name == "calc":
                close_environment()
        except FileNotFoundError:
            lines.append(f"Nothing is installed for {NAMES[name]}.")
        except OSError as error:
            raise LmmError(f"cannot remove {path}: {error.strerror}. Close {NAMES[name]}, then try again.") from None
        else:
            lines.append(f"Removed from {NAMES[name]}: {path}")
    return lines
