from pathlib import Path

import pytest

from tests.cli.running import answer, run
from tests.support.inspections import generated_log

COSTS = "--preventive-cost 1 --corrective-cost 5"
FIT = "fit - --model hazards"


@pytest.fixture
def log():
    frame = generated_log(150).assign(site="north", voltage=230)
    frame.sample(frac=1, random_state=0).to_csv("log.csv", index=False)
    return frame


def test_both_forms_of_a_file_give_one_model(log):
    following = log.groupby("unit")[["age", "failed"]].shift(-1)
    rows = log.assign(stop=following.age, failed=following.failed).dropna()
    rows.rename(columns={"age": "start"}).to_csv("rows.csv", index=False)
    from_log, from_rows = (answer(f"fit {name}.csv --model hazards") for name in ("log", "rows"))
    assert from_log["log_likelihood"] == pytest.approx(from_rows["log_likelihood"])
    shown = run("fit log.csv --model hazards --diagnostics --bands wear=0.5,1.5")
    for words in ("150 histories", "effect of wear", "voltage (constant)", "3 states of wear"):
        assert words in shown.stdout
    assert "proportionality" in shown.stdout
    assert "Not used: 'site'" in shown.stderr
    assert "Covariates: wear." in run("fit log.csv --model hazards --ignore voltage").stderr


def test_some_units_are_fitted_and_the_others_replayed(log):
    run("fit log.csv --model hazards --units 1-99,100 --out model.json")
    shown = run(f"optimize model.json {COSTS} --out best.json").stdout
    for words in ("replace if wear is above", "Inspect every 10.", "each age", "best age limit"):
        assert words in shown
    windows = f"optimize model.json {COSTS} --policy-class replacement_windows"
    assert "at an inspection by age and state" in run(f"{windows} --only-at-inspections").stdout

    line = f"evaluate model.json best.json {COSTS} --backtest log.csv --units 101-150"
    assert answer(line)["backtest"]["cycles"] == 50
    limit = answer(f"optimize model.json {COSTS}")["age_limit"]["policy"]["age_limit"]["age"]
    lives = log.query("failed == 1 and unit > 100").age
    by_hand = (1 + 4 * (lives <= limit)).sum() / lives.clip(upper=limit).sum()
    by_age = answer(f"{line} --baseline age_limit")["backtest"]
    assert by_age["cost_rate"]["value"] == pytest.approx(by_hand)

    fleet = "unit,age,wear,status\na,50,0,\nb,60,3,\na,55,,running\nc,9,,failed\nb,90,0,\n"
    update = "update model.json - --policy best.json --until-age 60"
    units = {unit["id"]: unit for unit in answer(update, fleet)["units"]}
    assert units["a"]["condition"]["age"] == 55
    assert units["b"]["decision"]["action"] == "UNIT_ACTION_REPLACE"
    assert units["c"]["condition"]["failed"]
    assert "row 3, column 'age'" in run(update, "id,age,wear\na,1,0\nb,-1,0\n", 5).stderr


def test_a_log_read_as_lifetimes_gets_a_warning(log):
    assert "ids repeat in 'unit'" in run("fit log.csv --family exponential").stderr


def test_units_are_chosen_for_lifetimes_too():
    Path("lives.csv").write_text("tag,age,failed\n1,10,1\n2,30,1\np-1,20,1\n9,900,1\n")
    fit = answer("fit lives.csv --family exponential --unit-column tag --units 1-2,p-1")
    assert fit["model"]["lifetime"]["exponential"]["rate"] == pytest.approx(3 / 60)


@pytest.mark.parametrize(
    ("flags", "table", "message"),
    [
        (
            "--empty-readings refuse",
            "id,age,event,x\na,9,1,\na,5,0,\na,0,0,1\n",
            "row 3, column 'x': is empty",
        ),
        ("", "id,age,event,x\na,0,0,1\na,5,0,l.5\na,9,1,2\n", "row 3, column 'x': holds"),
        ("", "id,age,event,x\na,0,,1\na,5,,2\n", "row 3, column 'event': is empty"),
        ("", "id,age,event,x\na,9,0,1\na,5,1,2\n", "row 3, column 'event': ends the life"),
        ("", "id,start,stop,event\na,0,5,0\na,4,9,1\n", "row 3, column 'start'"),
        ("--empty-readings refuse", "id,start,stop,event\na,0,5,1\n", "is for inspection logs"),
        ("--covariates y", "id,age,event,x\na,0,0,1\n", "no column 'y'"),
        ("--units 2-5", "id,age,event,x\n1,0,0,1\n", "'2-5' matches no unit"),
        ("--ridge -1", "id,age,event,x\na,0,0,1\na,5,1,2\n", "--ridge: "),
    ],
)
def test_bad_input_is_placed_in_the_file(flags, table, message):
    assert message in run(f"{FIT} {flags}", table, exit_code=2).stderr
