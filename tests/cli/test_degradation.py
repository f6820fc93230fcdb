from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli.report.pages import report, save
from tests.cli.running import answer, run

DATA = Path(__file__).parents[2] / "examples/data"
ROWS, WEAR = (pd.read_csv(DATA / f"{name}.csv") for name in ("gearboxes", "readings"))
FAILED = ROWS[ROWS.groupby("unit").outcome.transform("last") == "failed"]
FIT = "fit data.csv --model degradation"
TERMS = "--preventive-cost 1200 --corrective-cost 6000 --inspection-cost 10"


def fitted(rows, flags=""):
    save(rows)
    return answer(f"{FIT} {flags}")["model"]


@pytest.fixture
def _policy():
    save(ROWS)
    run(f"{FIT} --out model.json")
    run(f"optimize model.json {TERMS} --out policy.json")


@pytest.mark.usefixtures("_policy")
def test_a_file_of_sensors_leads_to_decisions():
    replay = answer(f"evaluate model.json policy.json {TERMS} --backtest data.csv")
    assert replay["backtest"]["cycles"] == 40
    now = run("update model.json data.csv --policy policy.json --out units.json --export now.csv")
    assert "inspect in" in now.stdout
    table = pd.read_csv("now.csv").set_index("id")
    assert table.failed.sum() == 34
    assert table.inspect_in.notna().tolist() == (table.action == "keep").tolist()
    forecast = f"forecast model.json --policy policy.json {TERMS} --period 2000"
    assert answer(f"{forecast} data.csv") == answer(f"{forecast} --conditions units.json")
    alert = answer(
        "alert --probability 0.9 --remaining-life units.json --unit gearbox-37 "
        "--time-to-visit uniform:low=24,high=72 --corrective-cost 6000 --proactive-cost 1200"
    )
    assert "DISPATCH" in alert["decisions"][0]["action"]


@pytest.mark.usefixtures("_policy")
def test_an_update_can_go_on_from_the_last():
    path = ROWS[ROWS.unit == "gearbox-37"]
    save(path)
    whole = answer("update model.json data.csv")
    run("update model.json data.csv --until-age 3000 --out units.json")
    save(path[path.age > 3000])
    assert answer("update model.json data.csv --conditions units.json") == whole


@pytest.mark.usefixtures("_policy")
def test_each_command_has_its_plots():
    assert report(FIT).plots == ["Units' paths", "Predicted against actual", "Sensors"]
    for line in (
        f"optimize model.json {TERMS}",
        f"evaluate model.json policy.json {TERMS} --backtest data.csv",
    ):
        assert {"Cost curve", "Paths to failure"} <= set(report(line).plots)
    plots = report("update model.json data.csv --policy policy.json").plots
    assert plots[2] == "Futures of unit gearbox-37"
    assert len(plots) == 2 + 6


def test_what_is_no_reading_never_becomes_a_sensor():
    life, noise = ROWS.groupby("unit").age.transform("max"), np.sin(np.arange(len(ROWS)))
    extra = {
        "RUL": (life - ROWS.age).clip(upper=3000),
        "Remaining life (days)": (life - ROWS.age) / 24,
        "x": life - ROWS.age,
        "y": (life - ROWS.age) / 24,
        "visit": ROWS.groupby("unit").cumcount(),
        "longest": life,
        "line": np.arange(len(ROWS)) + 2,
        "record_id": (1e6 * noise).round(),
        "setting_3": 100,
        "note": "fine",
    }
    assert fitted(ROWS.assign(**extra)) == fitted(ROWS)
    save(ROWS.assign(**extra))
    said = run(FIT).stderr
    assert f"Not used: {', '.join(map(repr, extra))}." in said
    assert "Sensors: vibration, oil_heat, oil_pressure.\nOperating conditions: load." in said


