import re
import subprocess
import sys

import numpy as np
import pytest

import wearline
from tests.cli.report.pages import ALERT, COSTS, LAW, report, save
from tests.cli.running import run
from tests.support.alert_history import history
from tests.support.inspections import generated_log
from tests.support.jump_readings import brightness_log
from tests.support.labelled_cases import labelled_cases
from tests.support.usage_fleet import fleet
from tests.support.wiener_fleet import varied_paths

LIVES = {"age": [410, 620, 700, 790, 850, 900], "failed": [1, 1, 0, 1, 1, 0]}
JUMPS = "--rank 1 --base-level 350 --falling --failure-level-family weibull"


@pytest.mark.parametrize(
    ("data", "flags", "fitted", "limit"),
    [
        (lambda: LIVES, "", "Probability plot", None),
        (lambda: generated_log(40), "--model hazards", "Residuals", "Warning line"),
        (
            lambda: varied_paths(8),
            "--model wiener --failure-level 12 --prior none",
            "Residuals",
            "Level limit",
        ),
        (lambda: fleet(20), "--model usage", "Wear by mode", "Wear limits"),
        (brightness_log, f"--model jumps {JUMPS}", "Failure by level", "Boundary"),
    ],
    ids=["lifetime", "hazards", "wiener", "usage", "jumps"],
)
def test_each_model_has_its_plots_on_each_command(data, flags, fitted, limit):
    save(data())
    costs = f"{COSTS} --inspection-interval 1" if "wiener" in flags else COSTS
    assert fitted in report(f"fit data.csv {flags} --out model.json").plots
    assert (limit or "Cost curve") in report(f"optimize model.json {costs} --out best.json").plots
    replay = report(f"evaluate model.json best.json {costs} --backtest data.csv")
    assert "On your records" in replay.texts("text")
    until = "--until-age 30" if "hazards" in flags else ""
    now = report(f"update model.json data.csv --policy best.json {until}")
    assert now.plots == ["Remaining life", *filter(None, [limit])]
    for page in (replay, now):
        assert ("Units" in page.texts("text")) == (limit is not None)
        assert "lacks some plots" not in page.source


@pytest.mark.parametrize("flags", ["--method moments --family gamma", "--by-cause"])
def test_a_fit_with_no_diagnostics_of_its_own_is_still_set_against_the_records(flags):
    save({"age": LIVES["age"], "failed": 1, "cause": ["seal", "shaft"] * 3})
    assert report(f"fit data.csv {flags}").plots[:2] == ["Survival", "Probability plot"]


def test_predictors():
    save(labelled_cases(200))
    assert report("fit data.csv --model classifier").plots == ["Reliability", "Feature ranking"]
    save(history(200))
    assert "Reliability" in report("fit data.csv --model alerts --out model.json").plots
    assert "Cost per case" in report("evaluate model.json score_cutoff:score=1").texts("text")


def test_an_alert_shows_its_threshold():
    page = report(f"alert --probability 0.7 {ALERT}")
    assert "send an engineer now" in page.texts("p")[1]
    shown = run(f"alert --probability 0 {ALERT}").stdout
    threshold = re.search(r"probability of (\S+%)", shown)[1]
    assert f"dispatch from {threshold}" in page.texts("figcaption")[0]


def test_a_forecast_stands_beside_running_to_failure():
    save({"unit": ["a", "b"], "age": [100, 900]})
    page = report(f"forecast {LAW} data.csv {COSTS} --period 100 --budget 200")
    assert page.plots[0] == "Spend by period"
    assert {"Run to failure", "In the budget"} <= set(page.texts("text"))


def test_a_page_is_ordered_whole_and_repeatable():
    save(LIVES)
    run("fit data.csv --family weibull --out model.json")
    line = "optimize model.json --preventive-cost 9 --corrective-cost 10 --precision-window 99"
    page = report(line)
    ids = page.values("id")
    sections = [each for each in ids if "-" not in each]
    assert sections == ["summary", "trust", "warnings", "action", "plots"]
    assert page.texts("p")[1] == run(line).stdout.splitlines()[0]
    assert "Cost against precision" in page.plots
    labels = [given["aria-label"] for tag, given in page.elements if tag == "svg"]
    assert len(labels) == len(page.texts("figcaption")) == len(page.plots)
    assert len(set(ids)) == len(ids)
    links = {*page.values("href"), *re.findall(r"url\((.*?)\)", page.source)}
    assert links <= {f"#{each}" for each in ids}
    assert "default-src 'none'" in page.values("content")[0]
    assert not page.values("src")
    assert report(line).source == page.source


