"""The uniform fit, whose likelihood has corners where Newton's method needs curvature."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import scipy  # Loads `scipy.optimize`, which is slow, on first use.

from wearline_service.distributions.classic import Uniform
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.fitted_law import FittedLaw
from wearline_service.lifetimes.fitting.likelihood import observe
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.cancellation import checkpoint

_LOG_GAPS = (-25.0, 32.0)  # Of `high` beyond the last sign of life, in oldest ages.


def fit_uniform(records: Records, fixed: Mapping[str, float]) -> FittedLaw:
    """Searches for both ends without derivatives."""
    data = observe(records, 1.0)
    first_failure, last_alive = records.first_failure_age, records.last_alive_age

    def at(low: float, high: float) -> float:
        checkpoint()
        return data.log_likelihood(Uniform(low, high)) if low < high < 1e50 else -math.inf

    def best_high(low: float) -> float:
        if "high" in fixed:
            return fixed["high"]
        least, unit = max(low, last_alive), records.oldest_age
        gap = _peak(lambda gap: at(low, least + unit * math.exp(gap)), *_LOG_GAPS)
        return max((least, least + unit * math.exp(gap)), key=lambda high: at(low, high))

    # With exact ages, the likelihood only rises as `low` nears the first failure.
    low = fixed.get("low", first_failure)
    if "low" not in fixed and records.failed_earlier is not None:
        inner = first_failure * _peak(
            lambda share: at(share * first_failure, best_high(share * first_failure)), 0.0, 1.0
        )
        low = max((0.0, first_failure, inner), key=lambda low: at(low, best_high(low)))
    high = best_high(low)
    if (log_likelihood := at(low, high)) == -math.inf:
        raise UnidentifiableError(
            "age", "some rows are impossible under the uniform law. Widen its fixed range."
        )
    return FittedLaw("uniform", Uniform(low, high), log_likelihood, 2 - len(fixed))


def _peak(function: Callable[[float], float], low: float, high: float) -> float:
    def fall(x: float) -> float:
        return min(-function(x), 1e100)

    with np.errstate(all="ignore"):
        found = scipy.optimize.minimize_scalar(fall, bounds=(low, high), options={"xatol": 1e-8})
    return float(found.x)
