"""The columns of orders as arrays: text as codes, and dates as seconds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline.errors import invalid

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Words = str | Sequence[str]

DAY = 86_400
NO_DATE = np.iinfo(np.int64).min
"""NumPy's NaT."""
# Outside these years, a date is a system's mark for "none" or "not yet".
_FIRST, _LAST = np.array(["1900-01-02", "2900"], "datetime64[s]").astype(np.int64)
_TIME_BITS = 35


@dataclass(frozen=True)
class Coded:
    """A column of text, in which each distinct cell is held once."""

    code: Ints
    names: list[str]

    def __getitem__(self, rows: Ints) -> "Coded":
        return Coded(self.code[rows], self.names)

    def cells(self) -> list[str]:
        return list(map(self.names.__getitem__, self.code.tolist()))

    def filled(self) -> Flags:
        return np.array(list(map(bool, self.names)), np.bool_)[self.code]

    def holds(self, words: Sequence[str]) -> Flags:
        """Whether each cell has one of these whole words or phrases. `repl*` is any such word."""
        if not words:
            return np.zeros(len(self.code), np.bool_)
        forms = (r"\s+".join(map(re.escape, _text(word).split())) for word in words)
        either = "|".join(form[:-2] + r"\w*" if form.endswith(r"\*") else form for form in forms)
        search = re.compile(rf"(?<![^\W_])(?:{either})(?![^\W_])", re.IGNORECASE).search
        return np.fromiter(map(bool, map(search, self.names)), np.bool_, len(self.names))[self.code]

    def counts(self) -> dict[str, int]:
        """The commonest first."""
        counts = np.bincount(self.code, minlength=len(self.names))
        order = np.argsort(-counts, kind="stable")
        return {self.names[at]: int(counts[at]) for at in order if counts[at]}


class Ids:
    """Codes that several tables share. Case and a number's leading zeros make no difference."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._codes: dict[str, int] = {}

    def of(self, column: Coded) -> Ints:
        return np.array(list(map(self._code, column.names)), np.int64)[column.code]

    def _code(self, name: str) -> int:
        key = (name.lstrip("0") or "0") if name.isdigit() else name.casefold()
        if (code := self._codes.setdefault(key, len(self.names))) == len(self.names):
            self.names.append(name)
        return code


def coded(name: str, values: Any, rows: int | None = None) -> Coded:
    """None, for a column that is not given, is `rows` empty cells."""
    if values is None and rows is not None:
        return Coded(np.zeros(rows, np.int64), [""])
    code, cells = _distinct(name, values, rows)
    return Coded(code, list(map(_text, cells)))


def seconds(name: str, values: Any, rows: int | None = None) -> Ints:
    """Dates, timestamps or ISO text, by the clock on the wall. An empty cell gives NO_DATE."""
    if getattr(getattr(values, "dtype", None), "kind", "") == "M" and (
        (array := np.asarray(values)).dtype.kind == "M" and rows in (None, len(array))
    ):
        times = array.astype("datetime64[s]").astype(np.int64)
    else:
        code, cells = _distinct(name, values, rows)
        known = []
        for at, cell in enumerate(cells):
            try:
                known.append(_second(cell))
            except (ValueError, TypeError):
                problem = f"{cell!r:.40} is not a date. Give dates, or text as in 2024-03-01."
                raise invalid(f"{name}[{np.argmax(code == at)}]", problem) from None
        times = np.array(known, np.int64)[code]
    return np.where((times < _FIRST) | (times > _LAST), NO_DATE, times)


def second(name: str, value: Any) -> int:
    """One date."""
    try:
        if _FIRST <= (time := _second(value)) <= _LAST:
            return time
    except (ValueError, TypeError):
        pass
    raise invalid(name, f"{value!r:.40} is not a date. Give one as in 2024-03-01.")


def day_of(time: int) -> str:
    return str(np.datetime64(int(time), "s").astype("datetime64[D]"))


def timeline(group: Ints, time: Ints) -> Ints:
    """One number that sorts by group and then by time, so that one search serves all groups."""
    line: Ints = (group << _TIME_BITS) + (time - _FIRST)
    return line


def groups(*codes: Ints) -> Ints:
    """Numbers the distinct combinations from 0, in their order."""
    group = np.zeros(len(codes[0]), np.int64)
    for code in codes:
        if code.any():
            group = np.unique(group * (code.max() + 1) + code, return_inverse=True)[1]
    return group


def changes(values: NDArray[Any]) -> Flags:
    """Where each run of equal values begins."""
    begins = np.ones(len(values), np.bool_)
    begins[1:] = values[1:] != values[:-1]
    return begins


def word_list(words: Words | None) -> list[str]:
    """One text is parted at its commas."""
    listed = words.split(",") if isinstance(words, str) else words or ()
    return [word for word in map(_text, listed) if word]


def _distinct(name: str, values: Any, rows: int | None) -> tuple[Ints, list[Any]]:
    if isinstance(values, str) or not hasattr(values, "__len__"):
        raise invalid(name, f"got {type(values).__name__}. Pass a column, with a cell in each row.")
    cells = values if isinstance(values, list) else np.asarray(values, object).tolist()
    if rows not in (None, len(cells)):
        raise invalid(name, f"has {len(cells)} rows, not {rows}. They must match.")
    try:
        known = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
    except TypeError:
        raise invalid(name, "has cells that are not single values. Pass one column.") from None
    return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells)), list(known)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    if isinstance(cell, int):
        return str(cell)
    if cell is None or type(cell).__name__ == "NAType" or cell != cell:
        return ""
    # pandas turns a column of whole numbers into floats if one cell is empty.
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _second(cell: Any) -> int:
    if not isinstance(cell, date) or cell != cell:
        if not (text := _text(cell)):
            return int(NO_DATE)
        cell = datetime.fromisoformat(text)
    days: int = cell.toordinal() - date(1970, 1, 1).toordinal()
    if not isinstance(cell, datetime):
        return days * DAY
    return days * DAY + cell.hour * 3600 + cell.minute * 60 + cell.second
