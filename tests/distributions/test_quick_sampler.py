import numpy as np
import pytest

from wearline_service.distributions.classic import Gamma, Lognormal
from wearline_service.distributions.counts import Geometric, Poisson
from wearline_service.distributions.quick_sampler import QuickSampler


@pytest.mark.parametrize("law", [Lognormal(4, 1.4), Gamma(0.3, 2), Geometric(0.6), Poisson(40)])
def test_draws_follow_the_quantile_function(law):
    with np.errstate(all="ignore"):
        drawn = QuickSampler(law)(np.random.default_rng(1), 50_000)
        exact = law.quantile(np.random.default_rng(1).random(50_000))
    np.testing.assert_allclose(drawn, exact, rtol=1.1e-4)
