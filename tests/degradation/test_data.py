"""Each sort of data gives intervals that hold on unseen units, and medians near the truth."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import worn_fleet as worn
from tests.support.api import warning_codes
from tests.support.worn_fleet import judged, machines, predicted, signals, table
from wearline import v1

SEEN, UNSEEN = signals(30), signals(120, seed=1)
SEEN_MACHINES, UNSEEN_MACHINES = machines(30), machines(120, seed=1)


def fitted(api, units, **options):
    level = {"failure_level": 1} if units[0].values.ndim == 1 else {}
    return api.call("FitModel", degradation_paths=table(units, **level | options))


def assert_holds(api, fit, units, error):
    """At three quarters of life. `error` bounds the median's median relative error."""
    coverage, found = judged(api, fit.model, units)
    assert coverage >= 0.8
    assert found <= error


def changed(units, change):
    random = np.random.default_rng(len(units))
    return [change(random, unit) for unit in units]


def with_gaps(random, unit):
    return replace(
        unit, values=np.where(random.random(unit.values.shape) < 0.2, np.nan, unit.values)
    )


def with_outliers(random, unit):
    """In the one signal, or in the first of the sensors."""
    values = unit.values.copy()
    column = values if values.ndim == 1 else values[:, 0]
    column[1:-1] += random.choice([0, -5, 5], column.size - 2, p=[0.97, 0.015, 0.015])
    return replace(unit, values=values)


def stopped(random, unit):
    return unit.until(random.uniform(60, 150))


def started_late(random, unit):
    return unit.where(unit.ages > random.uniform(0, 45))


def never_read_new(_, unit):
    return unit.where(unit.ages > 9)


CHANGES = [with_gaps, with_outliers, stopped, started_late, never_read_new]


@pytest.mark.parametrize("change", CHANGES)
def test_a_flawed_signal(api, change):
    fit = fitted(api, changed(SEEN, change))
    assert_holds(api, fit, UNSEEN if change is stopped else changed(UNSEEN, change), 0.08)
    assert bool(fit.degradation.outliers) == (change is with_outliers)


@pytest.mark.parametrize("change", CHANGES)
def test_flawed_sensors(api, change):
    unseen = UNSEEN_MACHINES if change is stopped else changed(UNSEEN_MACHINES, change)
    assert_holds(api, fitted(api, changed(SEEN_MACHINES, change)), unseen, 0.16)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"uneven": True}, 0.05),
        ({"noise": 0.06}, 0.16),
        ({"shape": worn.clogging, "loads": (1, 2, 4), "step": 1}, 0.16),
        ({"shape": worn.recovering}, 0.05),
        ({"shape": worn.stepping}, 0.12),
    ],
    ids=["uneven", "noisy", "clogging", "recovering", "stepping"],
)
def test_other_shapes_and_gauges(api, options, error):
    assert_holds(api, fitted(api, signals(40, **options)), signals(120, 1, **options), error)


def test_the_index_is_made_of_the_sensors_that_show_wear(api):
    units = [replace(unit, values=unit.values.copy()) for unit in SEEN_MACHINES]
    for unit in units:
        unit.values[:, -1] = 7
    fit = fitted(api, units)
    shares = {each.name: each.share for each in fit.degradation.sensors}
    assert "s7" not in shares
    assert "DROPPED_COLUMN" in warning_codes(fit)
    assert sum(shares[f"s{at}"] for at in range(5)) == pytest.approx(1, abs=0.01)
    assert_holds(api, fit, UNSEEN_MACHINES, 0.14)


def test_the_index_is_one_where_units_fail_and_not_just_before(api):
    sensors = fitted(api, SEEN_MACHINES).model.degradation.index.sensors
    new, weights = np.array([(each.new_reading, each.weight) for each in sensors]).T
    at_failure = [(unit.values[-1] - new) @ weights for unit in UNSEEN_MACHINES]
    assert np.mean(at_failure) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("conditions", [2, 0], ids=["named", "among the sensors"])
