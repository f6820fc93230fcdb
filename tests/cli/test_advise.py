"""`wearline advise`, on generated files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli.report.pages import Page, save
from tests.cli.running import answer, run
from tests.client.test_advice import lives, wear
from tests.support.inspected_fleet import inspected_fleet
from wearline_service.cli import advise

ADVISE = "advise data.csv --preventive-cost 1 --corrective-cost 5"


def save_lives(path="data.csv", **more):
    records = lives()
    save({"hours": records["age"], "failed": records["failed"].astype(int), **more}, path)
    return records


def test_its_files_give_the_same_decisions_through_update():
    save_lives(unit=[f"<b>seal-{at}" for at in range(300)])
    shown = run(f"{ADVISE} --currency EUR").stdout
    advice = answer(f"{ADVISE} --currency EUR")
    due = [unit["id"] for unit in advice["in_service"] if unit["action"] == "replace"]
    assert [line.split()[0] for line in shown.splitlines() if line.startswith("  <b>")] == due
    assert (advice["time_unit"], advice["recommended"]) == ("hours", "lifetime")
    updates = answer("update data-advice/model.json data.csv --policy data-advice/policy.json")
    assert set(due) == {
        unit["id"]
        for unit in updates["units"]
        if unit["decision"]["action"].endswith("REPLACE") and not unit["condition"].get("failed")
    }
    assert pd.read_csv("data-advice/units.csv").id[: len(due)].tolist() == due
    page = Page(Path("data-advice/report.html").read_text(encoding="utf-8"))
    assert page.plots[:2] == ["Cost on held-out units", "Units in service"]
    assert set(shown.splitlines()[:4]) <= set(page.texts("p"))
    assert set(due) <= set(page.texts("th"))
    assert "b" not in [tag for tag, _ in page.elements]


def test_readings_need_a_failure_level_and_are_compared_at_the_given_interval():
    wear().rename(columns={"level": "gap_mm"}).assign(batch=7).to_csv("data.csv", index=False)
    refused = json.loads(run(f"{ADVISE} --json", exit_code=3).stdout)
    assert refused["obstacle"] == "no_outcomes"
    assert [path.name for path in Path("data-advice").iterdir()] == ["report.html"]
    advice = answer(f"{ADVISE} --failure-level 10 --inspection-interval 2 --inspection-cost 0.002")
    assert advice["policy"]["inspection_interval"] == advice["inspection_interval"] == 2
    assert advice["in_service"][0]["id"] == "pump-1"


def test_start_and_stop_rows_are_advised_in_terms_of_their_readings():
    fleet = inspected_fleet(1, 400, effects=(1.5,), shape=3)
    columns = {name: fleet[name] for name in ("unit", "start_age", "end_age")}
    (iron,) = fleet["readings"]
    save({**columns, "failed": fleet["failed"].astype(int), "iron": iron})
    assert "Replace once iron reaches the limit" in run(ADVISE).stdout


def test_units_that_were_removed_are_not_due():
    records = lives()
    installed = pd.Timestamp("2030-01-01") - pd.to_timedelta(records["age"].round() + 1, "D")
    gone = records["failed"] | (pd.RangeIndex(300) % 2 == 0)
    outcome = ["failed" if each else "survived" for each in records["failed"]]
    removed = ["2030-01-01" if each else "" for each in gone]
    save({"installed": installed, "removed": removed, "outcome": outcome})
    advice = answer(f"{ADVISE} --as-of 2030-01-01 --time-unit weeks")
    assert len(advice["in_service"]) == (~gone).sum()
    assert advice["policy"]["age_limit"]["age"] == pytest.approx(500 / 7, rel=0.15)


def test_a_log_of_repairs_is_not_taken_for_separate_lives():
    gaps = np.random.default_rng(0).exponential(10, (4, 20))
    log = {"truck": np.repeat(range(4), 20), "failed": np.tile([1] * 19 + [0], 4)}
    save({"hours": gaps.cumsum(axis=1).ravel(), **log})
    assert "needs 5 machines, and there are 4" in run(ADVISE, exit_code=3).stdout
    assert "a log of repairs: for each value of 'truck'" in run("fit data.csv --no-validate").stderr
    save({"hours": gaps.ravel(), **log})
    assert "a log of repairs" not in run("fit data.csv --no-validate").stderr


def test_the_input_is_never_overwritten():
    save_lives("units.csv")
    before = Path("units.csv").read_bytes()
    result = run(f"{ADVISE.replace('data', 'units')} --out .", exit_code=2)
    assert "is the file being read" in result.stderr
    assert Path("units.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--failure-level 3", "--failure-level: is for degradation data"),
        ("--inspection-cost 3", "--inspection-cost: is for records with readings"),
        ("--corrective-cost nan", "--corrective-cost: got nan"),
        ("--out no/such", "--out: no/such cannot be made"),
        ("--entry-age-column late", "row 2, column 'late'"),
    ],
)
def test_bad_flags_and_cells_are_named(flags, words):
    save_lives(late=1e9)
    assert words in run(f"{ADVISE} {flags}", exit_code=2).stderr


def test_progress_is_only_for_a_terminal(monkeypatch):
    save_lives()
    assert "Trying" not in run(ADVISE).stderr
    monkeypatch.setattr(advise, "on_terminal", lambda: True)
    assert "Trying a policy that goes by age alone (1 of 1)" in run(ADVISE).stderr
