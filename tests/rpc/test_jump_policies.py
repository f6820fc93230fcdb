import numpy as np
import pytest

from tests.support.agreement import assert_simulation_agrees
from tests.support.api import warning_codes

MONITOR = {
    "interarrival": {"lognormal": {"mu": 4.198, "sigma": 1.401}},
    "jump_size": {"geometric": {"p": 0.6078}},
    "failure_age": {"weibull": {"shape": 1.692, "scale": 22970}},
    "alarm_age": {"weibull": {"shape": 2.8, "scale": 50000}},
    "failure_level": {"beta": {"alpha": 1.216, "beta": 0.7149, "upper": 350}},
}
MODELS = {
    "monitor": MONITOR,
    "few large jumps": {
        "interarrival": {"gamma": {"shape": 0.6, "rate": 0.1}},
        "first_interarrival": {"uniform": {"low": 10, "high": 30}},
        "jump_size": {"lognormal": {"mu": 0, "sigma": 0.7}},
        "failure_level": {"weibull": {"shape": 5, "scale": 9}},
        "failure_age": {"weibull": {"shape": 3, "scale": 120}},
    },
    "a fixed threshold": {
        "interarrival": {"exponential": {"rate": 2}},
        "jump_size": {"poisson": {"mean": 0.8}},
        "failure_level": {"constant": {"value": 30}},
    },
    "countless small jumps": {
        "interarrival": {"exponential": {"rate": 1}},
        "jump_size": {"geometric": {"p": 0.5}},
        "failure_level": {"normal": {"mean": 6000, "sd": 400}},
    },
}


def problem(model=MONITOR, corrective=10, **terms):
    costs = {"preventive": 1, "corrective": corrective}
    return {"model": {"jump_degradation": model}, "costs": costs} | terms


def optimize(api, given, **options):
    return api.call("OptimizePolicy", problem=given, **options)


@pytest.mark.parametrize(
    ("ratio", "rectangle", "boundary"),
    [
        (2, 1.8950, 1.8947),
        (5, 4.0031, 3.9978),
        (10, 6.6736, 6.6590),
        (50, 21.223, 21.148),
        (100, 35.293, 35.180),
    ],
)
def test_the_monitors_table(api, ratio, rectangle, boundary):
    answer = optimize(api, problem(corrective=ratio), compare_classes=True)
    mean_life = answer.run_to_failure.performance.cycle_length
    assert mean_life == pytest.approx(14662, rel=1e-4)
    costs = {
        c.policy.WhichOneof("rule"): c.performance.cost_rate * mean_life for c in answer.classes
    }
    assert (costs["rectangle"], costs["boundary"]) == pytest.approx((rectangle, boundary), rel=7e-4)
    assert len(costs) == 4
    assert min(costs, key=costs.get) == "boundary"


@pytest.mark.parametrize("name", MODELS)
def test_simulation_confirms_the_best_of_each_class(api, name):
    mean_life = optimize(api, problem(MODELS[name])).run_to_failure.performance.cycle_length
    given = problem(
        MODELS[name], discount_rate=0.5 / mean_life, precision={"window": 0.2 * mean_life}
    )
    given["costs"] |= {"corrective_duration": 0.1 * mean_life}
    best = optimize(api, given, compare_classes=True)
    assert all(other.saving > -1e-9 for other in best.classes)
    cycles = 3000 if name == "countless small jumps" else 30_000
    for found in [*best.classes[:2], best.classes[3], best.run_to_failure]:
        answer = api.call(
            "EvaluatePolicy", problem=given, policy=found.policy, simulation={"cycles": cycles}
        )
        assert answer.performance == found.performance
        if answer.simulated.failure_probability.standard_error > 0:
            assert_simulation_agrees(answer)
        if (sampled := answer.simulated.precision).standard_error > 0:
            assert answer.performance.precision == pytest.approx(
                sampled.value, abs=4 * sampled.standard_error
            )
    assert ("COARSE_GRID" in warning_codes(best)) == (name == "countless small jumps")


def test_a_poisson_count_to_a_threshold_has_a_closed_form(api):
    model = MODELS["a fixed threshold"] | {"jump_size": {"constant": {"value": 1}}}
    answer = optimize(api, problem(model))
    assert answer.run_to_failure.performance.cycle_length == pytest.approx(15, rel=1e-4)
    assert answer.performance.cost_rate == pytest.approx(1 / 14.5, rel=1e-4)


