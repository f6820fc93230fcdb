"""Repaired machines on the command line."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.cli.running import answer, run

EXAMPLE = Path(__file__).parents[2] / "examples/data/repairs.csv"
COSTS = "--preventive-cost 60000 --corrective-cost 4000"
FIT = "--model repairs --no-validate --repair-effect kijima1 --overhaul-q 0.3"


def example_rows():
    return [*csv.reader(EXAMPLE.read_text().splitlines())][1:]


def test_a_log_goes_from_a_fit_to_a_forecast_with_reports(server):
    costs, target = f"{COSTS} --overhaul-cost 3000", f"--target {server.target}"
    fitted = run(f"fit {EXAMPLE} --model repairs --out model.json --report fit.html {target}")
    assert "30 units (275 failures)" in fitted.stdout
    page = Path("fit.html").read_text()
    assert "Mean cumulative failures" in page
    assert page.count("An overhaul undoes") == 1
    assert "Overhaul every" in run(f"optimize model.json {costs} --out plan.json {target}").stdout
    units = f"model.json {EXAMPLE} --policy plan.json {target}"
    assert "To overhaul now: 10." in run(f"update {units}").stdout
    assert "Due now: 10." in run(f"forecast {units} {costs} --period 2000 --periods 2").stdout


def test_a_validation_tries_overhauls_at_their_cost():
    fitted = answer(f"fit {EXAMPLE} --model repairs --folds 2 {COSTS} --overhaul-cost 3000")
    found = fitted["model"]["validation"]
    assert found["cost_rate"]["lower"] < found["promised_cost_rate"] < found["cost_rate"]["upper"]


def test_advice_needs_the_cost_of_the_overhauls_that_the_records_had():
    advised = run(f"advise {EXAMPLE} {COSTS} --overhaul-cost 3000").stdout
    assert "Overhaul each machine every 3,1" in advised
    assert "--overhaul-cost" in run(f"advise {EXAMPLE} {COSTS}", exit_code=3).stdout


def test_dates_and_a_plants_own_words_give_the_same_fit():
    words = {"failure": "breakdown", "overhaul": "rebuild", "end": "end"}
    first = np.datetime64("1940-01-01")
    rows = [f"{unit},{first + int(age)},{words[event]}" for unit, age, event in example_rows()]
    rows += [f"C-{unit},{first},start" for unit in range(1, 31)]
    Path("dated.csv").write_text("\n".join(["machine,date,event", *rows[::-1]]))
    flags = "--time-unit days --failed-words breakdown --overhaul-words rebuild"
    dated = answer(f"fit dated.csv {FIT} {flags}")
    usual = answer(f"fit {EXAMPLE} {FIT}")
    for name in ("shape", "scale", "q"):
        assert dated["model"]["repairs"][name] == pytest.approx(usual["model"]["repairs"][name])


@pytest.mark.parametrize("cell", ["", "N/A", "NaN"])
def test_a_bad_first_age_is_named_and_not_taken_for_a_date(cell):
    Path("log.csv").write_text(f"machine,hours,event\na,{cell},failure\na,5,end\n")
    assert "row 2, column 'hours'" in run(f"fit log.csv {FIT}", exit_code=2).output


@pytest.mark.parametrize(
    ("row", "words"),
    [("a,9,failure", "row 4, column 'hours'"), ("a,2,painted", "--overhaul-words")],
)
def test_a_bad_row_is_named(row, words):
    Path("log.csv").write_text(f"machine,hours,event\na,1,failure\na,5,end\n{row}\n")
    assert words in run(f"fit log.csv {FIT}", exit_code=2).output
