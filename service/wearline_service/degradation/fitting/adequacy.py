"""Refuses data that cannot give a model, and warns of data that barely can."""

import numpy as np

from wearline_service.degradation.fitting.options import FitOptions
from wearline_service.degradation.fitting.sample import Sample
from wearline_service.degradation.records import Records
from wearline_service.errors import UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.cancellation import checkpoint

LEAST_UNITS = LEAST_FAILURES = 5
_FEW_FAILURES = 15
# In standard errors of the mean rise.
_LEAST_TREND = 3.0
UNTRIED = Notice(
    Concern.SPARSE_DATA,
    "The readings are too few to try the forms on held-out units, so intervals are a guess.",
)


def check_enough(records: Records, options: FitOptions) -> None:
    """Refuses too few units, or too few failures to learn a level from."""
    rows = records.readings
    has_reading = ~np.isnan(rows.values[:, : len(options.sensors)]).all(axis=1)
    checkpoint()
    units = np.unique(rows.unit[has_reading & (rows.age > 0)]).size
    if units < LEAST_UNITS:
        raise UnidentifiableError(
            "unit",
            f"only {units} have readings in service, and {LEAST_UNITS} are needed to test the "
            "forms on units that they never saw. Add units, or fit a Wiener model, which takes "
            "any number.",
        )
    if options.failure_level is None and (failures := records.failed.sum()) < LEAST_FAILURES:
        raise UnidentifiableError(
            "outcome",
            f"{failures} of the units failed, and {LEAST_FAILURES} are needed to learn what "
            "failure looks like. Record more failures, or give one signal and its failure_level.",
        )


def check_trend(sample: Sample) -> None:
    """Refuses an index that does not clearly rise over the units' records."""
    paths, has_level = sample.paths, sample.index.has_level
    checkpoint()
    first = np.diff(paths.unit, prepend=-1) > 0
    units = paths.unit[first]
    is_alone = np.bincount(paths.unit, minlength=paths.end.size)[units] == 1
    rises = paths.last_levels[units] - np.where(is_alone, 0.0, paths.level[first])
    rises = rises if has_level else rises[paths.failed[units]]
    # By their signs too, since a few fast units make the standard error large.
    if rises.size > 1 and (
        rises.mean() > _LEAST_TREND * rises.std() / np.sqrt(rises.size) or (rises > 0).all()
    ):
        return
    if has_level:
        raise UnidentifiableError(
            "level",
            "does not move towards the failure level. Check that level, or give a signal that "
            "shows wear.",
        )
    raise UnidentifiableError(
        "sensors",
        "no mix of them trends from new to failure on held-out units. Give sensors that show "
        "wear, or fit the lifetimes alone.",
    )


def notices_of(sample: Sample) -> list[Notice]:
    """What a reader of the fit should know about its data."""
    paths, index = sample.paths, sample.index
    failures, notices = int(paths.failed.sum()), []
    if failures < LEAST_FAILURES:
        message = (
            f"{failures or 'None'} of the {paths.end.size:,} units failed, and the typical one got "
            f"{np.median(paths.last_levels):.0%} of the way, so the shape of the rest is "
            "extrapolated. Run some units on to failure."
        )
        notices.append(Notice(Concern.EXTRAPOLATION, message))
    elif failures < _FEW_FAILURES:
        message = f"Only {failures} units failed, so the intervals and a policy's cost are rough."
        notices.append(Notice(Concern.FEW_FAILURES, message))
    if paths.outliers:
        message = (
            f"Left out {paths.outliers:,} of the readings, which lie far from both of their "
            "neighbours."
        )
        notices.append(Notice(Concern.SKIPPED_READINGS, message))
    if unused := [index.names[at] for at in np.flatnonzero(index.weights == 0)]:
        message = f"These never change, so the index leaves them out: {unused!r:.400}."
        notices.append(Notice(Concern.DROPPED_COLUMN, message))
    return notices
