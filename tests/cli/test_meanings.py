"""What columns and words mean: outcomes, counts, jobs, repairs, and messages free of fields."""

import re
from datetime import date, timedelta
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from tests.cli.running import answer, run
from wearline_service.cli.main import main

FIT = "fit - --family exponential --no-validate"
COSTS = "--preventive-cost 1 --corrective-cost 9"
DAY = date(2020, 1, 1)


def rate(table, flags=""):
    return answer(f"{FIT} {flags}", table)["model"]["lifetime"]["exponential"]["rate"]


def lives(name, failed, survived):
    """Three failures in 100 hours at risk."""
    return f"hours,{name}\n10,{failed}\n20,{failed}\n30,{failed}\n40,{survived}\n"


@pytest.mark.parametrize(
    ("name", "failed", "survived", "flags"),
    [
        ("status", "F", "C", ""),
        ("status", "CM", "PM", ""),
        ("failed", "T", "F", ""),
        ("ISFAILED", "1", "0", ""),
        ("Suspensions", "0", "1", ""),
        ("CNSR", "0", "1", ""),
        ("status (1=censored 2=failed)", "2", "1", ""),
        ("cens", "0", "1", "--failed-words 0"),
        ("status", "2", "1", "--failed-words 2"),
        ("status", "C", "P", "--survived-words p"),
        ("status", "S", "F", "--failed-words S"),
        (
            "état",
            "Cassé",
            "usé",
            "--outcome-column etat --failed-words x,CASSE --survived-words use",
        ),
    ],
)
def test_outcomes_are_read_the_right_way_up(name, failed, survived, flags):
    assert rate(lives(name, failed, survived), flags) == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (lives("cen", 1, 0), ""),
        (lives("status", 2, 1), ""),
        (lives("status", "C", "P"), ""),
        (lives("flag", 1, 0), "--outcome-column flag"),
        (lives("status", "oui", "non"), "--failed-words uoi"),
        (lives("status", "a", "b"), "--failed-words a --survived-words A"),
    ],
)
def test_unclear_outcomes_are_asked_about(table, flags):
    assert "--failed-words" in run(f"{FIT} {flags}", table, exit_code=2).stderr


@pytest.mark.parametrize("name", ["Freq", "Weight", "Number in State", "No. of units", "Qty"])
def test_counts_are_found(name):
    table = f"{name},hours,status\n2,10,F\n8,10,S\n"
    assert rate(table) == pytest.approx(0.02)
    assert rate(table, "--count-column none") == pytest.approx(0.05)


def test_what_may_be_a_count_is_not_dropped_in_silence():
    assert rate("Weight (kg),hours,status\n2,10,F\n8,10,S\n") == pytest.approx(0.05)
    for name in ("Units at risk", "antal"):
        said = run(FIT, f"{name},hours,status\n1,10,F\n1,12,F\n80,20,S\n").stderr
        assert f"Warning: {name!r} may be a number of like units" in said


@pytest.mark.parametrize(
    ("model", "header", "cells"),
    [
        ("weibull:shape=2,scale=50", "age", ("10", "40")),
        ("wiener:drift=0.1,volatility=0.1,failure_level=5", "age,level", ("10,1", "40,4")),
    ],
)
def test_a_quantity_forecasts_as_its_rows_would(model, header, cells):
    line = f"forecast {model} - --period 10 --periods 2 {COSTS} --policy run_to_failure"
    grouped = f"id,{header},Qty,failure_cost\na,{cells[0]},2,5\nb,{cells[1]},1,\nc,{cells[1]},0,\n"
    rows = f"id,{header},failure_cost\na #1,{cells[0]},5\na #2,{cells[0]},5\nb,{cells[1]},\n"
    assert answer(line, grouped) == answer(line, rows)
    refusal = run(line, grouped.replace(",2,5", ",2.5,5"), exit_code=2).stderr
    assert "row 2, column 'Qty'" in refusal


def spans(header, length):
    starts = [(unit, DAY + timedelta(300 * job + unit)) for unit in range(3) for job in range(4)]
    rows = [f"P{unit},{day},{day + timedelta(length + unit)},failed" for unit, day in starts]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "line", [FIT, f"evaluate weibull:shape=2,scale=9 run_to_failure {COSTS} --backtest -"]
)
def test_jobs_are_not_lives(line):
    jobs = spans("Asset,Start date,End date,Status", 1)
    assert "wearline lives" in run(line, jobs, exit_code=2).stderr
    assert "wearline lives" in run(f"{line} --installed-column 'Start date'", jobs).stderr
    assert "wearline lives" not in run(line, spans("Asset,Start date,End date,Status", 295)).stderr


