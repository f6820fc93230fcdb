"""Finds the table among titles, notes and totals, and says what it leaves out."""

import re
from collections.abc import Callable, Sequence
from itertools import compress, count
from operator import itemgetter

from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading.dates import is_date, is_no_date
from wearline_service.cli.reading.names import is_unit
from wearline_service.cli.reading.numbers import Notation, is_duration, is_number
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


def not_blank(rows: Sequence[Row]) -> tuple[list[Row], list[int]]:
    """The rows that hold something, and their numbers from 1."""
    filled = list(map(bool, map(str.strip, map("".join, rows))))
    return list(compress(rows, filled)), list(compress(count(1), filled))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a duration or a date, and so hardly a name."""
    return is_number(cell) or is_duration(cell) or is_date(cell)


def find_header(rows: Sequence[Row], lines: Sequence[int], count_roles: CountRoles) -> int | None:
    """The position of the row that names most columns. None if --header-row names no row."""
    if (line := settings().header_row) is not None:
        return lines.index(line) if line in lines else None

    def likeness(at: int) -> tuple[int, bool, int]:
        cells = _filled(rows[at])
        in_words, named = not any(map(is_value, cells)), count_roles(cells)
        # One word such as "failed" does not make a header of a row of numbers.
        named = named if in_words or named > 1 else 0
        # Nor is a title a header, or a word among numbers, if we know none of its names.
        is_wide = 2 * len(cells) > widest and not (widest == 1 and is_value(_filled(rows[0])[0]))
        return named, in_words and (is_wide or named > 0), len(cells)

    widest = max((len(_filled(row)) for row in rows[:HEAD_ROWS]), default=0)
    return max(range(min(len(rows), HEAD_ROWS)), key=likeness, default=None)


def build_table(
    source: str, rows: list[Row], lines: list[int], count_roles: CountRoles, usual_mark: str | None
) -> Table:
    """Takes the rows that are not blank. `usual_mark` is the decimal mark that the file implies."""
    if not rows:
        raise CommandError(f"{source}: is empty.")
    if (top := find_header(rows, lines, count_roles)) is None:
        raise CommandError(f"--header-row: row {settings().header_row} of {source} is empty.")
    has_header = settings().header_row is not None or not _is_data(rows, top, count_roles)
    if has_header:
        header = [" ".join(name.split()) for name in rows[top]]
        if _is_titled_list(rows[top:][:2], count_roles):
            header, has_header = [f"age ({header[0]})"], False
        start = top + 1 + (top + 2 < len(rows) and all(map(is_unit, _filled(rows[top + 1]))))
    else:
        if len(rows) == 1 and all(is_number(it) or is_duration(it) for it in _filled(rows[0])):
            rows = [(cell,) for cell in _filled(rows[0])]
            lines = list(range(1, len(rows) + 1))
        start = top = next(
            at for at, row in enumerate(rows) if at == top or any(map(is_value, row))
        )
        header = _made_up_header(source, rows[top:])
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
    return Table(
        source, header, rows, lines, Notation(settings().decimal, usual_mark, rows), has_header
    )


def _is_data(rows: Sequence[Row], top: int, count_roles: CountRoles) -> bool:
    """Whether the likeliest header is only a row like those below it."""
    first, below = rows[top], rows[top + 1 : top + HEAD_ROWS]
    if not any(map(is_value, first)):
        # A list whose first number is faulty has no header either.
        is_faulty = (
            is_no_date(first[0]) or re.fullmatch(r"(?i)#\S+|inf(inity)?", first[0]) is not None
        )
        return len(first) == 1 and is_faulty and any(is_number(row[0]) for row in below)
    for at, cell in enumerate(first):
        others = [row[at] for row in below if at < len(row) and row[at].strip()]
        if is_value(cell) or cell in others or not others or (at and not cell.strip()):
            continue
        names_the_rows = at == 0 and count_roles([cell])  # As in `unit,0,250,500`.
        if names_the_rows or 2 * sum(map(is_value, others)) > len(others):
            return False
    return True


def _is_titled_list(rows: Sequence[Row], count_roles: CountRoles) -> bool:
    """Whether these begin one column of numbers, under words that we do not know."""
    if list(map(len, rows)) != [1, 1] or count_roles(rows[0]) or not count_roles(["age"]):
        return False
    return rows[0][0][:1].isalpha() and (is_number(rows[1][0]) or is_duration(rows[1][0]))


def _made_up_header(source: str, rows: Sequence[Row]) -> list[str]:
    width = len(rows[0])
    used = {at for at in range(width) if any(row[at].strip() for row in rows if at < len(row))}
    if len(used) == 1:
        note(f"{source}: has no header, so it is read as a list of ages.")
        return ["age" if at in used else "" for at in range(width)]
    note(f"{source}: has no header (see --header-row), so its columns are named 1 to {width}.")
    return [str(at + 1) for at in range(width)]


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
