"""What each ending of an alert costs, in money and in downtime."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from wearline_service import checks
from wearline_service.errors import InvalidInputError

# The places in `endings`.
DISMISSED, FAILS_FIRST, OWN_VISIT, PLANNED_VISIT, FALSE_ALARM = range(5)
DOWN_DISMISSED, DOWN_LATE, DOWN_IN_TIME, DOWN_ALLOWED = range(5, 9)


class AlertCosts(NamedTuple):
    """The cost of each way that an alert can end, without its downtime."""

    corrective: float
    diagnosis: float
    proactive: float
    combined: float
    false_alarm: float


@dataclass(frozen=True)
class UptimeTerms:
    """The share of a period for which a unit must be in service."""

    least_uptime: float
    uptime_period: float
    downtime_so_far: float

    def __post_init__(self) -> None:
        checks.probability("least_uptime", self.least_uptime)
        if checks.non_negative("uptime_period", self.uptime_period) == 0:
            raise InvalidInputError(
                "uptime_period", "is missing. Give it with least_uptime or downtime_so_far."
            )
        if checks.non_negative("downtime_so_far", self.downtime_so_far) > self.uptime_period:
            raise InvalidInputError(
                "downtime_so_far", "is longer than uptime_period. Give both in one unit of time."
            )

    @property
    def downtime_allowed(self) -> float:
        """What is left for one alert, with room for the rounding of the share."""
        if self.least_uptime == 0:
            return math.inf
        return (1 - self.least_uptime + 1e-15) * self.uptime_period - self.downtime_so_far

    def after(self, downtime: float) -> float:
        """The uptime, with this much more downtime."""
        return max(1 - (self.downtime_so_far + downtime) / self.uptime_period, 0.0)


@dataclass(frozen=True)
class Contract:
    """The terms that decide downtime and its price."""

    response_time: float = 0.0
    diagnosis_time: float = 0.0
    repair_time: float = 0.0
    outside_hours: bool = False
    downtime_price: float = 0.0
    uptime: UptimeTerms | None = None

    def __post_init__(self) -> None:
        for name in ("response_time", "diagnosis_time", "repair_time", "downtime_price"):
            checks.non_negative(name, getattr(self, name))

    @property
    def downtime_after_failure(self) -> float:
        return self.response_time + self.repair_time

    @property
    def downtime_in_time(self) -> float:
        """That of a repair made before the failure."""
        return 0.0 if self.outside_hours else self.repair_time


def endings(costs: AlertCosts, contract: Contract) -> tuple[float, ...]:
    """The costs of a true alert that is dismissed, fails first, gets its own visit or gets the
    planned one, and of a false alarm. Then the downtimes of the first three, and the most allowed.
    """
    late, in_time = contract.downtime_after_failure, contract.downtime_in_time
    dismissed, price = late + contract.diagnosis_time, contract.downtime_price
    return (
        costs.corrective + costs.diagnosis + price * dismissed,
        costs.corrective + price * late,
        costs.proactive + price * in_time,
        costs.combined + price * in_time,
        costs.false_alarm,
        dismissed,
        late,
        in_time,
        contract.uptime.downtime_allowed if contract.uptime else math.inf,
    )
