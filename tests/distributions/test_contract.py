"""What every family must do."""

import numpy as np
import pytest
from scipy import stats

from tests.support.laws import LAWS, law_of
from wearline import v1
from wearline_service.distributions.classic import Gamma
from wearline_service.numerics.quadrature import merged_edges
from wearline_service.rpc.laws import write_law

PROBABILITIES = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])
every_law = pytest.mark.parametrize(("fields", "peer"), LAWS.values(), ids=LAWS)


def test_every_family_is_covered():
    covered = {family for fields, _ in LAWS.values() for family in fields}
    assert covered == set(v1.Distribution.DESCRIPTOR.fields_by_name)


@every_law
def test_agrees_with_its_peer(fields, peer):
    law, ages = law_of(fields), peer.ppf(PROBABILITIES)
    assert law.quantile(PROBABILITIES) == pytest.approx(ages, rel=1e-7)
    assert law.survival(ages) == pytest.approx(peer.sf(ages), rel=1e-8)
    assert law.failure_probability(ages) == pytest.approx(peer.cdf(ages), rel=1e-8)
    assert law.density(ages) == pytest.approx(peer.pdf(ages), rel=1e-8)
    assert law.hazard(ages) == pytest.approx(peer.pdf(ages) / peer.sf(ages), rel=1e-8)
    assert law.expectation() == pytest.approx(peer.mean(), rel=1e-8)


@every_law
def test_ends(fields, peer):
    assert law_of(fields).survival(np.array([0.0, np.inf])).tolist() == [1, 0]


@every_law
def test_knots_carry_an_integral(fields, peer):
    law = law_of(fields)
    mean = law.partial_expectations(lambda age: age, merged_edges(law.knots())).sum()
    assert mean == pytest.approx(peer.mean(), rel=1e-7)


@every_law
def test_samples(fields, peer):
    assert (
        stats.kstest(law_of(fields).sample(np.random.default_rng(0), 2000), peer.cdf).pvalue > 0.01
    )


@every_law
def test_message_round_trip(fields, peer):
    message = v1.Distribution()
    write_law(law_of(fields), message)
    assert message == v1.Distribution(**fields)


def test_gamma_hazard_where_survival_underflows():
    age = np.array([500.0, 2000.0, 1e5])
    assert Gamma(3, 1).cumulative_hazard(age) == pytest.approx(age - np.log(1 + age + age**2 / 2))
