"""Fixed covariates, and units whose state is not known, against closed forms and simulation."""

import math

import numpy as np
import pytest
from scipy import optimize, special

from tests.rpc.test_forecast_conditions import remainders
from tests.rpc.test_hazard_control import RISING, VALUES, fleet_rows, model, reading
from tests.support.agreement import assert_simulation_agrees
from tests.support.api import outcomes
from wearline import v1

COSTS = {"preventive": 1, "corrective": 7}
STEP, WORSENS = 25.0, 0.1


def oven_lives(random, heat, law, noisy_from):
    """Lives whose hazard rises for good at the age `noisy_from`."""
    shape, scale, score, noise = law
    budget = random.standard_exponential(heat.size) * np.exp(-score(heat))
    quiet = (noisy_from / scale) ** shape
    total = np.minimum(budget, quiet) + (budget - quiet).clip(0) * math.exp(-noise)
    return scale * total ** (1 / shape)


def ovens(size, moving, seed=0):
    """Histories of ovens at fixed temperatures, which may also turn noisy."""
    random = np.random.default_rng(seed)
    heat = random.uniform(60, 170, size)
    turns = STEP * random.geometric(WORSENS, size) if moving else np.full(size, np.inf)
    lives = oven_lives(random, heat, (2.5, 400, lambda heat: 0.05 * (heat - 115), 1.5), turns)
    unit = np.repeat(np.arange(size), np.ceil(lives / STEP).astype(int))
    start = STEP * (np.arange(unit.size) - unit.searchsorted(unit))
    end = np.minimum(start + STEP, lives[unit])
    columns = [{"name": "heat", "values": heat[unit]}]
    if moving:
        columns.append({"name": "noise", "values": (start >= turns[unit]).astype(float)})
    table = {"unit": unit, "start_age": start, "end_age": end, "covariates": columns}
    return table | {"outcome": outcomes(end == lives[unit])}, heat


def law_of(fitted):
    """The fitted shape, scale, score of a quiet oven, and effect of noise."""
    hazards = fitted.proportional_hazards
    heat, *noise = hazards.covariates
    quiet = -sum(each.coefficient * each.reference for each in noise)

    def score(value):
        return heat.coefficient * (value - heat.reference) + quiet

    return hazards.shape, hazards.scale, score, sum(each.coefficient for each in noise)


def oven(heat, age=0.0):
    columns = [{"name": "heat", "values": [heat]}, {"name": "noise", "values": [0]}]
    return {"readings": {"age": [age], "covariates": columns}}


def update(api, hazards, *units, **options):
    return api.call("UpdatePosterior", model=hazards, units=units, **options).units


@pytest.mark.parametrize("process", [{}, {"band_count": 2}])
@pytest.mark.parametrize("heat", [20, 60, 97, 133, 170, 220])
def test_an_oven_keeps_its_own_temperature(api, heat, process):
    fitted = api.call("FitModel", histories=ovens(60, False)[0] | {"process": process}).model
    shape, scale, score, _ = law_of(fitted)
    own = scale * math.exp(-score(heat) / shape)
    policy = {"hazard_limit": {"hazard": shape / own}}
    (answer,) = update(api, fitted, oven(heat, 5) | {"age": 30}, policy=policy)
    median = own * ((30 / own) ** shape + math.log(2)) ** (1 / shape) - 30
    assert answer.remaining_life.median == pytest.approx(median, rel=1e-3)
    assert answer.remaining_life.hazard == pytest.approx(shape / own * (30 / own) ** (shape - 1))
    assert answer.decision.due_in == pytest.approx(max(own - 30, 0))