def test_axes_and_terms_have_the_units_that_the_model_states():
    save(LIVES)
    run("fit data.csv --family weibull --time-unit hours --currency '<b>EUR' --out model.json")
    page = report(f"optimize model.json {COSTS}")
    assert {"Age at replacement (hours)", "Cost (<b>EUR per hour)"} <= set(page.texts("text"))
    assert "preventive cost 200 <b>EUR" in page.texts("p")[0]
    assert "<b>" not in page.source
    unknown = report(f"optimize {LAW} {COSTS}").texts("text")
    assert {"Age at replacement", "Cost per unit of time"} <= set(unknown)


def test_a_hazards_page_has_its_limits_in_readings_before_the_plots():
    save(generated_log(40))
    run("fit data.csv --model hazards --no-validate --out model.json")
    page = report(f"optimize model.json {COSTS}")
    (reading,) = re.findall(r">replace if (\w+) is above</th>", page.source.split('id="plots"')[0])
    assert page.plots[0] == "Warning line"
    assert reading in page.texts("text")


def test_groups_are_ranked_in_a_plot_and_named_by_their_standing():
    ages = [*(3 * age for age in LIVES["age"]), *LIVES["age"]]
    save({"part": ["slow"] * 6 + ["fast"] * 6, "age (days)": ages, "failed": LIVES["failed"] * 2})
    fitted = report("fit data.csv --by part --family weibull --currency EUR --out set.json")
    ranked = report(f"optimize set.json {COSTS}")
    for page, axis in ((fitted, "Age (days)"), (ranked, "Saving a year (EUR)")):
        assert axis in page.texts("text")
        assert [it.split(":")[0] for it in page.texts("text") if ":" in it] == ["fast", "slow"]
        assert "Fitted with warnings: slow, fast." in page.texts("div")


def test_a_report_changes_no_other_output():
    save(LIVES)
    for line in ("fit data.csv --json", f"optimize {LAW} {COSTS}"):
        assert run(f"{line} --report page.html").output == run(line).output


def test_callers_text_stays_text():
    names = ["<script>a</script>", r"$\frac{$", "軸受 क 🛠", '"&amp;url(#a)', "_a"]
    save({"unit": [*names, "bell\a"], "age": range(100, 700, 100)}, "<i>.csv")
    page = report(f"update {LAW} '<i>.csv'")
    for tag in ("text", "th"):
        assert {*names, r"bell\x07"} <= set(page.texts(tag))
    assert not {"script", "i"} & {tag for tag, _ in page.elements}


def test_large_data_is_thinned_and_the_page_says_so():
    ages = np.tile(np.arange(8.0), 700)
    save({"unit": np.arange(ages.size) // 8, "age": ages, "level": ages + np.sin(ages)})
    page = report("update wiener:drift=1,volatility=0.5,failure_level=20 data.csv")
    assert len(page.source) < 200_000
    for words in ("40 of the 700 units", "first 20 of 700 units", "first 500 of 700 rows"):
        assert words in page.source


def test_what_has_no_answer_is_a_warning():
    save({"id": ["a", "b"], "probability": [7, 8]})
    page = report(f"alert data.csv {ALERT}", exit_code=2)
    assert [each[:15] for each in page.texts("li")] == ["a has no answer", "b has no answer"]


def test_a_refused_further_call_costs_only_its_plots(monkeypatch):
    def refuse(*_, **__):
        raise wearline.InvalidArgumentError("No curve today.", "curve_points")

    monkeypatch.setattr(wearline.Client, "optimize_policy", refuse)
    page = report(f"evaluate {LAW} age_limit:age=500 {COSTS}")
    assert page.plots == ["Side by side", "Life of a new unit"]
    assert "No curve today." in page.texts("li")[0]


def test_commands_start_without_the_plotting_library():
    code = "import sys, wearline_service.cli.fit; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
