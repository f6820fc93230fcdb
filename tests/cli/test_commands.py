import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import answer, run
from wearline_service.cli.main import SUMMARIES
from wearline_service.cli.text import number

LIFETIMES = "Hours,Event,Qty,site\n300,Failure,1,a\n\n400,Censored,2,a\n500,F,3,b\n"
READINGS = "increase,unit,hours\n12,a,10\n9,b,10\n30,a,20\n150,b,20\n"
WEAR = "wiener:drift=1,volatility=2,failure_level=100,drift_sd=0.5"
COSTS = "--preventive-cost 1 --corrective-cost 5"
TERMS = "--time-to-visit uniform:high=0.001 --corrective-cost 100 --proactive-cost 20"


@pytest.fixture(autouse=True)
def _files(_own_directory):
    Path("lives.csv").write_text(LIFETIMES)
    Path("readings.csv").write_text(READINGS)


def test_from_a_file_to_a_replacement_age(server):
    fitted = run("fit lives.csv --fixed shape=3 --out fit.json")
    assert "age from 'Hours', outcome from 'Event', count from 'Qty'" in fitted.stderr
    assert "Not used: 'site'" in fitted.stderr
    saved = json.loads(Path("fit.json").read_text())
    scale = ((300**3 + 2 * 400**3 + 3 * 500**3) / 4) ** (1 / 3)
    assert saved["model"]["lifetime"]["weibull"]["scale"] == pytest.approx(scale)

    best = answer(f"optimize fit.json {COSTS}")
    age = best["policy"]["age_limit"]["age"]
    assert best["performance"]["cost_rate"] == pytest.approx(4 * 3 * age**2 / scale**3)
    assert f"Replace at age {number(age)} hours." in run(f"optimize fit.json {COSTS}").stdout
    assert best == answer(f"optimize - {COSTS}", json.dumps(saved["model"]))
    assert best == answer(f"optimize fit.json {COSTS} --target {server.target}")
    inline = answer(f"optimize weibull:shape=3,scale={scale} {COSTS}")
    assert inline["policy"]["age_limit"]["age"] == pytest.approx(age)


def test_a_censored_column_means_the_opposite_of_a_failed_one():
    failed = answer("fit -", "age,failed\n3,1\n4,0\n5,yes\n")
    assert failed == answer("fit -", "age,censored\n3,0\n4,TRUE\n5,no\n")
    flags = "--age-column t --outcome-column is_censored"
    assert failed == answer(f"fit - {flags}", "age,t,Is Censored\n1,3,0\n1,4,1\n1,5,0\n")


@pytest.mark.parametrize(
    ("content", "exit_code", "message"),
    [
        ("age,failed\n3,1\n\n-4,1\n", 2, "row 4, column 'age': "),
        ("age,failed\n3,1\nnan,1\n", 2, "row 3, column 'age': holds 'nan'"),
        ("age,failed\n3,1\n4,\n", 2, "row 3, column 'failed': is empty"),
        ("age,status\n3,1\n4,2\n", 2, "row 3, column 'status': holds '2'"),
        ("age,failed\n3,5,1\n", 2, "row 2: has 3 cells"),
        ("age,hours,failed\n3,5,1\n", 2, "Name one with --age-column"),
        ("age\n3\n", 2, "Name one with --outcome-column"),
        ("age,level\n3,1\n", 2, "not lifetime data, give --model with one of"),
        ("age,failed\n", 2, "has no data"),
        ("", 2, "is empty"),
        (b"age,failed\n\xff", 2, "line 2: is not UTF-8"),
        ("age,failed\n3,0\n4,0\n", 3, "column 'failed': "),
    ],
)
def test_a_bad_file_is_refused_at_its_own_row_and_column(content, exit_code, message):
    assert message in run("fit -", content, exit_code).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"optimize absent.json {COSTS}", "absent.json: cannot be read"),
        (f"optimize lives.csv {COSTS}", "is not a Model in JSON"),
        (f"optimize weibul:shape=2 {COSTS}", "not one of: wiener, "),
        (f"optimize weibull:beta=2 {COSTS}", "shape, scale"),
        (f"optimize weibull:shape=2,shape=3 {COSTS}", "given twice"),
        (f"optimize weibull:shape {COSTS}", "name=number"),
        (f"optimize gamma:shape=2,rate=1 {COSTS} --preventive-cost -1", "--preventive-cost: "),
        ("update wiener:drift=1 readings.csv", "volatility"),
        (f"update {WEAR} readings.csv --until-age 1", "leaves no readings"),
        ("fit lives.csv --confidence 95", "--confidence: "),
        ("fit lives.csv --target ''", "is empty"),
        ("fit lives.csv --out absent/fit.json", "cannot be written"),
        (f"alert --remaining-life exponential:rate=1 {TERMS}", "either --probability"),
        (f"alert --probability 2 --remaining-life exponential:rate=1 {TERMS}", "--probability: "),
    ],
)
def test_a_bad_argument_is_named(line, message):
    assert message in run(line, exit_code=2).stderr


