"""For each kind of model: an example, its rules, and lives drawn from it without the service."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tests.support import repaired_fleet
from tests.support.api import outcomes, plain
from tests.support.worn_fleet import curved
from wearline import v1
from wearline_service.rpc.methods import METHODS


@dataclass(frozen=True)
class Life:
    """`ages` and `values` are its readings, all before `end`. `last` is the reading there."""

    ages: np.ndarray
    values: np.ndarray
    end: float
    last: float = 0.0
    failed: bool = True
    entry: float = 0.0

    def until(self, age):
        """Censored at its last reading before `age`."""
        if age >= self.end:
            return self
        kept = self.ages < age
        last = self.values[kept][-1] if kept.any() else 0.0
        return replace(
            self, ages=self.ages[kept], values=self.values[kept], end=age, last=last, failed=False
        )

    def since(self, age):
        kept = self.ages >= age
        return replace(self, ages=self.ages[kept], values=self.values[kept], entry=age)


class World(NamedTuple):
    model: dict
    rules: list
    draw: object
    """From a generator to one life."""
    data: object
    """From lives to a backtest's message."""
    readings: object
    """From ages and values to `Readings`."""
    step: float
    """Histories start and stop at multiples of it."""
    interval: float | None = None
    enters_late: bool = True
    priced_on: float = np.inf
    """The number of fitted paths on which its prices rest, if they are not exact."""
    repeats: bool = False
    """Whether a unit goes on after a failure. A life's readings are then its events."""


def _weibull(shape, scale):
    return {"weibull": {"shape": shape, "scale": scale}}


def _rows(lives):
    """Unit, age, value and outcome of each reading, and of each life's end."""
    unit = np.repeat(np.arange(len(lives)), [life.ages.size + 1 for life in lives])
    age = np.concatenate([np.append(life.ages, life.end) for life in lives])
    value = np.concatenate([np.append(life.values, life.last) for life in lives])
    failed = np.concatenate([np.append(life.ages < 0, life.failed) for life in lives])
    return unit, age, value, outcomes(failed)


def _levels(ages, values):
    return {"age": ages, "level": values}


def lifetime():
    def data(lives):
        age, failed, entry = np.array([(each.end, each.failed, each.entry) for each in lives]).T
        return {"lifetimes": {"age": age, "outcome": outcomes(failed), "entry_age": entry}}

    return World(
        {"lifetime": _weibull(3, 20)},
        [{"age_limit": {"age": 13}}, {"age_limit": {"age": 13}, "inspection_interval": 5}],
        lambda random: Life(np.empty(0), np.empty(0), 20 * random.weibull(3)),
        data,
        None,
        step=1,
    )


def regression():
    def draw(random):
        load = random.choice([1.0, 2.0], p=[0.25, 0.75])
        end = 32 * random.weibull(3) / load
        ages = np.arange(0, end, 2.0)
        return Life(ages, np.full(ages.size, load), end, load)

    def readings(ages, values):
        return {"age": ages, "covariates": [{"name": "load", "values": values}]}

    def data(lives):
        table = lifetime().data(lives)["lifetimes"]
        return {"covariate_lifetimes": table | readings(table["age"], [it.last for it in lives])}

    load = {"name": "load", "relation": "LIFE_RELATION_INVERSE_POWER", "coefficient": 1}
    model = {"reference_life": _weibull(3, 32), "covariates": [load | {"reference": 1}]}
    model |= {"life_factors": [1, 0.5], "shares": [0.25, 0.75]}
    rules = [{"scaled_age_limit": {"reference_age": 29}}, {"age_limit": {"age": 15}}]
    return World({"lifetime_regression": model}, rules, draw, data, readings, step=1)


