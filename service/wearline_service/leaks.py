"""Columns that a model should not learn from: numbering, and what is known only afterwards.

Numbering is whole numbers in sequence, by row, by unit or within each unit, or under a name such as
`serial`. A record of the failure keeps one value except in failing cases, beyond chance, or
separates the outcomes without an error among at least 30 cases of each. A flag that is set in under
5% of cases counts as one too if it directly follows two or more such records.
"""

import re
from collections.abc import Sequence

import numpy as np
from scipy import special

from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint

_ID_NAME = re.compile(r"(^|[\W_])(id|uid|udi|serial|row|unnamed)([\W_]|$)", re.IGNORECASE)
# Fewer values than this can run in sequence by chance.
_FEWEST = 10
_NEARLY_ALL, _BY_CHANCE, _SAME_LINE = 0.95, 1e-6, 0.9999
_MOST_NAMED = 8
_SAMPLE_STRIDE = 251


def leak_notices(
    names: Sequence[str],
    values: Array,
    failed: Mask,
    unit: Indices | None = None,
    times_left: Sequence[Array] = (),
    perfect: Sequence[str] = (),
) -> list[Notice]:
    """One notice that names every suspect column, or none.

    `values` has a column for each name, with NaN for a gap. Rows are in order of `unit` and age.
    Each of `times_left` is a way to count a row's time until failure, with NaN if that is unknown.
    `perfect` names the columns that tell every outcome without an error.
    """
    found = []
    markers = 0  # Of failure, in the columns just before this one.
    starts = None if unit is None else np.append(True, unit[1:] != unit[:-1])
    sound = np.flatnonzero(~failed)
    squares = [_sum_of_squares(left) for left in times_left]
    for name, column in zip(names, values.T, strict=True):
        checkpoint()
        markers_before, markers = markers, 0
        if any(
            not _strays(column, left, total) and _is_time_left(column, left)
            for left, total in zip(times_left, squares, strict=True)
        ):
            found.append(f"{name!r} follows the remaining life exactly")
        elif _marks_failures(column, failed, sound):
            found.append(f"{name!r} is set almost only where there was a failure")
            markers = markers_before + 1
        elif markers_before >= 2 and _is_rare_flag(column):
            found.append(f"{name!r} is a rare flag beside those, and may be of their kind")
            markers = markers_before
        elif name in perfect:
            found.append(f"{name!r} tells every outcome without an error")
        elif numbering := _numbering(name, column, starts):
            found.append(f"{name!r} looks like {numbering}")
    if not found:
        return []
    if len(found) > _MOST_NAMED:
        found[_MOST_NAMED - 1 :] = [f"{len(found) - _MOST_NAMED + 1} more columns are suspect"]
    message = (
        f"{'; '.join(found)}. Leave out any column that is no measurement known before the "
        "failure, or the model will look better than it is."
    )
    return [Notice(Concern.POSSIBLE_LEAK, message)]


def _numbering(name: str, column: Array, starts: Mask | None) -> str | None:
    """`starts` marks each unit's first row."""
    if column.size < _FEWEST or column[0] % 1 or (column != np.rint(column)).any():
        return None
    if _is_sequence(column):
        return "a row number"
    if starts is not None and not starts.all():
        checkpoint()
        steps = np.diff(column)[~starts[1:]]
        if steps.size >= _FEWEST and (steps == 1).all():
            return "a sample number"
        if steps.any():
            return None
        column = column[starts]
    is_named = _ID_NAME.search(name) and np.unique(column).size >= _FEWEST
    return "an id" if is_named or _is_sequence(column) else None


def _is_sequence(column: Array) -> bool:
    """Whether whole numbers all differ, and leave few gaps once sorted, or none out of order."""
    if column.size < _FEWEST:
        return False
    steps = np.diff(column)
    if column.size >= 2 * _FEWEST and (steps > 0).all() and np.median(steps) <= 2:
        return True
    return bool(np.ptp(column) < 1.1 * column.size and np.unique(column).size == column.size)


def _marks_failures(column: Array, failed: Mask, sound: Indices) -> bool:
    """Whether it keeps one value, such as 0, except in rows with a failure."""
    if sound.size < _FEWEST:
        return False
    some = column[sound[:: sound.size // _FEWEST]]
    usual = np.sort(some)[some.size // 2]
    checkpoint()
    is_set = (column == column) & (column != usual)
    count, hits = np.count_nonzero(is_set), np.count_nonzero(is_set & failed)
    if not hits or hits < _NEARLY_ALL * count:
        return False
    # Where most rows are failures, a covariate that merely shortens lives does as much.
    if (share := failed.mean()) > 1 / 3 and hits < _NEARLY_ALL * np.count_nonzero(failed):
        return False
    return bool(special.bdtrc(hits - 1, count, share) < _BY_CHANCE)


def _is_rare_flag(column: Array) -> bool:
    return bool(np.isin(column, (0, 1)).all() and 0 < column.mean() < 1 - _NEARLY_ALL)


def _sum_of_squares(left: Array) -> float:
    checkpoint()
    known = left[left == left]
    return float(known @ known)


def _strays(column: Array, left: Array, squares: float) -> bool:
    """Whether a few rows alone lie further from any line than `_is_time_left` allows all rows."""
    own, true = column[::_SAMPLE_STRIDE], left[::_SAMPLE_STRIDE]
    rows = (true == true) & (own < np.fmax.reduce(own))
    if np.count_nonzero(rows) < _FEWEST:
        return False
    own, true = own[rows], true[rows]
    own, true = own - own.mean(), true - true.mean()
    unexplained = true @ true - (own @ true) ** 2 / (own @ own)
    return bool(unexplained > (1 - _SAME_LINE**2) * squares)


def _is_time_left(column: Array, left: Array) -> bool:
    """In any unit, and even if it is capped."""
    checkpoint()
    rows = (left == left) & (column < np.fmax.reduce(column))
    if np.count_nonzero(rows) < _FEWEST:
        return False
    checkpoint()
    own = column[rows]
    own -= own.mean()
    checkpoint()
    true = left[rows]
    true -= true.mean()
    return bool(own @ true > _SAME_LINE * np.sqrt(own @ own) * np.sqrt(true @ true))
