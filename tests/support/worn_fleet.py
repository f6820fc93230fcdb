"""Generated units whose wear is curved and noisy, and helpers that judge a model on them."""

from dataclasses import dataclass, replace

import numpy as np

from tests.support.api import outcomes

LIFE = 100.0


@dataclass(frozen=True)
class Unit:
    """`values` has a row for each age. Without a `failed` row, `life` is only known to the test."""

    ages: np.ndarray
    values: np.ndarray
    life: float
    failed: bool = False

    def where(self, kept):
        failed = self.failed and bool(kept[-1])
        return replace(self, ages=self.ages[kept], values=self.values[kept], failed=failed)

    def until(self, age):
        return self.where(self.ages <= age)


def curved(random, share):
    curvature = random.normal(2.5, 0.4)
    return np.expm1(curvature * share) / np.expm1(curvature)


def clogging(random, share):
    """Flat, and then steep."""
    return 0.04 * share + 0.96 * share ** random.uniform(6, 9)


def recovering(random, share):
    """A rest gives back some of the loss, which soon returns."""
    ago = (share[:, None] - random.uniform(0, 0.9, 5)) / 0.02
    return share**1.3 - 0.08 * (np.exp(-ago.clip(0)) * (ago > 0)).sum(axis=1)


def stepping(random, share):
    """A third of the wear comes at once."""
    return (2 * share + (share > random.uniform(0.2, 0.9))) / 3


def signals(count, seed=0, shape=curved, noise=0.01, step=2.0, uneven=False, loads=(1,)):
    """One signal, which rises from 0 and fails at 1. The last reading is past that."""
    random, units = np.random.default_rng(seed), []
    for _ in range(count):
        life = LIFE * random.lognormal(0, 0.25) / random.choice(loads)
        gaps = random.uniform(0.2, 1.8, 2000) if uneven else np.ones(2000)
        ages = step * np.append(0, gaps.cumsum())
        ages = ages[: ages.searchsorted(life) + 1]
        level = shape(random, ages / life) + random.normal(0, noise, ages.size)
        level[-1] = max(level[-1], 1.0)
        units.append(Unit(ages, level, life))
    return units


def machines(count, seed=0, sensors=8, step=2.0, regimes=0):
    """Sensors, of which the last three are noise and the rest show wear, up to a recorded failure.

    With `regimes`, two more columns hold the settings, which shift every sensor a long way.
    """
    design, random, units = np.random.default_rng(99), np.random.default_rng(seed), []
    gains = design.choice([-1, 1], sensors) * design.uniform(0.5, 1.5, sensors)
    gains[-3:] = 0
    settings, shifts = design.uniform(0, 10, (regimes, 2)), design.normal(0, 20, (regimes, sensors))
    for _ in range(count):
        life = step * round(LIFE * random.lognormal(0, 0.25) / step)
        ages = np.arange(step, life + step / 2, step)
        wear = curved(random, ages / life)
        values = 50 + np.outer(wear, gains) + random.normal(0, 0.08, (ages.size, sensors))
        if regimes:
            regime = random.integers(regimes, size=ages.size)
            read = settings[regime] + random.normal(0, 0.002, (ages.size, 2))
            values = np.column_stack([values + shifts[regime], read])
        units.append(Unit(ages, values, life, failed=True))
    return units


def columns(values):
    return [{"name": f"s{at}", "values": column} for at, column in enumerate(values.T)]


def readings(unit):
    if unit.values.ndim == 1:
        return {"age": unit.ages, "level": unit.values}
    return {"age": unit.ages, "covariates": columns(unit.values)}


def table(units, conditions=0, **options):
    """`DegradationPaths`, in which the last columns can be operating `conditions`."""
    sizes = [unit.ages.size for unit in units]
    rows = {"unit": np.repeat(np.arange(len(units)), sizes)}
    rows["age"] = np.concatenate([unit.ages for unit in units])
    values = np.concatenate([unit.values for unit in units])
    if values.ndim == 1:
        return rows | {"level": values} | options
    failed = np.concatenate([unit.failed & (unit.ages == unit.life) for unit in units])
    named, sensors = columns(values), values.shape[1] - conditions
    rows |= {"sensors": named[:sensors], "operating_conditions": named[sensors:]}
    return rows | {"outcome": outcomes(failed)} | options


