"""Far tails, stiff rates, atoms, and laws that must be refused."""

import math

import numpy as np
import pytest
from scipy import special, stats

from tests.support.laws import COUNTS, LAWS, OTHER_LAWS, law_of
from wearline_service.alerts.race import run_race
from wearline_service.distributions.bathtub import Hjorth, ModifiedWeibull
from wearline_service.distributions.classic import Exponential, Uniform, Weibull
from wearline_service.distributions.composed import Earliest, Residual
from wearline_service.distributions.counts import Constant, Geometric, NegativeBinomial, Poisson
from wearline_service.distributions.further import Beta, LogLogistic
from wearline_service.distributions.phase_type import PhaseType
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.quadrature import merged_edges

UNBOUNDED = {
    name: fields
    for name, (fields, _) in (LAWS | OTHER_LAWS).items()
    if name not in {"uniform", "beta"}
}


@pytest.mark.parametrize("fields", UNBOUNDED.values(), ids=UNBOUNDED)
@pytest.mark.parametrize("spent", [0.5, 50, 5000, 1e9])
def test_a_residual_life_inverts_at_any_age(fields, spent):
    life = law_of(fields)
    ages = np.geomspace(1e-2, 1e40, 2000)
    left = Residual(life, ages[life.cumulative_hazard(ages) < spent][-1])
    wanted = np.array([1e-9, 0.1, 0.9])
    assert left.failure_probability(left.quantile(wanted)) == pytest.approx(wanted, rel=1e-5)
    assert 0 < left.expectation() < math.inf


@pytest.mark.parametrize("age", [0.5, 70, 1e5, 1e12])
def test_mean_residual_life_far_beyond_any_data(age):
    expected = math.sqrt(math.pi) / 2 * special.erfcx(age)
    assert Residual(Weibull(2, 1), age).expectation() == pytest.approx(expected, rel=1e-7, abs=0)


def test_heavy_tails_keep_their_means():
    assert Residual(Hjorth(0, 1.01, 1), 9).expectation() == pytest.approx(1000, rel=1e-7)
    assert Earliest((Hjorth(0, 0.6, 1),) * 2).expectation() == pytest.approx(5, rel=1e-7)
    assert Earliest((Hjorth(0, 0.4, 1),) * 2).expectation() == math.inf
    assert LogLogistic(1, 3).expectation() == math.inf


@pytest.mark.parametrize(
    ("law", "contained"),
    [
        (ModifiedWeibull(2, 3, 0), Weibull(2, 3)),
        (Hjorth(2, 0, 0), Weibull(2, 1)),
        (Hjorth(0, 2, 0), Exponential(2)),
        (PhaseType((0, 1), (1e-3, 2)), Exponential(2)),
        (NegativeBinomial(3, 0), Poisson(3)),
        (NegativeBinomial(3, 1e-12), Poisson(3)),
        (Beta(1, 1, 4), Uniform(0, 4)),
    ],
)
def test_contained_families(law, contained):
    ages = np.array([0, 1, 2, 3, 2000, np.inf])
    assert law.cumulative_hazard(ages) == pytest.approx(contained.cumulative_hazard(ages))
    assert law.density(ages[:4]) == pytest.approx(contained.density(ages[:4]))
    assert law.expectation() == pytest.approx(contained.expectation())


def test_stiff_phases_keep_their_digits_in_both_tails():
    law, ages = PhaseType((1, 0), (1, 1e11)), np.array([1e-3, 1, 300, 1e6, 1e20])
    assert law.cumulative_hazard(ages) == pytest.approx(ages - 1e-11, rel=1e-11, abs=0)
    erlang, ages = PhaseType((1,) + (0,) * 19, (1,) * 20), np.array([1e-4, 1, 20, 400])
    assert erlang.cumulative_hazard(ages) == pytest.approx(
        -stats.gamma(20).logsf(ages), rel=1e-10, abs=0
    )


