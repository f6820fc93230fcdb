"""Numbers, tables and callers' text as a terminal should show them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

_LINES_SHOWN = 30


def plain(text: str) -> str:
    """Spells out control characters, so that a caller's text cannot steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def number(value: float | None, absent: str = "-") -> str:
    """Four significant digits, or all the whole ones, with no exponent at everyday sizes."""
    if value is None:
        return absent
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.4g}"
    digits = f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    if 0 < abs(share) < 1e-6:
        return "<0.0001%" if share > 0 else ">-0.0001%"
    return f"{100 * share:,.0f}%" if abs(share) >= 1 else f"{100 * share:.3g}%"


def counted(count: int, noun: str) -> str:
    """As in "1 unit" and "2 units"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Verdict(str):
    """A line that gives the answer itself, so that a page can lead with it."""


class Row(str):
    """A line of a table. It keeps its cells, so that a page can lay them out anew."""

    cells: Sequence[str]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines with the first column to the left and the others to the right."""
    cells = [[plain(cell) for cell in row] for row in (header, *rows)]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines: list[str] = []
    for row in cells:
        line = Row("  ".join(["", row[0].ljust(first), *map(str.rjust, row[1:], others)]).rstrip())
        line.cells = row
        lines.append(line)
    return lines


def column_table(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """`table`, from columns by their titles."""
    return table(list(columns), list(zip(*columns.values(), strict=True)))


def paragraphs(parts: Sequence[Sequence[str]]) -> list[str]:
    """The lines of the parts that have any, with an empty line between parts."""
    return [line for part in parts if part for line in ("", *part)][1:]


def shortened(lines: list[str]) -> Iterator[str]:
    """The lines, with each paragraph kept to about a screen."""
    for _, group in groupby(lines, key=bool):
        part = list(group)
        if len(part) > _LINES_SHOWN + 1:
            kept = _LINES_SHOWN // 2
            part[kept:-kept] = [f"  ... {len(part) - _LINES_SHOWN:,} more lines ..."]
        yield from part


def in_words(name: str) -> str:
    """`age_limit` as "Age limit"."""
    return name.replace("_", " ").capitalize()