def predicted(api, model, units):
    """The 5%, 50% and 95% quantiles of each unit's life after its last reading."""
    asked = [{"readings": readings(unit)} for unit in units]
    answers = api.call("UpdatePosterior", model=model, units=asked).units
    assert not [each.error for each in answers if each.HasField("error")]
    lives = (each.remaining_life.quantiles for each in answers)
    return np.array([[point.time for point in life] or [0, 0, 0] for life in lives])


def judged(api, model, units, share=0.75):
    """At a `share` of life: the 90% interval's coverage, and the median's median relative error."""
    seen = [each for unit in units if (each := unit.until(share * unit.life)).ages.size]
    left = np.array([unit.life - unit.ages[-1] for unit in seen])
    low, median, high = predicted(api, model, seen).T
    return np.mean((low <= left) & (left <= high)), np.median(np.abs(median / left - 1))


def planned(api, model, policy, units, costs):
    """A planner reads each unit only when told to, at the first reading from then on.

    Returns the cost rate, and rows of each wait's length and of the share of life at its start.
    """
    wanted = dict.fromkeys(range(len(units)), 0.0)
    conditions, cost, time, waits = dict.fromkeys(wanted), 0.0, 0.0, []
    while wanted:
        asked = {}
        for row, age in wanted.items():
            unit = units[row]
            at = unit.ages.searchsorted(age - 1e-9)
            if at == unit.ages.size or unit.ages[at] >= unit.life:
                cost, time = cost + costs["corrective"], time + unit.life
                continue
            cost += costs.get("inspection", 0) * (age > 0)
            reading = readings(unit.where(np.arange(unit.ages.size) == at))
            asked[row] = {"condition": conditions[row], "readings": reading}
        wanted = {}
        if not asked:
            break
        answer = api.call("UpdatePosterior", model=model, policy=policy, units=[*asked.values()])
        for row, each in zip(asked, answer.units, strict=True):
            conditions[row], age = each.condition, each.condition.age
            if each.decision.due_in == 0 and each.decision.HasField("due_in"):
                cost, time = cost + costs["preventive"], time + age
                continue
            wait = each.decision.inspect_in or policy.inspection_interval
            wanted[row] = age + wait
            waits.append((wait, age / units[row].life))
    return cost / time, np.array(waits)


def wiener_units(count, seed, volatility, drift_sd=0.0, step=5.0):
    """True Wiener paths that fail when they first reach 1, which may be between readings."""
    random, fine, units = np.random.default_rng(seed), 20, []
    for _ in range(count):
        drift, tick = max(random.normal(1, drift_sd), 0.3) / LIFE, step / fine
        rises = random.normal(drift * tick, volatility * np.sqrt(tick / LIFE), 8000)
        level = np.append(0, rises.cumsum())
        end = np.append(level >= 1, True).argmax()
        ages = np.append(np.arange(0, end, fine), end) * tick
        units.append(Unit(ages, np.append(level[:end:fine], 1.0), end * tick))
    return units


def cost_beside_wiener(api, volatility, drift_sd, count, unseen, seed=0):
    """This kind's cost over the Wiener kind's, on the same `unseen` units of true Wiener wear."""
    paths = table(wiener_units(count, seed, volatility, drift_sd), failure_level=1)
    others, costs = table(wiener_units(unseen, seed + 1000, volatility, drift_sd)), []
    for data in ("degradation_paths", "wiener_paths"):
        problem = {"model": api.call("FitModel", **{data: paths}).model, "inspection_interval": 5}
        problem["costs"] = {"preventive": 1, "corrective": 5}
        policy = api.call("OptimizePolicy", problem=problem).policy
        replay = api.call("EvaluatePolicy", problem=problem, policy=policy, backtest={data: others})
        costs.append(replay.backtest.cost_rate.value)
    return costs[0] / costs[1]
