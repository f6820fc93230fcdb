"""One answer from every RPC: a policy is priced, simulated, replayed and applied alike."""

from functools import cache

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict

from tests.contract.worlds import WORLDS
from tests.support.api import outcomes, plain, warning_codes
from wearline import unit_columns, v1
from wearline_service.rpc import kinds
from wearline_service.rpc.protocol import UnitKind

COSTS = {"preventive": 1, "corrective": 6}
FIGURES = ("cost_rate", "failure_probability", "cycle_length")
REPLACE = v1.UnitAction.UNIT_ACTION_REPLACE
CASES = [
    pytest.param(name, rule, id=f"{name}-{next(iter(rule))}-{number}")
    for name, world in WORLDS.items()
    if not world.repeats
    for number, rule in enumerate([*world.rules, {"run_to_failure": {}}])
]


@cache
def lives_of(name):
    random = np.random.default_rng(1)
    return [WORLDS[name].draw(random) for _ in range(2500)]


def policy_of(name, rule):
    interval = WORLDS[name].interval
    return ({"inspection_interval": interval} if interval else {}) | rule


def evaluated(api, name, rule, lives, **more):
    world = WORLDS[name]
    problem = {
        "model": world.model,
        "costs": COSTS | ({"inspection": 0.02} if world.interval else {}),
    }
    policy = policy_of(name, rule)
    return api.call(
        "EvaluatePolicy", problem=problem, policy=policy, backtest=world.data(lives), **more
    )


def assert_agrees(sampled, exact, priced_on=np.inf):
    """A price that rests on a sample of paths has that sample's error too."""
    for figure in FIGURES:
        estimate = getattr(sampled, figure)
        reach = 3.5 * estimate.standard_error * np.sqrt(1 + sampled.cycles / priced_on)
        assert estimate.value == pytest.approx(getattr(exact, figure), abs=reach), figure


def test_every_kind_and_rule_is_tried():
    models = {next(iter(world.model)) for world in WORLDS.values()}
    assert models == {entry.name for entry in kinds.KINDS if isinstance(entry.kind, UnitKind)}
    rules = {field.name for field in v1.Policy.DESCRIPTOR.oneofs_by_name["rule"].fields}
    # A failure does not end these cycles, or there are none.
    rules -= {"block", "minimal_repair", "score_cutoff", "run_to_failure"}
    assert rules == {next(iter(rule)) for world in WORLDS.values() for rule in world.rules}


@pytest.mark.parametrize(("name", "rule"), CASES)
def test_the_price_holds_in_a_simulation_and_on_complete_histories(api, name, rule):
    answer = evaluated(api, name, rule, lives_of(name), simulation={"cycles": 20_000})
    assert_agrees(answer.simulated, answer.performance)
    assert_agrees(answer.backtest, answer.performance, WORLDS[name].priced_on)


@pytest.mark.parametrize(("name", "rule"), CASES)
def test_the_price_holds_on_censored_histories(api, name, rule):
    step, random = WORLDS[name].step, np.random.default_rng(2)
    stops = step * (1 + random.exponential(45 / step, 2500).round()) + 1e-6
    lives = [life.until(stop) for life, stop in zip(lives_of(name), stops, strict=True)]
    answer = evaluated(api, name, rule, lives)
    assert answer.backtest.unfinished > 300
    assert_agrees(answer.backtest, answer.performance, WORLDS[name].priced_on)


@pytest.mark.parametrize("earliest", [0, 12])
@pytest.mark.parametrize(("name", "rule"), [c for c in CASES if WORLDS[c.values[0]].enters_late])
def test_the_price_holds_on_histories_that_enter_late(api, name, rule, earliest):
    step, random = WORLDS[name].step, np.random.default_rng(3)
    entries = (earliest + step * random.integers(-4 / step, 20 / step, 2500).clip(0)).astype(float)
    pairs = zip(lives_of(name), entries, strict=True)
    answer = evaluated(api, name, rule, [life.since(age) for life, age in pairs if age < life.end])
    assert ("FILLED_GAP" in warning_codes(answer)) == (earliest > 0)
    assert_agrees(answer.backtest, answer.performance, WORLDS[name].priced_on)


