"""Labelled cases, and whether they can teach a classifier anything."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask

_LEAST_CASES = 5
_LEAST_RELATIVE_SPREAD = 1e-12  # Below this, rounding shows in a score made from raw readings.
_LEAST_SPREAD = 1e-40  # Below this, a weight could pass the largest number allowed.
_SAME = 1 - 1e-12


@dataclass(frozen=True)
class Cases:
    """Labelled readings to train a classifier on."""

    names: tuple[str, ...]
    readings: Array
    """A row for each case, and a column for each name."""
    failing: Mask
    unit: Indices
    """Counts from 0, with no gaps."""


def require_both_outcomes(cases: Cases, folds: int) -> None:
    """Refuses cases with too few that are failing, or too few that are sound."""
    for word, rows in (("failing", cases.failing), ("sound", ~cases.failing)):
        if (count := int(rows.sum())) < _LEAST_CASES:
            raise UnidentifiableError(
                "outcome",
                f"only {count} of the {rows.size:,} cases are {word}, and a classifier needs at "
                f"least {_LEAST_CASES}. Add {word} cases, from a longer time or from like units.",
            )
        if (units := np.unique(cases.unit[rows]).size) == 1:
            raise UnidentifiableError(
                "unit",
                f"all {word} cases are of one unit, so none is left to test on. Add other units, "
                "or leave unit out to judge the classifier on the same units only.",
            )
        if units < folds:
            raise UnidentifiableError(
                "folds",
                f"is {folds}, but only {units} units have {word} cases, and each fold needs one. "
                f"Set folds to {units}, or add units.",
            )


def spreads(readings: Array) -> Array:
    """Each column's standard deviation, or 0 if it is as good as constant."""
    found: Array = (readings - readings[0]).std(axis=0)
    found[found <= np.maximum(_LEAST_RELATIVE_SPREAD * np.abs(readings[0]), _LEAST_SPREAD)] = 0
    return found


def without_idle_columns(cases: Cases) -> tuple[Cases, list[Notice]]:
    """Drops constants, and columns that repeat an earlier one, on any scale."""
    scales = spreads(cases.readings)
    varies = scales > 0
    if not varies.any():
        raise UnidentifiableError("features", "are all constant. Give readings that vary.")
    standardized = (cases.readings - cases.readings.mean(axis=0)) / np.where(varies, scales, np.inf)
    correlations = standardized.T @ standardized / len(standardized)
    kept: list[int] = []
    notices = []
    for column, name in enumerate(cases.names):
        twins = [cases.names[each] for each in kept if abs(correlations[column, each]) > _SAME]
        if varies[column] and not twins:
            kept.append(column)
        else:
            reason = f"a duplicate of {twins[0]!r}" if twins else "constant"
            notices.append(Notice(Concern.DROPPED_COLUMN, f"Left out as {reason}: {name!r}."))
    names = tuple(cases.names[column] for column in kept)
    return replace(cases, names=names, readings=cases.readings[:, kept]), notices


def separating_features(cases: Cases) -> list[str]:
    """Those that tell the outcomes apart without a single error."""
    failing, sound = cases.readings[cases.failing], cases.readings[~cases.failing]
    apart = (failing.min(axis=0) > sound.max(axis=0)) | (failing.max(axis=0) < sound.min(axis=0))
    return [cases.names[column] for column in np.flatnonzero(apart)]
