import numpy as np
import pytest
from scipy import optimize

from wearline_service.numerics.newton import maximize


def valley(point):
    return -optimize.rosen(point), -optimize.rosen_der(point), -optimize.rosen_hess(point)


@pytest.mark.parametrize("start", [(-1.2, 1.0), (0.0, 3.0), (5.0, -5.0)])
def test_it_follows_a_curved_ridge(start):
    maximum = maximize(valley, np.array(start))
    assert maximum.converged
    assert maximum.point == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("low", [-2.0, 0.5])
def test_it_stays_in_its_box(low):
    maximum = maximize(valley, np.zeros(2), np.array([low, -2]), np.array([0.5, 2]))
    assert maximum.point == pytest.approx([0.5, 0.25])


def test_an_endless_slope_is_not_a_maximum():
    assert not maximize(lambda x: (x[0], np.ones(1), np.zeros((1, 1))), np.zeros(1)).converged
