"""What every optimiser returns."""

from dataclasses import dataclass

from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array
from wearline_service.policies.cycle import Performance
from wearline_service.policies.rules import Rule

# A smaller saving than this is within the error of the integrals.
LEAST_SAVING = 1e-9


@dataclass(frozen=True)
class CostCurve:
    limit: Array
    cost: Array


@dataclass(frozen=True)
class Optimum:
    rule: Rule
    performance: Performance
    run_to_failure: Performance
    curve: CostCurve | None = None
    notices: tuple[Notice, ...] = ()