def test_from_readings_to_an_alert_decision():
    early = run(f"update {WEAR} readings.csv --until-age 10 --out early.json")
    assert "Left out 2 readings" in early.stderr
    resumed = answer(f"update {WEAR} readings.csv --conditions early.json --out units.json")
    drift = resumed["units"][0]["condition"]["belief"]["drift"]["mean"]
    assert drift == pytest.approx((4 + 30 / 4) / (4 + 20 / 4))

    alert = f"alert --probability 0.9 --remaining-life units.json {TERMS}"
    assert "Alert a: send an engineer now." in run(f"{alert} --unit a").stdout
    assert "already failed" in run(f"{alert} --unit b", exit_code=2).stderr
    assert "saved units: a, b" in run(alert, exit_code=2).stderr


def test_one_bad_unit_is_placed_and_the_others_are_answered():
    result = run(f"update {WEAR} -", "unit,age,level\na,1,1\nb,1,1\nb,-2,1\n", exit_code=5)
    assert "row 4, column 'age'" in result.stderr
    assert "Unit a is next to fail" in result.stdout


def test_a_file_of_alerts_cannot_steer_the_terminal():
    alerts = "id,probability,planned_visit_in\n\x1b]0;x\x07,0.9,\nb\x9b,1.5,3\n"
    result = run(f"alert - --remaining-life exponential:rate=1 {TERMS}", alerts, exit_code=5)
    assert "row 3, column 'probability'" in result.stderr
    assert r"\x1b]0;x\x07" in result.stdout
    assert not set(result.output) & set("\x1b\x07\x9b")


def test_call_takes_and_gives_protobuf_json():
    model = {"lifetime": {"exponential": {"rate": 0.1}}}
    request = {"problem": {"model": model, "costs": {"preventive": 1, "corrective": 5}}}
    response = json.loads(run("call OptimizePolicy -", json.dumps(request)).stdout)
    assert response["policy"]["run_to_failure"] == {"minimal_repair": False}
    assert response["performance"]["cost_rate"] == pytest.approx(0.5)
    assert "problem" in run("call FitModel -", json.dumps(request), exit_code=2).stderr


def test_the_demo_reaches_every_kind_of_decision(server):
    shown = run(f"demo --target {server.target}").stdout
    for words in ("generated", "Replace at age", "dismiss it", "send an engineer", "repair at the"):
        assert words in shown


@pytest.mark.parametrize("command", [name for name in SUMMARIES if name != "serve"])
def test_each_help_has_an_example(command):
    assert f"  wearline {command}" in run(f"{command} --help").stdout


def test_help_imports_neither_numpy_nor_grpc():
    command = [sys.executable, "-X", "importtime", "-m", "wearline_service.cli", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "optimize" in result.stdout
    assert "numpy" not in result.stderr
    assert "grpc" not in result.stderr


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0, "0"), (100, "100"), (27718.7, "27,719"), (0.012345, "0.01235"), (2e-7, "2e-07")],
)
def test_numbers_keep_four_digits(value, shown):
    assert number(value) == shown
