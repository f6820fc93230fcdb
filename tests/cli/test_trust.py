"""Validation, identity and units of time, as the commands show them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli.report.pages import COSTS, LAW, report, save
from tests.cli.running import answer, run
from tests.docs.manual import ROOT

FIT = "fit lifetimes.csv --family weibull"
WIENER = "--model wiener --failure-level 4 --initial-level 0"
FEW = "Only 5 of 12 units failed"


@pytest.fixture(autouse=True)
def _examples(tmp_path):
    shutil.copytree(ROOT / "examples" / "data", tmp_path, dirs_exist_ok=True)


@pytest.fixture
def in_years():
    """model.json, fitted to dates, and new.csv, with a unit that is 730.5 days old."""
    installed = pd.date_range("2000-01-01", periods=60, freq="20D")
    lives = pd.to_timedelta(np.ceil(2000 * np.random.default_rng(1).weibull(3, 60)), "D")
    save({"installed": installed, "removed": installed + lives, "failed": 1})
    save({"id": ["a"], "installed": ["2019-12-31 12:00"]}, "new.csv")
    return answer("fit data.csv --family weibull --time-unit years --out model.json")["model"]


def test_a_fit_is_validated_by_default_and_names_its_model():
    shown = run(f"{FIT} --label Pumps --currency EUR --time-unit hours --out model.json").stdout
    model = json.loads(Path("model.json").read_text())["model"]
    assert "The model held up on 200 units (80 failed)" in shown
    assert f'Model {model["identity"]["id"]} "Pumps", fitted to 200 rows. Times are in h' in shown
    assert (model["validation"]["folds"], model["identity"]["currency"]) == (5, "EUR")
    assert "validation" not in answer(f"{FIT} --no-validate")["model"]


def test_costs_and_folds_reach_the_validation():
    flags = f"{WIENER} {COSTS} --inspection-interval 250 --folds 2"
    found = answer(f"fit readings.csv {flags}")["model"]["validation"]
    assert found["folds"] == 2
    assert found["promised_cost_rate"] > 0


@pytest.mark.parametrize(
    ("columns", "flags", "reason"),
    [
        ({"age": range(1, 10), "failed": 1}, "", "fewer than 10 units"),
        ({"age": range(1, 1002), "failed": 1}, "--family phase_type --phases 1", "over 1,000 rows"),
        ({"age": range(1, 21), "outcome": ["left", "right"] * 10}, "", "no exact age"),
    ],
)
def test_a_skipped_validation_says_why(columns, flags, reason):
    save(columns)
    result = run(f"fit data.csv {flags or '--family exponential'} --json")
    assert reason in result.stderr
    assert "validation" not in json.loads(result.stdout)["model"]


def test_few_failures_are_called_weak_evidence():
    assert "weak evidence" in run(f"{FIT} --units 1-8 --validate").stdout


def test_dates_validate_by_time_and_later_dates_take_the_models_unit(in_years):
    assert (in_years["validation"]["by_time"], in_years["identity"]["time_unit"]) == (True, "years")
    (unit,) = answer("update model.json new.csv --as-of 2021-12-31")["units"]
    assert unit["condition"]["age"] == pytest.approx(2)
    forecast = run(f"forecast model.json new.csv --as-of 2021-12-31 {COSTS} --period 4 --periods 1")
    assert "2025-12-31" in forecast.stdout


def test_start_dates_beside_readings_follow_their_units():
    table = pd.read_csv("readings.csv")
    order = table["unit"].str.removeprefix("pump-").astype(int)
    save(table.assign(installed=(2000 + order).astype(str) + "-01-01"))
    found = answer(f"fit data.csv {WIENER} --until-age 6000")["model"]["validation"]
    assert (found["by_time"], found["units"]) == (True, 12)


def test_start_dates_that_cannot_be_used_do_not_stop_the_fit():
    save(pd.read_csv("lifetimes.csv").assign(installed="long ago"))
    result = run("fit data.csv --family weibull")
    assert "not by time" in result.stderr
    assert "that the fit never saw" in result.stdout


@pytest.mark.usefixtures("in_years")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("update model.json new.csv --as-of 2022-01-01 --time-unit days", "Leave it out, and"),
        ("update model.json fleet.csv --time-unit days", "--time-unit: is 'days'"),
        ("update model.json days.csv", "'Age (days)': is in days, but the model's ages are in y"),
        (f"optimize model.json {COSTS} --time-unit days", "--time-unit: is 'days'"),
        (f"evaluate model.json run_to_failure {COSTS} --time-unit km", "--time-unit: is 'km'"),
        (f"forecast model.json fleet.csv {COSTS} --period 1 --time-unit days", "--time-unit: is"),
        ("fit data.csv --time-unit cycles", "which dates cannot give"),
    ],
)
def test_another_time_unit_is_refused(line, message):
    save({"Age (days)": [5]}, "days.csv")
    assert message in run(line, exit_code=2).stderr


@pytest.mark.usefixtures("in_years")
def test_dates_for_a_model_of_unknown_unit_are_not_guessed_in_silence():
    assert "states no time unit" in run(f"update {LAW} new.csv --as-of 2022-01-01").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FIT} --no-validate --folds 3", "--folds: contradicts --no-validate"),
        (f"{FIT} --folds 1", "--folds: is 1"),
        (f"{FIT} --inspection-interval 5", "--preventive-cost: is missing"),
        (f"{FIT} --preventive-cost -1 --corrective-cost 5", "--preventive-cost: "),
        (f"{FIT} --label {'x' * 201}", "--label: "),
        (f"fit readings.csv {WIENER} {COSTS}", "--inspection-interval: is missing"),
        ("fit alert_history.csv --model alerts --folds 3", "--folds: is for models of units"),
        ("fit cases.csv --model classifier --validate", "--validate: is for models of units"),
    ],
)
def test_refusals_name_flags(line, message):
    assert message in run(line, exit_code=2).stderr


def test_an_alert_history_takes_a_label():
    fit = answer("fit alert_history.csv --model alerts --label Monitor")
    assert fit["model"]["identity"]["label"] == "Monitor"


def test_every_command_and_page_gives_the_models_warning_once():
    fit = f"{FIT} --units 1-12 --label '<b>Pumps' --out model.json"
    model_id = answer(f"{fit} --time-unit hours")["model"]["identity"]["id"]
    run("update model.json fleet.csv --out units.json")
    for line in (
        f"{fit} --time-unit hours",
        f"optimize model.json {COSTS}",
        f"evaluate model.json age_limit:age=3000 {COSTS}",
        "update model.json fleet.csv",
        f"forecast model.json fleet.csv --conditions units.json {COSTS} --period 100",
    ):
        assert run(line).output.count(FEW) == 1
        page = report(line).source
        opening = page.partition('id="trust"')[2].partition("</section>")[0]
        assert page.count(FEW) == opening.count(FEW) == 1
        assert "held up on 12 units" in opening
        assert f"Model {model_id} &quot;&lt;b&gt;Pumps&quot;, fitted to 12 rows" in opening
    alert = report(
        "alert --probability 0.7 --remaining-life units.json --unit pump-1 --corrective-cost 50 "
        "--proactive-cost 12 --time-to-visit uniform:low=24,high=72"
    ).source
    opening = alert.partition('id="trust"')[2].partition("</section>")[0]
    assert model_id in opening
    assert alert.count("rests on few failures") == opening.count("rests on few failures") == 1


def test_a_page_says_when_its_model_was_edited_or_never_tried():
    fit = answer(f"{FIT} --no-validate")
    fit["model"]["lifetime"]["weibull"]["shape"] = 4
    Path("model.json").write_text(json.dumps(fit))
    page = report(f"optimize model.json {COSTS}").source
    assert "has not been tried" in page
    assert "edited since" in page
