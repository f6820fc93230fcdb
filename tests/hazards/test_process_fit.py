from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize

from wearline import v1
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.fitting.inspections import find_inspections
from wearline_service.hazards.fitting.rates import fit_rates, log_likelihood, with_diagonal
from wearline_service.hazards.histories import Histories
from wearline_service.hazards.model import Regression
from wearline_service.notices import Concern
from wearline_service.rpc.kinds.proportional_hazards.covariate_process import write_process

RATES = np.array([[-0.25, 0.2, 0.05], [0.1, -0.4, 0.3], [0.02, 0.18, -0.2]])


def table(ages, readings):
    """Histories from `ages[unit, edge]` and `readings[covariate, unit, row]`."""
    units, rows = readings.shape[1:]
    return Histories(
        history=np.repeat(np.arange(units), rows),
        start_age=ages[:, :-1].ravel(),
        end_age=ages[:, 1:].ravel(),
        failed=np.tile(np.arange(rows) == rows - 1, units),
        readings=readings.reshape(len(readings), -1).astype(float),
        names=tuple("abcde"[: len(readings)]),
    )


def ages_of(gaps):
    return np.column_stack([np.zeros(len(gaps)), gaps.cumsum(axis=1)])


def chain(seed, units, even, late_speed=1.0, rows=20):
    rng = np.random.default_rng(seed)
    lengths = np.ones(1) if even else np.random.default_rng(0).uniform(0.2, 3, 100)
    picks = rng.integers(lengths.size, size=(units, rows))
    moves = [linalg.expm(speed * RATES * lengths[:, None, None]) for speed in (1, late_speed)]
    states = np.empty((units, rows), dtype=int)
    states[:, 0] = rng.random(units) < 0.25
    for row in range(rows - 1):
        chances = moves[row >= rows // 2][picks[:, row], states[:, row]].cumsum(axis=1)
        states[:, row + 1] = (rng.random((units, 1)) > chances[:, :2]).sum(axis=1)
    return table(ages_of(lengths[picks]), states[None])


def drifting(seed, units, even, covariates=3, rows=20):
    rng = np.random.default_rng(seed)
    gaps = np.ones((units, rows)) if even else rng.uniform(0.5, 1.5, (units, rows))
    steps = rng.normal(0.05, 0.2, (covariates, units, rows)) * np.sqrt(np.roll(gaps, 1, axis=1))
    return table(ages_of(gaps), steps.cumsum(axis=2))


def fit(histories, coefficient=0.5, reference=0.0, **options):
    ones = np.ones(len(histories.names))
    regression = Regression(2.0, 30.0, histories.names, coefficient * ones, reference * ones)
    process, report = v1.CovariateProcess(), v1.ProcessReport()
    notices = write_process(v1.ProcessOptions(**options), histories, regression, process, report)
    return process, report, notices


def matrix(process, period=0):
    moves = process.periods[period]
    return np.reshape(moves.probabilities or moves.rates, (len(process.states), -1))


def scores(process):
    return np.array([state.risk_score for state in process.states])


def split(histories, rows, share):
    source = np.sort(np.append(np.arange(histories.history.size), rows))
    second = np.flatnonzero(np.diff(source) == 0) + 1
    start, end = histories.start_age[source], histories.end_age[source]
    start[second] = end[second - 1] = start[second] + share * (end - start)[second]
    failed = histories.failed[source]
    failed[second - 1] = False
    readings = histories.readings[:, source]
    return Histories(histories.history[source], start, end, failed, readings, histories.names)


def test_even_inspections_recover_the_probabilities():
    process, report, notices = fit(chain(1, 3000, even=True))
    assert report.even_inspections
    assert process.interval == 1
    assert matrix(process) == pytest.approx(linalg.expm(RATES), abs=0.01)
    assert process.initial == pytest.approx([0.75, 0.25, 0], abs=0.02)
    assert scores(process) == pytest.approx([0, 0.5, 1])
    assert notices == []


def test_uneven_inspections_recover_the_rates():
    process, report, _ = fit(chain(2, 3000, even=False))
    assert not report.even_inspections
    assert matrix(process) == pytest.approx(RATES, abs=0.015)


def test_periods_have_their_own_moves():
    process, report, _ = fit(chain(3, 3000, even=True, late_speed=3), period_start_ages=[10])
    assert report.transitions == [30_000, 27_000]
    assert matrix(process, 0) == pytest.approx(linalg.expm(RATES), abs=0.02)
    assert matrix(process, 1) == pytest.approx(linalg.expm(3 * RATES), abs=0.02)


@pytest.mark.parametrize("interval", [3.0, 0.4])
def test_another_interval_describes_the_same_chain(interval):
    process, report, _ = fit(chain(4, 3000, even=True), interval=interval)
    moves = matrix(process) if report.even_inspections else linalg.expm(matrix(process) * interval)
    assert moves == pytest.approx(linalg.expm(RATES * interval), abs=0.015)


def plain_likelihood(rates, gaps, counts):
    seen = counts > 0
    return counts[seen] @ np.log(linalg.expm(rates * gaps[:, None, None])[seen])


@pytest.mark.parametrize("rates", [RATES, 40 * RATES, with_diagonal(np.eye(5, k=1))])
def test_likelihood_and_slope_match_the_matrix_exponential(rates):
    rng = np.random.default_rng(5)
    gaps = np.array([0.1, 1.0, 9.0])
    counts = np.triu(rng.integers(1, 9, (3, *rates.shape))).astype(float)
    value, slope = log_likelihood(rates, gaps, counts)
    assert value == pytest.approx(plain_likelihood(rates, gaps, counts), rel=1e-10)
    nudge = with_diagonal(1e-6 * rates * rng.normal(size=rates.shape))
    up, down = (plain_likelihood(rates + way * nudge, gaps, counts) for way in (1, -1))
    assert np.vdot(slope, nudge) == pytest.approx((up - down) / 2, rel=1e-5)


def test_no_rates_are_likelier_than_the_fitted():
    gaps = np.array([0.5, 1.0, 4.0])
    counts = np.random.default_rng(6).poisson(200 * linalg.expm(RATES * gaps[:, None, None]))
    rates, value = fit_rates(gaps, counts.astype(float))
    best = optimize.minimize(
        lambda logs: -plain_likelihood(with_diagonal(np.exp(logs.reshape(3, 3))), gaps, counts),
        np.full(9, -2.0),
    )
    assert value == pytest.approx(-best.fun, abs=1e-3)
    assert value == pytest.approx(plain_likelihood(rates, gaps, counts))


@pytest.mark.parametrize("even", [True, False])
def test_homogeneity_size_and_power(even):
    def rejected(runs, late_speed):
        reports = (fit(chain(seed, 150, even, late_speed))[1] for seed in range(runs))
        return np.mean([report.homogeneity_test.p_value < 0.05 for report in reports])

    assert 0.01 <= rejected(200, 1.0) <= 0.09
    assert rejected(20, 2.0) >= 0.9


@pytest.mark.parametrize("share", [0.5, 0.37])
@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize(
    "histories", [chain(7, 100, True), drifting(7, 300, True), drifting(7, 300, False)]
)
def test_splitting_rows_changes_nothing(histories, every, share):
    whole = fit(histories)[0]
    parts = fit(split(histories, np.arange(0, histories.history.size, every), share))[0]
    assert parts.interval == pytest.approx(whole.interval)
    assert matrix(parts) == pytest.approx(matrix(whole), abs=1e-9)
    assert scores(parts) == pytest.approx(scores(whole))


@pytest.mark.parametrize("bands", [[], [v1.Bands(covariate="a")]])
def test_shifting_and_reversing_a_covariate_changes_nothing(bands):
    histories = drifting(8, 300, even=True)
    plain = fit(histories, bands=bands)[0]
    turned = replace(histories, readings=1e4 - 50 * histories.readings)
    other = fit(turned, -0.01, 1e4, bands=bands)[0]
    order = scores(other).argsort()
    assert scores(other)[order] == pytest.approx(scores(plain))
    assert matrix(other)[np.ix_(order, order)] == pytest.approx(matrix(plain))


def test_chosen_bands_resolve_the_tail_and_keep_the_mean_risk():
    histories = drifting(9, 300, even=True)
    process, report, _ = fit(histories)
    assert len(process.states) == 16
    assert report.exposure[-1] < sum(report.exposure) / 32
    risk = np.exp(0.5 * histories.readings.sum(axis=0)).sum()
    assert np.exp(scores(process)) @ report.exposure == pytest.approx(risk)


def test_a_log_of_changes_gives_moves_over_time():
    ages = ages_of(np.random.default_rng(10).exponential([2.0, 5.0], (2000, 2)))
    process, _, _ = fit(table(ages, np.tile([0, 1], (1, 2000, 1))))
    assert matrix(process)[0, 1] == pytest.approx(1 / ages[:, 1].mean())


def test_static_readings_stay_put():
    process, _, _ = fit(drifting(11, 200, even=False, rows=1))
    assert (matrix(process) == np.eye(len(process.states))).all()


@pytest.mark.parametrize("even", [True, False])
def test_an_empty_band_and_late_starts_warn(even):
    histories = chain(12, 50, even)
    late = replace(histories, start_age=histories.start_age + 1, end_age=histories.end_age + 1)
    process, _, notices = fit(late, bands=[v1.Bands(covariate="a", cuts=[0.5, 9])])
    assert matrix(process).sum(axis=1) == pytest.approx([float(even)] * 3)
    assert sum(process.initial) == pytest.approx(1)
    assert [notice.concern for notice in notices] == [Concern.SPARSE_DATA] * 2
    assert "No history visits state 2" in notices[1].message


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"skip": True, "interval": 1}, "interval"),
        ({"interval": 0}, "interval"),
        ({"band_count": 0}, "band_count"),
        ({"band_count": 2, "bands": [{"cuts": [1]}]}, "band_count"),
        ({"band_count": 11, "bands": [{"covariate": "a"}, {}]}, "bands"),
        ({"bands": [{"covariate": "z"}]}, "bands[0].covariate"),
        ({"bands": [{}, {}]}, "bands[1].covariate"),
        ({"bands": [{"cuts": [1, 1]}]}, "bands[0].cuts[1]"),
        ({"period_start_ages": [2, float("nan")]}, "period_start_ages[1]"),
    ],
)
def test_bad_options_are_refused_by_name(options, field):
    with pytest.raises(InvalidInputError) as refusal:
        fit(chain(13, 5, even=True), **options)
    assert refusal.value.field == f"process.{field}"


def test_continuous_readings_that_often_repeat_keep_every_inspection():
    rng = np.random.default_rng(0)
    moves = rng.normal(size=(1, 50, 30)) * (rng.random((1, 50, 30)) < 0.35)
    histories = table(ages_of(np.full((50, 30), 500.0)), moves.cumsum(axis=2))
    assert find_inspections(histories, None).rows.size == 50 * 30