def wiener(prior=None):
    step, fatal = 0.25, 20

    def draw(random):
        drift, variance = 1.0, 1.0
        if prior:
            variance = prior["scale"] / random.gamma(prior["shape"])
            drift = random.normal(1, np.sqrt(variance / prior["weight"]))
        level = np.append(0, random.normal(drift * step, np.sqrt(variance * step), 800).cumsum())
        gaps = (fatal - level).clip(0)
        crosses = random.random(800) < np.exp(-2 * gaps[:-1] * gaps[1:] / (variance * step))
        count = np.append(crosses, True).argmax() + 1
        return Life(step * np.arange(count), level[:count], step * (count - 0.5), fatal)

    def data(lives):
        unit, age, level, _ = _rows(lives)
        return {"wiener_paths": {"unit": unit, "age": age, "level": level}}

    model = {"drift": 1, "volatility": 1, "failure_level": fatal}
    rules = [{"level_limit": {"level": 15}}, {"age_limit": {"age": 15}}]
    if prior:
        model["prior"] = {"drift_and_variance": prior}
        table = {"age": [4, 30], "volatility": [0.7, 1.4], "level": [15, 13, 17, 15]}
        rules = [{"learning_limits": table}]
    return World({"wiener_degradation": model}, rules, draw, data, _levels, 2, interval=2)


def hazards():
    values = np.array([0, 1.5, 3])
    moves = np.array([[0.8, 0.17, 0.03], [0.1, 0.7, 0.2], [0, 0.1, 0.9]])

    def draw(random):
        states, budget, age = [0], random.exponential(), 0.0
        while True:
            multiplier = np.exp(values[states[-1]])
            end = 40 * ((age / 40) ** 3 + budget / multiplier) ** (1 / 3)
            if end < age + 2:
                return Life(2.0 * np.arange(len(states)), values[states], end)
            budget -= multiplier * (((age + 2) / 40) ** 3 - (age / 40) ** 3)
            states.append(moves[states[-1]].cumsum().searchsorted(random.random()))
            age += 2

    def data(lives):
        unit, age, value, outcome = _rows(lives)
        rows = np.flatnonzero(unit[1:] == unit[:-1])
        table = {"unit": unit[rows], "start_age": age[rows], "end_age": age[rows + 1]}
        return {"histories": table | readings([], value[rows], {"outcome": outcome[rows + 1]})}

    def readings(ages, values, columns=None):
        return (columns or {"age": ages}) | {"covariates": [{"name": "iron", "values": values}]}

    process = {
        "interval": 2,
        "states": [{"values": [value]} for value in values],
        "initial": [1, 0, 0],
        "periods": [{"probabilities": moves.ravel()}],
    }
    covariates = [{"name": "iron", "coefficient": 1}]
    model = {"shape": 3, "scale": 40, "covariates": covariates, "process": process}
    windows = {"state": [1, 2], "from_age": [17, 7], "until_age": [1e9, 1e9]}
    rules = [
        {"hazard_limit": {"hazard": 0.06}},
        {"hazard_limit": {"hazard": 0.06, "only_at_inspections": True}},
        {"hazard_limit": {"hazard": 0.06}, "inspection_interval": 4},
        {"replacement_windows": windows},
        {"age_limit": {"age": 15}},
    ]
    return World({"proportional_hazards": model}, rules, draw, data, readings, 2, interval=2)


def usage():
    names, paces, leaving = np.array(["light", "heavy"]), [0.5, 3], [0.2, 0.3]

    def draw(random):
        ages, left = [0.0], 30 * random.weibull(3)
        while True:
            mode = (len(ages) - 1) % 2
            stay = random.exponential(1 / leaving[mode])
            if stay * paces[mode] >= left:
                return Life(np.array(ages), np.arange(len(ages)) % 2, ages[-1] + left / paces[mode])
            left -= stay * paces[mode]
            ages.append(ages[-1] + stay)

    def data(lives):
        unit, age, mode, outcome = _rows(lives)
        table = {"unit": unit, "age": age, "mode": mode.astype(int), "outcome": outcome}
        return {"usage_log": table | {"mode_names": names}}

    model = {
        "modes": [{"name": n, "wear_rate": p} for n, p in zip(names, paces, strict=True)],
        "rates": [-0.2, 0.2, 0.3, -0.3],
        "capacity": _weibull(3, 30),
    }
    return World(
        {"usage_wear": model},
        [{"wear_limits": {"wear": [25, 16]}}, {"age_limit": {"age": 15}}],
        draw,
        data,
        lambda ages, values: {"age": ages, "mode": names[values]},
        step=1,
        enters_late=False,  # The wear before a log starts is unknown, so such a log is refused.
    )


