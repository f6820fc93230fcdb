"""Requests whose answers follow from a closed form or a scaling law, not from the models' code."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from random import Random
from typing import Any

import numpy as np
from google.protobuf.message import Message
from scipy.optimize import brentq

from wearline import requests, v1
from wearline_service import limits
from wearline_service.numerics.arrays import Array

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Case:
    """A request, and the figures that its response must hold."""

    request: Message
    read: Callable[[Any], tuple[float, ...]]
    """Takes the figures to check out of a response."""
    expected: tuple[float, ...]

    def is_answered_by(self, response: Message) -> bool:
        try:
            figures = self.read(response)
        except IndexError:
            return False
        return all(
            abs(figure - expected) <= TOLERANCE * abs(expected)
            for figure, expected in zip(figures, self.expected, strict=True)
        )


def alert(random: Random) -> Case:
    """Failure and engineer both come at exponential times, so their race has a closed form."""
    failure_rate, visit_rate = random.uniform(0.01, 0.05), random.uniform(0.02, 0.2)
    probability, planned = random.uniform(0.02, 0.98), random.uniform(5, 50)
    corrective, proactive, combined, false_alarm = random.uniform(3000, 9000), 1200, 700, 400

    def cost(own_visit: float, planned_visit: float) -> float:
        too_late = 1 - own_visit - planned_visit
        if_true = own_visit * proactive + planned_visit * combined + too_late * corrective
        return probability * if_true + (1 - probability) * false_alarm

    either_rate = failure_rate + visit_rate
    neither_yet = math.exp(-either_rate * planned)
    costs = {
        v1.Action.ACTION_DISMISS: probability * corrective,
        v1.Action.ACTION_DISPATCH: cost((1 - neither_yet) * visit_rate / either_rate, neither_yet),
        v1.Action.ACTION_COMBINE: cost(0, math.exp(-failure_rate * planned)),
    }
    request = v1.EvaluateAlertRequest(
        timing=v1.AlertTiming(
            remaining_life=v1.Distribution(exponential=v1.Exponential(rate=failure_rate)),
            time_to_visit=v1.Distribution(exponential=v1.Exponential(rate=visit_rate)),
        ),
        costs=v1.AlertCosts(
            corrective=corrective, proactive=proactive, combined=combined, false_alarm=false_alarm
        ),
        alerts=[v1.Alert(probability=probability, planned_visit_in=planned)],
    )

    def read(response: v1.EvaluateAlertResponse) -> tuple[float, ...]:
        decision = response.decisions[0]
        return decision.action, decision.dismiss.cost, decision.dispatch.cost, decision.combine.cost

    return Case(request, read, (min(costs, key=costs.__getitem__), *costs.values()))


def age_limit(random: Random, curve_points: int = 0) -> Case:
    """Picks the best age for a Weibull of shape 2, and works back to the costs that make it so."""
    scale, preventive = random.uniform(100, 10_000), random.uniform(50, 500)
    best_age = scale * random.uniform(0.2, 1.0)

    def failed_by(age: float) -> float:
        return -math.expm1(-((age / scale) ** 2))

    def cycle_length(age: float) -> float:
        return scale * math.sqrt(math.pi) / 2 * math.erf(age / scale)

    hazard = 2 * best_age / scale**2
    failure_premium = preventive / (hazard * cycle_length(best_age) - failed_by(best_age))
    request = v1.OptimizePolicyRequest(
        problem=v1.Problem(
            model=v1.Model(lifetime=v1.Distribution(weibull=v1.Weibull(shape=2, scale=scale))),
            costs=v1.Costs(preventive=preventive, corrective=preventive + failure_premium),
        ),
        curve_points=curve_points,
    )
    optimum = (best_age, failure_premium * hazard)

    def read(response: v1.OptimizePolicyResponse) -> tuple[float, ...]:
        return response.policy.age_limit.age, response.performance.cost_rate

    if not curve_points:
        return Case(request, read, optimum)
    point = random.randrange(curve_points)

    def read_with_curve(response: v1.OptimizePolicyResponse) -> tuple[float, ...]:
        age, cost_rate = response.cost_curve.limit[point], response.cost_curve.cost[point]
        cycle_cost = preventive + failure_premium * failed_by(age)
        return *read(response), cost_rate * cycle_length(age) / cycle_cost

    return Case(request, read_with_curve, (*optimum, 1.0))


def update(random: Random) -> Case:
    """A normal belief about the drift of a signal with volatility 1, after five readings."""
    prior_mean, prior_sd = random.uniform(0.5, 1.5), 0.3
    ages = [1.0, 2.0, 3.0, 4.0, random.uniform(5, 6)]
    levels = [prior_mean * age + random.uniform(-0.5, 0.5) for age in ages]
    gap = random.uniform(3, 6)
    variance = 1 / (prior_sd**-2 + ages[-1])
    mean = variance * (prior_mean / prior_sd**2 + levels[-1])

    def failed_by(time: float) -> float:
        spread = math.sqrt(2 * (time + variance * time**2))
        beyond = math.erfc((gap - mean * time) / spread)
        mirrored = math.erfc((gap + (mean + 2 * variance * gap) * time) / spread)
        return (beyond + math.exp(2 * gap * (mean + variance * gap)) * mirrored) / 2

    model = v1.WienerDegradation(
        drift=prior_mean,
        volatility=1,
        failure_level=levels[-1] + gap,
        prior=v1.Belief(drift=v1.DriftBelief(sd=prior_sd)),
    )
    request = v1.UpdatePosteriorRequest(
        model=v1.Model(wiener_degradation=model),
        units=[v1.Unit(readings=v1.Readings(age=ages, level=levels))],
    )

    def read(response: v1.UpdatePosteriorResponse) -> tuple[float, ...]:
        unit = response.units[0]
        belief = unit.condition.belief.drift
        return belief.mean, belief.sd, unit.remaining_life.median

    median = brentq(lambda time: failed_by(time) - 0.5, 0.1, 100)
    return Case(request, read, (mean, math.sqrt(variance), median))


def fit(random: Random, rows: int) -> Case:
    """Ages t become c·t^(1/a), so a fitted (shape, scale) becomes (a·shape, c·scale^(1/a))."""
    age, failed, shape, scale = _fitted_sample(rows)
    power, stretch = random.uniform(0.8, 4), random.uniform(100, 10_000)
    request = requests.fit_lifetimes(
        age=stretch * age ** (1 / power), failed=failed, family="weibull"
    )

    def read(response: v1.FitModelResponse) -> tuple[float, ...]:
        weibull = response.model.lifetime.weibull
        return weibull.shape, weibull.scale

    return Case(request, read, (power * shape, stretch * scale ** (1 / power)))


@cache
def _fitted_sample(rows: int) -> tuple[Array, Any, float, float]:
    """Censored ages, which of them failed, and the root of their Weibull likelihood equation."""
    life, censored_at = np.random.default_rng(rows).exponential(size=(2, rows))
    age, failed = np.minimum(life, censored_at), life <= censored_at
    log_age = np.log(age)

    def score(shape: float) -> float:
        return float(1 / shape + log_age[failed].mean() - np.average(log_age, weights=age**shape))

    shape = brentq(score, 0.2, 5)
    return age, failed, shape, float((age**shape).sum() / failed.sum()) ** (1 / shape)


@dataclass(frozen=True)
class Kind:
    """One kind of call in a mix."""

    draw: Callable[[Random], Case]
    variants: int = 1000
    """How many different requests are made before the run, and then sent in turn."""


KINDS = {
    "alert": Kind(alert),
    "update": Kind(update),
    "optimize": Kind(age_limit),
    "fit": Kind(lambda random: fit(random, 200)),
    "curve": Kind(lambda random: age_limit(random, limits.CURVE_POINTS)),
    "large-fit": Kind(lambda random: fit(random, 100_000), variants=16),
}


def cases_of(kind: str, calls: int) -> list[Case]:
    """The same cases on every run, and no more of them than `calls`."""
    random = Random(kind)
    return [KINDS[kind].draw(random) for _ in range(min(calls, KINDS[kind].variants))]
