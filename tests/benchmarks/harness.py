"""Times our calls over loopback gRPC beside a peer or the floor, in the same run."""

import statistics
import time
import warnings
from dataclasses import dataclass

from wearline import Client

_ROUNDS = 5
_SECONDS_PER_ROUND = 0.08
_SECONDS_PER_WORK = 1.5
_SECONDS_TO_WARM_UP = 0.3


def _seconds(work, index):
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # Peers warn freely.
        work(index)
    return time.perf_counter() - start


def median_seconds(*works, firsts=None):
    """The median time of each `work(index)`. They take turns, so that all meet the same noise.

    A first run only warms up, unless it takes so long that warming up is no part of it.
    """
    firsts = firsts or [_seconds(work, 0) for work in works]
    times = [[first] if first > _SECONDS_PER_WORK else [] for first in firsts]
    with warnings.catch_warnings(action="ignore"):
        for _ in range(_ROUNDS):
            for work, taken in zip(works, times, strict=True):
                if sum(taken) > _SECONDS_PER_WORK:
                    continue
                end = time.perf_counter() + _SECONDS_PER_ROUND
                while (start := time.perf_counter()) < end:
                    work(len(taken) + 1)
                    taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in times]


def _milliseconds(seconds):
    return f"{seconds * 1e3:,.0f}" if seconds >= 0.1 else f"{seconds * 1e3:.3g}"


@dataclass
class Bench:
    """Work is a function of a running index, from which it makes requests that differ."""

    client: Client
    no_op: object
    health_check: object

    def against_peers(self, name, ours, peers, *, at_least):
        """Only a peer that could be the fastest runs more than once."""
        firsts = {peer: _seconds(work, 0) for peer, work in peers.items()}
        patience = 2 * min(firsts.values()) + _SECONDS_TO_WARM_UP
        firsts = {peer: first for peer, first in firsts.items() if first < patience}
        own, *others = median_seconds(
            ours, *map(peers.get, firsts), firsts=[_seconds(ours, 0), *firsts.values()]
        )
        best, peer = min(zip(others, firsts, strict=True))
        ratio = best / own
        met = at_least is None or ratio >= at_least
        self.report(name, own, peer, best, f"{ratio:.1f} times as fast", at_least or "none", met)

    def against_floor(self, name, ours, *, at_most):
        own, floor = median_seconds(ours, self.no_op)
        ratio = own / floor
        self.report(
            name, own, "no-op", floor, f"{ratio:.1f} no-op calls", at_most, ratio <= at_most
        )

    def against_health_check(self, name, ours, *, at_most):
        own, floor = median_seconds(ours, self.health_check)
        ratio = own / floor
        result = f"{ratio:.1f} health checks"
        self.report(name, own, "health check", floor, result, at_most, ratio <= at_most)

    @staticmethod
    def report(name, own, other, other_seconds, result, target, met):
        cells = [name, _milliseconds(own), f"{other} {_milliseconds(other_seconds)}", result]
        print("|", " | ".join(cells), f"| {target}{'' if met else ', missed'} |", flush=True)

    @staticmethod
    def figure(name, result, target, met):
        print(f"| {name} | | | {result} | {target}{'' if met else ', missed'} |", flush=True)