def test_a_repair_log_is_told_from_lives_with_repeated_ids():
    gaps = np.random.default_rng(0).integers(1, 500, (6, 5)).tolist()

    def said(times, last):
        rows = [
            f"M{unit},{time},{last if at == 4 else 'failed'}"
            for unit, each in enumerate(gaps)
            for at, time in enumerate(times(each))
        ]
        return run(FIT, "\n".join(["machine,hours,status", *rows])).stderr

    for last in ("failed", "running"):
        assert "--model repairs" in said(accumulate, last)
        assert "log of repairs" not in said(list, last)


@pytest.mark.parametrize(("name", "days"), [("Age", 1), ("Age", 365.25), ("Age (weeks)", 7)])
def test_ages_are_checked_against_their_dates(name, days):
    def said(stale):
        rows = [
            f"{DAY},{DAY + timedelta(life)},{life / days * (stale if life == 900 else 1):.2f},F"
            for life in (400, 900, 1300, 700)
        ]
        return run(FIT, "\n".join([f"installed,removed,{name},status", *rows])).stderr

    assert "disagree" not in said(1)
    assert re.search("row 3, .* disagree in 1 of 4 rows", said(0.5))


def test_dates_are_counted_in_the_models_unit():
    Path("lives.csv").write_text(
        "installed,removed\n2010-01-01,2014-01-01\n2010-01-01,2016-01-01\n"
    )
    run("fit lives.csv --family exponential --time-unit years --out m.json")
    units = answer("update m.json - --as-of 2024-01-01", "installed\n2020-01-01\n")["units"]
    assert units[0]["condition"]["age"] == pytest.approx(4)


def test_a_list_of_failure_times_needs_all_failed():
    assert "--all-failed" in run(FIT, "hours\n10\n40\n", exit_code=2).stderr
    for header in ("hours", "Standzeit"):
        assert rate(f"{header}\n10\n40\n", "--all-failed") == pytest.approx(0.04)
    assert "row 5" in run(f"{FIT} --all-failed", lives("status", "F", "S"), exit_code=2).stderr


def test_intervals_need_no_outcomes():
    ends = "Start,End,Freq\n*,10,3\n10,20,4\n25,25,1\n20,30,0\n30,*,5\n"
    words = "lower,upper,status,n\n,10,left,3\n10,20,interval,4\n25,25,F,1\n30,,S,5\n"
    assert rate(ends) == pytest.approx(rate(words))


def test_a_time_of_zero_in_an_alert_history_is_half_a_step():
    line = "fit - --model alerts --remaining-life-family exponential --no-validate"
    table = "label,time_to_failure\ntrue,{}\ntrue,1\ntrue,4\ntrue,6\nfalse,{}\nmissed,{}\n"
    zeros, halves = (answer(line, table.format(*it)) for it in ((0, 0, 0), (0.5, "", "")))
    assert zeros["model"]["predictor"] == halves["model"]["predictor"]


LEVELS = "unit,age,level\n1,1,0\n1,2,1\n1,3,3\n2,1,1\n2,2,2\n2,3,2.5\n"


@pytest.mark.parametrize(
    ("line", "table", "expected"),
    [
        ("fit - --family weibull", "age,status\n5,S\n6,S\n", "--fixed shape="),
        ("fit - --family weibull", "age,status\n5,F\n-6,S\n", "row 3, column 'age'"),
        ("fit - --family weibull --phases 2", lives("status", "F", "S"), "phase_type"),
        ("fit -", "lower,upper,status\n9,5,interval\n1,6,interval\n", "row 2"),
        ("fit - --model wiener --failure-level 4 --initial-level 4", LEVELS, "--initial-level"),
        ("fit - --model hazards", "unit,start,stop,event,x\n1,5,2,1,3\n", "row 2"),
        ("fit - --model jumps", "unit,age,level,status\n1,-1,0,F\n", "row 2"),
        ("fit - --model alerts", "label,time_to_failure\nfalse,3\n", "row 2"),
        (f"optimize weibull:shape=-2,scale=5 {COSTS}", None, "shape"),
        (f"forecast weibull:shape=2,scale=5 - --period 1 {COSTS}", "age,qty\n1,3\n-1,2\n", "row 3"),
    ],
)
def test_messages_name_no_field(line, table, expected):
    result = CliRunner().invoke(main, line.split(), input=table)
    error = result.stderr.splitlines()[-1]
    assert result.exit_code in (2, 3, 5)
    assert expected in error
    assert not re.search(r"[a-z]\.[a-z]|\[\d+\]|[A-Z]_[A-Z]|_(age|level)\b", error)