def test_tails_where_survival_underflows():
    ages = np.array([0.5, 0.9])
    expected = -5000 * np.log1p(-ages) - np.log1p(5000 * ages)
    assert Beta(2, 5000, 1).cumulative_hazard(ages) == pytest.approx(expected, rel=1e-10)
    masses = stats.poisson(3).logpmf(np.arange(1001, 1100))
    assert Poisson(3).cumulative_hazard(np.array([1e3])) == pytest.approx(
        -special.logsumexp(masses)
    )


@pytest.mark.parametrize("law", [Geometric(1e-3), Geometric(1e-7), Poisson(1e9)])
def test_wide_counts_are_thinned(law):
    edges = merged_edges(law.knots())
    assert edges.size < 4200
    mean = law.partial_expectations(lambda count: count, edges).sum()
    assert mean == pytest.approx(law.expectation(), rel=1e-5)


def test_a_table_that_may_never_fail():
    law = Tabulated((1, 2), (0.6, 0.4), 0.2)
    assert law.survival(np.array([3, np.inf])) == pytest.approx([0.3, 0.2])
    assert law.quantile(np.array([0.7, 0.9])) == pytest.approx([3, np.inf])
    assert Residual(law, 2).never_fails() == pytest.approx(0.5)
    assert law.expectation() == math.inf


@pytest.mark.parametrize("life", ["weibull", "poisson", "constant"])
@pytest.mark.parametrize("visit", ["poisson", "geometric", "constant"])
@pytest.mark.parametrize("planned", [[0.0], [0.0, 2.0, 2.5, 4.0, math.inf]])
def test_a_race_with_atoms_counts_each_tie_once(life, visit, planned):
    (life_fields, left), (visit_fields, arrival) = (LAWS | COUNTS)[life], COUNTS[visit]
    race = run_race(law_of(life_fields), law_of(visit_fields), np.array(planned))
    atoms, day = np.arange(200), np.array(planned)[:, None]
    in_time = arrival.pmf(atoms) * left.sf(np.minimum(atoms, day))
    assert race.own_visit == pytest.approx((in_time * (atoms <= day)).sum(axis=1))
    assert race.planned_visit == pytest.approx((in_time * (atoms > day)).sum(axis=1))


def test_an_engineer_who_is_always_there():
    race = run_race(Exponential(1), Constant(0), np.array([0, 1, np.inf]))
    assert (race.own_visit.tolist(), race.planned_visit.tolist()) == ([1] * 3, [0] * 3)


def nested(depth):
    return {"residual": {"life": nested(depth - 1)}} if depth else LAWS["weibull"][0]


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({"hjorth": {"beta": 1}}, "hjorth.theta"),
        ({"geometric": {}}, "geometric.p"),
        ({"phase_type": {"initial": [0.5], "rates": [1]}}, "phase_type.initial"),
        ({"phase_type": {"initial": [1], "rates": [1] * 21}}, "phase_type.rates"),
        ({"tabulated": {"age": [1, 1], "survival": [1, 0]}}, "tabulated.age[1]"),
        ({"tabulated": {"age": [1, 2], "survival": [0.5, math.nan]}}, "tabulated.survival[1]"),
        ({"tabulated": {"age": [1, 2], "survival": [0.5, 0.5]}}, "tabulated.survival[1]"),
        ({"residual": {"life": LAWS["uniform"][0], "age": 11}}, "residual.age"),
        ({"residual": {"age": 1}}, "residual.life"),
        ({"earliest": {"laws": [{"constant": {"value": 1}}]}}, "earliest.laws[0]"),
        ({"earliest": {"laws": [nested(0)] * 33}}, "earliest.laws[32]"),
        (nested(5), ".".join(["residual.life"] * 5)),
    ],
)
def test_a_bad_law_is_refused_by_field(fields, place):
    with pytest.raises(InvalidInputError) as refusal:
        law_of(fields)
    assert refusal.value.field == f"law.{place}"


def test_a_count_that_is_almost_surely_zero_keeps_its_mass():
    law = Poisson(1e-30)
    assert law.partial_expectations(np.ones_like, merged_edges(law.knots())).sum() == 1
