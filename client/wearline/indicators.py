"""Text as columns of 0 and 1, named so that a model's own names say how to make them again."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wearline import columns
from wearline.errors import invalid

MOST_LEVELS = 12
_NAME = re.compile(r"(.+?)=(.+) \(against (.+)\)")


def levels(cells: Iterable[str]) -> list[str]:
    """The commonest, and then the others in order, each as first spelt. Case does not count."""
    spelling, counts = dict[str, str](), Counter[str]()
    for cell, count in Counter(cells).items():
        counts[spelling.setdefault(cell.strip().casefold(), cell.strip())] += count
    found = sorted(counts, key=lambda level: (-counts[level], level.casefold()))
    return found[:1] + sorted(found[1:])


def names(column: str, known: Sequence[str]) -> list[str]:
    """For each of a column's levels but the first, against which they are measured."""
    return [f"{column}={level} (against {known[0]})" for level in known[1:]]


def texts(covariates: Iterable[str]) -> dict[str, list[str]]:
    """The columns of text, and their levels, behind those of these names that are indicators."""
    found: dict[str, list[str]] = {}
    for match in filter(None, map(_NAME.fullmatch, sorted(covariates))):
        found.setdefault(match[1], [match[3]]).append(match[2])
    return found


def as_numbers(
    name: str, table: columns.NamedColumns | None, of_model: Sequence[str] | None = None
) -> Any:
    """The table with indicators for its text: those that a model has, or else for each level."""
    known = None if of_model is None else texts(of_model)
    if table is None or known == {}:
        return table
    numbers = {}
    for key, values in columns.items(name, table):
        field, title = f"{name}[{str(key)!r}]", str(key)
        if title in numbers:
            raise invalid(field, "comes twice. Give each column its own name.")
        if not (_is_text(values) if known is None else title in known):
            numbers[title] = values
            continue
        cells = columns.labels(field, values)
        own = levels(cells) if known is None else known[title]
        if not 2 <= len(own) <= MOST_LEVELS:
            raise invalid(field, f"has {len(own):,} levels. Group them into 2 to {MOST_LEVELS}.")
        places = {level.casefold(): at for at, level in enumerate(own)}
        found = {cell: places.get(cell.strip().casefold(), -1) for cell in set(cells)}
        level = np.fromiter(map(found.__getitem__, cells), np.int64, len(cells))
        if level.min(initial=0) < 0:
            problem = f"is {cells[level.argmin()]!r:.40}. The model knows: {', '.join(own)}."
            raise invalid(f"{field}[{level.argmin()}]", problem)
        numbers |= {it: 1.0 * (level == at + 1) for at, it in enumerate(names(title, own))}
    return numbers


def _is_text(values: Any) -> bool:
    first = next(iter(values), None) if isinstance(values, Iterable) else None
    return isinstance(getattr(first, "as_py", lambda: first)(), str)
