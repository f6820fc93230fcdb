"""What every family must do."""

import numpy as np
import pytest
from scipy import stats

from tests.support.laws import COUNTS, LAWS, OTHER_LAWS, law_of
from wearline import v1
from wearline_service.distributions.classic import Gamma
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges
from wearline_service.rpc.laws import write_law

PROBABILITIES = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])
CONTINUOUS = LAWS | OTHER_LAWS
ALL = CONTINUOUS | COUNTS
every_law = pytest.mark.parametrize(("fields", "peer"), ALL.values(), ids=ALL)
every_density = pytest.mark.parametrize(("fields", "peer"), CONTINUOUS.values(), ids=CONTINUOUS)
every_count = pytest.mark.parametrize(("fields", "peer"), COUNTS.values(), ids=COUNTS)


def test_every_family_is_covered():
    covered = {family for fields, _ in ALL.values() for family in fields}
    assert covered == {it.name for it in v1.Distribution.DESCRIPTOR.oneofs[0].fields}


@every_density
def test_agrees_with_its_peer(fields, peer):
    law, ages = law_of(fields), peer.ppf(PROBABILITIES)
    assert law.quantile(PROBABILITIES) == pytest.approx(ages, rel=1e-7)
    assert law.survival(ages) == pytest.approx(peer.sf(ages), rel=1e-8)
    assert law.failure_probability(ages) == pytest.approx(peer.cdf(ages), rel=1e-8)
    assert law.density(ages) == pytest.approx(peer.pdf(ages), rel=1e-8)
    assert law.hazard(ages) == pytest.approx(peer.pdf(ages) / peer.sf(ages), rel=1e-8)
    assert law.expectation() == pytest.approx(peer.mean(), rel=1e-8)


@every_density
def test_ends(fields, peer):
    assert law_of(fields).survival(np.array([0.0, np.inf])).tolist() == [1, 0]


@every_law
def test_knots_carry_an_integral(fields, peer):
    law = law_of(fields)
    mean = law.partial_expectations(lambda age: age, merged_edges(law.knots())).sum()
    assert mean == pytest.approx(peer.mean(), rel=1e-7)


@every_density
def test_samples(fields, peer):
    law = law_of(fields)
    sample = law.sample(np.random.default_rng(0), 2000)
    assert stats.kstest(sample, law.failure_probability).pvalue > 0.01


@every_count
def test_a_count_agrees_with_its_peer(fields, peer):
    law, atoms = law_of(fields), peer.ppf(PROBABILITIES[:-1] * 1.01)
    ages = np.concatenate([[0], atoms, atoms + 0.5])
    assert law.step() == 1
    assert law.quantile(PROBABILITIES[:-1] * 1.01).tolist() == atoms.tolist()
    assert law.survival(ages) == pytest.approx(peer.sf(np.floor(ages)), rel=1e-9)
    assert law.density(ages) == pytest.approx(peer.pmf(ages), rel=1e-9)
    assert law.expectation() == pytest.approx(peer.mean(), rel=1e-9)
    edges = merged_edges(law.knots())
    assert RunningIntegral(law.survival, edges).total == pytest.approx(peer.mean(), rel=1e-9)
    assert law.partial_expectations(np.ones_like, edges).sum() == pytest.approx(1, rel=1e-9)
    sample = law.sample(np.random.default_rng(0), 10_000)
    assert sample.mean() == pytest.approx(peer.mean(), abs=4 * peer.std() / 100)


@every_law
def test_message_round_trip(fields, peer):
    message = v1.Distribution()
    write_law(law_of(fields), message)
    assert message == v1.Distribution(**fields)


def test_gamma_hazard_where_survival_underflows():
    age = np.array([500.0, 2000.0, 1e5])
    assert Gamma(3, 1).cumulative_hazard(age) == pytest.approx(age - np.log(1 + age + age**2 / 2))
