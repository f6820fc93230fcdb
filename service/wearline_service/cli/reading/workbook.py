"""Tables in xlsx, xls and ods workbooks. Cells become text that keeps their exact values."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import cache

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import layout, packed_workbook
from wearline_service.cli.reading.layout import CountRoles, Row
from wearline_service.cli.reading.names import key
from wearline_service.cli.reading.numbers import Stored, duration_text
from wearline_service.cli.reading.options import settings
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note

_ODS_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")


def read_workbook(name: str, content: bytes, count_roles: CountRoles) -> Table:
    """The table on the sheet that `--sheet` names, or that has the wanted columns."""
    with _refusing_damage(name):
        book = _Book(name, content)
        title = _choose_sheet(name, book, count_roles)
        rows, lines = book.rows(title)
    return layout.build_table(f"{name}, sheet {title!r}", rows, lines, count_roles, usual_mark=None)


def first_rows(name: str, content: bytes) -> list[Row]:
    """Those rows of every sheet that could be a header."""
    with _refusing_damage(name):
        book = _Book(name, content)
        return [row for title in book.visible for row in book.head(title)]


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (CommandError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Damage gives errors of any type, and a panic is no Exception.
        raise CommandError(
            f"{name}: cannot be read as an xlsx, xls or ods workbook ({error!s:.100}). "
            "Save it again without a password, as xlsx or CSV."
        ) from None


class _Book:
    def __init__(self, name: str, content: bytes) -> None:
        self._name, is_packed = name, content.startswith(b"PK")
        self._errors = {} if is_packed else _xls_errors(content)
        content = packed_workbook.checked(name, content) if is_packed else content
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self._sheet = cache(book.get_sheet_by_name)
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def head(self, title: str) -> list[Row]:
        return self.rows(title, 2 * layout.HEAD_ROWS)[0]

    def rows(self, title: str, most: int | None = None) -> tuple[list[Row], list[int]]:
        """The rows that are not blank, and their numbers."""
        sheet = self._sheet(title)
        bottom, right = sheet.end or (0, 0)
        if (bottom + 1) * (right + 1) > layout.CELLS:
            raise layout.too_many_cells(self._name)
        values = sheet.to_python(skip_empty_area=False, nrows=most)
        for row, at, error in self._errors.get(title, ()):
            if row < len(values):
                values[row][at] = error
        return layout.not_blank([tuple(map(_text, row)) for row in values])


def _xls_errors(content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """Each sheet's error cells, which calamine gives as empty."""
    import xlrd

    return {
        sheet.name: [
            (row, at, xlrd.error_text_from_code.get(sheet.cell_value(row, at), "#VALUE!"))
            for row in range(sheet.nrows)
            for at, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        ]
        for sheet in xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), ragged_rows=True
        ).sheets()
    }


def _text(value: object) -> str:
    if isinstance(value, str):
        if value.startswith("PT") and (parts := _ODS_DURATION.fullmatch(value)):
            return duration_text(3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3]))
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, timedelta):
        return duration_text(value.total_seconds())
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _choose_sheet(name: str, book: _Book, count_roles: CountRoles) -> str:
    """The one that --sheet names, or else the only visible one with the wanted columns."""
    sheets = list(book.visible)
    titles = ", ".join(map(repr, sheets))
    if (chosen := settings().sheet) is not None:
        found = (
            [sheet for sheet in sheets if sheet == chosen]
            or [sheet for sheet in sheets if key(sheet) == key(chosen)]
            or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == chosen]
        )
        if len(found) != 1:
            raise CommandError(f"--sheet: {chosen!r:.40} is not one of {titles:.300}.")
        return found[0]
    if len(sheets) == 1:
        return sheets[0]
    named = {
        sheet: max(map(count_roles, rows))
        for sheet in sheets
        if book.visible[sheet] and (rows := book.head(sheet))
    }
    enough = min(2, max(named.values(), default=0))
    found = [sheet for sheet, count in named.items() if count >= enough]
    if len(found) != 1:
        raise CommandError(f"{name}: has the sheets {titles:.300}. Choose one with --sheet.")
    note(f"{name}: reading only {found[0]!r} of the sheets {titles:.300} (see --sheet).")
    return found[0]
