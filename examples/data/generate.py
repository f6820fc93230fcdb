"""Writes the CSV files beside it, from known laws and a fixed seed. Times are in hours.

python examples/data/generate.py
"""

import csv
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np
from numpy.random import Generator

from wearline_service.cli import example_data

Rows = Iterator[tuple[object, ...]]


def outcome(failed: bool) -> str:
    return "failed" if failed else "survived"


def lifetimes(random: Generator) -> Rows:
    yield "unit", "age", "outcome"
    bearings = example_data.bearing_lifetimes()
    for unit, (age, failed) in enumerate(zip(bearings.age, bearings.failed, strict=True), start=1):
        yield unit, round(age), outcome(failed)


def seals(random: Generator) -> Rows:
    yield "unit", "maker", "celsius", "age", "outcome"
    for unit in range(1, 151):
        maker, celsius = random.choice(["A", "B"], p=[0.6, 0.4]), random.integers(40, 91)
        cooling = 11604.5 / (celsius + 273.15) - 11604.5 / 333.15
        life = 6000 * np.exp(0.3 * cooling) * (1.5 if maker == "B" else 1) * random.weibull(3)
        watched = random.uniform(1000, 12000)
        yield f"seal-{unit}", maker, celsius, round(min(life, watched)), outcome(life < watched)


def fleet(random: Generator) -> Rows:
    yield "unit", "age"
    for unit in range(1, 25):
        yield f"pump-{unit}", random.integers(100, 7000)


def inspections(random: Generator) -> Rows:
    yield "unit", "age", "iron", "vibration", "outcome"
    interval, shape, scale = 500, 2, 20000
    for unit in range(1, 101):
        iron, watched = 5.0, random.uniform(4000, 12000)
        for age in count(0, interval):
            yield unit, age, round(iron), round(random.normal(2.5, 0.4), 1), ""
            hazard_to_fail = random.exponential() / np.exp(0.06 * iron)
            life = scale * ((age / scale) ** shape + hazard_to_fail) ** (1 / shape)
            if (end := min(life, watched)) < age + interval:
                yield unit, int(end) + 1, "", "", outcome(life <= watched)
                break
            iron += random.exponential(12) * (random.random() < 0.3)


def readings(random: Generator) -> Rows:
    yield "unit", "age", "level"
    interval = 250
    for unit in range(1, 21):
        drift = random.normal(example_data.DRIFT, example_data.DRIFT_SD)
        spread = example_data.VOLATILITY * np.sqrt(interval)
        levels = random.normal(drift * interval, spread, random.integers(12, 48)).cumsum()
        for step, level in enumerate(levels, start=1):
            yield f"pump-{unit}", step * interval, round(level, 3)
            if level >= example_data.FAILURE_LEVEL:
                break


def gearboxes(random: Generator) -> Rows:
    yield "unit", "age", "load", "vibration", "oil_heat", "oil_pressure", "outcome"
    interval = 250
    for unit in range(1, 41):
        life, curvature = random.lognormal(np.log(7000), 0.25), random.normal(3, 0.4)
        end = int(life if unit <= 34 else random.uniform(0.5, 0.98) * life)
        for age in (*range(interval, end, interval), end):
            wear = np.expm1(curvature * age / life) / np.expm1(curvature)
            load = round(random.uniform(50, 100))
            vibration = round(random.normal(1 + 0.02 * load + 4 * wear, 0.15), 2)
            heat = round(random.normal(40 + 0.3 * load + 12 * wear, 0.7), 1)
            sensors = (
                vibration,
                heat if random.random() > 0.03 else "",
                round(random.normal(3, 0.1), 2),
            )
            yield f"gearbox-{unit}", age, load, *sensors, outcome(unit <= 34) if age == end else ""


def events(random: Generator) -> Rows:
    yield "unit", "age", "mode", "outcome"
    wear_rates = {"off": 0, "light": 1, "heavy": 4}
    for unit in range(1, 81):
        capacity, watched = 8000 * random.weibull(4), random.integers(4000, 12000)
        age, mode = 0, "light"
        while True:
            yield unit, age, mode, ""
            stay = min(int(random.exponential(400)) + 1, watched - age)
            if failed := wear_rates[mode] * stay >= capacity:
                stay = int(capacity / wear_rates[mode]) + 1
            age, capacity = age + stay, capacity - wear_rates[mode] * stay
            if failed or age >= watched:
                yield unit, age, "", outcome(failed)
                break
            mode = str(random.choice([other for other in wear_rates if other != mode]))


def jumps(random: Generator) -> Rows:
    yield "unit", "age", "level", "outcome"
    interval = 200
    for unit in range(1, 61):
        failure_age, failure_level = 14000 * random.weibull(3), 50 * random.weibull(5)
        level, watched = 0.0, random.integers(6000, 14000)
        for age in count(interval, interval):
            level += random.exponential(5, random.poisson(interval / 700)).sum()
            failed = age >= failure_age or level >= failure_level
            ended = failed or age >= watched
            yield unit, age, round(level, 1), outcome(failed) if ended else ""
            if ended:
                break