@pytest.mark.parametrize("rule", WORLDS["repairs"].rules, ids=lambda rule: next(iter(rule)))
def test_the_price_holds_where_failures_repeat(api, rule):
    problem = {"model": WORLDS["repairs"].model, "costs": COSTS | {"overhaul": 0.5}}
    whole = lives_of("repairs")
    for lives in (whole, [life.until(5 + row % 55) for row, life in enumerate(whole)]):
        tried = {"backtest": WORLDS["repairs"].data(lives), "simulation": {"cycles": 20_000}}
        answer = api.call("EvaluatePolicy", problem=problem, policy=rule, **tried)
        for cost in (answer.simulated.cost_rate, answer.backtest.cost_rate):
            exact = answer.performance.cost_rate
            assert cost.value == pytest.approx(exact, abs=3.5 * cost.standard_error)
            assert cost.standard_error < 0.03 * exact


def stepped(api, name, policy, lives):
    """The age at which each cycle ends, and whether by failure, as UpdatePosterior decides."""
    world, interval = WORLDS[name], policy.get("inspection_interval")
    visits = [
        np.flatnonzero(life.ages % (interval or np.inf) == (0 if interval else life.ages))
        for life in lives
    ]
    conditions, ends = [{} for _ in lives], [(life.end, True) for life in lives]

    def update(units):
        return api.call("UpdatePosterior", model=world.model, policy=policy, units=units).units

    active, turn = list(range(len(lives))), 0
    while active:
        units = [{"condition": conditions[row]} for row in active]
        for row, unit in zip(active, units, strict=True):
            if (at := visits[row][turn : turn + 1]).size:
                unit["readings"] = world.readings(lives[row].ages[at], lives[row].values[at])
        going_on, turn = [], turn + 1
        for row, answer in zip(active, update(units), strict=True):
            asked = answer.condition.age + answer.decision.inspect_in - 1e-6
            skipped = np.count_nonzero(lives[row].ages[visits[row][turn:]] < asked)
            visits[row] = np.delete(visits[row], slice(turn, turn + skipped))
            conditions[row], coming = answer.condition, lives[row].ages[visits[row][turn:]]
            due = answer.condition.age + answer.decision.due_in
            if answer.decision.HasField("due_in") and due < min([*coming, lives[row].end]) - 1e-6:
                (then,) = update([{"condition": answer.condition, "age": due + 1e-9}])
                assert then.decision.action == REPLACE
                ends[row] = due, False
            elif coming.size:
                going_on.append(row)
        active = going_on
    return np.array(ends).T


@pytest.mark.parametrize(("name", "rule"), [c for c in CASES if "run_to_failure" not in c.id])
def test_stepping_updates_ends_each_history_where_the_backtest_does(api, name, rule):
    lives = lives_of(name)[:16]
    ages, failed = stepped(api, name, policy_of(name, rule), lives)
    backtest = evaluated(api, name, rule, lives).backtest
    assert backtest.failures == failed.sum() < len(lives)
    assert backtest.cycle_length.value == pytest.approx(ages.mean())


@pytest.mark.parametrize("name", [name for name, world in WORLDS.items() if world.readings])
def test_readings_at_once_or_in_pieces_give_the_same_condition(api, name):
    world = WORLDS[name]
    life = next(life for life in lives_of(name) if life.ages.size > 6)

    def update(rows, condition=None):
        unit = {
            "readings": world.readings(life.ages[rows], life.values[rows]),
            "condition": condition,
        }
        return api.call("UpdatePosterior", model=world.model, units=[unit]).units[0].condition

    whole = update([5, 0, 3, 1, 1, 4, 2])
    for cut in range(1, 7):
        assert update(slice(6), update(slice(cut))) == whole


@pytest.mark.parametrize("name", WORLDS)
def test_columns_are_answered_as_rows_are(api, name):
    world, lives = WORLDS[name], [life.until(7) for life in lives_of(name)[:20]]
    ids, ages = [f"unit {row}" for row in range(20)], [life.end for life in lives]
    for faulty in (False, True):
        ages[3] = -1 if faulty else 7
        units = [{"id": label, "age": age} for label, age in zip(ids, ages, strict=True)]
        columns = {"id": ids, "age": ages}
        if world.readings:
            for unit, life in zip(units, lives, strict=True):
                unit["readings"] = world.readings(life.ages, life.values)
            every = (
                np.concatenate([getattr(life, part) for life in lives])
                for part in ("ages", "values")
            )
            counts = [life.ages.size for life in lives]
            columns |= {"readings": world.readings(*every), "reading_counts": counts}
        request = {"model": world.model, "policy": policy_of(name, world.rules[0])}
        rows = api.call("UpdatePosterior", units=units, **request)
        answer = api.call("UpdatePosterior", columns=columns, **request)
        unit_columns.add_update_rows(answer.columns, answer)
        assert answer.units == rows.units
        assert [unit.error.field for unit in rows.units if unit.HasField("error")] == [
            "units[3].age"
        ] * faulty

    costs = COSTS | ({"overhaul": 0.5} if world.repeats else {})
    request = {"problem": {"model": world.model, "costs": costs}, "period": 5, "periods": 2}
    request["policy"] = policy_of(name, world.rules[0])
    conditions = unit_columns.condition_rows(answer.columns.conditions)
    units = [{"id": label, "condition": each} for label, each in zip(ids, conditions, strict=True)]
    rows = api.call("ForecastFleet", units=units, **request)
    answer = api.call(
        "ForecastFleet", columns={"id": ids, "conditions": answer.columns.conditions}, **request
    )
    unit_columns.add_forecast_rows(answer.columns, answer)
    answer.ClearField("columns")
    assert answer == rows


