"""Each form's algebra, against SciPy's densities and against simulations of its process."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.support import worn_fleet as worn
from wearline_service.degradation.forms import kalman
from wearline_service.degradation.forms.base import PROBABILITIES
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.forms.processes import PROCESSES, Increments
from wearline_service.degradation.traces import empty_traces

PACE, VARIANCE, SPREAD, POWER = 1.0, 0.02, 0.2, 1.4
# For each process: the law of a unit's own parameter, and that of a rise over a run of the clock.
LAWS = {
    "gamma": (
        stats.gamma(SPREAD**-2, scale=SPREAD**2 * PACE / VARIANCE),
        lambda rate, run: stats.gamma(PACE**2 / VARIANCE * run, scale=1 / rate),
    ),
    "inverse_gaussian": (
        stats.norm(1 / PACE, SPREAD / PACE),
        lambda slowness, run: inverse_gaussian(run / slowness, PACE**3 / VARIANCE * run**2),
    ),
    "wiener": (
        stats.norm(PACE, SPREAD * PACE),
        lambda pace, run: stats.norm(pace * run, np.sqrt(VARIANCE * run)),
    ),
}


def inverse_gaussian(mean, shape):
    return stats.invgauss(mean / shape, scale=shape)


def traces_of(ages, levels):
    traces = empty_traces(len(levels))
    used = traces[:, :, : ages.size]
    used[:, 0], used[:, 1], used[:, 2] = ages, levels, 1
    return traces


def assert_calibrated(log_quantiles, left):
    """Each quantile has its share of the true times below it, within 3.5 standard errors."""
    below = (np.log(left)[:, None] <= log_quantiles).mean(axis=0)
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / left.size)
    assert abs((below - PROBABILITIES) / errors)[3:-3].max() < 3.5


@pytest.mark.parametrize("name", LAWS)
def test_a_process_has_the_likelihood_of_its_mixture(name):
    (own, rise), ages = LAWS[name], np.array([0, 0.2, 0.5, 0.6])
    rises, runs = np.array([0.1, 0.33, 0.09]), np.diff(ages**POWER)
    grid = np.linspace(*own.ppf([1e-6, 1 - 1e-9]), 2001)
    density = own.pdf(grid) * rise(grid[:, None], runs).pdf(rises).prod(axis=1)
    steps = Increments(np.zeros(3, dtype=int), ages[:-1], ages[1:], rises)
    found = PROCESSES[name](PACE, VARIANCE, SPREAD, POWER).log_likelihood(steps)
    assert found == pytest.approx(np.log(integrate.simpson(density, x=grid)), abs=1e-6)


@pytest.mark.parametrize("name", LAWS)
def test_a_process_predicts_its_simulated_passages(name):
    (own, rise), random, tick = LAWS[name], np.random.default_rng(0), 0.002
    units = own.rvs((2000, 1), random_state=random)
    levels = rise(units, tick).rvs((2000, 1500), random_state=random).cumsum(axis=1)
    ticks = np.column_stack([levels >= 1, np.ones(len(levels))]).argmax(axis=1) + 0.5
    passage = (tick * ticks) ** (1 / POWER)
    now = (200 * tick) ** (1 / POWER)
    alive = passage > now
    traces = traces_of(np.array([0, now]), levels[alive][:, [199, 199]] * [0, 1])
    process = PROCESSES[name](PACE, VARIANCE, SPREAD, POWER)
    assert_calibrated(process.log_quantiles(traces), passage[alive] - now)


@pytest.mark.parametrize("name", ["gamma", "inverse_gaussian"])
def test_a_pooled_fit_is_scipys(api, name):
    rises = LAWS[name][1](LAWS[name][0].mean(), 0.06).rvs((15, 16), random_state=1)
    units = [worn.Unit(np.arange(17.0), np.append(0, each.cumsum()), np.inf) for each in rises]
    options = {"form": f"WEAR_FORM_{name.upper()}", "time_power": 1, "pooled": True}
    fit = api.call("FitModel", degradation_paths=worn.table(units, failure_level=2, **options))
    family = stats.gamma if name == "gamma" else stats.invgauss
    shape, _, scale = family.fit(rises.ravel(), floc=0)
    expected = [shape, 1 / scale] if name == "gamma" else [shape * scale, scale]
    assert [each.value for each in fit.parameters[:2]] == pytest.approx(expected, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(
        family.logpdf(rises, shape, 0, scale).sum(), abs=1e-3
    )


def test_the_quick_exponentials_are_the_librarys():
    for value in (-10, -0.3, 0, 1e-7, 2, 10):
        assert kalman.exponential(float(value)) == pytest.approx(np.exp(value), rel=1e-9)
        assert kalman.growth(float(value), 0.9) == pytest.approx(0.9 * special.exprel(0.9 * value))


def test_the_filter_is_a_normal_posterior():
    ages, bends = np.array([0.05, 0.2, 0.3, 0.55, 0.6]), np.array([-1.0, 0.5, 3.0])
    levels = np.array([0.03, 0.1, 0.12, 0.33, 0.41])
    scatter = kalman.Scatter(0.01, 0.05, 0.02, 0.003, 0.0, 0.0)
    states, offsets = kalman.filtered(traces_of(ages, [levels])[0], bends, scatter), []
    for state, bend in zip(states.T, bends, strict=True):
        rise = (np.exp(bend * (ages - ages[-1])) - np.exp(-bend * ages[-1])) / bend
        path = 0.05**2 + 1e4 * np.outer(rise, rise) + 0.003 * np.minimum.outer(ages, ages)
        read = path + 0.02**2 * np.eye(ages.size)
        pull = np.linalg.solve(read, levels - 0.01)
        assert state[kalman.LEVEL] == pytest.approx(0.01 + path[-1] @ pull)
        assert state[kalman.SLOPE] == pytest.approx(1e4 * rise @ pull)
        assert state[kalman.START] == pytest.approx(0.01 + 0.05**2 * pull.sum())
        density = stats.multivariate_normal.logpdf(levels - 0.01, cov=read)
        offsets.append(state[kalman.EVIDENCE] - density)
    assert np.ptp(offsets) < 1e-5


@pytest.mark.parametrize("noise_sd", [0.02, 0.1])
def test_curved_paths_predict_units_drawn_from_their_own_prior(noise_sd):
    random, ages = np.random.default_rng(0), np.linspace(0.03, 0.6, 20)
    scores = stats.multivariate_t([0, 0], df=12).rvs(2000, random_state=random)
    life, curvature = np.exp(0.25 * scores[:, :1]), 2.5 + 0.5 * scores[:, 1:]
    start = random.normal(0, 0.03, life.shape)
    levels = start + (1 - start) * np.expm1(curvature * ages / life) / np.expm1(curvature)
    levels, alive = random.normal(levels, noise_sd), life[:, 0] > ages[-1]
    paths = CurvedPaths(0.0, 0.25, 0.0, 2.5, 0.5, 0.0, 0.0, 0.03, 0.0, noise_sd, 0.0, 0.0, 0.0)
    quantiles = paths.log_quantiles(traces_of(ages, levels[alive]))
    assert_calibrated(quantiles, life[alive, 0] - ages[-1])
