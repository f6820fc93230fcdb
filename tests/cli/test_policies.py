import math
from pathlib import Path

import pytest

from tests.cli.running import answer, run

LAW = "weibull:shape=2,scale=100"
COSTS = "--preventive-cost 1 --corrective-cost 5"
DURATIONS = "--preventive-duration 1 --corrective-duration 9"
WEAR = "wiener:drift=1,volatility=2,failure_level=100"


def test_an_inline_policy_is_priced_simulated_and_replayed():
    line = f"evaluate uniform:high=100 age_limit:age=50 {COSTS} --simulate 20000 --backtest -"
    records = "t,failed\n20,1\n40,1\n70,1\n90,0\n"
    result = answer(f"{line} --age-column t", records)
    assert result["performance"]["cost_rate"] == pytest.approx(3 / 37.5)
    assert result["simulated"]["cost_rate"]["value"] == pytest.approx(3 / 37.5, rel=0.03)
    assert result["backtest"]["cost_rate"]["value"] == pytest.approx(12 / 160)
    shown = run(f"{line} --age-column t", records).stdout
    for words in ("20% better", "20,000 simulated cycles", "records of 4 units"):
        assert words in shown
    assert "row 3, column 'age'" in run(line, "age,failed\n1,1\n-1,1\n", exit_code=2).stderr


def test_a_saved_optimum_is_evaluated_and_decides_on_a_fleet():
    terms = f"{COSTS} --discount-rate 0.001 --inspection-interval 20"
    best = answer(f"optimize {LAW} {terms} --out best.json")
    age = best["policy"]["age_limit"]["age"]
    assert age % 20 == 0
    same = answer(f"evaluate {LAW} best.json {terms}")["performance"]
    assert same["discounted_cost"] == pytest.approx(best["performance"]["discounted_cost"])

    line = f"update {LAW} - --policy best.json --risk-horizon 10"
    fleet = "id,hours,status\na,10,running\nb,150,running\nc,5,failed\n"
    young, old, failed = answer(line, fleet)["units"]
    keep = {"action": "UNIT_ACTION_KEEP", "due_in": pytest.approx(age - 10), "model_id": ""}
    assert young["decision"] == keep
    assert young["remaining_life"]["risk"] == pytest.approx(1 - math.exp(0.01 - 0.04))
    assert old["decision"]["action"] == failed["decision"]["action"] == "UNIT_ACTION_REPLACE"
    assert "To replace now: 2 of 3." in run(line, fleet).stdout
    assert "row 3, column 'id'" in run(line, "id,age\na,1\na,2\n", exit_code=2).stderr
    assert "row 3, column 'age'" in run(line, "id,age\na,1\nb,-2\n", exit_code=5).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"optimize {LAW} {COSTS}", "is within 1% of the best"),
        (f"optimize {LAW} {COSTS} --policy-class block", "Replace all units every"),
        (f"optimize {LAW} {COSTS} --policy-class minimal_repair", "replace every 44.72."),
        (f"optimize {LAW} {COSTS} --discount-rate 0.01", "discounted cost"),
        (f"optimize {LAW} {COSTS} --objective one_cycle_cost", "one-cycle cost rate"),
        (
            f"optimize {LAW} --objective availability {DURATIONS}",
            "availability",
        ),
        (f"optimize log_logistic:shape=4,scale=100 {COSTS}", "Replace at age"),
        (f"evaluate {LAW} run_to_failure {COSTS}", "no better or worse"),
        (f"evaluate {LAW} age_limit:age=1 {COSTS}", "worse than running"),
        (f"evaluate exponential:rate=0.25 run_to_failure:minimal_repair=1 {COSTS}", "1.25"),
    ],
)
def test_each_kind_of_policy_and_objective_is_put_in_words(line, words):
    assert words in run(line).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"optimize {LAW} --corrective-cost 5", "--preventive-cost: "),
        (f"optimize {LAW} {COSTS} --discount-rate -1", "--discount-rate: "),
        (f"evaluate {LAW} age:age=5 {COSTS}", "not one of: run_to_failure, age_limit"),
        (f"evaluate {LAW} model.json {COSTS}", "model.json: holds no policy"),
        (f"evaluate {LAW} run_to_failure {COSTS} --simulate 5", "--simulate: "),
        (f"evaluate {LAW} run_to_failure {COSTS} --seed -1", "--seed: "),
        (f"evaluate {LAW} run_to_failure {COSTS} --age-column t", "Give --backtest"),
        (f"update {LAW} absent.csv --until-age 3", "--until-age: is for degradation data"),
        (f"update {WEAR} absent.csv --removed-column x", "--removed-column: is for lifetime"),
    ],
)
def test_a_bad_argument_is_named(line, message):
    Path("model.json").write_text('{"lifetime": {"exponential": {"rate": 1}}}')
    assert message in run(line, exit_code=2).stderr


def test_help_groups_flags_by_kind():
    assert "--until-age" in run("update --model wiener --help").stdout
    assert "--until-age" not in run("update --help --model=lifetime").stdout
    assert "--until-age" not in run("update --help").stdout