def test_operating_conditions_are_taken_out(api, conditions):
    fit = fitted(api, machines(40, regimes=6), conditions=conditions)
    assert_holds(api, fit, machines(120, 1, regimes=6), 0.16)


def test_a_test_that_ends_before_any_failure_is_extrapolated_with_a_warning(api):
    fit = fitted(api, [unit.until(50) for unit in SEEN])
    assert fit.degradation.failures == 0
    assert "EXTRAPOLATION" in warning_codes(fit)
    assert_holds(api, fit, UNSEEN, 0.08)


def test_one_to_four_readings_of_each_unit_give_intervals_that_hold(api):
    def sparse(random, unit):
        rows = random.choice(np.arange(1, unit.ages.size - 1), random.integers(1, 5), replace=False)
        return unit.where(np.isin(np.arange(unit.ages.size), rows))

    fit = fitted(api, changed(signals(60), sparse))
    assert "EXTRAPOLATION" in warning_codes(fit)
    assert judged(api, fit.model, UNSEEN)[0] >= 0.8


def test_the_units_of_time_and_of_the_signal_and_its_direction_do_not_matter(api):
    def turned(_, unit):
        return replace(unit, ages=unit.ages * 1024, values=8 - 4 * unit.values)

    units = [unit.until(0.7 * unit.life) for unit in UNSEEN[:10]]
    falling = fitted(api, changed(SEEN, turned), failure_level=4).model
    expected = predicted(api, fitted(api, SEEN).model, units) * 1024
    assert predicted(api, falling, changed(units, turned)) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "form", ["CURVED_PATHS", "LIKE_UNITS", "GAMMA", "INVERSE_GAUSSIAN", "WIENER"]
)
def test_a_named_form_is_the_only_one(api, form):
    fit = fitted(api, worn.wiener_units(40, 0, 0.1, 0.2), form=f"WEAR_FORM_{form}")
    assert [each.WhichOneof("form") for each in fit.model.degradation.forms] == [form.lower()]
    assert judged(api, fit.model, worn.wiener_units(120, 1, 0.1, 0.2))[0] >= 0.8


def test_the_ranking_puts_a_straight_form_last_on_curved_wear(api):
    report = fitted(api, SEEN).degradation
    scores = [each.log_score for each in report.ranking]
    assert scores == sorted(scores, reverse=True)
    assert report.ranking[-1].form == v1.WearForm.WEAR_FORM_WIENER
    lives = np.add(report.held_out.age, report.held_out.actual)
    assert lives == pytest.approx([SEEN[unit].life for unit in report.held_out.unit], abs=2)


def only_noise(random, unit):
    return replace(unit, values=random.normal(0, 0.01, unit.values.shape))


def constant(_, unit):
    return replace(unit, values=0 * unit.values)


@pytest.mark.parametrize(
    ("units", "options", "field", "way_out"),
    [
        (SEEN[:4], {}, "unit", "Add units"),
        (changed(SEEN, constant), {}, "level", "shows wear"),
        (changed(SEEN, only_noise), {}, "level", "shows wear"),
        (SEEN, {"failure_level": -1}, "level", "Check that level"),
        (SEEN[:5], {"form": "WEAR_FORM_LIKE_UNITS"}, "form", "Leave it out"),
        (changed(SEEN_MACHINES, constant), {}, "sensors", "show wear"),
        (changed(SEEN_MACHINES, only_noise), {}, "sensors", "show wear"),
        ([unit.until(60) for unit in SEEN_MACHINES], {}, "outcome", "Record more failures"),
    ],
)
def test_data_that_cannot_give_a_model_is_refused(api, units, options, field, way_out):
    level = {"failure_level": 1} if units[0].values.ndim == 1 else {}
    paths = table(units, **level | options)
    message = api.refusal("FitModel", "FAILED_PRECONDITION", degradation_paths=paths)
    assert message.startswith(f"degradation_paths.{field}:")
    assert way_out in message
