"""Writing a report workbook, over nothing but an earlier report."""

import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from lmm_xl import LmmError

from ...cells.ranges import Range
from ...files.sources import split_source
from ...reports.report import Report
from .output import check_writable, write_whole
from .terminal import showing_progress

AnyReport = TypeVar("AnyReport", bound=Report)


def write_report(
    make: Callable[[Sequence[Range]], AnyReport], ranges: Sequence[Range], sources: list[str] | None, path: Path
) -> AnyReport:
    """Make a report from the ranges, and write it to the path. The path is checked first, as a run may be long."""
    from ...reports.workbook import report_workbook

    if path.suffix.lower() != ".xlsx":
        raise LmmError("the report is a workbook. Give a name that ends in .xlsx.", path.name)
    check_writable(path)
    inputs = (split_source(source)[0] for source in sources or [])
    if path.exists() and (any(map(path.samefile, inputs)) or not _is_report(path)):
        raise LmmError("this file exists, and is an input or not an lmm-xl report. Choose another name.", path.name)
    with showing_progress():
        report = make(ranges)
    write_whole(path, report_workbook(report, ranges))
    return report


def _is_report(path: Path) -> bool:
    """Whether we wrote the file, and no spreadsheet has saved it since: that changes its author or its dates."""
    try:
        with zipfile.ZipFile(path) as archive:
            properties = archive.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return b"<cp:lastModifiedBy>lmm-xl<" in properties and properties.count(b">2026-01-01T00:00:00Z<") == 2
