"""A problem of each kind of model, drawn at random, in any unit of time and any currency."""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tests.support import alert_history, jump_fleet, repaired_fleet, usage_fleet
from tests.support.api import outcomes, plain
from tests.support.inspected_fleet import inspected_fleet
from tests.support.labelled_cases import FEATURES, labelled_cases
from tests.support.wiener_fleet import generated_paths, varied_paths
from wearline import v1

WEARING = ("lifetime", "hazards", "wiener", "learning", "usage", "jumps")
KINDS = (*WEARING, "predictor")
FITTED = (*KINDS, "classifier")
REPEATING = ("repairs",)
"""A failure does not end their cycles, so they lack much that the others share."""


def request(rpc, **fields):
    return getattr(v1, f"{rpc}Request")(**plain(fields))


def item_errors(response):
    items = [*getattr(response, "units", ()), *getattr(response, "decisions", ())]
    return [item.error for item in items if item.HasField("error")]


def weibull(shape, scale):
    return {"weibull": {"shape": shape, "scale": scale}}


@dataclass(frozen=True)
class Drawn:
    """Lives last about 100 units of time."""

    model: dict
    costs: dict
    readings: dict | None = None
    """Of one unit, up to age 30."""
    terms: dict = field(default_factory=dict)

    @property
    def problem(self):
        return {"model": self.model, "costs": self.costs} | self.terms


def draw(kind, seed=0, time=1.0, money=1.0):
    """Every time is multiplied by `time`, and every cost by `money`."""
    between = np.random.default_rng([seed, (*KINDS, *REPEATING).index(kind)]).uniform
    costs = {"preventive": money * between(50, 150), "corrective": money * between(400, 1500)}
    return _DRAWERS[kind](between, time, costs)


def _lifetime(between, time, costs):
    shape, scale = between(2, 5), time * between(80, 120)
    laws = [
        weibull(shape, scale),
        {"gamma": {"shape": 2 * shape, "rate": 2 * shape / scale}},
        {"lognormal": {"mu": math.log(scale), "sigma": 1 / shape}},
        {"earliest": {"laws": [weibull(shape, scale), weibull(0.8, 20 * scale)]}},
    ]
    return Drawn({"lifetime": laws[int(between(0, len(laws)))]}, costs)


def _hazards(between, time, costs):
    up, further = between(0.1, 0.3, 2)
    model = {
        "shape": between(1.5, 3),
        "scale": time * between(120, 200),
        "covariates": [{"name": "x0", "coefficient": between(0.6, 1.2)}],
        "process": {
            "interval": time * 15,
            "states": [{"values": [value]} for value in range(3)],
            "initial": [1, 0, 0],
            "periods": [{"probabilities": [1 - up, up, 0, 0, 1 - further, further, 0, 0, 1]}],
        },
    }
    readings = {"age": [15 * time, 30 * time], "covariates": [{"name": "x0", "values": [0, 1]}]}
    return Drawn({"proportional_hazards": model}, costs, readings)


def _wiener(between, time, costs, learns=False):
    model = {
        "drift": between(0.12, 0.18) / time,
        "volatility": between(0.25, 0.4) / math.sqrt(time),
        "failure_level": between(14, 18),
    }
    if learns:
        model["prior"] = {"drift": {"sd": between(0.01, 0.025) / time}}
    readings = {"age": [15 * time, 30 * time], "level": [between(1, 3), between(4, 7)]}
    terms = {"inspection_interval": 15 * time}
    return Drawn({"wiener_degradation": model}, costs, readings, terms)


def _usage(between, time, costs):
    harder, easier = between(0.03, 0.1, 2) / time
    model = {
        "modes": [
            {"name": "light", "wear_rate": between(0.4, 0.8) / time},
            {"name": "heavy", "wear_rate": between(1.2, 2) / time},
        ],
        "rates": [-harder, harder, easier, -easier],
        "capacity": weibull(between(2.5, 5), between(80, 120)),
    }
    readings = {"age": [10 * time, 30 * time], "mode": ["heavy", "light"]}
    return Drawn({"usage_wear": model}, costs, readings)


def _jumps(between, time, costs):
    model = {
        "interarrival": {"lognormal": {"mu": math.log(time * between(7, 10)), "sigma": 0.6}},
        "jump_size": {"geometric": {"p": between(0.7, 0.85)}},
        "failure_age": weibull(between(2, 3), time * between(130, 180)),
        "failure_level": weibull(between(4, 6), between(12, 16)),
        "envelope": {"rank": 1},
    }
    readings = {"age": [8 * time, 20 * time, 30 * time], "level": [1, 3, 4]}
    return Drawn({"jump_degradation": model}, costs, readings)


