"""The vectorised sums against NumPy in extended precision."""

import numpy as np
import pytest

from wearline_service.hazards.fitting.sums import hazard_moments, weighted_products


def plain_moments(terms, log_start, slopes):
    terms, log_start = terms.astype(np.longdouble), log_start.astype(np.longdouble)
    logs = slopes @ terms[1:]
    at_end = np.exp(logs - logs.max())
    at_start, starting = at_end * np.exp(slopes[0] * log_start), terms.copy()
    starting[1] += log_start
    moments = (terms * at_end) @ terms.T - (starting * at_start) @ starting.T
    return float(logs.max() + np.log(moments[0, 0])), (moments / moments[0, 0]).astype(float)


@pytest.mark.parametrize(("rows", "size"), [(1, 2), (513, 3), (5000, 7), (2500, 102)])
@pytest.mark.parametrize("spread", [0.1, 400.0])
def test_hazard_moments_match_the_plain_formula(rows, size, spread):
    random = np.random.default_rng(rows)
    terms = random.normal(size=(size, rows))
    terms[0], terms[-1] = 1, np.sort(terms[-1])  # So that the peak keeps rising.
    log_start = np.where(random.random(rows) < 0.2, -1e4, -random.exponential(size=rows))
    slopes = np.append(2, np.full(size - 2, spread))
    log_total, moments = hazard_moments(terms, log_start, slopes)
    expected_total, expected = plain_moments(terms, log_start, slopes)
    assert log_total == pytest.approx(expected_total, rel=1e-14, abs=1e-14)
    assert moments == pytest.approx(expected, rel=1e-10, abs=1e-12)


def test_a_row_of_any_length_keeps_every_digit():
    for log_start in -np.geomspace(1e-16, 800, 500):
        log_total, _ = hazard_moments(np.array([[1.0], [0.0]]), np.array([log_start]), np.ones(1))
        assert log_total == pytest.approx(np.log(-np.expm1(log_start)), rel=5e-16, abs=5e-16)


def test_weighted_products_match_a_matrix_product():
    random = np.random.default_rng(0)
    terms, weights = random.normal(size=(100, 5000)), random.normal(size=5000)
    assert weighted_products(terms, weights) == pytest.approx(
        (terms * weights) @ terms.T, abs=1e-11
    )
