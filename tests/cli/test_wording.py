"""Answers in a planner's terms: units, money a year, dates and readings."""

import json
import math
import re
from datetime import date, timedelta
from pathlib import Path

import pytest

import wearline
from tests.cli.running import answer, run
from wearline import v1
from wearline.present.text import percent
from wearline.present.wording import worded
from wearline.results.policy_words import rule_table
from wearline_service.cli.main import main

DATA = Path(__file__).parents[2] / "examples" / "data"
COSTS = "--preventive-cost 200 --corrective-cost 1500"
LAW = "weibull:shape=2.5,scale=1000"
STATED = f"{COSTS} --time-unit hours --currency EUR"


def figure(text):
    return float(text.replace(",", ""))


def rows(lines):
    return [line.cells for line in lines if hasattr(line, "cells")]


def test_an_optimum_has_units_money_a_year_and_a_date():
    command = f"optimize {LAW} {STATED} --hours-per-day 8 --fleet-size 40 --start-date 2030-01-01"
    best, printed = answer(command), run(command).stdout
    assert best == answer(f"optimize {LAW} {STATED}")
    rate = 1500 / (1000 * math.gamma(1.4)) - best["performance"]["cost_rate"]
    saved = re.search(r"about (\S+) EUR a year for 40 units, at 8 hours a day", printed)[1]
    assert figure(saved) == pytest.approx(rate * 8 * 365.25 * 40, rel=5e-3)
    day = date(2030, 1, 1) + timedelta(days=best["policy"]["age_limit"]["age"] // 8)
    assert f"hours on {day}." in printed
    assert "EUR per hour" in printed


def test_cycles_make_no_year_and_no_dates():
    result = run(f"optimize {LAW} {COSTS} --time-unit cycles --fleet-size 4")
    assert "a year" not in result.stdout
    assert "--fleet-size gives no yearly saving" in result.stderr
    assert "0.01 to 24" in run(f"optimize {LAW} {STATED} --hours-per-day nan", exit_code=2).stderr
    refusal = run(f"optimize {LAW} {COSTS} --time-unit days --hours-per-day 8", exit_code=2)
    assert "running hours" in refusal.stderr


def test_a_fit_keeps_the_unit_in_its_header():
    Path("lives.csv").write_text("age (days),failed\n5,1\n9,1\n12,1\n20,0\n")
    fit = answer("fit lives.csv --family weibull --no-validate")
    assert fit["model"]["identity"]["time_unit"] == "days"


@pytest.mark.parametrize("effect", [0.05, -0.05])
def test_the_readings_in_the_table_give_the_hazard_limit(effect):
    readings = [
        v1.Covariate(name="heat", coefficient=0.1, reference=2.54321),
        v1.Covariate(name="iron", coefficient=effect, reference=20),
    ]
    law = v1.ProportionalHazards(shape=2.2, scale=9000, covariates=readings)
    with worded(model=v1.Model(proportional_hazards=law), usual_life=4000):
        header, *limits, _, (_, usual, shift) = rows(
            rule_table(v1.Policy(hazard_limit=v1.HazardLimit(hazard=1e-4)))
        )
    assert header[1] == f"replace if iron is {'above' if effect > 0 else 'below'}"
    assert len(limits) == 8
    for age, limit in limits:
        iron, heat = figure(limit) + 3 * figure(shift), figure(usual) + 3
        score = effect * (iron - 20) + 0.1 * (heat - 2.54321)
        hazard = 2.2 / 9000 * (figure(age) / 9000) ** 1.2 * math.exp(score)
        assert hazard == pytest.approx(1e-4, rel=1e-3)


def test_a_fitted_hazards_policy_is_told_by_the_reading_that_matters():
    run(f"fit {DATA}/inspections.csv --model hazards --time-unit hours --no-validate --out m.json")
    printed = run(f"optimize m.json {COSTS} --out p.json").stdout
    assert re.search(r"At [\d,]+ hours, replace if iron is above \d", printed)
    assert "hazard" not in printed
    assert "replace if iron is above" in run(f"evaluate m.json p.json {COSTS}").stdout


def test_wiener_levels_are_shown_at_ages_that_units_reach():
    rule = v1.LearningLimits(age=[0, 10_000], level=[3, 4])
    with worded(usual_life=4000):
        shown = rows(rule_table(v1.Policy(learning_limits=rule)))
    assert shown[1:3] == [["1,000", "3.1"], ["2,000", "3.2"]]


def test_an_update_lists_the_most_urgent_first_with_dates():
    Path("fleet.csv").write_text("unit,age\nnew,100\nold,600\nnear,420\nolder,900\n")
    command = f"update {LAW} fleet.csv --policy age_limit:age=500 --time-unit hours"
    printed = run(f"{command} --hours-per-day 8 --start-date 2030-01-01").stdout
    listed = re.findall(r"^  (\w+) +working.* (\S+)$", printed, re.MULTILINE)
    assert listed == [
        ("older", "now"),
        ("old", "now"),
        ("near", "2030-01-11"),
        ("new", "2030-02-20"),
    ]
    assert [unit["id"] for unit in answer(command)["units"]] == ["new", "old", "near", "older"]


def test_a_forecast_by_month_ends_on_the_calendar_and_counts_the_due_units_left_out():
    Path("fleet.csv").write_text("age\n" + "900\n" * 13)
    command = f"forecast {LAW} fleet.csv {STATED} --period month --periods 3 --hours-per-day 12"
    printed = run(f"{command} --start-date 2030-01-31 --out f.json").stdout
    assert re.findall(r"^  (2030\S+)", printed, re.MULTILINE) == [
        "2030-02-28",
        "2030-03-31",
        "2030-04-30",
    ]
    assert json.loads(Path("f.json").read_text())["period_end"][0] == pytest.approx(365.25)
    assert "Not shown: 3 more due now." in printed


@pytest.mark.parametrize(
    ("share", "shown"), [(12.0, "1,200%"), (-12.0, "-1,200%"), (0.9999, "100%")]
)
def test_a_percentage_has_no_exponent(share, shown):
    assert percent(share) == shown


@pytest.mark.parametrize("name", ["fit", "advise", "update", "evaluate", "forecast"])
def test_help_is_short_and_each_flag_is_in_some_kinds_help(name):
    common, command = run(f"{name} --help").stdout, main.get_command(None, name)
    assert len(common.splitlines()) < 125
    kinds = [kind.replace(" ", "-") for kind in command.flags]
    shown = "".join(run(f"{name} --model {kind} --help").stdout for kind in kinds)
    flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
    assert flags <= set(re.findall(r"--[\w-]+", shown))


def test_the_python_client_prints_a_hazards_policy_in_readings():
    law = {"shape": 2.5, "scale": 100, "covariates": [{"name": "iron", "coefficient": 0.5}]}
    chain = {"interval": 10, "states": [{"values": [0]}, {"values": [2]}], "initial": [1, 0]}
    law["process"] = chain | {"periods": [{"probabilities": [0.8, 0.2, 0, 1]}]}
    with wearline.Client.in_process() as client:
        model = v1.Model(proportional_hazards=law)
        best = client.optimize_policy(model, preventive_cost=1, corrective_cost=5)
    assert "replace if iron is above" in str(best)


def test_an_alerts_column_flags_show_beside_a_file():
    assert "--score-column" not in run("alert --help").stdout
    assert "--score-column" in run("alert alerts.csv --help").stdout
