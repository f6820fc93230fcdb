"""How a kind of model that watches a unit's condition takes part in ForecastFleet.

Its `forecast` module has `forecast(request, policy) -> RemainderSampler`. The policy is the
request's or else the one from the kind's `optimize`, and has passed its `evaluate` and `update`.
Those give the handler the rest: the cost rate, the inspection interval, the cycles of new units,
and each unit's remaining life and due time. Nothing past `horizon(request)` is used.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from wearline import v1
from wearline_service.fleet.remainders import Remainders
from wearline_service.rpc.units import Outlook

USER = "a fleet forecast"
_DEFAULT_PERIODS = 12


class WorkingUnit(NamedTuple):
    """A valid unit that has not failed, as the kind's `update` answered for it."""

    condition: v1.Condition
    outlook: Outlook


# Takes units, a generator and a number of replicates. It is called for a few units at a time, with
# at most about 50,000 draws in all, and calls `checkpoint()` if that can take over 50 ms.
RemainderSampler: TypeAlias = Callable[
    [Sequence[WorkingUnit], np.random.Generator, int], Remainders
]


def count_periods(request: v1.ForecastFleetRequest) -> int:
    return request.periods if request.HasField("periods") else _DEFAULT_PERIODS


def horizon(request: v1.ForecastFleetRequest) -> float:
    """The time from now to the end of the last period."""
    return request.period * count_periods(request)