def test_the_price_and_optimum_of_ovens_follow_their_own_temperatures(api):
    table, heat = ovens(300, False)
    fitted = api.call("FitModel", histories=table).model
    shape, scale, score, _ = law_of(fitted)
    own = scale * np.exp(-score(heat) / shape)

    def cost_rate(log_limit):
        spent = (math.exp(log_limit) * own / shape) ** (shape / (shape - 1))
        length = own * math.gamma(1 + 1 / shape) * special.gammainc(1 / shape, spent)
        return (7 - 6 * np.exp(-spent)).mean() / length.mean()

    exact = optimize.minimize_scalar(cost_rate, bounds=(-12, 0))
    best = api.call("OptimizePolicy", problem={"model": fitted, "costs": COSTS})
    assert best.performance.cost_rate == pytest.approx(exact.fun, rel=2e-3)
    assert best.policy.hazard_limit.hazard == pytest.approx(math.exp(exact.x), rel=2e-3)


@pytest.mark.parametrize("moving", [False, True])
def test_price_simulation_and_backtest_of_ovens_agree(api, moving):
    table = ovens(4000, moving)[0]
    problem = {"model": api.call("FitModel", histories=table).model, "costs": COSTS}
    policy = api.call("OptimizePolicy", problem=problem).policy
    answer = api.call(
        "EvaluatePolicy",
        problem=problem,
        policy=policy,
        simulation={},
        backtest={"histories": table},
    )
    assert_simulation_agrees(answer)
    found = answer.backtest.cost_rate
    assert found.value == pytest.approx(answer.performance.cost_rate, abs=3 * found.standard_error)


@pytest.mark.parametrize("bands", [[], [{"covariate": "noise"}, {"covariate": "heat"}]])
@pytest.mark.parametrize("heat", [30, 60, 118, 170, 200])
def test_a_fixed_covariate_stays_while_another_moves(api, heat, bands):
    table = ovens(300, True)[0] | {"process": {"bands": bands}}
    fitted = api.call("FitModel", histories=table).model
    process = fitted.proportional_hazards.process
    heats, noises = np.array([state.values for state in process.states]).T
    moves = np.reshape(process.periods[0].probabilities, (heats.size, -1))
    assert not moves[heats[:, None] != heats].any()
    worsens = moves[0, noises == 1].sum()
    assert worsens == pytest.approx(WORSENS, abs=0.02)

    random, size = np.random.default_rng(1), 400_000
    turns = STEP * random.geometric(worsens, size)
    lives = oven_lives(random, np.full(size, heat), law_of(fitted), turns)
    (answer,) = update(api, fitted, oven(heat))
    assert answer.remaining_life.median == pytest.approx(np.median(lives), rel=5e-3)


@pytest.mark.parametrize("moving", [False, True])
def test_a_forecast_follows_the_ovens_own_temperature(api, moving):
    fitted = api.call("FitModel", histories=ovens(300, moving)[0]).model
    policy = v1.Policy(hazard_limit={"hazard": 1e-4})
    (answer,) = update(api, fitted, oven(20), policy=policy)
    drawn = remainders({"model": fitted, "costs": COSTS}, policy, oven(20))
    assert np.median(drawn.life) == pytest.approx(answer.remaining_life.median, rel=0.02)
    if not moving:
        assert drawn.time[~drawn.failed] == pytest.approx(answer.decision.due_in)


def test_a_model_written_by_hand_keeps_a_covariate_that_no_move_changes(api):
    hazards = model(states=[{"values": [value, 100]} for value in VALUES])
    hazards["proportional_hazards"]["covariates"].append(
        {"name": "heat", "coefficient": 0.05, "reference": 100}
    )
    hazards["proportional_hazards"]["process"]["bands"] = [
        {"score_of": ["vibration"], "cuts": [1, 2]}
    ]
    unit = reading([60], [0])
    unit["readings"]["covariates"].append({"name": "heat", "values": [140]})
    rescaled = model()
    rescaled["proportional_hazards"]["scale"] *= math.exp(-2 / 1.8)
    (hot,), (same,) = update(api, hazards, unit), update(api, rescaled, reading([60], [0]))
    assert hot.remaining_life.median == pytest.approx(same.remaining_life.median)