@pytest.mark.parametrize("ratio", [10, 1e5])
def test_with_no_failure_level_it_is_the_age_limit(api, ratio):
    model = {name: MONITOR[name] for name in ("interarrival", "jump_size", "failure_age")}
    plain = problem(corrective=ratio) | {"model": {"lifetime": MONITOR["failure_age"]}}
    found = optimize(api, problem(model, ratio)).performance.cost_rate
    assert found == pytest.approx(optimize(api, plain).performance.cost_rate, rel=2e-4)


def test_the_time_unit_changes_no_decision(api):
    seconds = MONITOR | {
        "interarrival": {"lognormal": {"mu": 4.198 + np.log(3600), "sigma": 1.401}}
    }
    for name in ("failure_age", "alarm_age"):
        law = MONITOR[name]["weibull"]
        seconds[name] = {"weibull": law | {"scale": law["scale"] * 3600}}
    plain, scaled = (optimize(api, problem(model)).performance for model in (MONITOR, seconds))
    assert scaled.cost_rate * 3600 == pytest.approx(plain.cost_rate)


@pytest.mark.parametrize("loss", ["HINGE", "EXPONENTIAL", "CONSTRAINT"])
def test_a_target_trades_cost_for_precision(api, loss):
    precision = {"window": 8, "target": 0.6, "loss": f"LOSS_{loss}"}
    precision |= {} if loss == "CONSTRAINT" else {"weight": 8}
    model = MODELS["few large jumps"]
    answer = optimize(
        api, problem(model, 5, precision=precision), compare_classes=True, frontier_points=40
    )
    cheapest = optimize(api, problem(model, 5, precision={"window": 8})).performance
    best = answer.performance
    assert best.precision > cheapest.precision
    assert best.cost_rate > cheapest.cost_rate
    assert loss != "CONSTRAINT" or best.precision >= 0.6
    rivals = [other.performance for other in [*answer.classes, *answer.frontier]]
    assert all(
        best.penalized_cost <= 1.002 * r.penalized_cost
        for r in rivals
        if r.HasField("penalized_cost")
    )


@pytest.mark.parametrize(
    "model", [{"jump_degradation": MONITOR}, {"lifetime": MONITOR["failure_age"]}]
)
def test_the_frontier_rises_from_the_cheapest_to_full_precision(api, model):
    answer = optimize(
        api, problem(precision={"window": 3000}) | {"model": model}, frontier_points=20
    )
    figures = np.array(
        [(p.performance.cost_rate, p.performance.precision) for p in answer.frontier]
    )
    assert 8 <= len(figures) <= 20
    assert (np.diff(figures, axis=0) >= 0).all()
    assert figures[0, 0] == pytest.approx(answer.performance.cost_rate, rel=1e-3)
    assert figures[-1, 1] == 1


def test_an_age_limit_under_a_constraint_just_meets_it(api):
    precision = {"window": 300, "target": 0.6, "loss": "LOSS_CONSTRAINT"}
    given = problem(precision=precision) | {
        "model": {"lifetime": {"weibull": {"shape": 4, "scale": 1000}}}
    }
    policy = optimize(api, given).policy
    age = policy.age_limit.age / 1000
    assert 1 - np.exp(age**4 - (age + 0.3) ** 4) == pytest.approx(0.6)
    sampled = api.call(
        "EvaluatePolicy", problem=given, policy=policy, simulation={}
    ).simulated.precision
    assert sampled.value == pytest.approx(0.6, abs=4 * sampled.standard_error)


@pytest.mark.parametrize(
    ("given", "options", "place"),
    [
        (
            problem({"interarrival": MONITOR["interarrival"]}),
            {},
            "problem.model.jump_degradation.jump_size",
        ),
        (
            problem(MONITOR | {"interarrival": {"constant": {"value": 1e-9}}}),
            {},
            "problem.model.jump_degradation.interarrival",
        ),
        (problem(precision={"window": 1, "target": 0.5}), {}, "problem.precision.weight"),
        (problem(inspection_interval=5), {}, "problem.inspection_interval"),
        (problem(), {"frontier_points": 5}, "frontier_points"),
    ],
)
def test_a_bad_problem_is_refused_by_field(api, given, options, place):
    assert api.refusal("OptimizePolicy", problem=given, **options).startswith(f"{place}: ")


@pytest.mark.parametrize("corrective", [10, 100])
def test_the_best_line_is_no_dearer_than_a_nearly_level_one(api, corrective):
    given = problem(MODELS["a fixed threshold"], corrective)
    best = optimize(api, given, policy_class="POLICY_CLASS_LINE").performance.cost_rate
    for intercept in np.arange(23.5, 28):
        policy = {"line": {"slope": 1000, "intercept": intercept}}
        other = api.call("EvaluatePolicy", problem=given, policy=policy).performance.cost_rate
        assert best <= other * (1 + 1e-6)
