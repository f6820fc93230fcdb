"""Compares a policy's exact figures with its simulation."""

import pytest

FIGURES = ("cost_rate", "failure_probability", "cycle_length", "availability", "discounted_cost")


def assert_simulation_agrees(answer, rel=1e-9):
    """Each figure is within four standard errors, or within `rel` where a grid limits it."""
    compared = [name for name in FIGURES if answer.simulated.HasField(name)]
    assert len(compared) >= 4
    for name in compared:
        sampled, exact = getattr(answer.simulated, name), getattr(answer.performance, name)
        assert exact == pytest.approx(sampled.value, abs=4 * sampled.standard_error, rel=rel), name
