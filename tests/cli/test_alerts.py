import json
from pathlib import Path

import pytest
from scipy.special import expit

from tests.cli.running import answer, run

VISIT = "--time-to-visit exponential:rate=0.09"
COSTS = "--corrective-cost 1000 --proactive-cost 100 --false-alarm-cost 90"
TERMS = f"--remaining-life exponential:rate=0.01 {VISIT} {COSTS}"
COUNTS = "true_positives=8,false_negatives=2,false_positives=1,true_negatives=9"


@pytest.fixture(autouse=True)
def _model(_own_directory):
    predictor = {
        "calibration": {"platt": {"slope": 1}},
        "classifier": {"features": ["Heat [K]", "p"], "weights": [1, -2]},
        "costs": {"corrective": 400, "diagnosis": 100},
    }
    Path("fit.json").write_text(json.dumps({"model": {"predictor": predictor}}))


@pytest.mark.parametrize(
    ("flags", "rows", "chance"),
    [
        ("--score 1 --calibration platt:slope=2,intercept=-1", None, expit(1)),
        ("--model fit.json --feature p=1 --feature 'Heat [K]=5'", None, expit(3)),
        (f"--confusion-matrix {COUNTS} --base-rate 0.2", None, 2 / 3),
        (f"- --confusion-matrix {COUNTS}", "id\na\n", 8 / 9),
        ("- --model fit.json", "p,Heat [K]\n1,5\n", expit(3)),
        ("- --model fit.json --score-column score", "prob,score\n0.1,2\n", expit(2)),
    ],
)
def test_each_kind_of_credibility(flags, rows, chance):
    (decision,) = answer(f"alert {flags} {TERMS}", rows)["decisions"]
    assert decision["probability"] == pytest.approx(chance)


def test_a_cell_comes_before_its_flag_and_a_flag_before_the_model():
    rows = (
        "prob,corrective_cost,repair_time,dismissal_reason\n1,2000,,\n1,,5,No contract;case_open\n"
    )
    line = f"alert - --model fit.json {TERMS} --repair-time 2 --downtime-price 10"
    first, second = answer(line, rows)["decisions"]
    assert first["dismiss"]["cost"] == pytest.approx(2000 + 100 + 20)
    assert second["dismiss"]["cost"] == pytest.approx(1000 + 100 + 50)
    assert second["dismissal_reason"] == "DISMISSAL_REASON_NO_CONTRACT"


def test_each_row_takes_its_units_life():
    run("update weibull:shape=3,scale=100 - --out units.json", "unit,age\nnew,1\nold,300\n")
    line = f"alert --remaining-life units.json {VISIT} {COSTS}"
    rows = answer(f"{line} -", "unit,p\nold,0.9\nnew,0.9\n")["decisions"]
    for row, unit in zip(rows, ("old", "new"), strict=True):
        (alone,) = answer(f"{line} --probability 0.9 --unit {unit}")["decisions"]
        assert row["dispatch"] == pytest.approx(alone["dispatch"])
    assert "row 2, column 'unit'" in run(f"{line} -", "unit,p\nlost,0.9\n", exit_code=2).stderr


def test_bad_rows_are_placed_and_the_others_answered():
    rows = "p,proactive_cost,repair_time\n0.9,,\n\n0.9,-1,\n0.9,,-1\n"
    result = run(f"alert - {TERMS}", rows, exit_code=5)
    assert "row 4, column 'proactive_cost'" in result.stderr
    assert "row 5, column 'repair_time'" in result.stderr
    assert "Alert row 2: send an engineer now." in result.stdout


def test_all_that_is_asked_for_is_shown():
    line = f"alert --probability 0.9 {TERMS} --planned-visit-in 1 --combined-cost 50"
    shown = run(f"{line} --response-time 4 --objective downtime --latest-visit --curve-points 3")
    for part in ("expected downtime", "latest visit", "by planned visit", "*900", "That avoids"):
        assert part in shown.stdout
    (decision,) = answer(f"{line} --explain")["decisions"]
    assert f"Alert 1: {decision['explanation']}\n" in run(f"{line} --explain").stdout
    assert "dismiss it. Case open." in run(f"{line} --dismissal-reason case_open").stdout


@pytest.mark.parametrize(
    ("flags", "rows", "message"),
    [
        (f"- {TERMS}", "p,score\n0.5,1\n", "both probabilities and scores"),
        (f"- {TERMS}", "id\na\n", "no column of probabilities or scores"),
        (f"- {TERMS} --model fit.json", "p\n1\n", "0 columns named 'Heat [K]'"),
        (f"- {TERMS}", "p,dismissal_reason\n1,busy\n", "row 2, column 'dismissal_reason'"),
        (f"{TERMS} --model fit.json --feature q=1", None, "--feature: 'q'"),
        (f"{TERMS} --confusion-matrix {COUNTS} --base-rate 2", None, "--base-rate: "),
        (f"{TERMS} --score 1", None, "--score: "),
        (f"--probability 1 {VISIT} {COSTS}", None, "--remaining-life: "),
    ],
)
def test_bad_input_is_placed(flags, rows, message):
    assert message in run(f"alert {flags}", rows, exit_code=2).stderr


def test_likely_parts_come_from_a_cell_or_else_the_flags():
    line = f"alert - {TERMS} --likely-part seal=0.5:10 --likely-part pump=0.01:90"
    line += " --second-visit-cost 300 --repair-time 2 --uptime-period 100"
    rows = "p,likely_parts,least_uptime\n0.9,,\n0.9,fan=0.5:1; belt=0.4:1,0.99\n"
    first, second = answer(line, rows)["decisions"]
    assert first["repair"]["send_ahead"] == ["seal"]
    assert second["repair"]["send_ahead"] == ["fan", "belt"]
    printed = " ".join(run(line, rows).stdout.split())
    assert "Send ahead: fan, belt. No action meets the least uptime" in printed
    assert (
        "row 2, column 'likely_parts'" in run(line, "p,likely_parts\n1,fan\n", exit_code=2).stderr
    )


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--likely-part seal=0.5", "--likely-part:"),
        ("--likely-part seal=2:1 --second-visit-cost 1", "--likely-part:"),
        ("--cure-probability 0.5", "--second-visit-cost:"),
        ("--least-uptime 0.9", "--uptime-period:"),
    ],
)
def test_a_bad_term_of_repair_or_uptime_names_its_flag(flags, named):
    assert named in run(f"alert --probability 1 {TERMS} {flags}", exit_code=2).stderr
