"""A generated fleet whose level rises in jumps, and the raw noisy readings of it."""

from dataclasses import dataclass

import numpy as np

from wearline import v1

TRUTH = {
    "interarrival.lognormal.mu": 4.2,
    "interarrival.lognormal.sigma": 1.1,
    "jump_size.geometric.p": 0.6,
    "failure_age.weibull.shape": 1.7,
    "failure_age.weibull.scale": 6000.0,
    "failure_level.weibull.shape": 4.0,
    "failure_level.weibull.scale": 70.0,
    "alarm_age.weibull.shape": 2.8,
    "alarm_age.weibull.scale": 8000.0,
}
ENVELOPE = {"rank": 3, "base_level": 350.0, "falling": True}
_MOST_JUMPS = 200


@dataclass(frozen=True)
class JumpFleet:
    table: dict
    """The columns of `JumpPaths`, and the envelope."""
    jumps: np.ndarray
    level: np.ndarray
    cause: np.ndarray

    def without_causes(self, share=1.0):
        """The table, with the cause of failure lost for this share of the units."""
        cause, unit = self.table["cause"], self.table["unit"]
        lost = (cause != v1.JumpCause.JUMP_CAUSE_ALARM) & (unit < share * self.cause.size)
        return self.table | {"cause": np.where(lost, 0, cause)}


def jump_fleet(
    units=300, seed=0, *, spread=0.0, first_wait=1.0, slowing=1.0, fatal_jump_shows=True
):
    """`spread` is that of the units' own `mu`. Each wait is `slowing` times the last on average."""
    random = np.random.default_rng(seed)
    mu, sigma, p, *ends = TRUTH.values()
    tables, facts = [], []
    for unit in range(units):
        waits = random.lognormal(mu + spread * random.normal(), sigma, _MOST_JUMPS)
        waits[0] *= first_wait
        ages = np.cumsum(waits * slowing ** np.arange(_MOST_JUMPS))
        own_p = random.beta(12, 8) if spread else p
        levels = np.cumsum(random.geometric(own_p, _MOST_JUMPS + 2)).astype(float)
        by_age, limit, by_alarm = random.weibull(ends[::2]) * ends[1::2]
        endings = [random.uniform(2000, 12000), by_age, ages[levels.searchsorted(limit)], by_alarm]
        cause, end = int(np.argmin(endings)), min(endings)
        hidden = cause == v1.JumpCause.JUMP_CAUSE_LEVEL and not fatal_jump_shows
        jumps = int(ages.searchsorted(end, "right")) - hidden
        age, worn = _readings(ages[:jumps], levels, end, random)
        last = np.arange(age.size) == age.size - 1
        failed = last & (cause in (v1.JumpCause.JUMP_CAUSE_AGE, v1.JumpCause.JUMP_CAUSE_LEVEL))
        outcome = np.where(failed, v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED)
        reading = ENVELOPE["base_level"] - worn
        tables.append((np.full(age.size, unit), age, reading, outcome, last * cause))
        facts.append((jumps, levels[jumps - 1] if jumps else 0.0, cause))
    names = ("unit", "age", "level", "outcome", "cause")
    table = dict(zip(names, map(np.concatenate, zip(*tables, strict=True)), strict=True))
    return JumpFleet(table | {"envelope": ENVELOPE}, *map(np.array, zip(*facts, strict=True)))


def _readings(jump_ages, levels, end, random):
    """Two outliers always run ahead of the level, and the other readings scatter behind it."""
    idle = random.uniform(0, end, 20)
    if not jump_ages.size or jump_ages[-1] < end:
        idle[-1] = end
    behind = np.append(0.0, levels)[jump_ages.searchsorted(idle)] - random.poisson(3, idle.size)
    early = np.append(jump_ages, idle).min() * np.array([0.0, 0.5])
    age = np.concatenate([early, jump_ages, idle])
    order = age.argsort()
    return age[order], np.append(levels[: jump_ages.size + 2], behind)[order]
