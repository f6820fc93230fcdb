import math

import pytest

from tests.support.api import warning_codes
from wearline import v1

MODEL = {"lifetime": {"weibull": {"shape": 2, "scale": 100}}, "evidence": {"oldest_age": 150}}
KEEP, REPLACE = v1.UnitAction.UNIT_ACTION_KEEP, v1.UnitAction.UNIT_ACTION_REPLACE


def update(api, *units, **options):
    return api.call("UpdatePosterior", model=MODEL, units=units, **options).units


@pytest.mark.parametrize("age", [0, 60, 20_000])
def test_remaining_life_is_conditional_on_age(api, age):
    (answer,) = update(api, {"age": age}, risk_horizon=0.1)
    life = answer.remaining_life
    assert life.median == pytest.approx(math.hypot(age, 100 * math.log(2) ** 0.5) - age)
    assert life.risk == pytest.approx(-math.expm1((age**2 - (age + 0.1) ** 2) / 1e4))
    assert life.hazard == pytest.approx(2 * age / 1e4)
    assert warning_codes(answer) == ({"EXTRAPOLATION"} if age > 150 else set())
    assert not answer.HasField("decision")


@pytest.mark.parametrize("horizon", [1e-9, 5])
def test_a_batch_gives_each_unit_the_life_that_it_has_alone(api, horizon):
    def figures(answer):
        life = answer.remaining_life
        return [life.median, life.risk, *(point.time for point in life.quantiles)]

    units = [{"age": age} for age in (0, 1e-6, 60, 900, 20_000)]
    options = {"risk_horizon": horizon, "quantiles": [1e-4, 0.5, 0.99]}
    for unit, answer in zip(units, update(api, *units, **options), strict=True):
        (alone,) = update(api, unit, **options)
        assert figures(answer) == pytest.approx(figures(alone), rel=1e-12, abs=0)


def test_decisions(api):
    units = [{"age": 30}, {"condition": {"age": 80}, "age": 10}, {"condition": {"failed": True}}]
    answers = update(api, *units, policy={"age_limit": {"age": 70}})
    found = [(answer.decision.action, answer.decision.due_in) for answer in answers]
    assert found == [(KEEP, 40), (REPLACE, 0), (REPLACE, 0)]


def test_running_to_failure_is_never_due(api):
    (answer,) = update(api, {"age": 30}, policy={"run_to_failure": {}})
    assert answer.decision == v1.Decision(action=KEEP)


def test_what_a_lifetime_model_cannot_use_is_refused(api):
    (answer,) = update(api, {"readings": {"age": [1], "level": [1]}})
    assert answer.error.field == "units[0].readings"
    request = {"model": MODEL, "units": [{}], "policy": {"block": {"interval": 5}}}
    assert api.refusal("UpdatePosterior", **request).startswith("policy.block: ")
