from pathlib import Path

import pytest

from tests.cli.running import answer, run
from tests.support.jump_readings import brightness_log

FAMILIES = "--failure-age-family weibull --failure-level-family weibull"
FIT = f"fit log.csv --model jumps --rank 1 --base-level 350 --falling {FAMILIES}"
COSTS = "--preventive-cost 1 --corrective-cost 5"
EVALUATE = f"evaluate model.json rectangle:level=40 {COSTS}"


@pytest.fixture(autouse=True)
def log(_own_directory):
    log = brightness_log()
    log.to_csv("log.csv", index=False)
    return log


@pytest.fixture
def _model(log):
    run(f"{FIT} --out model.json")


def words(result):
    return " ".join(result.stdout.split())


def test_a_file_leads_to_decisions(log):
    fit = words(run(f"{FIT} --per-unit --check-assumptions --out model.json"))
    assert f"of 40 units, with {log.failed.sum()} failures" in fit
    for part in ("Interarrival: Lognormal", "unit by unit", "gorfine waits and sizes"):
        assert part in fit
    assert "replace from age" in words(run(f"optimize model.json {COSTS} --out policy.json"))
    replay = answer(f"evaluate model.json policy.json {COSTS} --backtest log.csv --units 100-129")
    assert replay["backtest"]["cycles"] == 30
    assert "To replace now" in words(run("update model.json log.csv --policy policy.json"))


@pytest.mark.usefixtures("_model")
def test_an_update_reads_levels_and_goes_on_from_the_last(log):
    update = "update model.json log.csv --units 100-104"
    whole = answer(f"{update} --until-age 2000")["units"]
    levels = 350 - log[log.age <= 2000].groupby("unit")["level"].min()
    assert [unit["condition"]["level"] for unit in whole] == levels[:5].tolist()
    run(f"{update} --until-age 1000 --out early.json")
    resumed = answer(f"{update} --until-age 2000 --conditions early.json")["units"]
    assert [unit["condition"] for unit in resumed] == [unit["condition"] for unit in whole]


def test_cells_that_say_nothing_may_be_empty(log):
    full = answer(f"{FIT} --out model.json"), answer(f"{EVALUATE} --backtest log.csv")
    log["failed"] = log.failed.astype(object).mask(log.duplicated("unit", keep="last"))
    log["level"] = log.level.mask(log.cause.isin(["age", "alarm"]))
    log.to_csv("log.csv", index=False)
    assert (answer(FIT), answer(f"{EVALUATE} --backtest log.csv")) == full


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("age", -1, "row 5, column 'age'"),
        ("level", "high", "row 5, column 'level': holds 'high'"),
        ("cause", "rust", "row 5, column 'cause': holds 'rust'"),
        ("failed", True, "row 5, column 'failed'"),
    ],
)
def test_a_bad_cell_is_named(log, column, cell, message):
    log[column] = log[column].astype(object)
    log.loc[3, column] = cell
    log.to_csv("log.csv", index=False)
    assert message in run(FIT, exit_code=2).stderr


def test_an_end_is_never_guessed():
    Path("log.csv").write_text("unit,age,level,outcome\na,9,340,\na,5,345,survived\n")
    assert "row 2, column 'outcome': is empty in the unit's last" in run(FIT, exit_code=2).stderr


@pytest.mark.parametrize("flag", ["--rank 0", "--interarrival-family geometric"])
def test_a_bad_option_is_named_by_its_flag(flag):
    assert f"{flag.split()[0]}:" in run(f"{FIT} {flag}", exit_code=2).stderr


@pytest.mark.usefixtures("_model")
def test_snapshots():
    rows = "seen,level,failed\n900,45,yes\n900,10,yes\n900,12,yes\n900,10,no\n"
    line = f"{EVALUATE} --snapshots - --age-column seen"
    shown = words(run(line, rows))
    for part in ("classifier of 4 snapshots", "failing 1 2 sound 0 1", "recall 33.3%"):
        assert part in shown
    assert "row 6, column 'level'" in run(line, f"{rows}900,-1,no\n", exit_code=2).stderr
    assert "--units:" in run(f"{line} --units 1", rows, exit_code=2).stderr
    lifetime = line.replace("model.json rectangle:level", "weibull:shape=2,scale=99 age_limit:age")
    assert "--snapshots:" in run(lifetime, rows, exit_code=2).stderr
