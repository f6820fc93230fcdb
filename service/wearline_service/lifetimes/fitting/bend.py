"""A quick test for a dog-leg: failures against those that the fit expects, in bands of age."""

import math

import numpy as np

from wearline_service.lifetimes.fitting.fitted_law import FittedLaw
from wearline_service.lifetimes.records import Records
from wearline_service.notices import Concern, Notice

_FAMILIES = ("weibull", "lognormal", "gamma", "log_logistic")
_MOST_ROWS = 3000
_FEWEST_FAILURES = 20
_CUTS = np.array([0.1, 0.25, 0.45, 0.65, 0.85])
# Chi-squared's 1% point for 6 bands less 2 parameters. Fitting to exact ages makes it about 2%.
_CRITICAL = 13.28
# With many failures, a bend must also be large enough to matter.
_LEAST_DEVIANCE_PER_FAILURE = 0.02


def bend_notices(best: FittedLaw, records: Records) -> list[Notice]:
    """Looks at exact ages only, and at an even sample of a large table."""
    if best.family not in _FAMILIES or records.failed_earlier is not None:
        return []
    stride = math.ceil(records.age.size / _MOST_ROWS)
    if stride > 1:
        if records.count is not None and records.units > records.age.size:
            stride = 1  # A sample of rows is no sample of their units.
        records = records.select(slice(None, None, stride))
    hazard = best.life.cumulative_hazard(records.age)
    failed = hazard.compress(records.failed)
    if failed.size < _FEWEST_FAILURES:
        return []
    failed.sort()
    # An edge lies between two ages, so that rounded ages fall on their own side of it.
    below = failed[(_CUTS * failed.size).astype(np.intp)]
    above = failed.take(failed.searchsorted(below, side="right"), mode="clip")
    edges = np.append((below + above) / 2, np.inf)[:, None]
    exposure = np.minimum(hazard, edges)
    if records.entry_age is not None:
        exposure -= np.minimum(best.life.cumulative_hazard(records.entry_age), edges)
    weights = records.weights
    expected = (exposure @ weights).tolist()
    seen = ((hazard <= edges) @ (weights * records.failed)).tolist()
    bands = [
        (count - earlier, due - due_earlier)
        for count, earlier, due, due_earlier in zip(
            seen, [0, *seen], expected, [0, *expected], strict=False
        )
        if count > earlier and due > due_earlier
    ]
    deviance = 2 * sum(count * math.log(count / due) - count + due for count, due in bands)
    if deviance <= max(_CRITICAL, _LEAST_DEVIANCE_PER_FAILURE * seen[-1]):
        return []
    message = (
        f"The failures bend away from the {best.family} law, as in a dog-leg. That suggests two "
        "populations or causes, a time free of failures, or units that never fail. Look at the "
        "probability plot, and try a mixture of 2, a threshold or limited failure."
    )
    return [Notice(Concern.MODEL_MISMATCH, message)]
