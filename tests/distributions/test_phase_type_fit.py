import numpy as np
import pytest

from tests.support.peers import by_matrix_exponential
from wearline_service.distributions.phase_type import PhaseType
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.phase_type import fit_phase_type
from wearline_service.lifetimes.records import Records

TRUTH = PhaseType((0.7, 0.0, 0.3), (0.5, 0.5, 4.0))


def mixed_records(size):
    """Exact, right, left and interval censored rows, with late entries and counts."""
    random = np.random.default_rng(1)
    life = TRUTH.sample(random, size)
    entry = np.where(random.random(size) < 0.3, 0.5, 0.0)
    life, entry = life[life > entry], entry[life > entry]
    earlier = (random.random(life.size) < 0.3) & (life < 7)
    age = np.where(earlier, np.ceil(life), np.minimum(life, 7))
    count = random.integers(1, 3, life.size).astype(float)
    return Records(age, ~earlier & (life < 7), entry, count, earlier, np.maximum(age - 1, entry))


def log_likelihood(initial, rates, records):
    peer = by_matrix_exponential(initial, rates, 0)
    value = np.where(records.failed, peer.pdf(records.age), peer.sf(records.age))
    value = np.where(records.failed_earlier, peer.sf(records.last_seen_age) - value, value)
    return records.count @ np.log(value / peer.sf(records.entry_age))


def test_the_fit_is_a_maximum_of_an_independent_likelihood():
    records = mixed_records(150)
    law, reached = fit_phase_type(records, 3, 0)
    assert reached == pytest.approx(log_likelihood(law.initial, law.rates, records), rel=1e-10)
    assert reached > log_likelihood(TRUTH.initial, TRUTH.rates, records)
    for nudge in np.concatenate([np.eye(3), -np.eye(3)]):
        assert log_likelihood(law.initial, law.rates * (1 + 0.01 * nudge), records) < reached


def test_more_phases_never_fit_worse():
    records = mixed_records(150)
    fits = [fit_phase_type(records, phases, 0) for phases in (1, 2, 3, 5)]
    assert [len(law.rates) for law, _ in fits] == [1, 2, 3, 5]
    assert (np.diff([reached for _, reached in fits]) >= 0).all()
    for factor in (0.999, 1.001):
        assert log_likelihood([1], [fits[0][0].rates[0] * factor], records) < fits[0][1]


def test_pooled_rows_recover_the_law():
    law, _ = fit_phase_type(mixed_records(60_000), 3, 0)
    ages = np.array([0.1, 0.5, 2, 6])
    assert law.survival(ages) == pytest.approx(TRUTH.survival(ages), abs=0.006)


def test_the_time_unit_changes_nothing():
    life = np.random.default_rng(0).weibull(2, 80)
    small, large = (fit_phase_type(Records(life * unit, life > 0), 3, 0)[0] for unit in (1, 1e9))
    assert large.survival(life * 1e9) == pytest.approx(small.survival(life), abs=1e-4)


def test_no_failures_identify_nothing():
    with pytest.raises(UnidentifiableError, match="no failure"):
        fit_phase_type(Records(np.ones(3), np.zeros(3, dtype=bool)), 2, 0)
