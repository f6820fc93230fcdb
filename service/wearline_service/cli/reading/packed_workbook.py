"""Checks an xlsx or ods file, and makes its faulty cells visible.

calamine reads an error as empty, and a formula as whatever was saved with it. Both are rewritten
as text here, so that a column refuses them by their cell.
"""

import io
import re
import zipfile

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import layout
from wearline_service.cli.reading.table import UNCALCULATED

UNPACKED_BYTES = 256 * 2**20
PARTS = 10_000

_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FORMULA = re.compile(rb"<((?:\w+:)?)c(\s[^<>]*)?(?<!/)>(\s*<\1f\b(?:[^<]++|<(?!/?\1c\b))*+)</\1c>")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)\b[^<>]*>([^<]+)<")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_FILLED_COLUMN = re.compile(rb""" r=["']([A-Z]{1,7})\d[^<>/]*>""")
_FILLED_ROW = re.compile(rb""" r=["'][A-Z]+(\d{1,10})[^<>/]*>""")
_ODS_FORMULA = re.compile(
    rb"<table:table-cell(?=[^<>]*table:formula=)([^<>]*?)"
    rb"(?:/>|>((?:[^<]++|<(?!/?table:table-cell))*+)</table:table-cell>)"
)


def checked(name: str, content: bytes) -> bytes:
    """The workbook again, if it is within the limits."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # The declared sizes can be trusted, since zipfile unpacks no more than they say.
        listed = archive.infolist()
        if len(listed) > PARTS or sum(part.file_size for part in listed) > UNPACKED_BYTES:
            raise CommandError(
                f"{name}: is past the limit of {UNPACKED_BYTES >> 20} MiB unpacked, "
                f"in {PARTS:,} parts. Save the sheet as CSV."
            )
        parts = {part.filename: archive.read(part) for part in listed}
    if "xl/workbook.bin" in parts:
        raise CommandError(f"{name}: is an xlsb workbook. Save it as xlsx or CSV.")
    # A program that cannot calculate saves zeros, and asks the next one to do it.
    stale = _NEVER_CALCULATED.search(parts.get("xl/workbook.xml", b"")) is not None
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for path, part in parts.items():
            if path == "content.xml" and b"table:formula" in part:
                part = _ODS_FORMULA.sub(_ods_formula, part)
            elif b"sheetData" in part:
                part = _xlsx_sheet(name, part, stale)
            archive.writestr(path, part)
    return packed.getvalue()


def _xlsx_sheet(name: str, xml: bytes, stale: bool) -> bytes:
    # calamine takes memory for the whole rectangle round the filled cells.
    columns = [_column_number(letters) for letters in set(_FILLED_COLUMN.findall(xml))]
    height = max(map(int, _FILLED_ROW.findall(xml)), default=0)
    if max(columns, default=0) * height > layout.CELLS:
        raise layout.too_many_cells(name)

    def formula(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, saved = cell[1], cell[2] or b"", _VALUE.search(cell[3])
        if saved is None:
            is_calculated = not stale and _TYPE.findall(attributes) == [b"str"]
        else:
            is_calculated = not (stale and saved[1] in (b"0", b"0.0"))
        if is_calculated:
            return cell[0]
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, _TYPE.sub(b"", attributes), value, prefix)

    if b"<f" in xml or b":f" in xml:
        xml = _FORMULA.sub(formula, xml)
    return xml.replace(b' t="e"', b' t="str"').replace(b" t='e'", b' t="str"')


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _ods_formula(cell: re.Match[bytes]) -> bytes:
    attributes, body = cell[1], cell[2] or b""
    shown = re.search(rb"<text:p>([^<]*)<", body)
    if b'value-type="error"' in attributes:
        text = shown[1] if shown and shown[1].startswith(b"#") else b"#VALUE!"
    elif b"<text:p" in body or re.search(rb'value="(?!0?(\.0)?")', attributes):
        return cell[0]
    else:
        text = UNCALCULATED.encode()
    repeats = b"".join(re.findall(rb' table:number-columns-repeated="\d+"', attributes))
    start = b'<table:table-cell%b office:value-type="string">' % repeats
    return b"%b<text:p>%b</text:p></table:table-cell>" % (start, text)
