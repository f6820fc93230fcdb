"""Tables in text, with any usual separator."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice

from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import layout
from wearline_service.cli.reading.layout import CountRoles, Row
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.options import settings
from wearline_service.cli.reading.table import Table

_SEPARATORS = ",;\t|"
_SAMPLE_CHARACTERS = 2**16
_DECLARED = re.compile(r'(?i)"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n])')


def read_delimited(source: str, text: str, count_roles: CountRoles) -> Table:
    """The table in CSV-like text, whose separator is found if no flag gives it."""
    separator = settings().separator
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _find_separator(text[:_SAMPLE_CHARACTERS], count_roles)
    if text.count(separator) + max(text.count("\n"), text.count("\r")) > layout.CELLS:
        raise layout.too_many_cells(source)
    try:
        rows, lines = _split(source, text, separator)
    except CommandError:
        # Spaces after a closing quote are the one fault that is safe to mend.
        mended = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|\Z)', '"', text)
        if len(mended) == len(text):
            raise
        rows, lines = _split(source, mended, separator)
    # Where the comma is the decimal mark, cells are parted by something else.
    usual_mark = "point" if separator in ", " else None
    return layout.build_table(source, rows, lines, count_roles, usual_mark)


def _split(
    source: str, text: str, separator: str, strict: bool = True
) -> tuple[list[Row], list[int]]:
    """The rows that are not blank, and the line on which each begins."""
    file, most = io.StringIO(text, newline=""), limits.ROWS + 2 * layout.HEAD_ROWS
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=strict)
    with suppress(csv.Error):  # Where each row is one line, no loop of ours is needed.
        every: list[Row] = list(map(tuple, islice(reader, most)))
        if reader.line_num == len(every) < most:
            return layout.not_blank(every)
        del every
    file.seek(0)
    reader = csv.reader(file, reader.dialect)
    rows: list[Row] = []
    lines: list[int] = []
    line = 1
    try:
        for row in reader:
            if "".join(row).strip():
                rows.append(tuple(row))  # The garbage collector soon stops visiting a tuple.
                lines.append(line)
                if len(rows) > most:
                    raise layout.too_many_rows(source)
            line = reader.line_num + 1
    except csv.Error as error:
        raise CommandError(
            f"{source}, row {line}: cannot be split into cells ({error}). "
            "Close its quotes, and double any quote inside a cell."
        ) from None
    return rows, lines


def _find_separator(sample: str, count_roles: CountRoles) -> str:
    """The one that gives a header of known names, and rows as long as it."""

    if (separator := _separator_of_list(sample)) is not None:
        return separator

    def fitness(separator: str) -> tuple[bool, int, float]:
        with suppress(CommandError):
            rows, lines = _split("", sample, separator, strict=False)
            if (top := layout.find_header(rows, lines, count_roles)) is not None:
                named, width = count_roles(rows[top]), len(rows[top])
                below = rows[top + 1 :] or [rows[top]]
                share = sum(len(row) == width for row in below) / len(below)
                if named or width > 1:
                    return (share >= 0.5 and width > 1) or named > 1, named, share
        return False, -1, 0.0

    fits = {separator: fitness(separator) for separator in _SEPARATORS}
    best = max(fits, key=fits.__getitem__)
    is_table, named, share = fitness(" ")
    return " " if fits[best][1] < 0 and (named > 1 or (is_table and share == 1)) else best


def _separator_of_list(sample: str) -> str | None:
    """For a plain list of numbers, one that does not cut a number such as 12,5 in two."""
    lines = [text for line in sample.splitlines() if (text := line.strip())]
    if len(lines) == 1 and all(map(layout.is_value, re.split("[;, ]+", lines[0].strip(";,")))):
        return next((mark[0] for mark in (";", ", ", " ") if mark in lines[0]), ",")
    if len(lines) > 1 and all(map(is_number, lines)):
        is_ragged = len({len(re.split("[, ]", line)) for line in lines}) > 1
        if is_ragged or settings().decimal == "comma":
            return ";"
    return None
