"""Tells columns that hold numbers of like units from those that only sound as if they did."""

import re

from wearline_service.cli.reading.names import words
from wearline_service.cli.reading.table import Column

_MEASURES = frozenset({"kg", "g", "lb", "lbs", "t", "tonnes", "tons", "hz", "khz", "rpm"})
_NAMED = re.compile(
    r"\b(counts?|qty|quantity|freq|frequency|weights?|units|pieces|pcs|how many)\b"
    r"|^(n|nb|num|no|number)( of| in|$)|^(n|nb|num|number) "
)
_WHOLE = re.compile(r"(\d{1,3}(?:[ ,.']\d{3}){1,3}|\d{1,12})(?:[.,]0{1,2})?")


def could_be_counts(column: Column) -> bool:
    """Whether its filled cells are whole numbers, and not of kilograms or the like."""
    cells = {cell.strip() for cell in column.cells} - {""}
    # A typo must not lose the column. It is refused later, by its cell.
    numbers = [cell for cell in cells if not any(map(str.isalpha, cell))]
    is_measure = _MEASURES & {*words(column.name)}
    return bool(numbers) and not is_measure and all(map(_WHOLE.fullmatch, numbers))


def looks_like_counts(column: Column, by_values: bool) -> bool:
    """By its name; or `by_values`, as grouped records are: many ones, and some far greater."""
    named = _NAMED.search(" ".join(words(column.name)))
    if not (named or by_values) or not _WHOLE.fullmatch(column.cells[0].strip()):
        return False
    distinct = {cell.strip() for cell in set(column.cells)}
    if not all(cell.isdecimal() and len(cell) < 13 for cell in distinct):
        return False
    greatest, rows = max(map(int, distinct)), len(column.cells)
    if greatest <= 1 or greatest == len(distinct) == rows:  # The second numbers the rows.
        return False
    many_ones = 5 * column.cells.count("1") >= rows and "0" not in distinct
    return bool(named) or (many_ones and greatest > 2 * len(distinct))