def _predictor(between, time, costs):
    score, apart = np.linspace(-4, 4, 41), between(0.7, 1.3)
    model = {
        "calibration": {"platt": {"slope": 2 * apart, "intercept": -2}},
        "timing": {
            "remaining_life": weibull(between(1.5, 3), time * between(8, 15)),
            "time_to_visit": {"gamma": {"shape": 3, "rate": between(0.7, 1.5) / time}},
        },
        "scores": {
            "score": score,
            "failing": 10 * np.exp(-((score - apart) ** 2) / 2),
            "sound": 80 * np.exp(-((score + apart) ** 2) / 2),
            "period": 365 * time,
        },
    }
    return Drawn({"predictor": model}, costs | {"false_alarm": costs["preventive"] * between(1, 2)})


def _repairs(between, time, costs):
    shares = between(0.4, 0.6), between(0.2, 0.4)
    model = repaired_fleet.machine_model("kijima1", *shares, between(2, 3), time * between(80, 120))
    readings = {"age": [10 * time, 20 * time, 30 * time], "event": [2, 3, 2]}
    return Drawn({"repairs": model}, costs | {"overhaul": costs["preventive"] / 3}, readings)


_DRAWERS = {
    "lifetime": _lifetime,
    "hazards": _hazards,
    "wiener": _wiener,
    "learning": lambda *given: _wiener(*given, learns=True),
    "usage": _usage,
    "jumps": _jumps,
    "predictor": _predictor,
    "repairs": _repairs,
}
_TIMES = ("age", "start_age", "end_age", "time_to_failure", "time_to_visit", "time_to_close")


def records(kind, seed=0, time=1.0, money=1.0, size=60):
    """The data field of a `FitModelRequest`, for about `size` units."""
    name, table = _records(kind, seed, size)
    factors = dict.fromkeys((*_TIMES, "period"), time) | {"cost": money}
    scaled = {key: np.multiply(table[key], factors[key]) for key in table.keys() & factors}
    return {name: table | scaled}


@cache
def _records(kind, seed, size):
    if kind == "lifetime":
        life, stop = 100 * np.random.default_rng(seed).weibull([[3], [4]], (2, size))
        return "lifetimes", {"age": np.minimum(life, stop), "outcome": outcomes(life < stop)}
    if kind == "hazards":
        table = inspected_fleet(seed, size)
        readings = enumerate(table.pop("readings"))
        table["covariates"] = [{"name": f"x{at}", "values": values} for at, values in readings]
        table["outcome"] = outcomes(table.pop("failed"))
        return "histories", table
    if kind in ("wiener", "learning"):
        table = (generated_paths if kind == "wiener" else varied_paths)(size, 20, seed=seed)
        prior = "PRIOR_KIND_NONE" if kind == "wiener" else "PRIOR_KIND_DRIFT"
        return "wiener_paths", table | {
            "age": 7 * table["age"],
            "failure_level": 15,
            "prior": prior,
        }
    if kind == "usage":
        table, names = usage_fleet.fleet(size, seed, (3.0, 1.0, 0.3)), usage_fleet.NAMES
        table["mode"] = [names.index(name) if name else 0 for name in table["mode"]]
        table["outcome"] = outcomes(table.pop("failed"))
        return "usage_log", table | {"mode_names": names}
    if kind == "jumps":
        table = jump_fleet.jump_fleet(size, seed).table
        return "jump_paths", table | {"age": table["age"] / 40}
    if kind == "repairs":
        table = repaired_fleet.repair_log(repaired_fleet.machine_model(), size, seed)
        return "repair_log", table | {"age": 10 * table["age"]}
    if kind == "predictor":
        table = alert_history.history(5 * size, seed)
        table["label"] = [f"ALERT_LABEL_{word.upper()}" for word in table["label"]]
        table["action"] = [f"ACTION_{word.upper() or 'UNSPECIFIED'}" for word in table["action"]]
        return "alert_history", table | {"period": 365.0}
    cases = labelled_cases(5 * size, seed)
    return "labelled_features", {
        "outcome": outcomes(cases["failed"]),
        "features": [{"name": name, "values": cases[name].to_numpy()} for name in FEATURES],
        "folds": 2,
        "selection_steps": 1,
        "period": 365.0,
    }
