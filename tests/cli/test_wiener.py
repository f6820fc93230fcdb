import pandas as pd
import pytest

from tests.cli.running import answer, run
from tests.support.wiener_fleet import varied_paths

FIT = "fit paths.csv --model wiener --failure-level 9"
TERMS = "--preventive-cost 1 --corrective-cost 5 --inspection-interval 1"


@pytest.fixture(autouse=True)
def frame(_own_directory):
    frame = pd.DataFrame(varied_paths(30))
    frame["site"] = ["north" if unit < 110 else "south" for unit in frame.unit]
    frame.to_csv("paths.csv", index=False)
    return frame


def test_a_file_leads_to_decisions():
    assert "360 increments of 30 units" in run(f"{FIT} --out model.json").stdout
    best = run(f"optimize model.json {TERMS} --out policy.json").stdout
    assert "than acting on the current estimate" in best
    assert "at volatility" in best
    replay = answer(f"evaluate model.json policy.json {TERMS} --backtest paths.csv")
    assert replay["backtest"]["cycles"] == 30
    now = run("update model.json paths.csv --until-age 7 --policy policy.json --confidence 0.9")
    for words in ("drift", "volatility", "keep", "To replace now"):
        assert words in now.stdout


def test_without_a_prior_the_policy_is_a_level():
    run(f"{FIT} --prior none --out model.json")
    shown = run(f"optimize model.json {TERMS} --value-points 4").stdout
    assert "Replace once an inspection finds level" in shown
    assert "cost to come" in shown


def test_where_selects_rows_and_the_report_keeps_the_ids():
    north = answer(f"{FIT} --where site=north")
    assert north == answer(f"{FIT} --units 100-109")
    assert north["wiener_degradation"]["units"]["unit"] == [str(n) for n in range(100, 110)]


def test_a_fit_can_stop_at_an_age(frame):
    early = answer(f"{FIT} --until-age 5")["wiener_degradation"]
    assert early["increments"] == (frame.age <= 5).sum() - 30


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit paths.csv --model wiener", "--failure-level: is missing"),
        (f"{FIT} --log-scale", "row 2, column 'level'"),
        (f"{FIT} --initial-level 9", "--failure-level"),
        (f"{FIT} --where site=east", "Give one of 'north', 'south'"),
        (f"{FIT} --where place=north", "names no single column"),
    ],
)
def test_mistakes_are_placed(line, words):
    assert words in run(line, exit_code=2).stderr
