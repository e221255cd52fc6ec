"""The add-in and a template against the formats' own rules, read with none of the code that wrote them.

Section numbers are those of [MS-OVBA], the VBA file format. The ribbon's rules are from Office's customui14.xsd.
"""

import io
import re
import struct
import zipfile
from xml.etree import ElementTree

import olefile
import openpyxl
import pytest
import xlsxwriter
from oletools.olevba import decompress_stream

from lmm_xl_udfs.templates.addin.package import build_addin
from lmm_xl_udfs.templates.addin.vba import add_macros

RIBBON_SCHEMAS = {
    "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility": "office/2006/01/customui",
    "http://schemas.microsoft.com/office/2007/relationships/ui/extensibility": "office/2009/07/customui",
}
NAME, TEXT = r"[A-Za-z_][\w.-]{0,1023}", r".{1,1024}"
CONTROL = {"id": NAME, "label": TEXT}
# Of each element that we use: its child, and the form of each attribute.
RIBBON = {
    "customUI": ("ribbon", {}),
    "ribbon": ("tabs", {}),
    "tabs": ("tab", {}),
    "tab": ("group", CONTROL),
    "group": ("button", CONTROL),
    "button": (None, CONTROL | {"supertip": TEXT, "size": "normal|large", "imageMso": NAME, "onAction": TEXT}),
}
# The ids of the dir stream's records, in the order of 2.3.4.2: information, registered references, modules.
DIR = (
    r"01 (4a )?02 14 03 04 05 40 06 3d 07 08 09 0c 3c "
    r"(16 3e 0d )*"
    r"0f 13 (19 47 1a 32 1c 48 31 1e 2c (21|22) 2b )+10 "
)
SIZES = dict.fromkeys([0x01, 0x4A, 0x02, 0x14, 0x07, 0x08, 0x31, 0x1E], 4) | dict.fromkeys([0x03, 0x0F, 0x13, 0x2C], 2)


def template():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        for _ in range(12):
            workbook.add_worksheet()
        add_macros(workbook)
    return stream.getvalue()


@pytest.fixture(scope="module")
def addin():
    return zipfile.ZipFile(io.BytesIO(build_addin(r"C:\env\Scripts\python.exe", r"C:\env")))


@pytest.fixture(scope="module", params=["add-in", "template"])
def package(request, addin):
    return addin if request.param == "add-in" else zipfile.ZipFile(io.BytesIO(template()))


@pytest.fixture(scope="module")
def streams(package):
    file = olefile.OleFileIO(package.read("xl/vbaProject.bin"), raise_defects=olefile.DEFECT_UNSURE)
    return {"/".join(path): file.openstream(path).read() for path in file.listdir()}


def relationships(package, part):
    return [each.attrib for each in ElementTree.fromstring(package.read(part))]


def content_type(package, part):
    types = {
        each.get("PartName") or each.get("Extension"): each.get("ContentType")
        for each in ElementTree.fromstring(package.read("[Content_Types].xml"))
    }
    return types.get(f"/{part}") or types[part.rpartition(".")[2]]


def records(streams):
    data = io.BytesIO(decompress_stream(bytearray(streams["VBA/dir"])))
    while head := data.read(6):
        kind, size = struct.unpack("<HI", head)
        yield kind, data.read(6 if kind == 0x09 else size)  # PROJECTVERSION says 4 and holds 6


def values(streams, kind):
    return [value for each, value in records(streams) if each == kind]


