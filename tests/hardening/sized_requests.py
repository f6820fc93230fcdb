"""For each limit on a request, a way to build one of any size."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from tests.hardening.drawn import draw, records, request, weibull
from tests.support.api import outcomes
from tests.support.worn_fleet import columns
from wearline import v1
from wearline_service import limits

COSTS = {"preventive": 1, "corrective": 5}
LIFE = {"lifetime": weibull(3, 100)}
NEVER = {"run_to_failure": {}}


@dataclass(frozen=True)
class Sized:
    limit: str
    """Its name in `owner`."""
    field: str
    """The end of the path that the refusal names."""
    build: Callable
    heavy: bool = False
    """Whether a request at the limit is left to `make test-limits`."""
    step: float = 1
    """The grain of the size. Where the size is only a mean or a bound, its uncertainty."""
    exact: bool = True
    owner: ModuleType = limits

    @property
    def most(self):
        return getattr(self.owner, self.limit)

    def above(self):
        return self.build(self.most + self.step)

    def below(self):
        return self.build(self.most if self.exact else self.most - self.step)


def groups(names, rows, **options):
    table, group = lifetimes(len(names) * rows), np.arange(len(names) * rows) // rows
    return request("FitGroups", fit={"lifetimes": table}, names=names, group=group, **options)


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def fit(**data):
    return request("FitModel", **data)


def fit_with(kind, size=60, **options):
    [(name, table)] = records(kind, size=size).items()
    return fit(**{name: table | options})


def optimize(model, terms=(), **options):
    problem = {"model": model, "costs": COSTS} | dict(terms)
    return request("OptimizePolicy", problem=problem, **options)


def evaluate(model, policy=NEVER, **options):
    problem = {"model": model, "costs": COSTS}
    return request("EvaluatePolicy", problem=problem, policy=policy, **options)


def lifetimes(rows, **options):
    life, stop = 100 * np.exp(0.3 * noise(2, rows))
    return {"age": np.minimum(life, 2 * stop), "outcome": outcomes(life < 2 * stop)} | options


def intervals_with_prior(rows):
    table = lifetimes(rows, outcome=["OUTCOME_FAILED_EARLIER"] * rows)
    return fit(lifetimes=table | {"last_seen_age": table["age"] / 2, "prior": {}})


def ranked_failures(failures):
    table = {"age": [1, 2], "outcome": ["OUTCOME_FAILED"] * 2, "exact_ranks": True}
    table["method"] = "FIT_METHOD_RANK_REGRESSION_X"
    return fit(lifetimes=table | {"count": [failures // 2, failures - failures // 2]})


def lives(rows, each):
    """Units of `each` rows, most of which end in a failure."""
    unit, step = np.divmod(np.arange(rows), each)
    pace = np.exp(0.3 * noise(rows // each + 1))[unit]
    failed = (step == each - 1) & (unit % 5 > 0)
    return {"unit": unit, "age": step * pace * 100 / each, "outcome": outcomes(failed)}


def histories(rows, covariates=1, name="x", each=20, **options):
    table = lives(rows, each)
    pace = np.exp(0.3 * noise(rows // each + 1))[table["unit"]] * 100 / each
    step = np.arange(rows) % each
    del table["age"]
    columns = [
        {"name": f"x{at}" if at else name, "values": values}
        for at, values in enumerate(noise(covariates, rows).round(3))
    ]
    ages = {"start_age": step * pace, "end_age": (step + 1) * pace}
    return table | ages | {"covariates": columns} | options


def wiener_paths(rows, each=20):
    table = lives(rows, each)
    level = np.cumsum(15 / each + 0.3 * noise(rows // each + 1, each), axis=1).ravel()[:rows]
    return {"unit": table["unit"], "age": table["age"], "level": level}


def usage_log(rows, names=("light", "heavy"), each=20):
    mode = np.random.default_rng(0).integers(len(names), size=rows)
    return lives(rows, each) | {"mode": mode, "mode_names": names}


def jump_paths(rows, each=20, cause=v1.JumpCause.JUMP_CAUSE_LEVEL, **options):
    table, shape = lives(rows, each), (rows // each + 1, each)
    age = np.exp(1 + 0.6 * noise(*shape)).cumsum(axis=1).ravel()[:rows]
    level = np.random.default_rng(0).geometric(0.7, shape).cumsum(axis=1).ravel()[:rows]
    cause = np.where(table["outcome"] == v1.Outcome.OUTCOME_FAILED, cause, 0)
    return table | {"age": age, "level": level, "cause": cause} | options


def repair_log(rows, each=20):
    """Every fifth event is an overhaul."""
    unit, step = np.divmod(np.arange(rows), each)
    age = np.exp(2 + 0.6 * noise(rows // each + 1, each)).cumsum(axis=1).ravel()[:rows]
    return {"unit": unit, "age": age, "event": np.where(step % 5 == 4, 3, 2)}


def covariate_lifetimes(rows, covariates):
    table, values = lifetimes(rows), noise(covariates + 2, rows)[2:]
    table["age"] *= np.exp(0.1 * values[0])
    return fit(covariate_lifetimes=table | {"covariates": columns(values.T)})


def sensor_paths(rows, sensors, conditions=0, each=100):
    """One reading in a thousand is a gap."""
    table, values = lives(rows, each), 0.05 * noise(sensors + conditions, rows)
    values[:sensors] += (np.arange(rows) % each / each) ** 2 + values[sensors:].sum(axis=0)
    values.ravel()[::1001] = np.nan
    named = columns(values.T)
    return table | {"sensors": named[:sensors], "operating_conditions": named[sensors:]}


def overhauls(count):
    policy = {"overhauls": {"interval": 10, "replacement_age": 10 * count}}
    return request("EvaluatePolicy", problem=draw("repairs").problem, policy=policy)


def shuffled(table):
    rows = np.random.default_rng(0).permutation(table["unit"].size)
    return {name: x[rows] if isinstance(x, np.ndarray) else x for name, x in table.items()}


def alert_history(rows):
    score, luck, time = noise(3, rows)
    true, life = score > luck, np.exp(2 + 0.5 * time)
    return {
        "label": np.where(true, 1, 2),
        "score": score,
        "time_to_failure": np.where(true & (luck < 0), life, np.nan),
        "time_to_visit": np.where(true & (luck < 0), np.nan, life),
    }


def labelled(rows, features=2, name="x", **options):
    luck, *columns = noise(features + 1, rows)
    named = [{"name": f"x{at}" if at else name, "values": x} for at, x in enumerate(columns)]
    table = {"outcome": outcomes(columns[0] + luck > 1), "features": named}
    return fit(labelled_features=table | options)


def alerts(count, **options):
    timing = draw("predictor").model["predictor"]["timing"]
    each = [{"probability": 0.5, "planned_visit_in": 1 + at / count} for at in range(count)]
    costs = {"corrective": 9, "proactive": 3, "combined": 2}
    return request("EvaluateAlert", timing=timing, costs=costs, alerts=each, **options)


def likely_parts(count, characters=2):
    names = [str(at).zfill(characters) for at in range(count)]
    parts = [{"name": name, "probability": 0.3, "unused_cost": 0.1} for name in names]
    return {"likely_parts": parts, "second_visit_cost": 5}


def update(kind, units=1, **options):
    drawn = draw(kind)
    each = [{"readings": drawn.readings, "age": 31 + at / units} for at in range(units)]
    return request("UpdatePosterior", model=drawn.model, units=each, **options)


def update_columns(units):
    """One unit has waited since its reading, and one has a belief of another form."""
    other = {"belief": {"variance": {"shape": 3, "scale": 1}}}
    columns = {
        "id": ["unit"] * units,
        "conditions": {"rows": [other] + [{}] * (units - 1)},
        "age": [0] * (units - 1) + [2],
        "readings": {"age": [1] * units, "level": [1] * units},
        "reading_counts": [1] * units,
    }
    return request("UpdatePosterior", model=draw("learning").model, columns=columns)


def many_readings(kind, count):
    age = np.linspace(1, 30, count)
    readings = {
        "hazards": {"covariates": [{"name": "x0", "values": age // 20}]},
        "usage": {"mode": np.resize(["light", "heavy"], count)},
        "repairs": {"event": np.full(count, 2)},
    }.get(kind, {"level": age / 6})
    units = [{"readings": {"age": age} | readings}]
    return request("UpdatePosterior", model=draw(kind).model, units=units)


def forecast(kind, units, period=10, periods=4):
    drawn = draw(kind)
    seen = {"level": 3} if kind in ("wiener", "learning") else {}
    if kind == "usage":
        seen = {"usage": {"wear": 20, "mode": "heavy"}}
    each = [{"condition": {"age": 10 + 20 * at / units} | seen} for at in range(units)]
    return request(
        "ForecastFleet", problem=drawn.problem, units=each, period=period, periods=periods
    )


def renewals(units, each):
    problem = {"model": {"lifetime": {"exponential": {"rate": 1}}}, "costs": COSTS}
    return request("ForecastFleet", problem=problem, units=[{}] * units, period=each, periods=1)


def simulation(kind, cycles):
    problem = draw(kind).problem
    policy = {"age_limit": {"age": 60}} if kind == "repairs" else NEVER
    return request("EvaluatePolicy", problem=problem, policy=policy, simulation={"cycles": cycles})


def backtest(kind, units):
    data = {
        "lifetime": lambda: {"lifetimes": lifetimes(units)},
        "hazards": lambda: {"histories": histories(2 * units, name="x0", each=2)},
        "wiener": lambda: {"wiener_paths": wiener_paths(3 * units, each=3)},
        "usage": lambda: {"usage_log": usage_log(3 * units, each=3)},
        "jumps": lambda: {"jump_paths": jump_paths(3 * units, each=3)},
        "repairs": lambda: {"repair_log": repair_log(3 * units, each=3)},
    }[kind]()
    policy = {"rectangle": {"age": 8}} if kind == "jumps" else {"age_limit": {"age": 60}}
    return request("EvaluatePolicy", problem=draw(kind).problem, policy=policy, backtest=data)


def chain(states=3, periods=1, covariates=1):
    moves = 0.8 * np.eye(states) + 0.2 / states
    process = {
        "interval": 10,
        "states": [{"risk_score": score} for score in np.linspace(0, 2, states)],
        "initial": np.eye(states)[0],
        "periods": [{"probabilities": moves.ravel(), "start_age": 9 * n} for n in range(periods)],
    }
    named = [{"name": f"x{at}", "coefficient": 1} for at in range(covariates)]
    model = {"shape": 2, "scale": 150, "covariates": named, "process": process}
    return {"proportional_hazards": model}


def windows(count):
    opens = 50 + 100 * np.arange(count) / count
    rule = {"state": [1] * count, "from_age": opens, "until_age": opens + 50 / count}
    return evaluate(chain(), {"replacement_windows": rule})


def modes(count=2, switches=5):
    rates = (1 - count * np.eye(count)) * switches / 100 / (count - 1)
    each = [{"name": f"m{at}", "wear_rate": 0.9 + 0.2 * at / count} for at in range(count)]
    return {"usage_wear": {"modes": each, "rates": rates.ravel(), "capacity": weibull(30, 100)}}


def jumps_in_a_life(count):
    waits, size = {"exponential": {"rate": count / 100}}, {"exponential": {"rate": 1}}
    life = {"uniform": {"low": 99, "high": 100}}
    return {"jump_degradation": {"interarrival": waits, "jump_size": size, "failure_age": life}}


def inspected(inspections, **prior):
    model = {"drift": 1, "volatility": 0.1, "failure_level": 100} | prior
    return {"wiener_degradation": model}, {"inspection_interval": 100 / inspections}


def simulated_inspections(count):
    model, interval = inspected(count)
    policy = {"level_limit": {"level": 99.5}} | interval
    return evaluate(model, policy, simulation={"cycles": 100})


def limit_table(values):
    rule = {"age": np.linspace(1, 150, values), "level": np.linspace(8, 12, values)}
    return evaluate(draw("learning").model, {"learning_limits": rule, "inspection_interval": 15})


def uncertain(count):
    laws = [{"additive_weibull": dict.fromkeys(_PARTS, 3 + at / 9)} for at in range(count // 4 + 1)]
    names = [f"earliest.laws[{n // 4}].additive_weibull.{_PARTS[n % 4]}" for n in range(count)]
    evidence = {"parameters": names, "covariance": 0.01 * np.eye(count).ravel()}
    return optimize({"lifetime": {"earliest": {"laws": laws}}, "evidence": evidence})


_PARTS = ("early_shape", "early_scale", "late_shape", "late_scale")


def nested(depth):
    return {"residual": {"life": nested(depth - 1), "age": 1}} if depth else weibull(3, 100)


def tabulated(points):
    age = np.linspace(1, 200, points)
    return {"lifetime": {"tabulated": {"age": age, "survival": np.exp(-((age / 100) ** 3))}}}


def score_table(rows):
    share = np.linspace(0, 1, rows)
    model = {"predictor": {"scores": {"score": share, "failing": share, "sound": 1 - share}}}
    return optimize(model, {"costs": COSTS | {"false_alarm": 1}})


def boundary(rows):
    rule = {"level": np.linspace(0, 12, rows), "age": np.linspace(90, 10, rows)}
    return evaluate(draw("jumps").model, {"boundary": rule})


def causes(names):
    table = lifetimes(40 * len(names), families=[v1.Family.FAMILY_WEIBULL])
    failed = table["outcome"] == v1.Outcome.OUTCOME_FAILED
    return fit(lifetimes=table | {"cause": np.where(failed, np.resize(names, failed.size), "")})


def numbered(count):
    return [f"m{at}" for at in range(count)]


def plan(units, groups=1, periods=12, demand=1):
    each, problem = units // groups, {"model": LIFE, "costs": {"preventive": 1, "corrective": 9}}
    ages, sites = np.random.default_rng(0).uniform(0, 60, each), np.arange(each) // 10
    group = {"problem": problem, "units": {"id": numbered(each), "age": ages}, "hours": 1}
    group["site"] = sites.astype(str).tolist()
    group["spares"] = {"lead_time": 1, "service_level": 0.9, "demand_rate": demand}
    terms = {"period": 2, "periods": periods, "setup_cost": 1, "crew_hours": [units / 25]}
    return v1.PlanWorkRequest(groups=[group] * groups, **terms)
