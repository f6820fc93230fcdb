import csv
from datetime import date, timedelta
from pathlib import Path

import pytest

import wearline
from tests.cli.running import answer, run
from wearline import v1

COSTS = "--preventive-cost 200 --corrective-cost 1500"
FORECAST = f"forecast weibull:shape=2.5,scale=1000 fleet.csv --period 100 {COSTS}"
WIENER = "wiener:drift=0.01,volatility=0.05,failure_level=10"
BY_LEVEL = f"{COSTS} --period 200 --periods 3 --policy level_limit:level=8 --inspection-interval 50"


def write(text):
    Path("fleet.csv").write_text(text)


def exported():
    with Path("due.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def test_a_file_with_own_costs_gives_the_clients_forecast(client):
    write("Serial,Age,Failure cost,preventive_cost\na,100,9000,\nb,700,,50\nc,300,,\n")
    result = run(f"{FORECAST} --budget 300 --out forecast.json")
    expected = client.forecast_fleet(
        v1.Weibull(shape=2.5, scale=1000),
        unit=["a", "b", "c"],
        age=[100, 700, 300],
        own_preventive_cost=[None, 50, None],
        own_corrective_cost=[9000, None, None],
        preventive_cost=200,
        corrective_cost=1500,
        period=100,
        budget=300,
    )
    assert wearline.load("forecast.json") == expected
    assert str(expected).startswith(result.stdout.rstrip())
    assert result.stdout.startswith("Over 12 periods of 100, expect to spend")
    assert "corrective_cost from 'Failure cost'" in result.stderr
    assert "Not used" not in result.stderr


def test_due_dates_follow_the_calendar():
    write("id,age\na,100\nb,700\n")
    flags = "--policy age_limit:age=500 --export due.csv --start-date 2030-01-01 --time-unit"
    due = str(date(2030, 1, 1) + timedelta(days=400))
    assert due in run(f"{FORECAST} {flags} days").stdout
    assert [row["due_date"] for row in exported().values()] == [due, "2030-01-01"]
    assert "after 9999" in run(f"{FORECAST} {flags} years --periods 90").stdout


def test_plots_follow_the_calendar():
    write("id,age\na,100\nb,700\n")
    run(f"{FORECAST} --start-date 2030-01-01 --time-unit days --report page.html")
    fourth_end = date(2030, 1, 1) + timedelta(days=400)
    assert Path("page.html").read_text().count(f">{fourth_end}</text>") == 3


def test_installation_dates_give_ages_and_the_calendar():
    write("id,installed\na,2029-12-22\n")
    run(f"{FORECAST} --policy age_limit:age=30 --as-of 2030-01-01 --export due.csv")
    assert exported()["a"]["due_date"] == "2030-01-21"


def test_readings_give_what_their_saved_conditions_do():
    write("unit,age,level\na,100,1\nb,600,7\na,200,2.2\nb,700,8.5\n")
    run(f"update {WIENER} fleet.csv --out units.json")
    direct = answer(f"forecast {WIENER} fleet.csv {BY_LEVEL}")
    assert direct == answer(f"forecast {WIENER} --conditions units.json {BY_LEVEL}")
    assert [(unit["id"], unit["rank"]) for unit in direct["units"]] == [("a", 2), ("b", 1)]


def test_a_unit_with_bad_readings_is_named_and_left_out():
    write("unit,age,level\na,-100,1\nb,600,7\n")
    result = run(f"forecast {WIENER} fleet.csv {BY_LEVEL}", exit_code=5)
    assert "Error for a, which is left out: fleet.csv, row 2, column 'age'" in result.stderr
    assert "on 1 unit." in result.stdout


def test_bad_cells_are_placed_and_the_other_units_answered():
    write("id,age,corrective_cost\na,100,\nb,-1,\nc,5,-3\n")
    errors = run(FORECAST, exit_code=5).stderr
    assert "Error for b: fleet.csv, row 3, column 'age'" in errors
    assert "Error for c: fleet.csv, row 4, column 'corrective_cost'" in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FORECAST} --start-date 2030-01-01", "--time-unit hours"),
        (f"{FORECAST} --start-date 1/2/30 --time-unit days", "as YYYY-MM-DD"),
        (f"{FORECAST} --until-age 5", "--until-age: is for"),
        (f"forecast {WIENER} {BY_LEVEL}", "Give FILE"),
        (f"forecast {WIENER} fleet.csv {BY_LEVEL}", "row 3, column 'cp': unit 'a' has another"),
        (FORECAST, "row 3, column 'unit': 'a' comes twice"),
    ],
)
def test_refusals(line, message):
    write("unit,age,level,cp\na,100,1,5\na,200,2,6\n" if WIENER in line else "unit,age\na,1\na,2\n")
    assert message in run(line, exit_code=2).stderr
