"""`Client.advise`, on generated records."""

import asyncio
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import wearline
from tests.docs.manual import ROOT
from wearline import v1
from wearline.advice import choice
from wearline.kinds.table import KINDS
from wearline.present.wording import worded
from wearline.records import read_records
from wearline.results.policy_words import rule_table
from wearline.views.trust import Validation

COSTS = {"preventive_cost": 1, "corrective_cost": 5}


def lives(shape=3.0, units=300, watched=(500, 3000), seed=1):
    random = np.random.default_rng(seed)
    life, seen = 1000 * random.weibull(shape, units), random.uniform(*watched, units)
    return {"age": np.minimum(life, seen), "failed": life <= seen}


def wear(units=40, seed=2):
    """Straight paths to level 10, at paces so unlike that age says little. A few are young."""
    random, rows = np.random.default_rng(seed), []
    for unit in range(units):
        pace = random.uniform(0.35, 1.1)
        level = np.append(0, random.normal(pace, 0.2, 60).cumsum())
        end = int(np.argmax(level >= 10))
        end = {0: 3, 1: end - 1}.get(unit, end)
        rows += [(f"pump-{unit}", age, level[age]) for age in range(end + 1)]
    return pd.DataFrame(rows, columns=["unit", "age", "level"])


def test_an_age_limit_costs_what_the_true_law_says_and_its_due_units_are_all_listed(client):
    records = lives()
    advice = client.advise(**records, **COSTS, time_unit="hours", currency="EUR", label="seals")
    limit, law = advice.policy.age_limit.age, stats.weibull_min(3, scale=1000)
    true_cost = (1 + 4 * law.cdf(limit)) / integrate.quad(law.sf, 0, limit)[0]
    found = advice.recommended.validation
    assert found.cost_rate.lower < true_cost < found.cost_rate.upper
    saving = found.saving_against_run_to_failure
    assert saving.lower < 1 - true_cost / (5 / law.mean()) < saving.upper
    ages = records["age"][~records["failed"]]
    assert [unit.age for unit in advice.due] == sorted(ages[ages >= limit], reverse=True)
    assert len(advice.in_service) == len(advice.to_pandas()) == ages.size
    assert len(advice.due) > 31
    rows = [line.split()[0] for line in str(advice).splitlines() if line.startswith("  ")]
    assert rows[1 : len(advice.due) + 1] == [unit.id for unit in advice.due]
    assert "EUR per hour" in str(advice)
    assert advice.model.identity.label == "seals"
    assert advice.policy.model_id == advice.model.identity.id


def test_units_that_do_not_age_run_to_failure(client):
    advice = client.advise(**lives(shape=1, watched=(2000, 20000)), **COSTS)
    assert (advice.recommended.name, advice.due) == ("run_to_failure", ())
    assert advice.policy.HasField("run_to_failure")
    assert advice.recommended.held_out().value == pytest.approx(5 / 1000, rel=0.15)


def test_readings_win_where_age_says_little_and_the_simplest_kind_that_uses_them_is_taken(client):
    rows, steps = wear(), []
    advice = client.advise(**rows, failure_level=10, **COSTS, progress=steps.append)
    names = [option.name for option in advice.options]
    assert names == ["run_to_failure", "lifetime", "wiener", "hazards", "degradation"]
    assert advice.recommended.name == "wiener"
    assert advice.recommended.validation.saving_against_age_limit.lower > 0
    intervals = {it.name: it.policy.inspection_interval for it in advice.options}
    assert intervals["wiener"] == intervals["degradation"] == 1
    assert [(it.id, it.action) for it in advice.in_service] == [
        ("pump-1", "replace"),
        ("pump-0", "keep"),
    ]
    assert len(steps) == 5


def test_a_log_of_modes_is_advised_by_usage(client):
    rows = pd.read_csv(ROOT / "examples/data/events.csv")
    advice = client.advise(
        unit=rows.unit, age=rows.age, mode=rows["mode"], failed=rows.outcome == "failed", **COSTS
    )
    assert [option.name for option in advice.options][-2:] == ["lifetime", "usage"]
    assert advice.recommended is not None
    assert len(advice.in_service) == (rows.outcome == "survived").sum()


def test_only_a_signal_that_mostly_stands_still_is_taken_for_jumps():
    def kinds(rows, **columns):
        records = read_records(rows.age, {"unit": rows.unit, "level": rows.level, **columns})
        return {it.entrant.name for it in KINDS if it.entrant and it.entrant.takes(records)}

    rows = pd.read_csv(ROOT / "examples/data/jumps.csv")
    assert "jumps" in kinds(rows, failed=rows.outcome == "failed")
    assert kinds(wear()) == {"lifetime", "hazards", "degradation"}


def test_the_asyncio_client_gives_the_same_advice(client, server):
    async def ask():
        async with wearline.AsyncClient(server.target) as other:
            return await other.advise(**lives(), **COSTS)

    document = asyncio.run(ask()).to_json()
    assert document == client.advise(**lives(), **COSTS).to_json()
    assert json.loads(document)["recommended"] == "lifetime"


