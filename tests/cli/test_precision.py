import pytest

import wearline
from tests.cli.running import answer, run
from wearline import v1
from wearline.present import describe
from wearline_service.cli.documents import read_as

OPTIMIZE = "optimize weibull:shape=5,scale=1000 --preventive-cost 1 --corrective-cost 5"


def test_a_constraint_and_its_frontier():
    line = f"{OPTIMIZE} --precision-window 300 --precision-target 0.5 --precision-loss constraint"
    assert answer(line)["performance"]["precision"] == pytest.approx(0.5, abs=1e-4)
    assert "The frontier, by rising precision" in run(f"{line} --frontier-points 4").stdout


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--precision-target 0.5", "--precision-window"),
        ("--precision-window 300 --precision-target 0.5", "--precision-weight"),
    ],
)
def test_a_missing_term_is_named_by_its_flag(flags, named):
    assert f"{named}:" in run(f"{OPTIMIZE} {flags}", exit_code=2).stderr


@pytest.mark.parametrize(
    ("inline", "words"),
    [
        ("rectangle:age=9000,level=40", "Replace at age 9,000 or level 40"),
        ("rectangle:level=40", "Replace at level 40"),
        ("survival_contour:probability=0.8", "once survival falls to 0.8"),
        ("line:slope=200,intercept=60", "once level + age / 200 reaches 60"),
    ],
)
def test_rules_are_read_inline_and_shown_in_words(inline, words):
    response = v1.OptimizePolicyResponse(
        policy=v1.Policy(boundary=v1.Boundary(level=[0, 7], age=[900, 450])),
        classes=[v1.Baseline(policy=read_as(inline, v1.Policy))],
    )
    shown = "\n".join(describe(wearline.Optimum(response)))
    assert words in shown
    assert "7 450" in " ".join(shown.split())
