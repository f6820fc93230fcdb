"""Trials on data from each kind's own model. Each yields (measure, whether it happened).

A measure that starts with `warns` should be rare. Any other is an interval that held the truth.
"""

from functools import cache

import numpy as np

from tests.contract.test_contract import COSTS, FIGURES, policy_of
from tests.contract.worlds import WORLDS, Life
from tests.support.api import plain, warning_codes
from wearline import v1
from wearline_service.rpc.methods import METHODS

UNITS, UPDATED, ASKED_AT = 60, 20, 8.0
DOUBTS = {"MODEL_MISMATCH", "FAILED_VALIDATION", "POSSIBLE_LEAK", "EXTRAPOLATION"}
OPTIONS = {
    "lifetime": {"families": ["FAMILY_WEIBULL"]},
    "wiener": {"failure_level": 20, "prior": "PRIOR_KIND_NONE"},
    "learning": {"failure_level": 20, "prior": "PRIOR_KIND_DRIFT_AND_VARIANCE"},
    "hazards": {},
    "usage": {"known_modes": [{"name": "light", "wear_rate": 0.5}]},
    "degradation": {"failure_level": 1},
    "jumps": {
        "envelope": {"rank": 1},
        "interarrival_families": ["FAMILY_GAMMA"],
        "jump_size_families": ["FAMILY_GEOMETRIC"],
        "failure_level_families": ["FAMILY_WEIBULL"],
        "failure_age_families": ["FAMILY_WEIBULL"],
    },
}
TRUTH = {
    "lifetime": {"shape": 3, "scale": 20},
    "wiener": {"drift": 1, "volatility": 1},
    "learning": {
        f"prior.drift_and_variance.{name}": value
        for name, value in {"mean": 1, "weight": 60, "shape": 6, "scale": 6}.items()
    },
    "hazards": {"shape": 3, "covariates[0].coefficient": 1},
    "usage": {"capacity.shape": 3, "capacity.scale": 30, "modes[1].wear_rate": 3},
    "jumps": {
        "interarrival.gamma.shape": 2,
        "interarrival.gamma.rate": 1 / 1.5,
        "jump_size.geometric.p": 0.3,
        "failure_level.weibull.shape": 4,
        "failure_level.weibull.scale": 30,
        "failure_age.weibull.shape": 3,
        "failure_age.weibull.scale": 45,
    },
}


def call(rpc, **fields):
    return METHODS[rpc].handle(METHODS[rpc].request_type(**plain(fields)))


def holds(bounds, truth):
    return bounds.lower <= truth <= (bounds.upper if bounds.HasField("upper") else np.inf)


def records(kind, random, units=UNITS, causes=True, **options):
    """About a quarter of the units are still in service."""
    world = WORLDS[kind]
    stops = world.step * (1 + random.exponential(70 / world.step, units).round())
    # A path ends at its last reading, and a row of a history needs some length.
    lives = [world.draw(random).until(stop + 1e-6 * (kind == "hazards")) for stop in stops]
    if "failure_level" in OPTIONS[kind]:
        lives = [life if life.failed else _to_last_reading(life) for life in lives]
    ((field, table),) = world.data(lives).items()
    if kind == "jumps" and options and causes:
        jumped = table["level"] > np.roll(table["level"], 1)
        table["cause"] = (table["outcome"] == v1.Outcome.OUTCOME_FAILED) * (1 + jumped)
    return {field: table | options}


def _to_last_reading(life):
    return Life(life.ages[:-1], life.values[:-1], life.ages[-1], life.values[-1], failed=False)


def problem_of(kind, model=None):
    interval = WORLDS[kind].interval
    return {"model": model or WORLDS[kind].model, "costs": COSTS, "inspection_interval": interval}


def fit(kind, random, causes=True):
    fitted = call("FitModel", **records(kind, random, causes=causes, **OPTIONS[kind]))
    model, found = fitted.model, {each.name: each for each in fitted.parameters}
    yield "warns: fit", bool(warning_codes(model) & DOUBTS)
    for name, truth in TRUTH[kind].items():
        if name in found and found[name].HasField("lower"):
            yield f"95%: {name}", holds(found[name], truth)


def without_causes(kind, random):
    return fit(kind, random, causes=False)


