"""Finds the table among titles, notes and totals, and says what it leaves out."""

import re
from collections.abc import Callable, Sequence
from operator import itemgetter

from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading.names import is_unit
from wearline_service.cli.reading.numbers import Notation, is_number
from wearline_service.cli.reading.options import settings
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note

Row = Sequence[str]
CountRoles = Callable[[Row], int]
"""How many of the wanted columns a row names."""

HEAD_ROWS = 50
CELLS = 50_000_000

_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|totaal|totale|sum|summe|gesamt|average|mean):?")


def _filled(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def find_header(rows: Sequence[Row], lines: Sequence[int], count_roles: CountRoles) -> int | None:
    """The position of the row that names most columns. None if --header-row names no row."""
    if (line := settings().header_row) is not None:
        return lines.index(line) if line in lines else None

    def likeness(at: int) -> tuple[int, bool, int]:
        cells = _filled(rows[at])
        in_words, named = not any(map(is_number, cells)), count_roles(cells)
        # One word such as "failed" does not make a header of a row of numbers.
        return named if in_words or named > 1 else 0, in_words, len(cells)

    return max(range(min(len(rows), HEAD_ROWS)), key=likeness, default=None)


def build_table(
    source: str, rows: list[Row], lines: list[int], count_roles: CountRoles, usual_mark: str | None
) -> Table:
    """Takes the rows that are not blank. `usual_mark` is the decimal mark that the file implies."""
    if not rows:
        raise CommandError(f"{source}: is empty.")
    if (top := find_header(rows, lines, count_roles)) is None:
        raise CommandError(f"--header-row: row {settings().header_row} of {source} is empty.")
    header = [" ".join(name.split()) for name in rows[top]]
    start = top + 1 + (top + 2 < len(rows) and all(map(is_unit, _filled(rows[top + 1]))))
    end = _end(rows, lines, start, len(_filled(header)))
    for reason, first, last in (
        ("above the header (see --header-row)", 0, top),
        ("as units of measure", top + 1, start),
        ("below the data (see --last-row)", end, len(rows)),
    ):
        _note_left_out(source, reason, rows[first:last], lines[first:last])
    rows, lines = rows[start:end], lines[start:end]
    if set(map(len, rows)) != {len(header)}:
        header, rows, lines = _squared(source, header, rows, lines)
    if not rows:
        raise CommandError(f"{source}: has no data. Give a header row, then a row per record.")
    if len(rows) > limits.ROWS:
        raise too_many_rows(source)
    used = [at for at, name in enumerate(header) if name or any(row[at].strip() for row in rows)]
    if 1 < len(used) < len(header):
        header, rows = [header[at] for at in used], list(map(itemgetter(*used), rows))
    return Table(source, header, rows, lines, Notation(settings().decimal, usual_mark, rows))


def too_many_rows(source: str) -> CommandError:
    return CommandError(f"{source}: is past the limit of {limits.ROWS:,} rows. Split it.")


def too_many_cells(source: str) -> CommandError:
    return CommandError(f"{source}: is past the limit of {CELLS:,} cells. Remove unused columns.")


def _end(rows: Sequence[Row], lines: Sequence[int], start: int, width: int) -> int:
    """The position after the last row of data."""
    if (last_row := settings().last_row) is not None:
        return max(start, sum(line <= last_row for line in lines))
    end = len(rows)
    while end > start + 1 and len(rows) - end < HEAD_ROWS:
        first, *others = _filled(rows[end - 1])
        apart = lines[end - 1] > lines[end - 2] + 1
        is_prose = first.count(" ") > 1 or ": " in first or first[0] in "#*(" or apart
        is_remark = width > 1 and not others and is_prose and re.search(r"[^\W\d]{2}", first)
        if not (is_remark or _TOTAL.fullmatch(first)):
            break
        end -= 1
    return end


def _note_left_out(source: str, reason: str, rows: Sequence[Row], lines: Sequence[int]) -> None:
    if rows:
        which = f"row {lines[0]}" if len(rows) == 1 else f"{len(rows):,} rows from row {lines[0]}"
        note(f"{source}: left out {which} {reason}: {' '.join(_filled(rows[0]))[:60]!r}.")


def _squared(
    source: str, header: list[str], rows: list[Row], lines: list[int]
) -> tuple[list[str], list[Row], list[int]]:
    """Allows comments, and separators that end every row. Any other length may be a shifted row."""
    named = max((at + 1 for at, name in enumerate(header) if name), default=0)
    comments = [at for at, row in enumerate(rows) if len(row) < named and row[0].startswith("#")]
    _note_left_out(
        source, "as comments", [rows[at] for at in comments], [lines[at] for at in comments]
    )
    kept = sorted(set(range(len(rows))).difference(comments))
    rows, lines = [rows[at] for at in kept], [lines[at] for at in kept]
    alike = len(set(map(len, rows))) == 1
    for row, line in zip(rows, lines, strict=True):
        only_padded = alike and len(row) >= named and not _filled(row[len(header) :])
        if len(row) != len(header) and not only_padded:
            raise CommandError(
                f"{source}, row {line}: has {len(row)} cells, but the header has {len(header)}. "
                "Put quotes round a cell that holds the separator, "
                "or give --separator, --header-row or --last-row."
            )
    width = min(len(header), len(rows[0])) if rows else len(header)
    return header[:width], [row[:width] for row in rows], lines
