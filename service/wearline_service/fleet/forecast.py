"""A fleet's needs by period, with intervals and spares."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.errors import InvalidInputError
from wearline_service.fleet.model import FAILURES, PLANNED, SPEND, Calendar, Fleet
from wearline_service.fleet.simulation import Effort, simulate_futures
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import chunks

_GROUPS, _FEWEST_GROUPS = 64, 8
_FEWEST_REPLICATES, _CENTRED_BELOW = 16, 256
_FEWEST_FUTURES, _MOST_FUTURES, _MOST_CELLS = 1000, 20_000, 2_000_000
# Simulated cycles: spent in any case, spent if they give the means, and the most for rare events.
_FREE_DRAWS, _MEAN_DRAWS, _MOST_DRAWS = 300_000, 1_000_000, 10_000_000
# What should be seen of failures in a period, and of futures beyond a quantile.
_WANTED_FAILURES, _WANTED_IN_TAIL, _FEWEST_IN_TAIL = 200, 25, 3
_SORTED_AT_ONCE = 250_000


@dataclass(frozen=True)
class Needs:
    """Each has a column for each period and one for their sum; the tables a row for each need."""

    expected: Array
    lower: Array
    upper: Array
    spares: Array
    variance: Array
    """It has one more row, for both kinds of replacement together."""


def forecast(
    fleet: Fleet, calendar: Calendar, confidence: float, service_level: float, seed: int
) -> tuple[Needs, Needs, list[Notice]]:
    """The needs under the policy and under running to failure."""
    same = fleet.policy is fleet.run_to_failure
    regimes = [fleet.policy] if same else [fleet.policy, fleet.run_to_failure]
    cycles = max(_count_cycles(regime.mean_cycle, calendar) for regime in regimes)
    solved = [regime.expected() if regime.expected else (None, []) for regime in regimes]
    means = [mean for mean, _ in solved]
    notices = list(dict.fromkeys(notice for _, found in solved for notice in found))
    tail = min((1 - confidence) / 2, 1 - service_level)
    effort = _effort(fleet, calendar, cycles, means[0], tail)
    if tail * effort.futures < _FEWEST_IN_TAIL:
        message = (
            f"Hardly any of the {effort.futures:,} simulated futures lie beyond the intervals or "
            "the spares, so those may fall short. Lower the confidence or the service level."
        )
        notices.append(Notice(Concern.COARSE_GRID, message))
    levels = np.array([(1 - confidence) / 2, (1 + confidence) / 2, service_level])
    simulated = simulate_futures(fleet, regimes, calendar, effort, seed)
    needs = [
        _summary(futures, mean, levels, effort.replicates)
        for futures, mean in zip(simulated, means, strict=True)
    ]
    return needs[0], needs[-1], notices


def _count_cycles(mean_cycle: Array, calendar: Calendar) -> float:
    """About how many cycles one replicate of the fleet takes."""
    renewals = calendar.horizon / mean_cycle
    for count, limit, whose in (
        (renewals.max(), limits.RENEWALS_PER_UNIT, "a unit"),
        (renewals.sum(), limits.FLEET_RENEWALS, "the fleet"),
    ):
        if not count <= limit * (1 + 1e-9):
            raise InvalidInputError(
                "period",
                f"gives a horizon of {calendar.horizon:g}, in which {whose} is renewed about "
                f"{count:,.0f} times; the limit is {limit:,}. Ask for shorter or fewer periods.",
            )
    return float(renewals.sum() + renewals.size)


def _effort(
    fleet: Fleet, calendar: Calendar, cycles: float, mean: Array | None, tail: float
) -> Effort:
    most = min(_MOST_FUTURES, _MOST_CELLS // calendar.periods)
    futures = round(min(max(_WANTED_IN_TAIL / max(tail, 1e-9), _FEWEST_FUTURES), most))
    wanted = _MEAN_DRAWS / cycles
    if mean is not None:
        # Rare failures need more replicates, and so does a spend that a few units dominate.
        costs = np.maximum(fleet.units.corrective, fleet.units.preventive)
        squares = (costs / costs.max()) ** 2
        failures = mean[FAILURES].min() * squares.mean() ** 2 / (squares**2).mean()
        wanted = min(_WANTED_FAILURES / max(failures, 0.1), _MOST_DRAWS / cycles)
        wanted = max(wanted, _FREE_DRAWS / cycles)
    groups = min(_GROUPS, fleet.due_in.size)
    if wanted >= futures or groups < _FEWEST_GROUPS:
        replicates = round(min(max(wanted, futures), most))
        return Effort(1, replicates, replicates)
    replicates = round(max(wanted, futures / groups, _FEWEST_REPLICATES))
    return Effort(groups, replicates, replicates * math.ceil(futures / replicates))


def _summary(futures: Array, mean: Array | None, levels: Array, replicates: int) -> Needs:
    count, _, periods = futures.shape
    places = (np.ceil(levels * count - 1e-6).astype(int) - 1).clip(0, count - 1)
    sampled, quantiles = np.empty((4, periods + 1)), np.empty((3, 4, periods + 1))
    totals, variance = np.zeros((4, 1, count)), np.empty((4, periods + 1))

    def summarise(values: Array, columns: slice) -> None:
        sampled[:, columns] = values.mean(axis=2)
        offsets = values - sampled[:, columns, None]
        # Not by BLAS, whose last digits depend on its threads.
        squares = np.einsum("...i,...i", offsets, offsets)
        variance[:, columns] = squares / count * replicates / (replicates - 1)
        values.sort()
        quantiles[:, :, columns] = values[:, :, places].transpose(2, 0, 1)

    for part in chunks(periods, max(_SORTED_AT_ONCE // count, 1)):
        values = np.empty((4, part.stop - part.start, count))
        values[:3] = futures[:, :, part].transpose(1, 2, 0)
        np.add(values[FAILURES], values[PLANNED], out=values[3])
        totals += values.sum(axis=1, keepdims=True)
        summarise(values, part)
    summarise(totals, slice(periods, None))

    expected = sampled
    if mean is not None:
        expected = np.vstack([mean, mean[FAILURES] + mean[PLANNED]])
        expected = np.column_stack([expected, expected.sum(axis=1)])
    if replicates < _CENTRED_BELOW:
        # Few replicates lie closer to their own mean than to the true one.
        spread = (quantiles - sampled) * math.sqrt(replicates / (replicates - 1))
        quantiles = (expected + spread).clip(0)
        counts = np.arange(4) != SPEND
        quantiles[:, counts] = quantiles[:, counts].round()
    return Needs(expected[:3], quantiles[0, :3], quantiles[1, :3], quantiles[2, 3], variance)
