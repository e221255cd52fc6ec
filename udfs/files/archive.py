"""The zip file of a workbook, and its XML, read as streams and within limits."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn
from xml.parsers import expat

from lmm_xl import LmmError

from ..cells.ranges import show
from .damage import damaged, required

MEGABYTE = 2**20
MAX_UNPACKED = 256 * MEGABYTE
MAX_PARTS = 20_000
MAX_ITEMS = 500_000  # styles, defined names or links in one part
MAX_DEPTH = 1_000  # XML elements, one inside another

Attributes = dict[str, str]

_ENCODINGS = {"utf-8", "utf8", "utf-16", "utf-16le", "utf-16be", "us-ascii", "ascii", "iso-8859-1", "windows-1252"}


class Archive:
    """A zip file whose parts are named in any case. One that is too large is refused before it is unpacked."""

    def __init__(self, data: bytes) -> None:
        if data.count(b"PK\x01\x02") > MAX_PARTS:
            raise LmmError(f"it has over {MAX_PARTS:,} parts, which is the limit. Copy the input to a new workbook.")
        with _unpacking():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()}
        if sum(not part.filename.endswith("/") for part in self._zip.infolist()) > len(self._parts):
            raise damaged("two of its parts have the same name")
        if any(part.flag_bits & 1 for part in self._parts.values()):
            raise LmmError("this workbook has a password. Save a copy without one.")
        # zipfile unpacks no more than a part's declared size, but only for these two methods.
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in self._parts.values()):
            raise damaged("it is packed by a method that no spreadsheet uses")
        if sum(part.file_size for part in self._parts.values()) > MAX_UNPACKED:
            limit = f"{MAX_UNPACKED // MEGABYTE} MB"
            raise LmmError(f"it unpacks to over {limit}, which is the limit. Copy the input to a smaller workbook.")

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def chunks(self, part: str) -> Iterator[bytes]:
        """A part, unpacked a few megabytes at a time."""
        if part not in self:
            raise damaged(f"its part {show(part)} is missing")
        with _unpacking(), self._zip.open(self._parts[part.lower()]) as file:
            while chunk := file.read(4 * MEGABYTE):
                yield chunk

    def count(self, part: str, *marks: bytes) -> int:
        """At most how often the marks occur: a quick way to refuse what would take long to parse."""
        return sum(chunk.count(mark) for chunk in self.chunks(part) for mark in marks)

    def parse(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
        namespaces: bool = False,
    ) -> None:
        """Call these handlers on the XML of a part. With `namespaces`, a name is its namespace, a space and itself."""
        parser = expat.ParserCreate(namespace_separator=" " if namespaces else None)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        parser.XmlDeclHandler = _check_encoding
        depth = 0
        try:
            for chunk in self.chunks(part):
                # The parser keeps each open element in memory. Counting the tags is quicker than a handler.
                depth += chunk.count(b"<") - 2 * chunk.count(b"</") - chunk.count(b"/>")
                if depth > MAX_DEPTH and b"\0" not in chunk:  # in UTF-16 those pairs of bytes do not occur
                    raise damaged(f"its XML is nested over {MAX_DEPTH:,} deep, which is the limit")
                parser.Parse(chunk, False)
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise damaged(f"its part {show(part)} is not valid XML") from error

    def elements(self, part: str, *wanted: str) -> list[tuple[str, Attributes, str]]:
        """The local name, attributes and leading text of these elements of a small part, in order."""
        found: list[tuple[str, Attributes, list[str]]] = []
        inside = False

        def start(name: str, attributes: Attributes) -> None:
            nonlocal inside
            if inside := local(name) in wanted:
                found.append((local(name), {local(key): value for key, value in attributes.items()}, []))
                check_items(len(found))

        def end(name: str) -> None:
            nonlocal inside
            inside = False

        if part in self:
            self.parse(part, start, end, lambda text: found[-1][2].append(text) if inside else None)
        return [(name, attributes, "".join(text)) for name, attributes, text in found]

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that a part refers to. Nothing outside the file is listed."""
        folder, name = posixpath.split(part)
        listed = self.elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        return {
            required(link, "Id"): (
                required(link, "Type").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, required(link, "Target"))).lstrip("/"),
            )
            for _, link, _ in listed
            if link.get("TargetMode") != "External"
        }


def check_items(count: int) -> None:
    """Refuse a workbook with too many styles, defined names or links."""
    if count > MAX_ITEMS:
        raise LmmError(
            f"it has over {MAX_ITEMS:,} styles, names or links, which is the limit. Copy the input to a new workbook."
        )


@contextmanager
def _unpacking() -> Iterator[None]:
    """Around calls of `zipfile`, which reports a broken archive by any of these errors."""
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OverflowError, ValueError) as error:
        raise LmmError("this is not a workbook, or it is too damaged to unpack. Save it again as .xlsx.") from error


def _check_encoding(version: str, encoding: str | None, standalone: int) -> None:
    if encoding and encoding.lower() not in _ENCODINGS:
        raise damaged(f"its XML is in the encoding {show(encoding)}")


def local(name: str) -> str:
    """An XML name without its prefix."""
    return name.rpartition(":")[2]


def _refuse_entities(*_: object) -> NoReturn:
    raise LmmError("it declares XML entities, which no spreadsheet writes. Open it, and save it again as .xlsx.")