@pytest.mark.parametrize(
    ("records", "obstacle", "words"),
    [
        (lives(units=8), "few_units", "there are 8"),
        (lives(units=40, watched=(100, 400)), "few_failures", "Keep recording"),
        (lives(shape=1.1, watched=(100, 300)), "short_records", "none was followed beyond"),
        (
            {"age": range(1, 41), "outcome": ["failed_earlier", "survived"] * 20},
            "interval_ages",
            "20 of the 20",
        ),
        (dict(wear()), "no_outcomes", "--failure-level"),
    ],
)
def test_records_that_cannot_support_advice_say_why(client, records, obstacle, words):
    advice = client.advise(**records, **COSTS)
    assert (advice.obstacle, advice.recommended, advice.policy) == (obstacle, None, None)
    assert words in str(advice)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"age": [1.0, -1.0, *range(298)]}, "age[1]"),
        ({"entry_age": [0, 0, 1e9, *[0] * 297]}, "entry_age[2]"),
        ({"unit": ["a"] * 300}, "unit["),
        ({"corrective_cost": -1}, "corrective_cost"),
        ({"inspection_interval": 10}, "inspection_interval"),
        ({"failure_level": 10}, "failure_level"),
        ({"currency": "x" * 100}, "currency"),
    ],
)
def test_bad_input_is_refused_by_its_name(client, change, field):
    with pytest.raises(wearline.InvalidArgumentError) as refusal:
        client.advise(**{**lives(), **COSTS, **change})
    assert refusal.value.field.startswith(field)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_unit_fails_where_the_line_between_two_readings_reaches_the_level(sign):
    level = sign * np.array([12, 0, 8, np.nan, 14, 0, 3])
    table = {"unit": list("aaaaabb"), "level": level, "failure_level": sign * 10}
    ends = read_records([30, 0, 10, 15, 40, 0, 10], table).ends
    assert (ends.age.tolist(), ends.failed.tolist()) == ([20, 10], [True, False])


def test_start_and_stop_rows_become_readings_at_their_starts():
    table = {"unit": [1, 1, 2], "start_age": [0, 5, 2], "failed": [0, 1, 0], "level": [7, 8, 9]}
    log = read_records([5, 9, 6], table).log
    assert (log.age.tolist(), log.failed.nonzero()[0].tolist()) == ([0, 5, 9, 2, 6], [2])
    np.testing.assert_equal(log.readings["level"], [7, 8, np.nan, 9, np.nan])
    with pytest.raises(wearline.InvalidArgumentError, match=r"start_age\[1\]"):
        read_records([5, 9, 6], table | {"start_age": [0, 6, 2]})


def option(name, cost, error=0.02, promised=None, passed=True):
    """Against an age limit that cost 1."""

    def estimate(value):
        return v1.Estimate(value=value, lower=value - error, upper=value + error)

    found = v1.Validation(
        passed=passed,
        promised_cost_rate=promised or cost,
        cost_rate=estimate(cost),
        age_limit_cost_rate=estimate(1),
        saving_against_age_limit=estimate(1 - cost),
    )
    return wearline.Option(name, "", None, None, v1.Policy(), Validation(found), [""])


@pytest.mark.parametrize(
    ("options", "chosen"),
    [
        ([option("simple", 1), option("rich", 0.8)], ["rich"]),
        ([option("simple", 1), option("rich", 0.8, error=0.3)], ["simple"]),
        ([option("simple", 1, error=0), option("rich", 0.99, error=0)], ["simple"]),
        ([option("simple", 1), option("fair", 0.81), option("rich", 0.8)], ["fair"]),
        ([option("simple", 1), option("rich", 0.8, promised=0.6)], ["simple"]),
        ([option("simple", 1), option("rich", 0.8, passed=False)], ["simple"]),
        ([option("simple", 1.06, error=0.5), option("rich", 1, error=0.5)], ["rich"]),
        ([replace(option("simple", 1), objection="no"), option("rich", 1.2)], []),
    ],
)
def test_the_simplest_sound_option_that_is_not_clearly_beaten_is_chosen(options, chosen):
    assert [it.name for it in choice.judged(options) if not it.objection] == chosen


def test_a_limit_on_a_large_steady_reading_keeps_the_digits_that_move():
    speed = {"name": "speed", "coefficient": 4, "reference": 2388.06}
    model = v1.Model(proportional_hazards={"shape": 2, "scale": 1, "covariates": [speed]})
    with worded(model=model, usual_life=40):
        *_, last = rule_table(v1.Policy(hazard_limit={"hazard": 2 * np.exp(3)}))
    age, limit = (float(cell.replace(",", "")) for cell in last.split())
    assert 4 * (limit - 2388.06) == pytest.approx(3 - np.log(age), abs=1e-2)