def alert_history(random: Generator) -> Rows:
    yield "label", "score", "time_to_failure", "time_to_visit", "cost"
    for _ in range(400):
        failing = random.random() < 0.5
        score = round(random.normal(1.5 if failing else 0, 1), 2)
        life, visit = int(150 * random.weibull(2)) + 1, round(random.gamma(9, 5))
        spread = random.lognormal(0, 0.1)
        if failing and score < 0:
            yield "missed", score, "", "", round(5000 * spread)
        elif failing and life < visit:
            yield "true", score, life, "", round(5000 * spread)
        elif failing:
            yield "true", score, "", visit, round(1200 * spread)
        elif score >= 0:
            yield "false", score, "", visit, round(400 * spread)


def cases(random: Generator) -> Rows:
    yield "unit", "heat", "vibration", "torque", "outcome"
    for case in range(600):
        heat, vibration, torque = random.normal((70, 2.5, 40), (6, 0.6, 8))
        log_odds = -2.5 + 0.25 * (heat - 70) + 2 * (vibration - 2.5)
        failed = random.logistic() < log_odds
        yield case // 6 + 1, round(heat, 1), round(vibration, 2), round(torque), outcome(failed)


def alerts(random: Generator) -> Rows:
    yield "id", "score", "planned_visit_in"
    for alert in range(1, 13):
        planned = random.integers(24, 240) if random.random() < 0.7 else ""
        yield f"alert-{alert}", round(random.normal(0.5, 1.5), 2), planned


def orders(random: Generator) -> Rows:
    yield (
        "Order",
        "Equipment",
        "Order Type",
        "Basic start date",
        "Description",
        "Total actual costs",
    )
    jobs = []
    for pump in range(1, 31):
        day = -random.uniform(0, 400)
        while day < 2190:
            life, planned = 375 * random.weibull(2.6), random.uniform(300, 900)
            day += min(life, planned)
            kind = ("PM01", "Bearing seized", 1500) if life < planned else ("PM02", "Renew", 200)
            jobs.append((int(day), pump, *kind))
        jobs += [(day + pump, pump, "PM03", "Inspection", 40) for day in range(0, 2190, 730)]
    within = sorted(job for job in jobs if 0 <= job[0] < 2190)
    for order, (day, pump, kind, text, cost) in enumerate(within, start=4_000_001):
        spent = round(cost * random.uniform(0.7, 1.3))
        yield order, f"P-{pump}", kind, np.datetime64("2019-01-01") + day, text, spent


def plant_orders(random: Generator) -> Rows:
    yield "Order", "Equipment", "Component", "Order Type", "Date", "Total actual costs"
    parts = {  # The life's shape and scale, and the costs of a planned job and of a failure.
        "bearing": (2.6, 600, 250, 3000),
        "seal": (3.2, 420, 150, 1800),
        "impeller": (4.0, 900, 900, 5000),
        "coupling": (2.2, 800, 120, 1500),
    }
    jobs = []
    for pump in range(1, 17):
        for part, (shape, scale, planned_cost, failure_cost) in parts.items():
            day = -random.uniform(0, scale)
            while day < 2190:
                life, planned = scale * random.weibull(shape), scale * random.uniform(0.6, 1.4)
                day += min(life, planned)
                kind = ("PM01", failure_cost) if life < planned else ("PM02", planned_cost)
                jobs.append((int(day), pump, part, *kind))
    within = sorted(job for job in jobs if 0 <= job[0] < 2190)
    for order, (day, pump, part, kind, cost) in enumerate(within, start=5_000_001):
        spent = round(cost * random.uniform(0.7, 1.3))
        yield order, f"P-{pump}", part, kind, np.datetime64("2019-01-01") + day, spent


def repairs(random: Generator) -> Rows:
    yield "machine", "hours", "event"
    for machine in range(1, 31):
        age, virtual, end = 0.0, 0.0, random.uniform(15_000, 30_000)
        overhaul = random.uniform(3000, 9000)
        while True:
            gap = 4000 * ((virtual / 4000) ** 2.5 + random.exponential()) ** 0.4 - virtual
            fails, gap = age + gap < overhaul, min(gap, overhaul - age)
            if (age := age + gap) > end:
                break
            virtual = virtual + 0.5 * gap if fails else 0.3 * (virtual + gap)
            overhaul += 0 if fails else random.uniform(3000, 9000)
            yield f"C-{machine}", round(age), "failure" if fails else "overhaul"
        yield f"C-{machine}", round(end), "end"


TABLES: tuple[Callable[[Generator], Rows], ...] = (
    lifetimes, fleet, inspections, readings, gearboxes, events, jumps, alert_history, cases, alerts,
    orders, plant_orders, seals, repairs,
)  # fmt: skip

if __name__ == "__main__":
    for table in TABLES:
        with Path(__file__).with_name(f"{table.__name__}.csv").open("w", newline="") as file:
            rows = table(np.random.default_rng(example_data.SEED))
            csv.writer(file, lineterminator="\n").writerows(rows)
