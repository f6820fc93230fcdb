"""What each ending of an alert costs, in money and in downtime."""

from dataclasses import dataclass

from wearline_service import checks


@dataclass(frozen=True)
class AlertCosts:
    """The cost of each way that an alert can end, without its downtime."""

    corrective: float
    diagnosis: float
    proactive: float
    combined: float
    false_alarm: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.non_negative(name, value)


@dataclass(frozen=True)
class Contract:
    """The terms that decide downtime and its price."""

    response_time: float = 0.0
    diagnosis_time: float = 0.0
    repair_time: float = 0.0
    outside_hours: bool = False
    downtime_price: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.non_negative(name, value)

    @property
    def downtime_after_failure(self) -> float:
        return self.response_time + self.repair_time

    @property
    def downtime_in_time(self) -> float:
        """That of a repair made before the failure."""
        return 0.0 if self.outside_hours else self.repair_time


def endings(costs: AlertCosts, contract: Contract) -> tuple[float, ...]:
    """The costs of a true alert that is dismissed, fails first, gets its own visit or gets the
    planned one, and of a false alarm. Then the downtimes of the first three.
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
    )
