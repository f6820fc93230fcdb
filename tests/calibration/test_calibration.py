"""A few quick cases of `python -m tests.calibration`."""

import pytest
from scipy import stats

from tests.calibration import trials


@pytest.mark.parametrize(
    ("kind", "trial", "runs"),
    [
        ("lifetime", trials.fit, 300),
        ("wiener", trials.fit, 60),
        ("hazards", trials.fit, 60),
        ("usage", trials.fit, 60),
        ("learning", trials.credible, 300),
        ("wiener", trials.use, 15),
    ],
)
def test_sound_models_seldom_warn_and_their_bounds_hold(kind, trial, runs):
    for measure, happened in trials.tallied(kind, trial, runs).items():
        is_warning = measure.startswith("warns")
        faults = happened.count(is_warning)
        allowed = 0.05 if is_warning else 1 - int(measure[:2]) / 100
        assert stats.binom.sf(faults - 1, len(happened), allowed) > 0.001, measure
