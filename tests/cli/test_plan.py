"""`wearline plan`, from tables to a work list."""

import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.cli.report.pages import report
from tests.cli.running import answer, run

ORDERS = Path(__file__).parents[2] / "examples" / "data" / "plant_orders.csv"
MODELS = "seal=weibull:shape=3,scale=400 gear=weibull:shape=4,scale=900"
PLAN = f"plan {MODELS} units.csv --period 30 --preventive-cost 100 --corrective-cost 2000"
DATED = "--start-date 2030-01-01 --time-unit days"
UNITS = "unit,asset,group,age,deadline\n=s1,A,seal,380,\ng1,A,gear,300,\ns2,B,seal,10,\n"


@pytest.fixture(autouse=True)
def units(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("units.csv").write_text(UNITS)


def jobs(line):
    return {job["unit"]: job for job in answer(line)["jobs"]}


def test_a_table_of_lives_gives_the_units_in_service_their_sites_and_costs():
    run(f"lives '{ORDERS}' --as-of 2024-12-31 --out lives.csv")
    planned = jobs(
        "plan seal=weibull:shape=3,scale=400 lives.csv --where component=seal "
        "--costs lives.csv --period 30"
    )
    seals = pd.read_csv("lives.csv").query("component == 'seal'")
    running = seals[seals.outcome == "running"]
    assert {unit: job["site"] for unit, job in planned.items()} == dict(
        zip(running.unit, running.asset, strict=True)
    )
    mean = seals.cost[seals.outcome == "preventive"].mean()
    assert [job["cost"] for job in planned.values()] == pytest.approx([mean] * len(running))


def test_the_work_list_has_dates_and_keeps_text_as_text():
    Path("costs.csv").write_text("group,preventive_cost,hours,lead_time\nseal,150,3,20\ngear,,,\n")
    line = f"{PLAN} --costs costs.csv --job-hours 5 {DATED} --export"
    run(f"{line} work.csv")
    header, first, *_ = Path("work.csv").read_text("utf-8-sig").splitlines()
    assert header == "asset,unit,task,date,period,hours,cost,reason"
    assert first == "A,'=s1,Replace seal,2030-01-01,1,3.0,150.0,Due"
    gear = pd.read_csv("work.csv").set_index("unit").loc["g1"]
    assert (gear.hours, gear.cost) == (5, 100)
    run(f"{line} work.xlsx")
    book = openpyxl.load_workbook("work.xlsx")
    assert book.sheetnames == ["jobs", "periods", "spares", "orders"]
    assert (book["jobs"]["B2"].value, book["jobs"]["B2"].data_type) == ("=s1", "s")


def test_running_hours_become_dates():
    run(f"{PLAN} --start-date 2030-01-01 --time-unit hours --hours-per-day 10 --export w.xlsx")
    days = pd.read_excel("w.xlsx", "periods").date
    assert days.tolist() == pd.date_range("2030-01-01", periods=12, freq="3D").tolist()


def test_dates_of_deadlines_and_shutdowns_become_periods():
    Path("units.csv").write_text(UNITS.replace("10,", "10,2030-02-05"))
    assert jobs(f"{PLAN} {DATED}")["s2"]["period"] == 2
    Path("units.csv").write_text(UNITS)
    planned = jobs(f"{PLAN} {DATED} --needs-shutdown --shutdown A=2030-03-02 --shutdown B=5-5")
    assert (planned["=s1"]["period"], planned["s2"]["period"]) == (3, 5)


def test_a_whole_visit_that_a_full_crew_puts_off_is_said_to_wait_for_the_crew():
    rows = "".join(f"{site}{k},{site},seal,380\n" for site in "AB" for k in (1, 2))
    Path("units.csv").write_text(f"unit,asset,group,age\n{rows}")
    planned = jobs(f"{PLAN} --setup-cost 400 --job-hours 4 --crew-hours 8").values()
    assert [job["reason"] for job in planned] == ["JOB_REASON_DUE"] * 2 + ["JOB_REASON_CREW"] * 2


def test_a_failure_is_replaced_now_and_conditions_give_ages():
    Path("units.csv").write_text("unit,group,age,outcome\na,seal,5,failed\nb,gear,,\n")
    Path("gears.csv").write_text("unit,age\nb,880\n")
    run("update weibull:shape=4,scale=900 gears.csv --out gears.json")
    planned = jobs(f"{PLAN} --conditions gears.json")
    assert (planned["a"]["reason"], planned["b"]["period"]) == ("JOB_REASON_FAILED", 1)


@pytest.mark.parametrize(
    ("old", "new", "flags", "exit_code", "place"),
    [
        (",10,", ",-10,", "", 5, "units.csv, row 4, column 'age'"),
        (",10,", ",10,-1", "", 5, "units.csv, row 4, column 'deadline'"),
        ("gear", "gears", "", 2, "units.csv, row 3, column 'group'"),
        ("s2", "g1", "", 2, "units.csv, row 4, column 'unit'"),
        (",10,", ",10,2030-01-01", "", 2, "Give --start-date"),
        (",10,", ",10,47529", "", 0, "column 'deadline': read '47529' as a time from now"),
        ("", "", "--stopped C", 2, "--stopped: 'C'"),
        ("", "", "--stopped A --shutdown C=2", 2, "--shutdown: 'C'"),
        ("", "", "--shutdown 0", 2, "--shutdown: "),
        ("", "", "--shutdown soon", 2, "--shutdown: "),
        ("", "", "--crew-hours 1,2", 2, "--crew-hours: "),
        ("", "", "--job-hours -1", 2, "--job-hours of group 'seal'"),
        ("", "", "--costs costs.csv", 2, "costs.csv, service_level of group 'gear'"),
        ("", "", "--hours-per-day 8", 2, "--hours-per-day: "),
        (",10,", ",10,0", "--job-hours 9 --crew-hours 8", 3, "--crew-hours"),
    ],
)
def test_an_error_is_placed(old, new, flags, exit_code, place):
    Path("units.csv").write_text(UNITS.replace(old, new))
    Path("costs.csv").write_text("group,service_level\ngear,95\n")
    assert place in run(f"{PLAN} {flags}", exit_code=exit_code).stderr


def test_a_group_of_a_set_that_could_not_be_fitted_is_left_out_and_named():
    seals = "".join(f"seal,{age},failed\n" for age in range(300, 500, 20))
    Path("past.csv").write_text(f"group,age,outcome\n{seals}gear,50,survived\n")
    run("fit past.csv --by group --family weibull --out models.json", exit_code=5)
    result = run(PLAN.replace(MODELS, "models.json"), exit_code=5)
    assert "Group 'gear' has no model: " in result.stderr
    assert "Replace seal" in result.stdout


def test_the_report_shows_the_calendar_the_load_and_the_spend():
    Path("units.csv").write_text(UNITS.replace("A,", "<b>A,"))
    page = report(f"{PLAN} {DATED} --job-hours 4 --crew-hours 8")
    assert page.plots[:3] == ["Calendar", "The crew's load", "Spend by period"]
    assert {"Limit", "<b>A", "2030-01-01"} <= set(page.texts("text"))
    assert "<b>" not in page.source


def test_a_line_that_compiled_code_prints_stays_out_of_the_output():
    script = """
import ctypes, os
from wearline_service.cli.native_output import native_output_dropped
print("before")
with native_output_dropped():
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).puts(b"stray")
print("after")
"""
    ended = subprocess.run([sys.executable, "-c", script], text=True, capture_output=True)
    assert ended.stdout == "before\nafter\n"