def use(kind, random):
    """What a fitted model says of units and records that it never saw."""
    world, model = WORLDS[kind], call("FitModel", **records(kind, random, **OPTIONS[kind])).model
    yield "warns: fit", bool(warning_codes(model) & DOUBTS)
    policy, problem = policy_of(kind, world.rules[0]), problem_of(kind, model)
    replay = call("EvaluatePolicy", problem=problem, policy=policy, backtest=records(kind, random))
    yield "warns: backtest of a fitted model", "BACKTEST_MISMATCH" in warning_codes(replay)
    lives = [life for _ in range(UPDATED) if (life := world.draw(random)).end > ASKED_AT]
    units = [{"age": ASKED_AT} for _ in lives]
    for unit, life in zip(units, lives, strict=True) if world.readings else ():
        seen = life.ages <= ASKED_AT
        unit["readings"] = world.readings(life.ages[seen], life.values[seen])
    answers = call("UpdatePosterior", model=model, units=units).units
    for answer, life in zip(answers, lives, strict=True):
        yield "warns: unlikely readings", "UNLIKELY_READINGS" in warning_codes(answer)
        yield "warns: unit outside the data", "EXTRAPOLATION" in warning_codes(answer)
        low, _, high = [each.time for each in answer.remaining_life.quantiles] or [0, 0, 0]
        yield "90%: remaining life", low <= life.end - ASKED_AT <= (high or np.inf)


def sample(kind, random):
    """A backtest and a small simulation under the true model, against its exact price."""
    policy, seed = policy_of(kind, WORLDS[kind].rules[0]), random.integers(2**32)
    asked = {"backtest": records(kind, random), "simulation": {"cycles": 200}, "seed": seed}
    answer = call("EvaluatePolicy", problem=problem_of(kind), policy=policy, **asked)
    yield "warns: backtest of the true model", "BACKTEST_MISMATCH" in warning_codes(answer)
    for name, sampled in (("backtest", answer.backtest), ("simulation", answer.simulated)):
        for figure in FIGURES:
            yield (
                f"95%: {name}",
                holds(getattr(sampled, figure), getattr(answer.performance, figure)),
            )


def validation(kind, random):
    """The truth is what the whole fit's best policy costs under the true model."""
    asked = {"costs": COSTS, "inspection_interval": WORLDS[kind].interval}
    model = call("FitModel", **records(kind, random, **OPTIONS[kind]), validation=asked).model
    yield "warns: validated fit", bool(warning_codes(model) & DOUBTS)
    found = model.validation
    yield "95%: validation's coverage", holds(found.coverage, 0.9)
    policy = call("OptimizePolicy", problem=problem_of(kind, model)).policy
    if kind in ("hazards", "degradation"):  # Their limits are on the fitted model's own figures.
        fresh = records(kind, random, 1500)
        true = call(
            "EvaluatePolicy", problem=problem_of(kind, model), policy=policy, backtest=fresh
        )
        cost = true.backtest.cost_rate.value
    else:
        cost = call("EvaluatePolicy", problem=problem_of(kind), policy=policy).performance.cost_rate
    truths = {"cost_rate": cost, "saving_against_run_to_failure": 1 - cost / _unplanned_cost(kind)}
    for name, truth in truths.items():
        if found.HasField(name):
            yield f"95%: validation's {name}", holds(getattr(found, name), truth)


@cache
def _unplanned_cost(kind):
    random = np.random.default_rng(1)
    return COSTS["corrective"] / np.mean([WORLDS[kind].draw(random).end for _ in range(10_000)])


@cache
def _forecast(kind):
    fleet = {"units": [{"age": 0}] * 30, "period": 15, "periods": 3}
    policy = policy_of(kind, {"run_to_failure": {}})
    return call("ForecastFleet", problem=problem_of(kind), policy=policy, **fleet).forecast.failures


