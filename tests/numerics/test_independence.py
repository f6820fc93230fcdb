import itertools
import threading

import numpy as np
import pytest
from scipy import stats

from wearline_service.errors import AbandonedError
from wearline_service.numerics.cancellation import cancellable
from wearline_service.numerics.independence import (
    difference_sign,
    heller_heller_gorfine,
    ljung_box,
    runs,
)

DRAWS = {
    "waits": lambda random, size: random.lognormal(5, 0.6, size),
    "jumps": lambda random, size: random.geometric(0.6, size).astype(float),
}


def against_fresh_waits(x):
    random = np.random.default_rng(np.argsort(x, kind="stable"))
    return heller_heller_gorfine(x, random.lognormal(size=x.size), random)


TESTS = [runs, ljung_box, difference_sign, against_fresh_waits]


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
@pytest.mark.parametrize("test", TESTS)
def test_independent_values_are_rejected_at_most_about_one_time_in_twenty(test, draw):
    random = np.random.default_rng(1)
    rejected = np.mean([test(draw(random, 30))[1] <= 0.05 for _ in range(600)])
    assert 0 < rejected < 0.075  # Counts are discrete, so their tests reject less often.


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("x", [[], [1, 2, 3, 4], [2] * 9, np.diff(np.arange(20) * 0.1)])
def test_short_or_constant_samples_have_no_answer(test, x):
    assert test(np.array(x, dtype=float)) is None


@pytest.mark.parametrize("test", [runs, ljung_box, difference_sign])
def test_a_trend_is_found(test):
    assert test(np.arange(40) + np.random.default_rng(2).normal(0, 0.5, 40))[1] < 0.001


@pytest.mark.parametrize("x", [[1, 1, 1, 1, 2, 3, 2], [3, 1, 3, 2, 3, 1, 3], [1, 2, 3, 7, 4, 6, 5]])
def test_runs_and_difference_sign_match_a_count_of_every_order(x):
    x = np.array(x, dtype=float)
    orders = np.array(list(itertools.permutations(x)))
    high = orders > np.median(x) if x.max() > np.median(x) else orders == x.max()
    counts = 1 + (high[:, 1:] != high[:, :-1]).sum(axis=1)
    tail = min(np.mean(counts <= counts[0]), np.mean(counts >= counts[0]))
    assert runs(x) == pytest.approx((counts[0], min(1, 2 * tail)))
    excess = np.sign(np.diff(orders)).sum(axis=1)
    assert difference_sign(x)[0] == pytest.approx(excess[0] / excess.std())


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_the_difference_sign_p_value_is_that_of_shuffling(draw):
    random = np.random.default_rng(9)
    orders = random.permuted(np.tile(draw(random, 30), (50_000, 1)), axis=1)
    excess = abs(np.sign(np.diff(orders)).sum(axis=1))
    for row in np.unique(excess, return_index=True)[1]:
        shuffled = np.mean(excess >= excess[row])
        assert difference_sign(orders[row])[1] == pytest.approx(shuffled, abs=0.015)


def test_ljung_box_matches_its_definition():
    x = np.random.default_rng(3).normal(size=23)
    covariances = np.correlate(x - x.mean(), x - x.mean(), "full")[22:]
    q = 23 * 25 * sum((covariances[lag] / covariances[0]) ** 2 / (23 - lag) for lag in (1, 2, 3, 4))
    assert ljung_box(x) == pytest.approx((q, stats.chi2.sf(q, 4)))


@pytest.mark.parametrize("size", [5, 17, 64])
@pytest.mark.parametrize(("first", "second"), list(itertools.product(DRAWS, repeat=2)))
def test_heller_heller_gorfine_matches_its_tables_written_out(size, first, second):
    random = np.random.default_rng(4)
    x, y = DRAWS[first](random, size), DRAWS[second](random, size)
    expected = 0
    for i, j in itertools.permutations(range(size), 2):
        near_x, near_y = (np.delete(abs(v - v[i]) <= abs(v[j] - v[i]), [i, j]) for v in (x, y))
        d, c, b, a = np.bincount(2 * near_x + near_y, minlength=4)
        if margins := (a + b) * (c + d) * (a + c) * (b + d):
            expected += (size - 2) * (a * d - b * c) ** 2 / margins
    assert heller_heller_gorfine(x, y, random)[0] == pytest.approx(expected)


def test_heller_heller_gorfine_finds_dependence_without_correlation_in_a_large_sample():
    random = np.random.default_rng(5)
    x = random.normal(size=100_000)
    assert heller_heller_gorfine(x, x**2 + random.normal(0, 0.1, x.size), random)[1] == 0.001


def test_the_unit_of_time_parts_no_ties():
    ages = np.random.default_rng(6).integers(1, 6, 41).cumsum().astype(float)
    jumps = DRAWS["jumps"](np.random.default_rng(7), 40)

    def answers(waits):
        paired = heller_heller_gorfine(waits, jumps, np.random.default_rng(8))
        return [*runs(waits), *ljung_box(waits), *difference_sign(waits), *paired]

    assert answers(np.diff(ages / 8766)) == pytest.approx(answers(np.diff(ages)))


def test_permuting_stops_when_abandoned():
    abandoned = threading.Event()
    abandoned.set()
    with cancellable(abandoned), pytest.raises(AbandonedError):
        against_fresh_waits(np.arange(20.0))
