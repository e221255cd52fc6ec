"""Changes to a file. A workbook is changed inside its parts and packed again, so that its checksums stay right."""

import io
import re
import zipfile
from contextlib import suppress
from struct import pack

from support.file_writers import record

VALUES = [
    *b"0 1 2 -1 -7 1_0 +3 1.5 1e308 1e999 nan 60 16384 45000 3000000 4294967295 99999999999999999999".split(),
    *b"A0 a1 $A$1 XFD1048576 ZZZZ1 A1:B2 B9:A1 A:A 1:1 A1:CV100 A1:XFD1048576 Data!A:B Data!$A$1:$B$9 #REF!".split(),
    *b"s b e d n str inlineStr array true float date 0001-01-01 9999-12-31 2026-02-30 _xD800_ [h] rId1 ..".split(),
    *b"curve caps settings swaptions trades model history expected_curve LMM_INPUT Data 5Y 3x6 1,5 1.000".split(),
    *(b"", b"9" * 5000, b"x" * 300, "\N{ARABIC-INDIC DIGIT THREE}".encode(), "\N{SUPERSCRIPT TWO}".encode()),
]
INTEGERS = [0, 1, 2, 7, 100, 16383, 16384, 2**20, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1]
FIELDS = [*VALUES, *(bytes([byte]) for byte in b",;\t\n\r\"'\x04\x1a"), b"sep=", b"decimal mark", b"point", b"comma"]

_VALUE = re.compile(rb'(?<==")[^"]*(?=")|(?<=>)[^<>]+(?=<)')
_ATTRIBUTE = re.compile(rb' [\w:-]+="[^"]*"')
_ELEMENT = re.compile(rb"(?=(<[^<>]*/>|<([\w:-]+)[ >].*?</\2>))", re.DOTALL)
_UNREAD = ("[Content_Types].xml", "docProps/app.xml", "xl/theme/theme1.xml")


def mutate(kind, data, random, mutate_bytes=None):
    """A changed copy of a file. `mutate_bytes` is the fuzzer's own way to change bytes, which follows comparisons."""
    mutate_bytes = mutate_bytes or (lambda data: _overwrite(data, random))
    if kind == "csv":
        at = random.randint(0, len(data))
        return mutate_bytes(data) if random.random() < 0.7 else data[:at] + random.choice(FIELDS) + data[at:]
    parts = _unpack(data)
    if not parts or random.random() < 0.05:
        return mutate_bytes(data)
    name = random.choice([*parts, *(name for name in parts if "sheet" in name or name.startswith("xl/workbook"))])
    if random.random() < 0.01:
        del parts[name]
    elif random.random() < 0.25:
        parts[name] = mutate_bytes(parts[name])
    else:
        parts[name] = (_change_records if name.endswith(".bin") else _change_xml)(parts[name], random)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED if random.random() < 0.1 else zipfile.ZIP_STORED) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, archive.compression)
    return packed.getvalue()


def _unpack(data):
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name and name not in _UNREAD}
    return {}


def _overwrite(data, random):
    at = random.randint(0, len(data))
    return data[:at] + random.randbytes(random.randint(0, 2)) + data[at + random.randint(0, 2) :]


def _change_xml(xml, random):
    """Replace a value, or drop, repeat or move an attribute or an element. The XML mostly stays well formed."""
    pattern, group = random.choice([(_VALUE, 0), (_VALUE, 0), (_ATTRIBUTE, 0), (_ELEMENT, 1), (_ELEMENT, 1)])
    spans = [match.span(group) for match in pattern.finditer(xml)]
    if not spans:
        return xml
    start, end = random.choice(spans)
    own, other = xml[start:end], xml[slice(*random.choice(spans))]
    choices = [other, *random.sample(VALUES, 3)] if pattern is _VALUE else [b"", other, own + other, own + own]
    return xml[:start] + random.choice(choices) + xml[end:]


def _change_records(data, random):
    """Drop, repeat, retype, cut or overwrite a record of an .xlsb part, and keep its declared size true."""
    records, stream = [], io.BytesIO(data)

    def seven_bits():
        number = 0
        for shift in range(0, 28, 7):
            byte = (stream.read(1) or b"\0")[0]
            number |= (byte & 127) << shift
            if byte < 128:
                break
        return number

    while stream.tell() < len(data):
        records.append((seven_bits(), stream.read(seven_bits())))
    if not records:
        return data
    index = random.randrange(len(records))
    kind, body = records[index]
    at = random.randint(0, len(body))
    word = at - at % random.choice([1, 4, 4])
    number = body[:word] + pack("<I", random.choice(INTEGERS)) + body[word + 4 :]
    records[index : index + 1] = random.choice(
        [
            [],
            [(kind, body), random.choice(records)],
            [(random.choice([*range(20), 39, 62, 176]), body)],
            [(kind, body[:at])],
            [(kind, _overwrite(body, random))],
            [(kind, number)],
            [(kind, number)],
        ]
    )
    return b"".join(record(*each) for each in records)
