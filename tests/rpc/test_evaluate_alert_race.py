import math

import numpy as np
import pytest

from wearline_service.alerts.quick_race import coded, quick_race
from wearline_service.alerts.race import run_race
from wearline_service.distributions.classic import Exponential, Gamma, Lognormal, Normal, Weibull
from wearline_service.distributions.first_passage import FirstPassage


def random_law(random, families):
    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    scale, shape = spread(0.03, 30), spread(0.2, 200)
    doubts = random.choice([0, spread(0.01, 2) / scale]), random.choice([0, spread(1, 30)])
    laws = (
        Weibull(shape, scale),
        Gamma(shape, shape / scale),
        Lognormal(math.log(scale), spread(1e-4, 5)),
        Normal(scale, scale * spread(1e-4, 30)),
        Exponential(scale),
        FirstPassage(scale, random.choice([1.0, 1.0, -1.0]), spread(0.01, 3), *map(float, doubts)),
    )
    return laws[random.integers(families)]


def test_the_kernel_agrees_with_the_general_method():
    random = np.random.default_rng(0)
    for _ in range(1000):
        life, visit = random_law(random, 6), random_law(random, 5)
        with np.errstate(all="ignore"):
            times = np.append(life.sample(random, 4), visit.sample(random, 4)).clip(1e-50)
            planned = np.append(times, [0, 1e-50, 1e50, math.inf])
            general = np.array(run_race(life, visit, planned))
        quick = quick_race(coded(life), coded(visit), planned)
        assert np.abs(quick - general).max() < 1e-8, (life, visit)


def test_a_race_of_exponentials_has_its_closed_form():
    planned = np.array([0, 0.01, 1, 7, math.inf])
    own_visit, planned_visit, _ = quick_race(coded(Exponential(1)), coded(Exponential(3)), planned)
    assert own_visit == pytest.approx(-0.75 * np.expm1(-4 * planned), abs=1e-12)
    assert planned_visit == pytest.approx(np.exp(-4 * planned), abs=1e-12)
