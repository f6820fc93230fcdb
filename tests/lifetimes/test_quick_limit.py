"""The closed forms of the age limit, against the scan and its quadrature."""

import math

import numpy as np
import pytest

from wearline_service.distributions.classic import Gamma, Lognormal, Normal, Weibull
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.control.optimum import choose, optimum_of
from wearline_service.lifetimes.control.quick_limit import quick_optimum
from wearline_service.policies.cycle import Costs
from wearline_service.policies.precision import Precision
from wearline_service.policies.terms import Objective, Terms

LAWS = {
    "weibull": lambda sharpness, unit: Weibull(sharpness, unit),
    "gamma": lambda sharpness, unit: Gamma(sharpness, 1 / unit),
    "lognormal": lambda sharpness, unit: Lognormal(math.log(unit), 1 / sharpness),
    "normal": lambda sharpness, unit: Normal(sharpness * unit, unit),
}


def random_problem(family, random):
    life = LAWS[family](10 ** random.uniform(-0.2, 2.3), 10 ** random.uniform(-9, 9))
    planned, kind = 10 ** random.uniform(-6, 6), random.integers(3)
    pause = life.expectation() * 10 ** random.uniform(-5, -0.5) if kind else 0.0
    ratio = 1 + 10 ** random.uniform(-1, random.choice([2, 6]))
    costs = Costs(planned, planned * ratio, pause, pause * 10 ** random.uniform(-0.5, 2))
    return life, Terms(costs, objective=Objective.AVAILABILITY if kind == 2 else Objective.COST)


def figures(performance):
    return {name: value for name, value in vars(performance).items() if value is not None}


@pytest.mark.parametrize("family", LAWS)
@np.errstate(all="ignore")
def test_it_agrees_with_the_general_method(family):
    random, worthwhile, answered = np.random.default_rng(0), 0, 0
    for _ in range(400):
        life, terms = random_problem(family, random)
        schedule = AgeSchedule(life, terms)
        general, quick = optimum_of(schedule, choose(schedule), 0, 0), quick_optimum(life, terms)
        worthwhile += general.near_optimal is not None
        if quick is None:
            continue
        answered += 1
        age, least = quick.best.rule.age, quick.best.performance.cost
        assert age == pytest.approx(general.best.rule.age, rel=1e-5, abs=0)
        assert least == pytest.approx(general.best.performance.cost, rel=1e-9, abs=0)
        exact = figures(schedule.performance(age))
        assert figures(quick.best.performance) == pytest.approx(exact, rel=1e-9, abs=0)
        assert (quick.run_to_failure, quick.notices) == (general.run_to_failure, general.notices)
        assert quick.near_optimal == pytest.approx(general.near_optimal, rel=2e-3, abs=0)
        ends = np.array([end for end in quick.near_optimal if end < math.inf])
        assert schedule.objective(ends) == pytest.approx(1.01 * least, rel=1e-9, abs=0)
    assert answered > 0.9 * worthwhile > 150


@pytest.mark.parametrize(
    "option",
    [
        {"discount_rate": 0.01},
        {"inspection_interval": 1},
        {"objective": Objective.ONE_CYCLE_COST},
        {"precision": Precision(1)},
    ],
    ids=lambda option: next(iter(option)),
)
def test_it_leaves_other_problems_alone(option):
    assert quick_optimum(Weibull(2.5, 10), Terms(Costs(1, 5))) is not None
    assert quick_optimum(Weibull(2.5, 10), Terms(Costs(1, 5), **option)) is None