def decrypted(text):
    """2.4.3.3. Gives the project's key and the data."""
    seed, version, key, *rest = bytes.fromhex(text)
    assert seed ^ version == 2
    plain, (last_plain, last, before) = [], (seed ^ key, key, version)
    for byte in rest:
        last_plain, last, before = byte ^ (before + last_plain) % 256, byte, last
        plain.append(last_plain)
    size, data = plain[(seed & 6) // 2 :][:4], plain[(seed & 6) // 2 + 4 :]
    assert int.from_bytes(size, "little") == len(data)
    return seed ^ key, bytes(data)


def test_each_part_has_a_type_and_a_relationship(package):
    targets = set()
    for part in (name for name in package.namelist() if name.endswith(".rels")):
        found = relationships(package, part)
        assert len({each["Id"] for each in found}) == len(found)
        targets |= {part.partition("_rels")[0] + each["Target"] for each in found}
    assert targets == {name for name in package.namelist() if not name.endswith((".rels", "].xml"))}
    assert all(content_type(package, part) for part in targets)
    assert content_type(package, "xl/vbaProject.bin") == "application/vnd.ms-office.vbaProject"


def test_the_addin_is_one_and_holds_nothing_of_another_project(addin):
    assert content_type(addin, "xl/workbook.xml") == "application/vnd.ms-excel.addin.macroEnabled.main+xml"
    assert b"<sheetData/>" in addin.read("xl/worksheets/sheet1.xml")
    assert not ElementTree.fromstring(addin.read("docProps/core.xml")).findtext("{*}creator")
    text = b"".join(addin.read(name) for name in addin.namelist() if name.endswith(".xml"))
    assert not re.search(rb"(?i)myaddin|xlwings|\\users\\", text)


def test_the_ribbon_follows_the_schema_that_its_relationship_names(addin):
    [link] = [each for each in relationships(addin, "_rels/.rels") if each["Type"] in RIBBON_SCHEMAS]
    namespace = f"{{http://schemas.microsoft.com/{RIBBON_SCHEMAS[link['Type']]}}}"
    root = ElementTree.fromstring(addin.read(link["Target"]))
    assert root.tag == f"{namespace}customUI"
    for element in root.iter():
        child, attributes = RIBBON[element.tag.removeprefix(namespace)]
        assert {each.tag for each in element} == ({namespace + child} if child else set())
        assert set(element.attrib) == set(attributes)
        assert all(re.fullmatch(attributes[name], value) for name, value in element.attrib.items()), element.attrib
    ids = [element.get("id") for element in root.iter() if element.get("id")]
    assert len(set(ids)) == len(ids)


def test_the_project_has_source_and_no_compiled_code(streams):
    assert streams["VBA/_VBA_PROJECT"] == bytes.fromhex("cc61ffff000000")  # 2.3.4.1
    names = [name.decode() for name in values(streams, 0x1A)]
    assert set(streams) == {"PROJECT", "PROJECTwm", "VBA/dir", "VBA/_VBA_PROJECT", *(f"VBA/{name}" for name in names)}
    assert set(values(streams, 0x31)) == {bytes(4)}  # each source starts its stream
    for name in names:
        source = decompress_stream(bytearray(streams[f"VBA/{name}"])).decode("ascii")
        assert source.startswith(f'Attribute VB_Name = "{name}"\r\n') and "\n" not in source.replace("\r\n", "")


def test_the_dir_stream_has_its_records_in_order(streams):
    assert re.fullmatch(DIR, "".join(f"{kind:02x} " for kind, _ in records(streams)))
    assert all(len(value) == SIZES.get(kind, len(value)) for kind, value in records(streams))
    assert values(streams, 0x02) == values(streams, 0x14) == [struct.pack("<I", 0x409)]
    assert values(streams, 0x0F) == [struct.pack("<H", len(values(streams, 0x19)))]
    for narrow, wide in ((0x16, 0x3E), (0x19, 0x47), (0x1A, 0x32)):
        assert [name.decode().encode("utf-16-le") for name in values(streams, narrow)] == values(streams, wide)
    assert values(streams, 0x16) == [b"stdole", b"Office"]  # Office declares IRibbonControl
    assert not any(b"\\users\\" in path.lower() for path in values(streams, 0x0D))


def test_the_project_streams_list_the_same_modules(streams):
    names = values(streams, 0x19)
    kinds = [kind for kind, _ in records(streams) if kind in (0x21, 0x22)]
    listed = "".join(
        f"Module={name.decode()}\r\n" if kind == 0x21 else f"Document={name.decode()}/&H00000000\r\n"
        for name, kind in zip(names, kinds, strict=True)
    )
    [project] = values(streams, 0x04)
    found = re.match(  # 2.3.1
        rf'ID="({{[0-9A-F-]{{36}}}})"\r\n{listed}Name="{project.decode()}"\r\nHelpContextID="0"\r\n'
        r'VersionCompatible32="393222000"\r\nCMG="(\w+)"\r\nDPB="(\w+)"\r\nGC="(\w+)"\r\n\r\n\[Host Extender Info]\r\n',
        streams["PROJECT"].decode("ascii"),
    )
    # Not locked, no password, and visible.
    assert [decrypted(text)[1] for text in found.groups()[1:]] == [bytes(4), b"\0", b"\xff"]
    assert len({decrypted(text)[0] for text in found.groups()[1:]}) == 1
    pairs = (name + b"\0" + name.decode().encode("utf-16-le") + b"\0\0" for name in names)
    assert streams["PROJECTwm"] == b"".join(pairs) + b"\0\0"  # 2.3.3


def test_only_a_table_that_a_scatter_chart_plots_is_marked_as_charted():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        sheet = workbook.add_worksheet("My data")
        for area in ("A1:B9", "C1:D9", "E1:F9"):
            sheet.write_dynamic_array_formula(area, "LmmPad(LMM_HELP(),9,2)")
        for kind, left in (("scatter", 0), ("column", 2)):
            chart = workbook.add_chart({"type": kind})
            x, y = (["My data", 1, column, 8, column] for column in (left, left + 1))
            chart.add_series({"categories": x, "values": y})
            sheet.insert_chart("H1", chart)
        add_macros(workbook)
    formulas = [openpyxl.load_workbook(stream).active[cell].value.text for cell in ("A1", "C1", "E1")]
    assert formulas == ["=LmmPad(LMM_HELP(),9,2,TRUE)", "=LmmPad(LMM_HELP(),9,2)", "=LmmPad(LMM_HELP(),9,2)"]
