"""Requests at the edges, of kinds that the generated ones seldom hit."""

import numpy as np
import pytest

from tests.hardening.seeds import CHAIN, COSTS, HAZARDS, JUMP_PRIOR, JUMPS, USAGE, WIENER, weibull
from tests.hardening.soundness import answer, faults
from tests.support.laws import law_of
from wearline import v1
from wearline_service.errors import RefusalError


def problem(kind, model, **terms):
    return {"model": {kind: model}, "costs": COSTS} | terms


def optimize(kind, model, frontier_points=0, **terms):
    asked = problem(kind, model, **terms)
    return v1.OptimizePolicyRequest(problem=asked, frontier_points=frontier_points)


def update(kind, model, **unit):
    return v1.UpdatePosteriorRequest(model={kind: model}, units=[unit])


def forecast(kind, model, **policy):
    policy = {"run_to_failure": {}} | policy
    return v1.ForecastFleetRequest(
        problem=problem(kind, model), policy=policy, units=[{"age": 1}], period=1
    )


LEARNING = JUMPS | {"prior": JUMP_PRIOR}
AGELESS = {name: law for name, law in JUMPS.items() if name != "failure_age"}
FLEETING = JUMPS | {"failure_age": weibull(2, 1e-40)}

# Each with the field at fault, or None if it has an answer.
CASES = {
    "a probability that quadrature puts above 1": (
        optimize("proportional_hazards", HAZARDS | {"process": CHAIN}),
        None,
    ),
    "a hazard so flat that a low limit replaces at once": (
        optimize("proportional_hazards", HAZARDS | {"shape": 1.002, "process": CHAIN}),
        None,
    ),
    "a block interval for a count that is nearly always zero": (
        v1.OptimizePolicyRequest(
            problem=problem("lifetime", {"poisson": {"mean": 0.05}}),
            policy_class="POLICY_CLASS_BLOCK",
        ),
        None,
    ),
    "a life of no length": (optimize("lifetime", {"constant": {"value": 0}}), "problem"),
    "a life that never ends": (
        optimize("lifetime", {"first_passage": {"gap": 1e3, "drift": -9, "volatility": 0.1}}),
        None,
    ),
    "the one-cycle cost of a life that never ends": (
        optimize(
            "lifetime",
            {"first_passage": {"gap": 1e3, "drift": -9, "volatility": 0.1}},
            objective="OBJECTIVE_ONE_CYCLE_COST",
        ),
        None,
    ),
    "a simulation of endless repairs that die out": (
        v1.EvaluatePolicyRequest(
            problem=problem(
                "lifetime", {"first_passage": {"gap": 2, "drift": -1, "volatility": 1}}
            ),
            policy={"run_to_failure": {"minimal_repair": True}},
            simulation={"cycles": 100},
        ),
        "simulation",
    ),
    "a count too great for doubles": (
        optimize("lifetime", {"residual": {"life": {"poisson": {"mean": 2}}, "age": 3e18}}),
        "problem.model.lifetime.residual.age",
    ),
    "a drift under which the mean life overflows": (
        optimize("wiener_degradation", WIENER | {"drift": 5e-324}, inspection_interval=1),
        None,
    ),
    "a frontier that starts below the least age": (
        optimize("lifetime", weibull(2.5, 1e-50), 3, precision={"window": 3}),
        None,
    ),
    "a window that dwarfs the life": (
        optimize("jump_degradation", FLEETING, 3, precision={"window": 2}),
        None,
    ),
    "a boundary whose first age is below the least": (
        optimize(
            "jump_degradation",
            JUMPS | {"failure_age": weibull(2, 1e-50)},
            costs={"preventive": 1, "corrective": 5e-9},
        ),
        "problem.model.jump_degradation",
    ),
    "readings whose drift is out of range": (
        v1.FitModelRequest(
            wiener_paths={
                "unit": [0] * 4,
                "age": [0, 1e-41, 2e-41, 3e-41],
                "level": [0, 1e44, 3e44, 4e44],
                "failure_level": 1e45,
            }
        ),
        "wiener_paths.level",
    ),
    "a capacity that spans more than doubles do": (
        v1.EvaluatePolicyRequest(
            problem=problem("usage_wear", USAGE | {"capacity": weibull(0.02, 100)}),
            policy={"run_to_failure": {}},
        ),
        None,
    ),
    "a held-out case whose score is out of range": (
        v1.FitModelRequest(
            labelled_features={
                "outcome": [1, 2] * 20,
                "features": [{"name": "heat", "values": [1e50, *[0.001, 0.002] * 19, 0.001]}],
            }
        ),
        "labelled_features.features",
    ),
    "a life of countless steps, and a forecast of few": (
        forecast("proportional_hazards", HAZARDS | {"scale": 6e10, "process": CHAIN}),
        None,
    ),
    "a remaining life past the greatest age": (
        update("proportional_hazards", HAZARDS | {"shape": 0.02, "process": CHAIN}, age=2),
        None,
    ),
    "a remaining life below the least age": (
        update("jump_degradation", JUMPS | {"failure_age": weibull(2, 1e-50)}),
        None,
    ),
    "a gap whose square underflows": (
        optimize("wiener_degradation", WIENER | {"failure_level": 1e-308}, inspection_interval=1),
        "problem.model.wiener_degradation.failure_level",
    ),
    "a prior with no law at its centre": (
        update("jump_degradation", JUMPS | {"prior": {"sizes": {"alpha": 1, "beta": 1e18}}}),
        "model.jump_degradation.prior.sizes",
    ),
    "readings that carry a belief out of range": (
        update("jump_degradation", LEARNING, readings={"age": [1, 2, 3], "level": [1e18] * 3}),
        "units[0].readings",
    ),
    "a wait of countless ordinary ones": (
        update("jump_degradation", AGELESS, age=2e18),
        "units[0].age",
    ),
    "a prior that does not suit a forecast's model": (
        forecast("jump_degradation", LEARNING | {"interarrival": weibull(1, 3)}),
        "problem.model.jump_degradation.prior.waits",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_an_extreme_request(name):
    request, field = CASES[name]
    outcome = answer(request)
    assert not faults(request, outcome)
    if isinstance(outcome, RefusalError):
        assert outcome.field == field, outcome
    else:
        errors = [unit.error.field for unit in getattr(outcome, "units", []) if unit.error.field]
        assert errors == ([field] if field else [])


@pytest.mark.parametrize("drift", [0, -0.05])
def test_a_signal_that_may_never_fail_is_forecast_as_its_law_of_life_is(drift):
    signal = {"drift": drift, "volatility": 1}
    requests = [
        forecast("wiener_degradation", signal | {"failure_level": 3}),
        forecast("lifetime", {"first_passage": signal | {"gap": 3}}),
    ]
    for request in requests:
        request.units[0].age, request.period, request.periods = 0, 20, 3
    simulated, exact = map(answer, requests)
    assert not faults(requests[0], simulated)
    found, expected = (list(each.forecast.failures.expected) for each in (simulated, exact))
    assert found == pytest.approx(expected, abs=0.02)  # Over three standard errors.


@pytest.mark.parametrize("policy", [{"level_limit": {"level": 2}}, {"age_limit": {"age": 9}}, None])
def test_a_signal_that_may_never_fail_is_forecast_under_any_policy(policy):
    asked = problem("wiener_degradation", WIENER | {"drift": -0.01}, inspection_interval=1)
    request = v1.ForecastFleetRequest(problem=asked, policy=policy, units=[{"age": 1}], period=9)
    response = answer(request)
    assert not faults(request, response)
    assert response.forecast.spend.total.value > 0


def test_the_hazard_far_past_a_first_passage_is_its_limit():
    life = {"first_passage": {"gap": 1e-9, "drift": 1, "volatility": 1}}
    left = law_of({"residual": {"life": life, "age": 1e7}})
    with np.errstate(all="ignore"):
        hazard = left.hazard(np.geomspace(1, 1e12, 200))
    assert hazard == pytest.approx(0.5, rel=1e-5)  # Half the square of drift over volatility.
