"""The one reader of tables. A file's content, not its name, says what it is."""

from collections.abc import Sequence
from functools import cache

from wearline_service.cli.failures import CommandError
from wearline_service.cli.files import decode, display_name, read_bytes
from wearline_service.cli.reading.delimited import read_delimited
from wearline_service.cli.reading.layout import Row
from wearline_service.cli.reading.options import refuse_reading_flags, settings
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.table import Table

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"\x1f\x8b": "packed with gzip",
    b"%PDF-": "a PDF",
}
_NAMES_TRIED = 200


def read_table(path: str, wanted: Sequence[Role]) -> Table:
    """CSV, TSV or xlsx. The `wanted` roles help to find the sheet, the separator and the header."""
    source, content = display_name(path), read_bytes(path)

    @cache
    def roles_of(name: str) -> frozenset[str]:
        return frozenset(role.name for role in wanted if role.may_be(name))

    def count_roles(row: Row) -> int:
        names = (cell for cell in row[:_NAMES_TRIED] if any(map(str.isalpha, cell)))
        return len(frozenset().union(*map(roles_of, names)))

    if content.startswith(_ZIP):
        # Imported late, since openpyxl is slow to load.
        from wearline_service.cli.reading.workbook import read_workbook

        refuse_reading_flags(f"is for text, but {source} is a workbook", "encoding", "separator")
        return read_workbook(source, content, count_roles)
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise CommandError(f"{source}: is {kind}. Save it as plain xlsx or CSV.")
    refuse_reading_flags(f"is for a workbook, but {source} is text", "sheet")
    text = decode(source, content, settings().encoding, allow_legacy=True)
    return read_delimited(source, text, count_roles)