def forecast(kind, random):
    """The failures of 30 new units and their successors, in each of three periods and in all."""
    failures, counts = _forecast(kind), np.zeros(4)
    for _ in range(30):
        time = 0.0
        while time < 45:
            time += WORLDS[kind].draw(random).end
            counts[min(int(time // 15), 3)] += 1
    for lower, upper, count in zip(failures.lower, failures.upper, counts[:3], strict=True):
        yield "95%: forecast of a period", lower <= count <= upper
    yield "95%: forecast in all", holds(failures.total, counts[:3].sum())


@cache
def _best_age():
    return call("OptimizePolicy", problem=problem_of("lifetime")).policy.age_limit.age


def lifetime_bounds(kind, random):
    """Profile bounds, the bands of the diagnostics, and bounds on the best age."""
    options = OPTIONS[kind] | {
        "bounds": "BOUNDS_METHOD_PROFILE",
        "diagnostics": {"replicates": 199},
    }
    fitted = call("FitModel", **records(kind, random, **options), seed=random.integers(2**32))
    yield "warns: fit with diagnostics", bool(warning_codes(fitted.model) & DOUBTS)
    for each in fitted.parameters:
        yield "95%: profile bounds", holds(each, TRUTH[kind][each.name])
    curves = fitted.lifetime.diagnostics
    for age in (12, 18, 24):
        for name, curve, truth in (
            ("Kaplan-Meier", curves.survival, np.exp(-((age / 20) ** 3))),
            ("Nelson-Aalen", curves.cumulative_hazard, (age / 20) ** 3),
            ("smoothed hazard", curves.hazard, 3 / 20 * (age / 20) ** 2),
        ):
            at = max(np.searchsorted(curve.age, age, side="right") - 1, 0)
            yield f"95%: {name} band", curve.lower[at] <= truth <= curve.upper[at]
    best = call("OptimizePolicy", problem=problem_of(kind, fitted.model))
    yield "95%: limit_bounds", holds(best.limit_bounds, _best_age())


def jump_checks(kind, random):
    options = OPTIONS[kind] | {"replicates": 99, "check_assumptions": True}
    fitted = call("FitModel", **records(kind, random, **options), seed=random.integers(2**32))
    yield "warns: fit with diagnostics", bool(warning_codes(fitted.model) & DOUBTS)


def credible(kind, random):
    """A unit's own parameters, drawn from the prior, after ten readings or jumps."""
    variance = 6 / random.gamma(6)
    mean = random.normal(1, np.sqrt(variance / 60))
    steps, model = random.normal(mean, np.sqrt(variance), 10), WORLDS[kind].model
    truths, readings = [mean, np.sqrt(variance)], {"age": np.arange(1, 11), "level": steps.cumsum()}
    if kind == "jumps":
        prior = {
            "waits": {"mean": 1, "weight": 60, "shape": 6, "scale": 6},
            "sizes": {"alpha": 12, "beta": 8},
        }
        own = {"interarrival": {"lognormal": {"mu": 1, "sigma": 1}}, "prior": prior}
        model = {"jump_degradation": model["jump_degradation"] | own}
        truths.append(p := random.beta(12, 8))
        readings = {"age": np.exp(steps).cumsum(), "level": random.geometric(p, 10).cumsum()}
    units = [{"readings": readings}]
    (unit,) = call("UpdatePosterior", model=model, units=units, confidence=0.95).units
    yield "warns: unlikely readings under a prior", "UNLIKELY_READINGS" in warning_codes(unit)
    for estimate, truth in zip(unit.parameters, truths, strict=True):
        yield "95%: a unit's credible intervals", holds(estimate, truth)


TRIALS = [
    *((kind, fit, 1000) for kind in TRUTH),
    ("jumps", without_causes, 200),
    *((kind, trial, 100) for kind in TRUTH for trial in (use, forecast)),
    *((kind, sample, 400 if kind in ("usage", "jumps") else 100) for kind in TRUTH),
    ("lifetime", lifetime_bounds, 200),
    ("jumps", jump_checks, 200),
    ("learning", credible, 1000),
    ("jumps", credible, 400),
    ("degradation", use, 100),
    ("lifetime", validation, 200),
    *((kind, validation, 40) for kind in ("wiener", "hazards", "usage", "jumps")),
    *((kind, validation, 10) for kind in ("degradation", "learning")),
]
"""Each kind with a trial, and how often it is run."""


def tallied(kind, trial, runs):
    """The outcomes of each measure."""
    random, outcomes = np.random.default_rng(0), {}
    for _ in range(runs):
        for measure, happened in trial(kind, random):
            outcomes.setdefault(measure, []).append(bool(happened))
    return outcomes
