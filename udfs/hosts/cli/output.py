"""Naming a new file, and writing it whole or not at all."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from lmm_xl import LmmError


def unused_path(stem: str, suffix: str) -> Path:
    """A name in the current folder that no file has, with a number after the stem if need be."""
    path, number = Path(stem + suffix), 1
    while path.exists():
        number += 1
        path = Path(f"{stem}_{number}{suffix}")
    return path


def check_writable(path: Path) -> None:
    """Refuse a workbook that is open, as its program would save the old one over ours."""
    # Excel's owner file outlives a crash, and means nothing once the workbook is gone.
    owners = (f"~${path.name}", "Excel"), (f".~lock.{path.name}#", "LibreOffice")
    try:
        if not path.parent.is_dir():
            raise LmmError("its folder does not exist. Create the folder, or choose another place.", path.name)
        for owner, program in owners if path.exists() else ():
            if os.path.lexists(path.parent / owner):
                remedy = f"Close it, or choose another name. If it is closed, delete the file '{owner[:80]}'."
                raise LmmError(f"it is open in {program}. {remedy}", path.name[:80])
    except OSError as error:
        raise _refusal(path, error) from error


def write_whole(path: Path, data: bytes) -> None:
    with writing_whole(path) as file:
        file.write(data)


@contextlib.contextmanager
def writing_whole(path: Path) -> Iterator[BinaryIO]:
    """A file to write in parts. It takes its name only if the context ends well."""
    check_writable(path)
    try:
        with _replacing(path) as file:
            yield file
    except OSError as error:
        raise _refusal(path, error) from error


def replace_file(path: Path, data: bytes) -> None:
    with _replacing(path) as file:
        file.write(data)


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    path = path.resolve()  # write through a link, not over it
    temporary = path.with_name(f".lmm-xl-{uuid.uuid4().hex[:12]}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            path.open("r+b").close()  # a rename would get past a read-only file
            shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _refusal(path: Path, error: OSError) -> LmmError:
    if isinstance(error, PermissionError):
        cause = "it is open in another program, or you may not write there. Close it, or choose another place."
    else:
        cause = f"it cannot be written ({error.strerror}). Choose another place."
    return LmmError(f"{cause} Nothing was changed.", path.name[:80])
