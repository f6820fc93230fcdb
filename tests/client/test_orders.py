import datetime as dt

import numpy as np
import pandas as pd
import pytest

import wearline
from wearline import lives_from_orders

WORDS = {"failed_words": "CM", "survived_words": "PM"}


def day(number):
    return dt.date(2020, 1, 1) + dt.timedelta(days=int(number))


def lives_of(rows, names="asset date order_type", as_of=100, **options):
    given = dict(zip(names.split(), map(list, zip(*rows, strict=True)), strict=True))
    given["date"] = list(map(day, given["date"]))
    return lives_from_orders(**given, as_of=day(as_of), **(WORDS | options))


@pytest.mark.parametrize("seed", range(5))
def test_lives_are_those_of_a_walk_through_each_place(seed):
    random = np.random.default_rng(seed)
    orders = pd.DataFrame(
        {
            "asset": random.integers(5, size=300),
            "component": random.choice(["seal", "belt"], 300),
            "position": random.choice(["L", "R"], 300),
            "date": pd.Timestamp(day(0)) + pd.to_timedelta(random.integers(120, size=300), "D"),
            "order_type": random.choice(["CM", "PM", "INSP"], 300),
        }
    )
    lives = lives_from_orders(**orders, as_of=day(100), **WORDS)
    expected = []
    done = orders[(orders.order_type != "INSP") & (orders.date <= pd.Timestamp(day(100)))]
    for (asset, *part), own in done.groupby(["asset", "component", "position"]):
        dates = sorted(set(own.date))
        for start, end in zip(dates, [*dates[1:], None], strict=True):
            failed = "CM" in set(own.order_type[own.date == end])
            outcome = "running" if end is None else "failed" if failed else "preventive"
            age = ((end or pd.Timestamp(day(100))) - start).days
            expected.append((str(asset), *part, age, outcome))
    found = zip(lives.asset, lives.component, lives.position, lives.age, lives.outcome, strict=True)
    assert sorted(found) == sorted(expected)
    assert len(set(lives.unit)) == len(lives)
    assert sum(lives.left_out.values()) + lives.merged + lives.jobs == 300
    with pytest.raises(wearline.InvalidArgumentError, match="several components"):
        lives.for_fit()


def test_a_job_costs_its_orders_once_each():
    rows = [
        ("a", 0, "PM", 1, 10, "COMP"),
        ("a", 20, "PM", 2, 100, "COMP"),
        ("a", 22, "CM", 3, 50, "COMP"),
        ("a", 30, "CM", 3, 50, "COMP"),
        ("a", 40, "CM", 4, 999, "CAN"),
        ("a", 50, "CM", 5, 999, "WAPPR"),
        ("a", 60, "PM", 6, 0, "CLOSE"),
    ]
    lives = lives_of(rows, "asset date order_type order cost status", merge_days=2)
    assert lives.age.tolist() == [20, 40, 40]
    assert lives.outcome.tolist() == ["failed", "preventive", "running"]
    assert lives.left_out == {"cancelled": 1, "not yet begun": 1}
    assert (lives.components[0].preventive_cost, lives.components[0].corrective_cost) == (10, 150)


def test_the_type_comes_before_whole_words_of_the_text():
    rows = [
        ("a", 0, "X", "renewed"),
        ("a", 10, "PM", "was broken"),
        ("a", 20, "X", "Broken, renewed"),
        ("a", 30, "X", "unbroken, see PM"),
    ]
    words = {"failed_words": "broken", "survived_words": "PM,renew*"}
    lives = lives_of(rows, "asset date order_type text", **words)
    assert lives.outcome.tolist() == ["preventive", "failed", "running"]


def test_a_register_gives_first_lives_late_entry_and_retirements():
    register = {
        "asset": ["7", "8", "9"],
        "installed": [day(-50), day(10), day(-5)],
        "removed": [None, None, day(60)],
    }
    lives = lives_of([("007", 30, "CM")], register=register, records_start=day(0))
    assert lives.age.tolist() == [80, 70, 90, 65]
    assert lives.entry_age.tolist() == [50, 0, 0, 5]
    assert lives.outcome.tolist() == ["failed", "running", "running", "suspended"]


def test_an_asset_whose_orders_stop_is_named():
    rows = [("a", 10 * at, "CM") for at in range(12)]
    assert "such as a (2020-04-20)" in str(lives_of(rows, as_of=900))
    register = {"asset": ["a"], "installed": [None], "removed": [day(120)]}
    assert "stop early" not in str(lives_of(rows, as_of=900, register=register))


def test_a_meter_gives_ages_across_its_own_restart():
    dates, shown = [0, 20, 40, 50, 60], [1000, 1100, 1400, 30, 130]
    meter = {"asset": ["a"] * 5, "date": list(map(day, dates)), "reading": shown}
    rows = [("a", 10, "CM"), ("a", 30, "CM"), ("b", 5, "CM")]
    lives = lives_of(rows, meter=meter)
    assert lives.age == pytest.approx([50 + 150, 150 + 100 + 100 + 400])
    assert "lack two meter readings: 1" in str(lives)
    shown[3] = 1300
    with pytest.raises(wearline.InvalidArgumentError, match=r"meter.reading\[3\]: falls"):
        lives_of(rows, meter=meter)


def test_readings_go_to_the_life_that_they_were_taken_in():
    dates = list(map(day, [45, 5, 20, 30]))
    readings = {"asset": ["a"] * 4, "date": dates, "iron": [4, 1, 2, 3]}
    lives = lives_of([("a", 10, "PM"), ("a", 30, "CM")], readings=readings)
    assert lives.table() == {
        "unit": ["a#1"] * 3 + ["a#2"] * 2,
        "age (days)": [10, 20, 20, 15, 70],
        "iron": [2, 3, None, 4, None],
        "outcome": ["", "", "failed", "", "running"],
    }


def test_the_result_feeds_the_fits_and_advice(client):
    random = np.random.default_rng(0)
    ends = np.cumsum(1 + 100 * random.weibull(3, (20, 12)), axis=1).astype(int)
    rows = [(asset, end, "CM") for asset, own in enumerate(ends) for end in own]
    asset, days = np.divmod(np.arange(20 * 35), 35)
    readings = {"asset": asset, "date": list(map(day, 20 * days)), "iron": random.random(700)}
    plain, logged = (lives_of(rows, as_of=700, readings=it) for it in (None, readings))
    fit = client.fit_lifetimes(**plain.for_fit(), family="weibull")
    assert fit.model.lifetime.weibull.shape == pytest.approx(3, rel=0.2)
    assert (
        client.fit_inspection_log(**logged.for_inspection_log()).model.identity.time_unit == "days"
    )
    for lives in (plain, logged):
        advice = client.advise(**lives.for_advice(), preventive_cost=1, corrective_cost=9)
        assert advice.failures == plain.failed.sum()
        assert advice.recommended is not None
