"""Tables in xlsx workbooks. Cells become text that keeps their exact values."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from itertools import islice
from typing import Any

import openpyxl

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import layout
from wearline_service.cli.reading.layout import CountRoles, Row
from wearline_service.cli.reading.names import key
from wearline_service.cli.reading.numbers import Stored
from wearline_service.cli.reading.options import settings
from wearline_service.cli.reading.table import UNCALCULATED, Table
from wearline_service.cli.text import note

UNPACKED_BYTES = 256 * 2**20
PARTS = 10_000
_SHEET_ROWS = 2**20


def read_workbook(name: str, content: bytes, count_roles: CountRoles) -> Table:
    """The table on the sheet that `--sheet` names, or that has the wanted columns."""
    try:
        _check_size(name, content)
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions.
            source, cells = _read_sheet(name, content, count_roles)
    except CommandError:
        raise
    except Exception as error:  # openpyxl meets a damaged file with errors of any type.
        raise CommandError(
            f"{name}: cannot be read as an xlsx workbook ({error!s:.100}). "
            "Save it again, as xlsx or CSV."
        ) from None
    rows, lines = _not_blank(cells)
    width = max(map(len, rows), default=0)
    if width * len(rows) > layout.CELLS:
        raise layout.too_many_cells(source)
    rows = [(*row, *[""] * (width - len(row))) for row in rows]
    return layout.build_table(source, rows, lines, count_roles, usual_mark=None)


def _check_size(name: str, content: bytes) -> None:
    # The declared sizes can be trusted, since zipfile unpacks no more than they say.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
    if len(parts) > PARTS or sum(part.file_size for part in parts) > UNPACKED_BYTES:
        raise CommandError(
            f"{name}: is past the limit of {UNPACKED_BYTES >> 20} MiB unpacked, "
            f"in {PARTS:,} parts. Save the sheet as CSV."
        )


def _open(content: bytes, saved_values: bool) -> "closing[openpyxl.Workbook]":
    file = io.BytesIO(content)
    return closing(
        openpyxl.load_workbook(file, read_only=True, data_only=saved_values, keep_links=False)
    )


def _read_sheet(name: str, content: bytes, count_roles: CountRoles) -> tuple[str, list[list[str]]]:
    with _open(content, saved_values=False) as book:
        sheet = _choose_sheet(name, book.worksheets, count_roles)
        source = f"{name}, sheet {sheet.title!r}"
        rows = [list(map(_text, cells)) for cells in _cells(source, sheet)]
    # openpyxl gives either formulas or their saved values, and a missing value looks empty.
    if any(UNCALCULATED in row for row in rows):
        with _open(content, saved_values=True) as book:
            for row, cells in zip(rows, _cells(source, book[sheet.title]), strict=True):
                for at, cell in enumerate(cells):
                    if cell.value is not None or cell.data_type == "str":
                        row[at] = _text(cell)
    return source, rows


def _cells(source: str, sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs record too small a range.
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        if line > _SHEET_ROWS:
            raise ValueError(f"a sheet has at most {_SHEET_ROWS:,} rows")
        if (count := count + len(cells)) > layout.CELLS:
            raise layout.too_many_cells(source)
        yield cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return UNCALCULATED
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, date) else str(value)


def _not_blank(cells: list[list[str]]) -> tuple[list[Row], list[int]]:
    lines = [line for line, row in enumerate(cells, 1) if "".join(row).strip()]
    return [cells[line - 1] for line in lines], lines


def _choose_sheet(name: str, sheets: list[Any], count_roles: CountRoles) -> Any:
    """The one that --sheet names, or else the only visible one with the wanted columns."""
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if (chosen := settings().sheet) is not None:
        found = (
            [sheet for sheet in sheets if sheet.title == chosen]
            or [sheet for sheet in sheets if key(sheet.title) == key(chosen)]
            or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == chosen]
        )
        if len(found) != 1:
            raise CommandError(f"--sheet: {chosen!r:.40} is not one of {titles:.300}.")
        return found[0]
    if len(sheets) == 1:
        return sheets[0]
    named = {}
    for sheet in sheets:
        head = islice(_cells(name, sheet), 2 * layout.HEAD_ROWS)
        rows, _ = _not_blank([list(map(_text, cells)) for cells in head])
        if rows and sheet.sheet_state == "visible":
            named[sheet] = max(map(count_roles, rows))
    enough = min(2, max(named.values(), default=0))
    found = [sheet for sheet, count in named.items() if count >= enough]
    if len(found) != 1:
        raise CommandError(f"{name}: has the sheets {titles:.300}. Choose one with --sheet.")
    note(f"{name}: reading only {found[0].title!r} of the sheets {titles:.300} (see --sheet).")
    return found[0]
