"""Fetches what tests/windows needs on Debian: Wine, conda-forge's Windows Python, and the Windows wheels.

They are kept in ~/.cache/lmm-xl/windows, in a folder whose name changes with this file and the dependencies.
It needs micromamba on the PATH.
"""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lmm-xl", "windows")
DEBIAN = ["wine", "wine64", "binutils-mingw-w64-x86-64"]
WINE, WINESERVER = "/usr/lib/wine/wine64", "/usr/lib/wine/wineserver64"
PYTHON = "3.11"
# pip reads markers for the machine that it runs on, so what only Windows needs is named here.
WINDOWS_ONLY = ["pywin32", "colorama", "tzdata"]
SETTINGS = {
    "WINEARCH": "win64",
    "WINEDEBUG": "-all",
    # No .NET, browser or desktop menus. With the debugger on, a crash would wait for minutes.
    # Wine 8's ucrtbase lacks crealf, which NumPy 2 calls: use Microsoft's, which conda-forge's Python brings.
    "WINEDLLOVERRIDES": "mscoree=;mshtml=;winemenubuilder.exe=d;winedbg.exe=d;ucrtbase=n,b",
    "LC_ALL": "C.UTF-8",
}


def requirements() -> list[str]:
    project = tomllib.loads((HERE.parent / "pyproject.toml").read_text("utf-8"))
    return [*project["project"]["dependencies"], *project["build-system"]["requires"], *WINDOWS_ONLY]


def kit() -> Path:
    """The folder for this checkout's dependencies. It is complete once it holds a file named `ready`."""
    return CACHE / hashlib.sha256(Path(__file__).read_bytes() + repr(requirements()).encode()).hexdigest()[:12]


def run(*command: str | Path, log: Path, **environment: str) -> None:
    """The output goes to a file, as Wine's services inherit it and would hold a pipe open."""
    settings = {name: value for name, value in os.environ.items() if name != "DISPLAY"} | environment
    with log.open("ab") as file:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, env=settings, timeout=600)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read_text(errors='replace')[-3000:]}")


def make_prefix(folder: Path) -> None:
    """A Windows 10 with nothing installed."""
    log, prefix = folder / "wine.log", folder / "prefix"
    run(HERE / "debian", *DEBIAN, log=log)
    for command in ([WINE, "wineboot", "--init"], [WINE, "winecfg", "-v", "win10"], [WINESERVER, "--wait"]):
        run(*command, log=log, WINEPREFIX=str(prefix), **SETTINGS)
    (prefix / ".update-timestamp").write_text("disable\n")  # checkouts share its system folder
    # Wine 8 has no bcryptprimitives.dll, which any wheel built with Rust needs. One that forwards will do.
    exports, empty = folder / "forward.def", folder / "empty.o"
    exports.write_text("LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    run("x86_64-w64-mingw32-as", "-o", empty, log=log)
    library = prefix / "drive_c/windows/system32/bcryptprimitives.dll"
    run("x86_64-w64-mingw32-ld", "--shared", "-e", "0", "-o", library, empty, exports, log=log)


def fetch_python(folder: Path) -> None:
    place = ["--root-prefix", folder / "mamba", "--prefix", folder / "python"]
    package = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge", f"python={PYTHON}"]
    run("micromamba", "create", "--quiet", "--yes", *place, *package, log=folder / "python.log")
    shutil.rmtree(folder / "python/lib", ignore_errors=True)  # the Linux installer's; it would clash with Lib
    shutil.rmtree(folder / "mamba")


def fetch_wheels(folder: Path) -> None:
    platform = ["--platform", "win_amd64", "--python-version", PYTHON, "--only-binary=:all:"]
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder / "wheels"]
    run(*pip, *platform, *requirements(), log=folder / "wheels.log")


def main() -> None:
    folder = kit()
    CACHE.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another checkout may be making the same
        if (folder / "ready").exists():
            return run(HERE / "debian", *DEBIAN, log=folder / "wine.log")
        if not shutil.which("micromamba"):
            sys.exit("The Windows tests need micromamba, to fetch Windows' Python. Install it, then run this again.")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda step: step(folder), [make_prefix, fetch_python, fetch_wheels]))
        (folder / "ready").touch()


if __name__ == "__main__":
    main()
