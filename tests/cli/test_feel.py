"""Exports, progress and the ways in which a command ends."""

import csv
import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import openpyxl
import pytest

import wearline
from tests.cli.running import run
from wearline_service.cli import progress
from wearline_service.cli.text import note

UPDATE = "update weibull:shape=2.5,scale=1000 fleet.csv"
COSTS = "--preventive-cost 200 --corrective-cost 1500"
IDS = ["=1+1", "+1", "-1", "@SUM(A1)", "a;=1+1", "=", "bell\a", "pompe à eau-1"]


@pytest.fixture(autouse=True)
def _fleet(_own_directory):
    with Path("fleet.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("id", "age"), *((each, 100) for each in IDS)])


def test_text_in_a_csv_export_starts_no_formula():
    run(f"{UPDATE} --export units.csv --out units.json")
    with Path("units.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == [
        "'=1+1",
        "'+1",
        "'-1",
        "'@SUM(A1)",
        "a;'=1+1",
        "'=",
        *IDS[6:],
    ]
    assert float(rows[0]["median_life"]) == wearline.load("units.json")[0].remaining_life.median


def test_a_workbook_holds_text_as_text_and_every_table():
    run(f"{UPDATE} --export units.XLSX")
    _, *rows = openpyxl.load_workbook("units.XLSX")["units"].iter_rows()
    assert [row[0].value for row in rows] == [each.replace("\a", r"\x07") for each in IDS]
    assert {(row[0].data_type, row[2].value) for row in rows} == {("s", 100)}
    run(f"optimize weibull:shape=2,scale=9 {COSTS} --curve-points 5 --export best.xlsx")
    assert openpyxl.load_workbook("best.xlsx").sheetnames == ["policies", "cost_curve"]


def test_a_failed_export_leaves_the_old_file():
    Path("fleet.csv").write_text(f"id,age\n{'x' * 40_000},1\n")
    Path("units.xlsx").write_text("old")
    run(f"{UPDATE} --export units.xlsx", exit_code=2)
    assert Path("units.xlsx").read_text() == "old"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--export units.ods", "ends in .csv or .xlsx"),
        ("--report page.pdf", "ends in .html"),
        ("--export absent/units.csv", "folder does not exist"),
        ("--export ./fleet.csv", "is the file being read"),
        ("--out fleet.csv", "is the file being read"),
    ],
)
def test_a_bad_destination_is_refused(flags, message):
    assert message in run(f"{UPDATE} {flags}", exit_code=2).stderr


def test_python_and_the_commands_read_each_others_files(client):
    fit = client.fit_lifetimes(age=[410, 620, 700, 850, 900], failed=[1] * 5, family="weibull")
    fit.save("model.json")
    run(f"optimize model.json {COSTS} --out policy.json")
    best = client.optimize_policy(fit, preventive_cost=200, corrective_cost=1500)
    best.save("best.json")
    assert Path("policy.json").read_bytes() == Path("best.json").read_bytes()
    run("update model.json fleet.csv --policy policy.json --out units.json")
    flags = "--conditions units.json --policy policy.json --period 50 --out forecast.json"
    run(f"forecast model.json {flags} {COSTS}")
    assert wearline.Forecast.load("forecast.json").due_in == pytest.approx(
        best.replacement_age - 100
    )


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.written.set()


def test_progress_shows_on_a_terminal_and_leaves_no_trace(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress.working("Fitting"):
        assert terminal.written.wait(10)
        note("Noted.")
    assert terminal.getvalue().startswith("\rFitting... ")
    screen = []
    for line in terminal.getvalue().split("\n"):
        shown = ""
        for text in line.split("\r"):
            shown = text + shown[len(text) :]
        screen.append(shown.rstrip())
    assert screen == ["Noted.", ""]


def test_progress_stays_out_of_a_pipe(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert b"\r" not in run(UPDATE).stderr_bytes


def test_an_interruption_has_its_own_exit_code(monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(wearline.Client, "call", interrupted)
    assert run(UPDATE, exit_code=130).stderr.endswith("Interrupted.\n")


def test_a_closed_pipe_ends_quietly_and_costs_no_file(server):
    line = f"optimize weibull:shape=2,scale=9 {COSTS} --export best.csv --target {server.target}"
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        command = [sys.executable, "-m", "wearline_service.cli", *line.split()]
        ended = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr) == (141, b"")
    assert "age_limit" in Path("best.csv").read_text(encoding="utf-8-sig")
