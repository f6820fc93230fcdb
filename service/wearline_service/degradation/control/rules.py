"""Replacement once the risk of failing before the next inspection is too great."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.degradation.lives import failure_by, risks_within, times_by
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel
from wearline_service.policies.inspection import inspections_by
from wearline_service.policies.rules import Rule


@dataclass(frozen=True)
class RiskLimit(Rule):
    """Named as in its message."""

    risk: float
    inspection_risk: float | None = None

    def __post_init__(self) -> None:
        checks.open_probability("risk", self.risk)
        if self.inspection_risk is not None:
            checks.open_probability("inspection_risk", self.inspection_risk)

    def until_inspection(self, times: Array, interval: float) -> Array:
        """From each unit's last reading. `times` are its `times_left` then."""
        if self.inspection_risk is None:
            return np.full(len(times), interval)
        safe = times_by(times, np.full((len(times), 1), self.inspection_risk))[:, 0]
        return np.maximum(inspections_by(safe, interval), 1) * interval

    def until_due(self, times: Array, interval: float, age: Array) -> Array:
        """From each unit's last reading, at `age`, if no other follows.

        A unit that is kept stays so until half an interval after it should have been inspected.
        """
        risky = _first_risky_times(times, interval, self.risk)
        later = np.maximum(
            inspections_by(risky, interval) * interval, self.until_inspection(times, interval)
        )
        return np.where(
            (risks_within(times, interval) >= self.risk) & (age > 0), 0.0, later + interval / 2
        )


@kernel
def _first_risky_times(times: Array, interval: float, risk: float) -> Array:
    """The first point of each table at which a survivor's risk over an interval is `risk`."""
    found = np.empty(len(times))
    for row in range(len(times)):
        for time in times[row]:
            found[row], failed = time, failure_by(times[row], time)
            if failure_by(times[row], time + interval) - failed >= risk * (1 - failed):
                break
    return found
