import math

import numpy as np
import pytest

from tests.cli.running import answer, run

AGES = 100 * np.random.default_rng(1).weibull(3, 60)
COMPLETE = "age,failed\n" + "".join(f"{age},1\n" for age in AGES)
CAUSES = "km,mode,event\n10,seal,F\n20,rod,F\n30,seal,F\n40,Censored,Censored\n"


def rate(content, flags=""):
    fit = answer(f"fit - --family exponential {flags}", content)
    return fit["model"]["lifetime"]["exponential"]["rate"]


@pytest.mark.parametrize(
    "rows",
    [
        "1,1,Left,4\n1,2,Interval,2\n2,2,Right,2\n",
        ",1,left censored,4\n1,2,interval-censored,2\n2,,survived,2\n",
        "0,1,failed,4\n1,2,failed,2\n2,inf,censored,2\n",
    ],
)
def test_each_way_of_writing_intervals_gives_the_same_fit(rows):
    assert rate(f"lower,upper,event,count\n{rows}") == pytest.approx(math.log(2), rel=1e-5)


def test_one_inspection_needs_no_lower_end():
    assert rate("hours,event,n\n1,Left,5\n1,Right,5\n2,Left,0\n") == pytest.approx(
        math.log(2), rel=1e-5
    )


def test_causes_are_pooled_unless_asked_for():
    assert rate(CAUSES) == pytest.approx(0.03)
    causes = answer("fit - --family exponential --by-cause", CAUSES)["lifetime"]["causes"]
    rates = {each["cause"]: each["parameters"][0]["value"] for each in causes}
    assert rates == pytest.approx({"seal": 0.02, "rod": 0.01})
    shown = run("fit - --family exponential --cause-column mode", CAUSES).stdout
    assert "seal: Exponential, from 2 failures" in shown


def test_the_ranking_and_the_diagnostics_are_shown():
    shown = run("fit - --replicates 100", COMPLETE).stdout
    for words in (
        "AICc",
        "lognormal",
        "anderson_darling",
        "100 replicates",
        "kaplan_meier",
        "skew",
    ):
        assert words in shown


def test_fitting_options_reach_the_service():
    gamma = answer("fit - --family gamma --method moments", COMPLETE)["model"]["lifetime"]["gamma"]
    assert gamma["shape"] / gamma["rate"] == pytest.approx(AGES.mean())
    wald, profile = (
        answer(f"fit - --family weibull --bounds {bounds}", COMPLETE)["parameters"][0]
        for bounds in ("wald", "profile")
    )
    assert wald["value"] == pytest.approx(profile["value"])
    assert 0 < abs(wald["lower"] - profile["lower"]) < 0.1


@pytest.mark.parametrize(
    ("flags", "content", "message"),
    [
        ("", "age,event\n1,F\n2,Interval\n", "row 3, column 'event': is an interval"),
        ("", "lower,upper,event\n,2,Interval\n1,1,F\n", "row 2, column 'lower': is empty"),
        ("", "lower,upper,event\n3,2,Interval\n", "row 2, column 'lower': "),
        ("", "lower,upper,event\n3,,Interval\n", "row 2, column 'upper': is empty"),
        ("--by-cause", COMPLETE, "Name one with --cause-column"),
        ("--by-cause", "age,failed,cause\n1,1,a\n2,1,\n", "row 3, column 'cause': "),
        ("--phases -1", COMPLETE, "--phases: "),
        ("--fixed shape=-1", COMPLETE, "--fixed shape: "),
    ],
)
def test_a_fault_is_placed(flags, content, message):
    assert message in run(f"fit - {flags}", content, exit_code=2).stderr
