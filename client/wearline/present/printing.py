"""What `print(result)` shows: the command's words, kept to about a screen for each part."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from wearline.present import describe
from wearline.present.text import paragraphs, plain
from wearline.results.base import Answer, Item, notices

_LINES_SHOWN = 30


def printed(result: Answer[Any]) -> str:
    remarks = [f"Warning: {warning.message}" for warning in result.warnings]
    items: Sequence[Item[Any]] = result if isinstance(result, Sequence) else ()
    for item in items:
        for warning in notices(item.message) if hasattr(item, "warnings") else ():
            remarks.append(f"Warning for {item.id}: {warning.message}")
        if item.error is not None:
            remarks.append(f"Error for {item.id}: {item.error}")
    return "\n".join(_shortened(paragraphs([describe(result), list(map(plain, remarks))])))


def _shortened(lines: list[str]) -> Iterator[str]:
    for _, group in groupby(lines, key=bool):
        part = list(group)
        if len(part) > _LINES_SHOWN + 1:
            kept = _LINES_SHOWN // 2
            part[kept:-kept] = [f"  ... {len(part) - _LINES_SHOWN:,} more lines ..."]
        yield from part
