"""A fleet of which only the ages are known, under age limits."""

from functools import partial

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.fleet.aged_paths import aged_follower
from wearline_service.fleet.expectation import expected_needs
from wearline_service.fleet.model import Calendar, Fleet, Regime, Units
from wearline_service.fleet.ranking import first_period
from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges

_CHUNK = 2048


def aged_fleet(
    life: Distribution,
    units: Units,
    limits: Array,
    calendar: Calendar,
    notices: list[Notice],
    best_left: Mask,
) -> Fleet:
    """`limits` has each unit's age limit, which is infinite if it runs to failure."""
    age, knots = np.where(units.failed, 0.0, units.age), merged_edges(life.knots())
    due_in = (limits - age).clip(0)
    due_in[units.failed] = 0.0
    risk, service = first_period(life, age, calendar.period)
    risk[units.failed] = 1.0

    def regime(own_limits: Array, mean_cycle: Array) -> Regime:
        exact = partial(expected_needs, life, units, own_limits, calendar)
        return Regime(mean_cycle, None if has_atoms else exact)

    # Failures at exact ages would be smeared over the grid, into the wrong periods.
    jumps = life.failure_probability(knots * (1 + 1e-12)) - life.failure_probability(
        knots * (1 - 1e-12)
    )
    has_atoms = life.step() is not None or jumps.max() > 1e-5
    uptime = RunningIntegral(life.survival, knots)
    limited = limits < np.inf
    length, fails = np.full(age.size, life.expectation()), np.ones(age.size)
    for part in chunks(int(limited.sum()), _CHUNK):
        rows = np.flatnonzero(limited)[part]
        length[rows], fails[rows] = uptime(limits[rows]), life.failure_probability(limits[rows])
    cost_rate = (units.preventive * (1 - fails) + units.corrective * fails) / length
    cut_off = np.full(age.size, uptime(np.array([calendar.horizon])).item())
    policy = regime(limits, np.minimum(length, cut_off))
    never = np.full(age.size, np.inf)
    unplanned = regime(never, cut_off) if limited.any() else policy
    follow = aged_follower(life, units, [limits, never] if limited.any() else [limits], calendar)
    return Fleet(
        units, due_in, risk, service, cost_rate, follow, policy, unplanned, notices, best_left
    )
