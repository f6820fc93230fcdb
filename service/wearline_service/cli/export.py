"""A result's tables as a file for spreadsheets, in which text is never a formula."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from wearline.present.tables import Columns
from wearline_service.cli.failures import CommandError
from wearline_service.cli.files import write_file

SUFFIXES = (".csv", ".xlsx")
CELL_CHARACTERS = 32_767

# A spreadsheet that expects other separators starts a new cell after each of them too.
_FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[\s"]{0,64}[=+\-@])|^(?=\s)')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def export(path: Path, tables: Mapping[str, Columns]) -> None:
    """Writes the first table to a CSV file, or every table to a workbook."""
    is_csv = path.suffix.lower() == ".csv"
    write_file(path, csv_bytes(next(iter(tables.values()))) if is_csv else _workbook(tables))


def _rows(table: Columns) -> Iterator[Sequence[Any]]:
    yield list(table)
    yield from zip(*table.values(), strict=True)


def _as_text(cells: Sequence[Any]) -> Sequence[Any]:
    texts = {cell for cell in cells if isinstance(cell, str)}
    safe = {it: _FORMULA_START.sub(r"\1'", it) for it in filter(_FORMULA_START.search, texts)}
    return [safe.get(it, it) if isinstance(it, str) else it for it in cells] if safe else cells


def csv_bytes(table: Columns) -> bytes:
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(_as_text(list(table)))
    writer.writerows(zip(*map(_as_text, table.values()), strict=True))
    return text.getvalue().encode("utf-8-sig")  # Without the BOM, Excel assumes a legacy code page.


def _workbook(tables: Mapping[str, Columns]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type, text.quotePrefix = "s", True
        return text

    sheets = {name: [list(map(_storable, row)) for row in _rows(t)] for name, t in tables.items()}
    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for position, title in enumerate(rows[0], start=1):
            sheet.column_dimensions[get_column_letter(position)].width = max(len(title) + 2, 18)
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _storable(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if not isinstance(value, str):
        return value
    text = _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], value)
    if len(text) > CELL_CHARACTERS:
        raise CommandError(
            f"--export: {text!r:.40} is longer than the {CELL_CHARACTERS:,} characters "
            "of a workbook's cell. Export to .csv."
        )
    return text
