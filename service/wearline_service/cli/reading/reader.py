"""The one reader of tables. A file's content, not its name, says what it is."""

import gc
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

import click

from wearline.encoding import marked_encoding
from wearline_service.cli.failures import CommandError
from wearline_service.cli.files import decode, display_name, read_bytes
from wearline_service.cli.reading.delimited import read_delimited
from wearline_service.cli.reading.layout import HEAD_ROWS, Row
from wearline_service.cli.reading.names import key
from wearline_service.cli.reading.options import refuse_reading_flags, settings
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.table import Table

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = (b"PAR1\x15", b"PAR1\x19", b"PAR1\x26")
_OTHER_FORMATS = {
    b"\x1f\x8b": "packed with gzip",
    b"%PDF-": "a PDF",
}
_NAMES_TRIED = 200
_HEAD_BYTES = 2**16


def read_table(path: str, wanted: Sequence[Role]) -> Table:
    """Text, a workbook or Parquet. `wanted` helps to find the sheet, separator and header."""
    # Rows hold no cycles, and looking for some among millions doubles the time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        table = _read(path, wanted)
    finally:
        if was_collecting:
            gc.enable()
    headers_read()[path] = [*table.header] if table.has_header else []
    return table


def headers_read() -> dict[str, list[str]]:
    """The header of each file that the running command has read."""
    context = click.get_current_context(silent=True)
    return {} if context is None else context.meta.setdefault(__name__, {})


def has_header(path: str, names: Sequence[str], encoding: str | None) -> bool:
    """Whether a row near the top of a file has just these names, whatever parts them."""
    content, sought = read_bytes(path), key(" ".join(names))
    if content.startswith(_PARQUET):
        from wearline_service.cli.reading.parquet import column_names

        lines = [" ".join(column_names(path, content))]
    elif content.startswith(_WORKBOOK):
        from wearline_service.cli.reading.workbook import first_rows

        lines = list(map(" ".join, first_rows(path, content)))
    else:
        head = content[:_HEAD_BYTES]
        try:
            texts = [
                head.decode(marked_encoding(content) or it, "ignore")
                for it in (encoding or "cp1252", "utf-8")
            ]
        except (LookupError, ValueError):
            return False
        lines = [line for text in texts for line in text.splitlines()[: 2 * HEAD_ROWS]]
    keys = list(map(key, lines))
    # A name may hold line breaks.
    spans = (accumulate(keys[at : at + HEAD_ROWS]) for at in range(len(keys)))
    return bool(sought) and any(sought in span for span in spans)


def _read(path: str, wanted: Sequence[Role]) -> Table:
    source, content = display_name(path), read_bytes(path)

    @cache
    def roles_of(name: str) -> frozenset[str]:
        return frozenset(role.name for role in wanted if role.may_be(name))

    def count_roles(row: Row) -> int:
        names = (cell for cell in row[:_NAMES_TRIED] if any(map(str.isalpha, cell)))
        return len(frozenset().union(*map(roles_of, names)))

    # The libraries are imported late, so that a command on text does not wait for them.
    if content.startswith(_PARQUET):
        from wearline_service.cli.reading.parquet import read_parquet

        flags = ("encoding", "separator", "sheet", "header_row")
        refuse_reading_flags(f"does not apply, since {source} is Parquet", *flags)
        return read_parquet(source, content)
    if content.startswith(_WORKBOOK):
        from wearline_service.cli.reading.workbook import read_workbook

        refuse_reading_flags(f"is for text, but {source} is a workbook", "encoding", "separator")
        return read_workbook(source, content, count_roles)
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise CommandError(f"{source}: is {kind}. Save it as plain xlsx or CSV.")
    refuse_reading_flags(f"is for a workbook, but {source} is text", "sheet")
    text = decode(source, content, settings().encoding, allow_legacy=True)
    return read_delimited(source, text, count_roles)