@pytest.mark.parametrize("leaves", [0, 1e-4])
def test_a_state_that_is_seldom_left_keeps_the_units_own_score(api, leaves):
    moves = np.eye(3) * (1 - 3 * leaves) + leaves
    hazards = model(moves, states=[{"risk_score": score} for score in (0, 1.35, 3.6)])
    (answer,) = update(api, hazards, reading([0], [2.5]))
    median = 900 * (math.log(2) * math.exp(-2.25)) ** (1 / 1.8)
    assert answer.remaining_life.median == pytest.approx(median, rel=2e-3)


def survivors(age, shares, seen=0.0):
    """The share of each state among units that work at `age`, by the forward equations."""
    for start in np.arange(seen, age + 1e-9, 30):
        end = min(start + 30, age)
        shares = shares * np.exp(-np.exp(0.9 * VALUES) * (end**1.8 - start**1.8) / 900**1.8)
        shares = shares @ RISING if end == start + 30 else shares
    return shares / shares.sum()


def mean_hazard(age, shares=(0.9, 0.1, 0), seen=0.0):
    multiplier = survivors(age, np.array(shares), seen) @ np.exp(0.9 * VALUES)
    return 1.8 / 900 * (age / 900) ** 0.8 * multiplier


@pytest.mark.parametrize("age", [10, 90, 200, 1000])
def test_the_hazard_is_the_mean_over_the_states_that_a_unit_may_be_in(api, age):
    unread, stale = update(api, model(), {"age": age}, reading([5], [1.5]) | {"age": age})
    assert unread.remaining_life.hazard == pytest.approx(mean_hazard(age))
    assert stale.remaining_life.hazard == pytest.approx(mean_hazard(age, (0, 1, 0), 5))


def test_the_hazard_without_readings_is_that_of_a_simulated_fleet(api):
    rows = fleet_rows(RISING, 100_000)
    lives = rows[2, rows[3] == 1]
    seen = np.mean(lives[lives > 190] < 200) / np.minimum(lives[lives > 190] - 190, 10).mean()
    (answer,) = update(api, model(), {"age": 195})
    assert answer.remaining_life.hazard == pytest.approx(seen, rel=0.05)


@pytest.mark.parametrize("reached", [50, 80])
def test_a_unit_without_readings_is_due_when_the_mean_hazard_reaches_the_limit(api, reached):
    limit = {"hazard": mean_hazard(reached)}
    policy = {"hazard_limit": limit}
    young, old = update(api, model(), {"age": reached - 15}, {"age": reached + 1}, policy=policy)
    assert young.decision.due_in == pytest.approx(15)
    assert old.decision.action == v1.UnitAction.UNIT_ACTION_REPLACE
    waiting = {"hazard_limit": limit | {"only_at_inspections": True}}
    (waits,) = update(api, model(), {"age": reached + 1}, policy=waiting)
    assert waits.decision.due_in == pytest.approx(9)

    fleet = api.call(
        "ForecastFleet",
        problem={"model": model(), "costs": COSTS},
        policy=policy,
        units=[{"age": reached - 15}] * 20,
        period=8,
        periods=2,
    )
    before, after = fleet.forecast.planned_replacements.expected
    assert (before, after) == pytest.approx((0, 20), abs=1.5)


def test_a_unit_without_readings_is_due_when_half_of_its_like_are_inside_a_window(api):
    windows = {"state": [1, 2], "from_age": [1, 1], "until_age": [1e50, 1e50]}
    (answer,) = update(api, model(), {"age": 20}, policy={"replacement_windows": windows})
    due = next(age for age in range(20, 900) if survivors(age, np.array([0.9, 0.1, 0]))[0] <= 0.5)
    assert answer.decision.due_in == pytest.approx(due - 20)


@pytest.mark.parametrize(
    "bands", [{"score_of": ["x"]}, {"score_of": ["x"], "covariate": "vibration"}]
)
def test_a_bad_part_of_the_score_is_refused(api, bands):
    hazards = model(bands=[bands | {"cuts": [1, 2]}])
    message = api.refusal("UpdatePosterior", model=hazards, units=[{}])
    assert message.startswith("model.proportional_hazards.process.bands[0].score_of: ")
