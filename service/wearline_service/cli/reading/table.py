"""Tables and their columns. Every row keeps its line, so that errors point into the file."""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count
from operator import itemgetter
from typing import TypeVar

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import numbers
from wearline_service.cli.reading.names import bare_key, key, time_unit
from wearline_service.cli.reading.numbers import Notation
from wearline_service.cli.text import note

T = TypeVar("T")

UNCALCULATED = "#FORMULA!"
"""Stands for a workbook's formula that has no saved value."""
_ERRORS = frozenset(
    {UNCALCULATED, "#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#SPILL!", "#VALUE!"}
)
_EXAMPLES = {"point": "1250.5", "comma": "1250,5"}


@dataclass(frozen=True)
class Column:
    """Cells as text, with the lines that they came from."""

    source: str
    name: str
    cells: Sequence[str]
    lines: Sequence[int | str]
    notation: Notation = field(default_factory=Notation)

    def place(self, row: int | None = None) -> str:
        """The column, or its cell in `row`, as a message names it."""
        line = "" if row is None else self.lines[row]
        if isinstance(line, int):
            line = f"row {line}"
        return ", ".join(filter(None, (self.source, line, f"column {self.name!r}")))

    def only(self, rows: Sequence[int]) -> "Column":
        cells, lines = [self.cells[row] for row in rows], [self.lines[row] for row in rows]
        return replace(self, cells=cells, lines=lines)

    def read(self, convert: Callable[[str], T], expected: str) -> list[T]:
        """Converts every cell. `convert` refuses one with ValueError or KeyError."""
        return self._each(lambda cell: convert(cell.strip()), expected)

    def read_distinct(self, convert: Callable[[str], T], expected: str) -> list[T]:
        """The same as `read`, but quick where cells repeat. Like cells share one value."""
        try:
            values = {cell: convert(cell.strip()) for cell in set(self.cells)}
        except (ValueError, KeyError):
            return self.read(convert, expected)
        return list(map(values.__getitem__, self.cells))

    def numbers(self) -> list[float]:
        return self._numbers("a number")

    def optional_numbers(self) -> list[float | None]:
        """With None for an empty cell."""
        filled = list(compress(count(), map(str.strip, self.cells)))
        if len(filled) == len(self.cells):
            return [*self._numbers("nothing or a number")]
        values = dict(zip(filled, self.only(filled)._numbers("nothing or a number"), strict=True))
        return list(map(values.get, range(len(self.cells))))

    def labels(self) -> list[str]:
        """The cells as ids, of which none may be empty."""
        return self.read_distinct(_label, "an id")

    def _each(self, convert: Callable[[str], T], expected: str) -> list[T]:
        values: list[T] = []
        try:
            for cell in self.cells:
                values.append(convert(cell))
        except (ValueError, KeyError):
            raise CommandError(f"{self.place(len(values))}: {_fault(cell, expected)}") from None
        return values

    def _numbers(self, expected: str) -> list[float]:
        mark = self.notation.flagged or self._decimal_mark()
        if (values := numbers.parse_plain(self.cells, mark)) is not None:
            return values
        if len(signs := numbers.currencies(self.cells)) > 1:
            raise CommandError(f"{self.place()}: mixes {' and '.join(signs)}. Use one currency.")
        expected = f"{expected}, as in {_EXAMPLES[mark]}"
        values = self._each(lambda cell: numbers.parse(cell, mark), expected)
        if ":" in "".join(self.cells):
            self._require_hours()
        for cell, value in zip(self.cells, values, strict=True):
            if not self.notation.flagged and abs(value) >= 1000 and numbers.is_doubtful(cell):
                note(f"{self.place()}: read {cell!r} as {value:g} (see --decimal).")
                break
        return values

    def _require_hours(self) -> None:
        # Imported late, since that module needs this one.
        from wearline_service.cli.reading.time_unit import check_header

        row = next(row for row, cell in enumerate(self.cells) if ":" in cell)
        cell = self.cells[row]
        if (unit := time_unit(self.name)) not in (None, "hours"):
            problem = f"holds {cell!r:.40}, which is hours and minutes. Write a number of {unit}."
            raise CommandError(f"{self.place(row)}: {problem}")
        check_header("hours", self.place(row))
        note(f"{self.place()}: read {cell!r:.40} as {numbers.parse(cell, 'point'):g} hours.")

    def _decimal_mark(self) -> str:
        """The first cell that shows its mark decides, and one that disagrees is then refused."""
        if (shown := next(iter(numbers.marks_shown(self.cells)), None)) is not None:
            return shown
        doubtful = next(filter(numbers.is_doubtful, numbers.marked(self.cells)), None)
        if doubtful is None:
            return "point"
        if self.notation.mark is None:
            point, comma = (numbers.parse(doubtful, mark) for mark in numbers.MARKS)
            raise CommandError(
                f"{self.place(self.cells.index(doubtful))}: {doubtful!r} is ambiguous, and the "
                f"file does not show its decimal mark. Give --decimal point for {point:g}, "
                f"or --decimal comma for {comma:g}."
            )
        return self.notation.mark


@dataclass(frozen=True)
class Table:
    source: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int | str]
    """Each row's line, or its place in words if the file has no rows."""
    notation: Notation = field(default_factory=Notation)
    has_header: bool = True
    """False if the file has none, and the names were made up."""

    def only(self, rows: Sequence[int]) -> "Table":
        kept, lines = [self.rows[row] for row in rows], [self.lines[row] for row in rows]
        return replace(self, rows=kept, lines=lines)

    def without(self, positions: Collection[int]) -> "Table":
        """The table less these columns."""
        if not positions:
            return self
        kept = [at for at in range(len(self.header)) if at not in positions]
        rows = [tuple(row[at] for at in kept) for row in self.rows]
        return replace(self, header=[self.header[at] for at in kept], rows=rows)

    def with_cells(self, position: int, cells: Sequence[str]) -> "Table":
        """The table with other cells in one column."""
        pairs = zip(self.rows, cells, strict=True)
        return replace(
            self, rows=[(*row[:position], it, *row[position + 1 :]) for row, it in pairs]
        )

    def column(self, position: int) -> Column:
        cells = list(map(itemgetter(position), self.rows))
        return Column(self.source, self.header[position], cells, self.lines, self.notation)

    def positions(self, name: str) -> list[int]:
        """The columns of exactly this name, or else in any case and spacing, or else any unit."""
        likenesses: tuple[tuple[Callable[[str], str], str], ...] = (
            (str, name),
            (key, key(name)),
            (bare_key, key(name)),
        )
        for form, sought in likenesses:
            if sought and (
                found := [at for at, it in enumerate(self.header) if form(it) == sought]
            ):
                return found
        return []


def _fault(cell: str, expected: str) -> str:
    if cell == UNCALCULATED:
        return (
            "holds a formula with no saved value: it was never calculated. "
            "Open the workbook in a spreadsheet, recalculate it and save it."
        )
    if cell.strip() in _ERRORS:
        return f"holds the spreadsheet error {cell.strip()}. Write {expected}."
    return f"{f'holds {cell!r:.40}' if cell.strip() else 'is empty'}. Write {expected}."


def _label(cell: str) -> str:
    if not cell or cell in _ERRORS:
        raise ValueError(cell)
    return unicodedata.normalize("NFC", cell)  # An accent can be stored in two ways.