def jumps():
    def draw(random):
        times, levels = random.gamma(2, 1.5, 60).cumsum(), random.geometric(0.3, 60).cumsum()
        end = min(times[levels.searchsorted(30 * random.weibull(4))], 45 * random.weibull(3))
        ages = np.union1d(times[times < end], np.arange(0, end, 2.0))
        level_at = np.append(0.0, levels)
        values = level_at[times.searchsorted(ages, side="right")]
        return Life(ages, values, end, level_at[times.searchsorted(end, side="right")])

    def data(lives):
        return {
            "jump_paths": dict(zip(("unit", "age", "level", "outcome"), _rows(lives), strict=True))
        }

    model = {
        "interarrival": {"gamma": {"shape": 2, "rate": 1 / 1.5}},
        "jump_size": {"geometric": {"p": 0.3}},
        "failure_level": _weibull(4, 30),
        "failure_age": _weibull(3, 45),
        "envelope": {"rank": 1},
    }
    rules = [
        {"rectangle": {"age": 25, "level": 17.5}},
        {"survival_contour": {"probability": 0.8}},
        {"line": {"slope": 1.3, "intercept": 31}},
        {"boundary": {"level": [0, 9.5, 18.5], "age": [29, 21, 0]}},
        {"age_limit": {"age": 15}},
    ]
    return World({"jump_degradation": model}, rules, draw, data, _levels, step=2)


def degradation(paths=96):
    def draw(random):
        end = 30 * random.lognormal(0, 0.25)
        ages = np.arange(0, end, 2.0)
        levels = random.normal(curved(random, ages / end), 0.03)
        return Life(ages, levels.clip(max=0.999), end, 1.0)

    def data(lives):
        unit, age, level, _ = _rows(lives)
        return {"degradation_paths": {"unit": unit, "age": age, "level": level}}

    random = np.random.default_rng(0)
    request = v1.FitModelRequest(**plain(data([draw(random) for _ in range(paths)])))
    request.degradation_paths.failure_level = 1
    model = {"degradation": METHODS["FitModel"].handle(request).model.degradation}
    rules = [
        {"risk_limit": {"risk": 0.2}},
        {"risk_limit": {"risk": 0.2, "inspection_risk": 0.01}},
        {"age_limit": {"age": 24}},
    ]
    return World(model, rules, draw, data, _levels, 2, interval=2, priced_on=paths)


def repairs():
    model = repaired_fleet.machine_model()

    def draw(random):
        ages, events = np.array(repaired_fleet.events(random, model, 60, 12)).T
        return Life(ages[:-1], events[:-1].astype(int), 60, failed=False)

    def data(lives):
        unit, age, event, _ = _rows([replace(it, last=repaired_fleet.END) for it in lives])
        return {"repair_log": {"unit": unit, "age": age, "event": event}}

    def readings(ages, values):
        return {"age": ages, "event": values}

    rules = [{"overhauls": {"interval": 12, "replacement_age": 60}}, {"age_limit": {"age": 10}}]
    return World({"repairs": model}, rules, draw, data, readings, step=1, repeats=True)


WORLDS = {
    "lifetime": lifetime(),
    "regression": regression(),
    "wiener": wiener(),
    "learning": wiener({"mean": 1, "weight": 60, "shape": 6, "scale": 6}),
    "hazards": hazards(),
    "usage": usage(),
    "jumps": jumps(),
    "degradation": degradation(),
    "repairs": repairs(),
}
