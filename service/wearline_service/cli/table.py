"""The one reader of tables. Every row keeps its line, so that errors point into the file."""

import csv
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.files import display_name, read_text

T = TypeVar("T")


@dataclass(frozen=True)
class Column:
    source: str
    name: str
    cells: Sequence[str]
    lines: Sequence[int | str]

    def place(self, row: int | None = None) -> str:
        line = "" if row is None else self.lines[row]
        if isinstance(line, int):
            line = f"row {line}"
        return ", ".join(filter(None, (self.source, line, f"column {self.name!r}")))

    def only(self, rows: Sequence[int]) -> "Column":
        cells, lines = [self.cells[row] for row in rows], [self.lines[row] for row in rows]
        return replace(self, cells=cells, lines=lines)

    def read(self, convert: Callable[[str], T], expected: str) -> list[T]:
        """Converts every cell. `convert` refuses one with ValueError or KeyError."""
        values: list[T] = []
        try:
            for cell in self.cells:
                values.append(convert(cell.strip()))
        except (ValueError, KeyError):
            fact = f"holds {cell!r:.40}" if cell.strip() else "is empty"
            raise CommandError(f"{self.place(len(values))}: {fact}. Write {expected}.") from None
        return values

    def numbers(self) -> list[float]:
        return self.read(_number, "a number, as in 1250.5")

    def optional_numbers(self) -> list[float | None]:
        return self.read(lambda cell: _number(cell) if cell else None, "a number, or nothing")

    def labels(self) -> list[str]:
        return self.read(_label, "an id")


@dataclass(frozen=True)
class Table:
    source: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int | str]
    """Each row's line, or its place in words if the file has no rows."""

    def only(self, rows: Sequence[int]) -> "Table":
        kept, lines = [self.rows[row] for row in rows], [self.lines[row] for row in rows]
        return replace(self, rows=kept, lines=lines)

    def column(self, position: int) -> Column:
        cells = [row[position] for row in self.rows]
        return Column(self.source, self.header[position], cells, self.lines)


def read_table(path: str) -> Table:
    """A comma-separated file with one header row. Rows with nothing in them are passed over."""
    source = display_name(path)
    reader = csv.reader(io.StringIO(read_text(path), newline=""), strict=True)
    rows: list[list[str]] = []
    lines: list[int] = []
    try:
        for row in reader:
            if not "".join(row).strip():
                continue
            if rows and len(row) != len(rows[0]):
                raise csv.Error(f"has {len(row)} cells, but the header has {len(rows[0])}")
            if len(rows) > limits.ROWS:
                raise csv.Error(f"is past the limit of {limits.ROWS:,} rows")
            rows.append(row)
            lines.append(reader.line_num)
    except csv.Error as error:
        raise CommandError(
            f"{source}, row {reader.line_num}: {error}. "
            "Give a comma-separated file with one header row and decimal points."
        ) from None
    if len(rows) < 2:
        raise CommandError(f"{source}: has no data. Give a header row, then a row per record.")
    return Table(source, [name.strip() for name in rows[0]], rows[1:], lines[1:])


def _number(cell: str) -> float:
    value = float(cell)
    if not math.isfinite(value) or "_" in cell:
        raise ValueError(cell)
    return value


def _label(cell: str) -> str:
    if not cell:
        raise ValueError(cell)
    return cell
