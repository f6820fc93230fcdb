"""Wiener degradation in `advise`: one signal with a failure level."""

from wearline import v1
from wearline.kinds.base import Entrant, Inspections, UnsuitedError, level_state
from wearline.kinds.wiener.requests import fit_wiener_paths
from wearline.records import Records


def _request(records: Records, inspections: Inspections) -> v1.FitModelRequest:
    assert records.failure_level is not None
    (at_end,) = records.ends.readings.values()
    if (at_end[records.ends.failed] != records.failure_level).any():
        raise UnsuitedError("some units failed short of the failure level, which it cannot count")
    log = records.given[records.given.is_read]
    (level,) = log.readings.values()
    return fit_wiener_paths(
        unit=log.unit, age=log.age, level=level, failure_level=records.failure_level
    )


ENTRANT = Entrant(
    name="wiener",
    basis="a signal that drifts in a straight line",
    complexity=20,
    takes=lambda records: records.failure_level is not None,
    request=_request,
    state=level_state,
    inspects=True,
)
