"""Times our calls over loopback gRPC beside a peer or the floor, in the same run."""

import statistics
import time
import warnings
from dataclasses import dataclass

from wearline import Client

_ROUNDS = 5
_SECONDS_PER_ROUND = 0.15


def median_seconds(*works):
    """The median time of each `work(index)`. They take turns, so that all meet the same noise."""
    times = [[] for _ in works]
    with warnings.catch_warnings(action="ignore"):  # Peers warn freely.
        for work in works:
            work(0)
        for _ in range(_ROUNDS):
            for work, taken in zip(works, times, strict=True):
                if len(taken) >= 2 and taken[-1] > 2:
                    continue
                end = time.perf_counter() + _SECONDS_PER_ROUND
                while (start := time.perf_counter()) < end:
                    work(len(taken) + 1)
                    taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in times]


@dataclass
class Bench:
    """Work is a function of a running index, from which it makes requests that differ."""

    client: Client
    no_op: object

    def against_peers(self, name, ours, peers, *, at_least):
        own, *others = median_seconds(ours, *peers.values())
        best, peer = min(zip(others, peers, strict=True))
        ratio = best / own
        self.report(
            name, own, peer, best, f"{ratio:.1f} times as fast", at_least, ratio >= at_least
        )

    def against_floor(self, name, ours, *, at_most):
        own, floor = median_seconds(ours, self.no_op)
        ratio = own / floor
        self.report(
            name, own, "no-op", floor, f"{ratio:.1f} no-op calls", at_most, ratio <= at_most
        )

    @staticmethod
    def report(name, own, other, other_seconds, result, target, met):
        cells = [name, f"{own * 1e3:.3g}", f"{other} {other_seconds * 1e3:.4g}", result]
        print("|", " | ".join(cells), f"| {target}{'' if met else ', missed'} |", flush=True)

    @staticmethod
    def figure(name, result, target, met):
        print(f"| {name} | | | {result} | {target}{'' if met else ', missed'} |", flush=True)
