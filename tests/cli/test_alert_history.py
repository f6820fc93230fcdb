from pathlib import Path

import pytest

from tests.cli.running import answer, run
from tests.support.alert_history import history


def test_a_file_with_gaps_gives_the_clients_model(client):
    columns = history(400)
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    Path("alerts.csv").write_text("\n".join([",".join(columns), *rows]).replace("nan", ""))
    shown = run("fit alerts.csv --model alerts --period 365 --out model.json").stdout
    for words in ("missed failures", "Brier score", "remaining life", "first visit", "corrective"):
        assert words in shown
    best = client.optimize_policy(client.fit_alert_history(**columns, period=365))
    policy = answer("optimize model.json")["policy"]
    assert policy["score_cutoff"]["score"] == pytest.approx(best.score_cutoff)


def test_labels_alone_in_usual_words():
    shown = run("fit - --model alerts", "Outcome\nTRUE\ntp\nFalse alarm\nyes\nmissed\n").stdout
    assert [line.split()[1] for line in shown.splitlines() if "precision" in line] == ["75%"]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("label\ntrue\nmaybe", "", "row 3, column 'label'"),
        ("label,failed_after\ntrue,2\nfalse,3", "", "row 3, column 'failed_after'"),
        ("label\ntrue", "--period 3", "--period"),
        ("label\ntrue", "--time-to-visit-family gamma", "--time-to-visit-family"),
    ],
)
def test_errors_point_to_the_cell_or_flag(text, flags, words):
    assert words in run(f"fit - --model alerts {flags}", text, exit_code=2).stderr
