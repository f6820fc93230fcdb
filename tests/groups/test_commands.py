import csv
from pathlib import Path

import numpy as np
import pytest

import wearline
from tests.cli.running import answer, run
from tests.support.grouped_lives import grouped_lives

COSTS = "--preventive-cost 1 --corrective-cost 5"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, _, _ = grouped_lives(8, 4, 60)
    table["failed"][180:] = False
    ends = ("preventive,100", "running,", "failed,900")
    rows = [
        f"{group},{age:.1f},{ends[2 if failed else row % 2]}"
        for row, (group, age, failed) in enumerate(zip(*table.values(), strict=True))
    ]
    Path("lives.csv").write_text("\n".join(["type,age (days),outcome,cost", *rows]))
    Path("fleet.csv").write_text("type,unit,age\npart 0,u,100\npart 1,u,5000\n")


def test_from_lives_to_a_forecast():
    apart = run("fit lives.csv --by type --family weibull", exit_code=5)
    assert "Error for part 3: lives.csv, column 'outcome'" in apart.stderr
    run("fit lives.csv --by type --pool --out set.json --report set.html --export set.xlsx")
    assert len(wearline.load("set.json").models) == 4
    lacking = run("optimize set.json --costs lives.csv", exit_code=5)
    assert "Error for part 3: --corrective-cost: is missing" in lacking.stderr
    files = "--out best.json --export best.csv --report best.html"
    run(f"optimize set.json --costs lives.csv {COSTS} {files}")
    best = wearline.load("best.json")
    with Path("best.csv").open(encoding="utf-8-sig") as file:
        assert [row["id"] for row in csv.DictReader(file)] == [each.id for each in best]
    assert best.by_id("part 0").units == Path("lives.csv").read_text().split("part 1")[0].count(
        "running"
    )
    run("update set.json fleet.csv --policy best.json --out units.json --report units.html")
    assert [it.decision.action for it in wearline.load("units.json")] == ["keep", "replace"]
    asked = "--costs lives.csv --period 100 --policy best.json --report forecast.html"
    from_ages = answer(f"forecast set.json fleet.csv {asked}")
    from_updates = answer(f"forecast set.json --conditions units.json {asked}")
    assert from_ages["forecast"]["spend"] == from_updates["forecast"]["spend"]


def test_a_table_of_costs_overrides_the_flags():
    run("fit lives.csv --by type --pool --family weibull --out set.json")
    Path("costs.csv").write_text(
        "type,failure cost,units,hours\npart 1,50,7,2\npart 2,,,3\nx,1,1,1\n"
    )
    result = run(f"optimize set.json --costs costs.csv {COSTS} --out best.json")
    assert "'x'" in result.stderr
    assert next((it.id, it.units) for it in wearline.load("best.json")) == ("part 1", 7)
    Path("costs.csv").write_text("type,units\npart 1,-7\n")
    assert "row 2, column 'units'" in run("optimize set.json --costs costs.csv", exit_code=2).stderr


def test_logs_are_fitted_by_group():
    steps = np.random.default_rng(0).normal(0, 0.1, (2, 4, 20)) + np.array([1, 2])[:, None, None]
    rows = (
        f"{'ab'[group]},{unit},{age + 1},{level}\n"
        for (group, unit, age), level in np.ndenumerate(steps.cumsum(axis=2))
    )
    Path("log.csv").write_text("site,unit,age,level\n" + "".join(rows))
    run("fit log.csv --model wiener --failure-level 60 --by site --out set.json")
    drifts = [it.parameters["drift"].value for it in wearline.load("set.json")]
    assert drifts == pytest.approx([1, 2], abs=0.05)
    assert len(answer("update set.json log.csv")["units"]) == 8


def test_a_plan_takes_the_update_of_a_set():
    run("fit lives.csv --by type --pool --family weibull --out set.json")
    Path("fleet.csv").write_text("type,unit,age\npart 0,u,100\npart 1,v,5000\n")
    run("update set.json fleet.csv --out units.json")
    Path("ageless.csv").write_text("type,unit\npart 0,u\npart 1,v\n")
    asked = f"--period 30 --periods 3 {COSTS}"
    from_ages = answer(f"plan set.json fleet.csv {asked}")
    assert answer(f"plan set.json ageless.csv --conditions units.json {asked}") == from_ages


def test_advice_by_group_feeds_an_update():
    result = run("advise lives.csv --by type --costs lives.csv --out advice", exit_code=5)
    assert "Groups with advice: 3 of 4" in result.stdout
    updated = answer("update advice/model.json fleet.csv --policy advice/policy.json")
    assert [unit["id"] for unit in updated["units"]] == ["part 0: u", "part 1: u"]
