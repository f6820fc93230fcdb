"""From a generated fleet's raw readings to what each step of precision costs.

Start `wearline serve`, then: python examples/precision_frontier.py [HOST:PORT]
"""

import sys

import numpy as np

import wearline

HOURS_BETWEEN_READINGS = 10
WINDOW = 1000  # A replacement is on time if the unit had at most this many hours left.


def generated_fleet(units: int) -> dict[str, np.ndarray]:
    """Units whose level rises in jumps, each read until it fails of age or of its level."""
    random = np.random.default_rng(1)
    histories = []
    for unit in range(units):
        jump_ages = random.lognormal(5, 0.6, size=200).cumsum()
        levels = np.append(0, random.geometric(0.5, size=200).cumsum())
        worn_out = jump_ages[np.argmax(levels[1:] >= 50 * random.weibull(6))]
        life = min(worn_out, 9000 * random.weibull(3))
        age = np.append(np.arange(0, life, HOURS_BETWEEN_READINGS), life)
        level = levels[np.searchsorted(jump_ages, age, side="right")]
        reading = level * (random.random(len(age)) > 0.1)  # One reading in ten drops out.
        cause = np.where(age < life, "", "level" if life == worn_out else "age")
        histories.append((np.full(len(age), unit), age, reading, age == life, cause))
    columns = map(np.concatenate, zip(*histories, strict=True))
    return dict(zip(("unit", "age", "level", "failed", "cause"), columns, strict=True))


def show(title: str, policies: tuple[wearline.Baseline, ...]) -> None:
    print(f"\n{title:<20}cost per 1,000 h  precision  fail in service")
    for each in policies:
        figures = f"{each.precision:>11.0%}{each.failure_probability:>17.0%}"
        print(f"{each.rule:<20}{1000 * each.cost_rate:>16.1f}{figures}")


with wearline.Client(*sys.argv[1:2]) as client:
    fit = client.fit_jump_paths(**generated_fleet(60))
    best = client.optimize_policy(
        fit,
        preventive_cost=400,
        corrective_cost=2000,
        precision_window=WINDOW,
        compare_classes=True,
        frontier_points=8,
    )

print(f"From generated readings of {fit.histories} units, with {fit.jumps:,} jumps:")
for law, family in fit.families.items():
    print(f"  {law}: {family}")
for warning in (*fit.warnings, *best.warnings):
    print(f"Warning: {warning.message}")
show("Best of each class", best.classes)
show("Frontier", best.frontier)
