"""A workbook's vbaProject.bin, with source code alone, as [MS-OVBA] asks of a writer that is not Office."""

import io
import re
import tempfile
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xlsxwriter

# The whole _VBA_PROJECT stream (2.3.4.1). Version FFFF makes the host compile the source.
_NO_CACHE = bytes.fromhex("cc61 ffff 00 0000")
# In the dir stream (2.3.4.2.3.2): a module's stream name, and later the offset at which its source follows its cache.
_MODULE = re.compile(rb"(\x1a\0.\0\0\0(\w+)\x32\0.*?\x31\0\x04\0\0\0)(....)", re.DOTALL)
_LAST_RECORD = bytes.fromhex("1000 00000000")  # of the dir stream. pyOpenVBA writes more zeros after it


def embed(workbook: "xlsxwriter.Workbook", name: str, source: str) -> None:
    """Give the workbook a project with one module of code. Call it after adding every sheet."""
    sheets = [sheet for sheet in workbook.worksheets() if not sheet.is_chartsheet]
    workbook.set_vba_name("ThisWorkbook")
    for number, sheet in enumerate(sheets, start=1):
        sheet.set_vba_name(f"Sheet{number}")
    workbook.add_vba_project(io.BytesIO(_project(len(sheets), name, source)), is_stream=True)


@cache
def _project(sheets: int, name: str, source: str) -> bytes:
    """It has a document module for each sheet. pyOpenVBA makes a project only inside a file."""
    import xlsxwriter
    from pyopenvba import ExcelFile  # type: ignore[import-untyped, unused-ignore]

    with tempfile.TemporaryDirectory() as folder:
        bare, filled = Path(folder, "bare.xlsm"), Path(folder, "filled.xlsm")
        with xlsxwriter.Workbook(bare) as skeleton:
            for _ in range(sheets):
                skeleton.add_worksheet()
        with ExcelFile(bare) as file:
            file.add_vba_project().add_module(name, source)
            file.save(filled)
        with ExcelFile(filled) as file:
            return _without_caches(bytes(file.vba_project_bytes()))


def _without_caches(project: bytes) -> bytes:
    """pyOpenVBA starts from a project that Excel saved, and leaves some of its compiled code."""
    from pyopenvba.cfb import CFB  # type: ignore[import-untyped, unused-ignore]
    from pyopenvba.vba import compress, decompress  # type: ignore[import-untyped, unused-ignore]

    file, storage = CFB.from_bytes(project), ["VBA"]

    def cut(module: re.Match[bytes]) -> bytes:
        name, offset = module[2].decode(), int.from_bytes(module[3], "little")
        file.write_stream_at(storage, name, file.get_stream_at(storage, name)[offset:])
        return module[1] + bytes(4)

    records = _MODULE.sub(cut, decompress(file.get_stream_at(storage, "dir")))
    file.write_stream_at(storage, "dir", compress(records[: records.rindex(_LAST_RECORD)] + _LAST_RECORD))
    file.write_stream_at(storage, "_VBA_PROJECT", _NO_CACHE)
    return bytes(file.to_bytes())
