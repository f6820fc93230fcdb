import asyncio
import uuid

import numpy as np
import pandas as pd
import pytest

import wearline
from tests.support.inspections import COEFFICIENT, INTERVAL, SHAPE, generated_log
from wearline import v1

COSTS = {"preventive_cost": 1, "corrective_cost": 5}
FAILED = v1.Outcome.OUTCOME_FAILED


def columns_of(frame):
    return {name: frame[name] for name in ("unit", "age", "failed")} | {
        "covariates": frame[["wear"]]
    }


def log_of(rows, **rules):
    unit, age, failed, wear = zip(*rows, strict=True)
    return wearline.inspection_log(
        unit=unit, age=age, failed=failed, covariates={"wear": wear}, **rules
    )


def spans(log):
    rows = log.message
    failed = [outcome == FAILED for outcome in rows.outcome]
    wear = rows.covariates[0].values
    return list(zip(rows.unit, rows.start_age, rows.end_age, failed, wear, strict=True))


@pytest.mark.parametrize(
    ("unit", "numbers"),
    [
        ([0, 127, 128], [0, 127, 128]),
        ([-1, 2**63 - 1, 20_000], [-1, 2**63 - 1, 20_000]),
        (["b", "a", "b"], [0, 1, 0]),
        (pd.Series([2.5, 2.5, 1.0]), [0, 0, 1]),
        ([uuid.UUID(int=9), uuid.UUID(int=1), uuid.UUID(int=9)], [0, 1, 0]),
    ],
)
def test_any_ids_become_integers(unit, numbers):
    rows = wearline.histories(unit=unit, start_age=[0] * 3, end_age=[1] * 3, failed=[0, 0, 1])
    assert list(rows.unit) == numbers


def test_a_reading_holds_until_the_next_row_in_any_order():
    rows = [(1, 0, 0, 5), (1, 10, 0, 6), (1, 14, 1, 99), (2, 0, 0, 1), (2, 10, 0, None)]
    rows += [(3, 0, 0, 2), (3, 10, 0, 3), (3, 10, 1, None)]
    expected = [(1, 0, 10, 0, 5), (1, 10, 14, 1, 6), (2, 0, 10, 0, 1), (3, 0, 10, 1, 2)]
    for seed in range(20):
        log = log_of([rows[at] for at in np.random.default_rng(seed).permutation(len(rows))])
        assert spans(log) == expected
        assert not log.warnings


@pytest.mark.parametrize(
    ("rule", "entries", "words"),
    [
        ("auto", {1: 0, 2: 50, 3: 0}, "median of the others"),
        ("fill_back", {1: 0, 2: 0, 3: 0}, "hold from new (3 in all)"),
        ("delayed_entry", {1: 10, 2: 50}, "left out (1 in all)"),
    ],
)
def test_the_time_before_a_first_reading_follows_a_stated_rule(rule, entries, words):
    rows = [(1, 10, 0, 1), (1, 20, 0, 2), (1, 22, 1, None), (2, 50, 0, 3), (2, 51, 0, None)]
    log = log_of([*rows, (3, 4, 1, None)], before_first_reading=rule)
    assert {unit: start for unit, start, *_ in reversed(spans(log))} == entries
    assert words in " ".join(each.message for each in log.warnings)
    assert ((3, 0, 4, True, 2) in spans(log)) == (3 in entries)


def test_empty_readings_are_carried_forward_on_request():
    log = log_of([(1, 0, 0, 7), (1, 5, 0, pd.NA), (1, 9, 1, None)], empty_readings="carry_forward")
    assert spans(log) == [(1, 0, 5, 0, 7), (1, 5, 9, 1, 7)]
    assert "previous value" in log.warnings[0].message


@pytest.mark.parametrize(
    ("rows", "field"),
    [
        ([(1, 9, 1, 1), (1, 5, 0, None), (1, 0, 0, 1)], "covariates['wear'][1]"),
        ([(1, 9, 1, 1), (1, 0, 0, "high")], "covariates['wear'][1]"),
        ([(1, 9, 0, 1), (1, 5, 1, 1), (1, 0, 0, 1)], "unit[0]"),
        ([(1, 0, 0, 1), (1, 5, 0, 1), (1, 5, 0, 2)], "age[2]"),
        ([(1, 0, 0, 1), (1, np.nan, 1, 1)], "age[1]"),
        ([("a", 0, 0, 1), (np.nan, 5, 1, 1)], "unit[1]"),
        ([(1, 0, 0, 1)], "age"),
    ],
)
def test_a_bad_log_is_refused_by_the_callers_row(rows, field):
    with pytest.raises(wearline.InvalidArgumentError) as refusal:
        log_of(rows)
    assert refusal.value.field == field


def test_a_servers_refusal_names_the_callers_row(server):
    frame = generated_log(20).iloc[::-1].reset_index(drop=True)
    frame.loc[1, "wear"] = np.inf

    async def fit():
        async with wearline.AsyncClient(server.target) as client:
            await client.fit_inspection_log(**columns_of(frame))

    with pytest.raises(wearline.InvalidArgumentError, match=r"^covariates\['wear'\]\[1\]: "):
        asyncio.run(fit())


def test_a_log_goes_through_every_call(server):
    frame = generated_log(400).query("age > 0")
    with wearline.Client(server.target) as client:
        fit = client.fit_inspection_log(**columns_of(frame), diagnostics=True)
        best = client.optimize_policy(fit, **COSTS, only_at_inspections=True)
        log = wearline.inspection_log(**columns_of(frame))
        replay = client.evaluate_policy(fit, best, **COSTS, backtest=log)
        by_age = client.evaluate_policy(fit, best.age_limit, **COSTS, backtest=log)
        good, worn = client.update_posterior(
            fit, unit=["a", "b"], age=[60, 60], covariates={"wear": [0, 3]}, policy=best
        )
    assert fit.coefficients["wear"] == pytest.approx(COEFFICIENT, rel=0.2)
    assert fit.parameters["shape"].value == pytest.approx(SHAPE, rel=0.2)
    assert fit.histories == fit.failures == len(fit.diagnostics.residuals.unit) == 400
    assert fit.wald_tests["wear"].p_value < 1e-6
    for result in (fit, replay):
        assert "filled_gap" in [each.code for each in result.warnings]
    assert best.inspection_interval == INTERVAL
    assert best.policy.hazard_limit.only_at_inspections
    assert best.warning_line.slope == pytest.approx(1 - fit.parameters["shape"].value)
    assert replay.backtest.cost_rate.value == pytest.approx(best.cost_rate, rel=0.15)
    assert by_age.cost_rate == pytest.approx(best.age_limit.cost_rate)
    assert (good.decision.action, worn.decision.action) == ("keep", "replace")
    assert worn.risk_score - good.risk_score == pytest.approx(3 * fit.coefficients["wear"])
