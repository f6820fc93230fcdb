"""Each limit, just over. test_listener.py has the one on a message's size."""

import pytest

import wearline
from wearline import v1
from wearline_service import limits

WEAR = wearline.wiener(drift=1, drift_sd=0.5, volatility=2, failure_level=100)
COSTS = {"preventive_cost": 1, "corrective_cost": 5}


@pytest.mark.parametrize(
    ("limit", "field", "build"),
    [
        (limits.ROWS, "lifetimes.age", lambda n: v1.FitModelRequest(lifetimes={"age": [1.0] * n})),
        (limits.BATCH, "alerts", lambda n: v1.EvaluateAlertRequest(alerts=[{}] * n)),
        (limits.BATCH, "units", lambda n: v1.UpdatePosteriorRequest(units=[{}] * n)),
        (
            limits.QUANTILES,
            "quantiles",
            lambda n: v1.UpdatePosteriorRequest(units=[{}], quantiles=[0.5] * n),
        ),
        (limits.CURVE_POINTS, "curve_points", lambda n: v1.OptimizePolicyRequest(curve_points=n)),
    ],
)
def test_a_size_past_its_limit_is_refused(client, limit, field, build):
    with pytest.raises(wearline.InvalidArgumentError, match=f"{limit:,}|{limit}") as caught:
        client.call(build(limit + 1))
    assert caught.value.field == field


def test_too_many_readings_refuse_their_unit(client):
    ages = list(range(1, limits.READINGS_PER_UNIT + 2))
    [unit] = client.update_posterior(WEAR, unit=1, age=ages, level=[0] * len(ages))
    assert f"{limits.READINGS_PER_UNIT:,}" in str(unit.error)


@pytest.mark.parametrize("scale", [limits.LARGEST * 1.001, limits.SMALLEST * 0.999])
def test_a_number_past_its_range_is_refused(client, scale):
    with pytest.raises(wearline.InvalidArgumentError, match="scale"):
        client.optimize_policy(v1.Weibull(shape=2, scale=scale), **COSTS)