def test_a_measured_number_is_no_id():
    save(ROWS.rename(columns={"oil_heat": "acid number"}))
    assert "Sensors: vibration, acid number, oil_pressure." in run(FIT).stderr


def test_too_many_conditions_are_cut_with_a_warning():
    random = np.random.default_rng(1)
    save(ROWS.assign(**{f"setting{n}": random.normal(size=len(ROWS)) for n in range(9)}))
    result = run(FIT)
    assert "10 columns look like operating conditions" in result.stderr
    assert "3 sensors" in result.stdout


def test_columns_can_be_named():
    rows = ROWS.rename(columns={"load": "torque"})
    index = fitted(rows, "--sensors vibration,oil_heat --operating-conditions torque")
    index = index["degradation"]["index"]
    assert [each["name"] for each in index["sensors"]] == ["vibration", "oil_heat"]
    assert [each["name"] for each in index["operating_conditions"]] == ["torque"]


def test_all_failed_stands_for_an_outcome_column():
    assert fitted(FAILED.drop(columns="outcome"), "--all-failed") == fitted(FAILED)


def test_marks_of_a_gap_are_empty_cells():
    assert fitted(ROWS.fillna({"oil_heat": "NA"})) == fitted(ROWS)


@pytest.mark.parametrize("name", ["crack_mm", "load"])
def test_the_one_numeric_column_is_the_signal(name):
    renamed = WEAR.rename(columns={"level": name})
    assert fitted(renamed, "--failure-level 4 --out model.json") == fitted(
        WEAR.assign(other=np.cos(WEAR.age)), "--failure-level 4"
    )
    usual = answer("update model.json data.csv --until-age 3000")
    save(renamed)
    assert answer("update model.json data.csv --until-age 3000") == usual
    assert "Futures of unit pump-" in report("update model.json data.csv --until-age 3000").source


def test_a_form_can_be_named():
    flags = "--failure-level 4 --initial-level 0 --form gamma --time-power 1 --pooled"
    model = fitted(WEAR, flags)["degradation"]
    (form,) = model["forms"]
    assert 'mainly by the form "gamma"' in " ".join(report(f"{FIT} {flags}").texts("p"))
    assert form["gamma"]["power"] == 1
    assert model["index"]["sensors"][0].get("new_reading", 0) == 0


def with_cell(column, value):
    rows = ROWS.astype({column: object})
    rows.loc[3, column] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "flags", "words"),
    [
        (ROWS.drop(columns="outcome"), "", "nothing says which units failed. Give --all-failed"),
        (ROWS, "--all-failed", "contradicts column 'outcome'"),
        (ROWS, "--failure-level 6", "could each hold the signal. Name one with --level-column"),
        (ROWS, "--sensors noise", "no column 'noise' is among"),
        (ROWS, "--sensors load --operating-conditions load", "is an operating condition too"),
        (ROWS, "--until-age 4000", "--until-age: needs --failure-level"),
        (ROWS[["unit", "age", "outcome"]].assign(flat=1), "", "no column of readings changes"),
        (with_cell("vibration", "2..5"), "", "row 5, column 'vibration': holds '2..5'"),
        (with_cell("vibration", 1e200), "", "row 5, column 'vibration'"),
        (with_cell("outcome", "failed"), "", "row 5, column 'outcome'"),
        (WEAR, "--failure-level 4 --time-power 50", "--time-power"),
    ],
)
def test_a_refusal_names_the_place_and_the_way_out(rows, flags, words):
    save(rows)
    assert words in run(f"{FIT} {flags}", exit_code=2).stderr


@pytest.mark.usefixtures("_policy")
def test_an_update_needs_the_models_columns_and_no_row_after_a_failure():
    save(ROWS.drop(columns="load"))
    assert "no column 'load'" in run("update model.json data.csv", exit_code=2).stderr
    save(with_cell("outcome", "failed")[:6])
    assert "is after the failure" in run("update model.json data.csv", exit_code=2).stderr