@pytest.mark.parametrize(
    ("columns", "field"),
    [
        ({"id": []}, "columns.id"),
        ({"age": [1]}, "columns.age"),
        ({"readings": {"age": [1], "level": [1]}}, "columns.reading_counts"),
        (
            {"readings": {"age": [1], "level": [1]}, "reading_counts": [1, 1]},
            "columns.readings.age",
        ),
        ({"reading_counts": [1, 0]}, "columns.readings.age"),
        ({"conditions": {"level": [1, 2]}}, "columns.conditions.age"),
        ({"conditions": {"age": [1, 2], "rows": [{}, {}]}}, "columns.conditions.age"),
        ({"conditions": {"age": [1, 2], "belief": {"sd": [1, 1]}}}, "columns.conditions.belief"),
    ],
)
def test_columns_that_do_not_line_up_are_refused(api, columns, field):
    request = {"model": WORLDS["wiener"].model, "columns": {"id": ["a", "b"]} | columns}
    assert api.refusal("UpdatePosterior", **request).startswith(f"{field}:")


def test_a_bad_cell_in_the_columns_of_conditions_is_one_units_error(api):
    belief = {"mean": [1, 1, 1], "sd": [0.1, np.nan, 0.1]}
    columns = {
        "id": list("abc"),
        "conditions": {"age": [1, 2, -3], "level": [1, 2, 3], "belief": belief},
    }
    answer = api.call("UpdatePosterior", model=WORLDS["wiener"].model, columns=columns).columns
    faults = [detail.error.field for detail in answer.details]
    assert faults == ["units[1].condition.belief.drift.sd", "units[2].condition.age"]
    assert answer.median[0] > 0 > answer.median[1]


@pytest.mark.parametrize("age_limit", [15, 21.6, 40, 300])
def test_backtest_bounds_cover_even_when_no_unit_failed(age_limit):
    from wearline import Client

    problem = {"model": {"lifetime": {"weibull": {"shape": 3, "scale": 100}}}}
    problem["costs"] = {"preventive": 1, "corrective": 50}
    random, covered, client = np.random.default_rng(4), [], Client.in_process()
    for _ in range(60):
        table = {"age": 100 * random.weibull(3, 50), "outcome": outcomes(np.ones(50))}
        request = {"policy": {"age_limit": {"age": age_limit}}, "backtest": {"lifetimes": table}}
        answer = client.call(v1.EvaluatePolicyRequest(problem=problem, **plain(request)))
        cost = answer.backtest.cost_rate
        covered.append(cost.lower <= answer.performance.cost_rate <= cost.upper)
        if not answer.backtest.failures:
            assert answer.backtest.failure_probability.upper == pytest.approx(0.058, abs=0.015)
    assert np.mean(covered) >= 0.9


def test_a_wiener_optimum_is_an_age_limit_when_inspections_are_too_rare(api):
    problem = {"model": WORLDS["wiener"].model, "costs": COSTS, "inspection_interval": 10}
    best = api.call("OptimizePolicy", problem=problem)
    by_level = api.call("OptimizePolicy", problem=problem, policy_class="POLICY_CLASS_LEVEL_LIMIT")
    life = {"first_passage": {"gap": 20, "drift": 1, "volatility": 1}}
    by_age = api.call("OptimizePolicy", problem={"model": {"lifetime": life}, "costs": COSTS})
    assert MessageToDict(best.policy) == {
        "ageLimit": pytest.approx({"age": by_age.policy.age_limit.age})
    }
    assert by_level.policy.HasField("level_limit")
    assert by_level.age_limit.performance == best.performance
    assert by_level.age_limit.saving < 0
    assert "CHEAPER_CLASS" in warning_codes(best) & warning_codes(by_level)
    assert (
        api.call("EvaluatePolicy", problem=problem, policy=best.policy).performance
        == best.performance
    )
