import pytest

from tests.cli.running import answer, run
from tests.support.labelled_cases import FEATURES, labelled_cases

FIT = "fit cases.csv --model classifier"


@pytest.fixture(autouse=True)
def frame(_own_directory):
    frame = labelled_cases(600)
    frame.to_csv("cases.csv", index=False)
    return frame


def test_a_file_gives_the_clients_answer(client, frame):
    fit = client.fit_labelled_features(
        features=frame[FEATURES], failed=frame.failed, unit=frame.unit, folds=3, seed=4, period=9
    )
    found = answer(f"{FIT} --folds 3 --seed 4 --period 9")
    assert found["classifier"]["auc"] == pytest.approx(fit.auc)
    assert found["model"]["predictor"]["scores"]["period"] == 9


def test_the_rankings_are_shown():
    shown = run(f"{FIT} --ignore humidity --calibration isotonic").stdout
    assert "600 cases" in shown
    assert "Brier" in shown
    assert shown.index("heat") < shown.index("vibration")
    assert "humidity" not in shown
    assert "vibration" not in run(f"{FIT} --features heat --selection-steps 0").stdout


def test_refusals_name_the_cell_or_flag(frame):
    assert "--folds: is 1" in run(f"{FIT} --folds 1", exit_code=2).stderr
    assert "--confidence" in run(f"{FIT} --confidence 0.9", exit_code=2).stderr
    frame.loc[3, "heat"] = 1e60
    frame.to_csv("cases.csv", index=False)
    assert "row 5, column 'heat'" in run(FIT, exit_code=2).stderr


def test_readings_are_called_features():
    cases = "failed,heat\n" + "".join(f"{row % 2},{row % 7 + row % 2}\n" for row in range(40))
    assert "Features: heat." in run("fit - --model classifier", cases).stderr
