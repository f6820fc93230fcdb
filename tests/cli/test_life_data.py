import pytest

from tests.cli.running import answer, run

CHART = "lot,shipped,Feb,Mar,Apr\nJan,1000,3,5,9\nFeb,1400,,2,8\nMar,1500,,,4\n"
AS_RECORDS = (
    "last_seen_age,age,outcome,count\n0,1,failed_earlier,9\n1,2,failed_earlier,13\n"
    "2,3,failed_earlier,9\n0,1,survived,1496\n0,2,survived,1390\n0,3,survived,983\n"
)


@pytest.mark.parametrize(
    "chart",
    [
        CHART,
        "shipped,lot,Feb,Mar,Apr,Remarks,Total\n1000,Jan,3,5,9,checked,17\n1400,Feb,,2,8,,10\n"
        "1500,Mar,,,4,,4\n3900,Total,3,7,21,,31\n",
    ],
    ids=["plain", "with remarks and totals"],
)
def test_a_nevada_chart_gives_the_fit_of_its_records(chart):
    expected = answer("fit - --family weibull", AS_RECORDS)["log_likelihood"]
    found = answer("fit - --nevada --family weibull", chart)["log_likelihood"]
    assert found == pytest.approx(expected)


def test_a_bad_cell_of_a_nevada_chart_is_named():
    refused = run("fit - --nevada", CHART.replace(",,,4", ",,1,4"), exit_code=2)
    assert "row 4, column 'Mar': has returns before its lot began" in refused.stderr


def test_a_limited_share_is_explained_and_its_policy_is_not_called_free():
    lives = "age,failed,count\n1,1,2\n3,1,4\n5,1,3\n8,1,1\n100,0,90\n"
    assert "Only 10% of units" in run("fit - --limited-failure --out m.json", lives).stdout
    priced = run("evaluate m.json age_limit:age=50 --preventive-cost 1 --corrective-cost 9")
    assert "worse than running to failure, which costs nothing" in priced.stdout
