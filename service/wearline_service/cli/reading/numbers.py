"""Numbers with either decimal mark. A column decides which, or else its file does."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

MARKS = ("point", "comma")
_CURRENCY = "$€£¥₹"


class Stored(str):
    """The text of a number that was stored as one, so that no decimal mark is in doubt."""

    __slots__ = ()


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other} '’])(?:\d{{3}}\1)*\d{{3}}"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    digits = rf"(?:\d+|{grouped}{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DURATION = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")


def _tidy(cell: str) -> str:
    if not cell.isascii():
        # NFKC would turn 10² into 102.
        cell = "".join(
            char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)
            for char in cell.replace("−", "-")
        )
    return cell.strip().strip(_CURRENCY).strip()


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def is_duration(cell: str) -> bool:
    """Whether it is h:mm or h:mm:ss."""
    return _DURATION.fullmatch(cell.strip()) is not None


def duration_text(seconds: float) -> str:
    """A stored duration as h:mm:ss."""
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}".removesuffix(".000000")
    return f"-{clock}" if seconds < 0 else clock


def parse(cell: str, mark: str) -> float:
    """Raises ValueError unless the cell is a finite number with that decimal mark, or h:mm."""
    if ":" in cell and (clock := _DURATION.fullmatch(cell.strip())):
        seconds = float((clock[3] or "0").replace(",", "."))
        return int(clock[1]) + int(clock[2]) / 60 + seconds / 3600
    if isinstance(cell, Stored):
        text = str(cell)
    elif (match := _PATTERNS[mark].fullmatch(text := _tidy(cell))) is None:
        raise ValueError(cell)
    else:
        text = text.replace(match[1], "") if match[1] else text
        text = text.replace(",", "." if mark == "comma" else "")
    if not math.isfinite(value := float(text)):
        raise ValueError(cell)
    return value


def parse_plain(cells: Sequence[str], mark: str) -> list[float] | None:
    """The quick way through a column that has only digits and that decimal mark."""
    text = "".join(cells)
    if "_" in text or (mark == "comma" and "." in text):
        return None
    try:
        values = list(
            map(float, cells if mark == "point" else (c.replace(",", ".") for c in cells))
        )
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None


def is_doubtful(cell: str) -> bool:
    """Whether it is a thousand times greater with one mark than with the other, as 1,234 is."""
    return not isinstance(cell, Stored) and _EITHER.fullmatch(_tidy(cell)) is not None


def marked(cells: Iterable[str]) -> Iterable[str]:
    """The cells that were typed with a point or a comma."""
    return (cell for cell in cells if ("." in cell or "," in cell) and type(cell) is not Stored)


def marks_shown(cells: Iterable[str]) -> Iterable[str]:
    """The decimal mark of each cell that can be read with only one."""
    for text in map(_tidy, marked(cells)):
        fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            yield fitting[0]


def currencies(cells: Sequence[str]) -> list[str]:
    """The currency signs that occur in the cells."""
    text = "".join(cells)
    return [sign for sign in _CURRENCY if sign in text]


@dataclass(frozen=True)
class Notation:
    """What a file says of its decimal mark, for a column that does not show its own."""

    flagged: str | None = None
    usual: str | None = "point"
    """What its separator implies."""
    rows: Sequence[Sequence[str]] = ()

    @cached_property
    def mark(self) -> str | None:
        shown = set(marks_shown(chain.from_iterable(self.rows)))
        return shown.pop() if len(shown) == 1 else self.usual
