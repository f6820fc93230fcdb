from pathlib import Path

import pytest

from tests.cli.running import answer, run

SEALS = Path(__file__).parents[2] / "examples" / "data" / "seals.csv"
COSTS = "--preventive-cost 1 --corrective-cost 8"


def test_each_command_uses_a_units_own_text_and_numbers():
    fitted = run(f"fit {SEALS} --covariates maker --arrhenius celsius --out m.json {COSTS}")
    assert "held up" in fitted.stdout
    limit = answer(f"optimize m.json {COSTS} --out p.json")["policy"]["scaled_age_limit"]
    fleet = "id,celsius,maker,age\nhot,90,A,500\ncool,40,b,500\n"
    hot, cool = answer("update m.json - --policy p.json", fleet)["units"]
    for unit in (hot, cool):
        due = limit["reference_age"] * unit["condition"]["exposure"]["life_factor"]
        assert unit["decision"]["due_in"] == pytest.approx(due - 500)
    assert hot["decision"]["due_in"] < cool["decision"]["due_in"] / 5
    assert "2 units" in run(f"forecast m.json - --period 1000 {COSTS}", fleet).stdout
    assert answer(f"evaluate m.json p.json {COSTS} --backtest {SEALS}")["backtest"]["cycles"]
    dated = "celsius,maker,installed,removed\n90,A,2020-01-01,2020-05-01\n40,B,2020-01-01,\n"
    line = "update m.json - --as-of 2020-01-11 --time-unit hours"
    (unit,) = answer(line, dated)["units"]
    assert unit["condition"]["exposure"] == cool["condition"]["exposure"]


@pytest.mark.parametrize(
    ("flags", "first", "words"),
    [
        ("--inverse-power heat", 0, "row 2, column 'heat': is 0"),
        ("--arrhenius heat", 310, "could be kelvin or Celsius"),
        ("--covariates heat --use wind=3", 0, "--use: is no covariate"),
        ("--covariates wind", 0, "no one column 'wind'"),
        ("--covariates heat --family gamma", 0, "--family: takes no covariates"),
    ],
)
def test_a_bad_covariate_is_named(flags, first, words):
    lives = f"age,failed,heat\n5,1,{first}\n7,1,330\n4,1,350\n9,1,320\n"
    assert words in run(f"fit - {flags}", lives, exit_code=2).stderr
