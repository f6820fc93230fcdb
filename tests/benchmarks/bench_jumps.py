"""Policies on age and level for a monitor, beside simulation in vectorised NumPy."""

import tracemalloc

import numpy as np
from scipy.special import betaincc

from wearline import v1
from wearline_service.rpc.methods import METHODS

MONITOR = v1.JumpDegradation(
    interarrival={"lognormal": {"mu": 4.198, "sigma": 1.401}},
    jump_size={"geometric": {"p": 0.6078}},
    failure_age={"weibull": {"shape": 1.692, "scale": 22970}},
    alarm_age={"weibull": {"shape": 2.8, "scale": 50000}},
    failure_level={"beta": {"alpha": 1.216, "beta": 0.7149, "upper": 350}},
)
RATIO, PATHS, TOP = 10, 10_000, 350
# 260 jumps pass the top level in all but 3 paths in 100,000.
JUMPS = 260
CONTOURS = np.arange(0.01, 1, 0.01)
SLOPES, INTERCEPTS = np.arange(-150, 2001, 50), np.arange(-300, 601, 50)


class Paths:
    def __init__(self, seed):
        random, shape = np.random.default_rng(seed), (PATHS, JUMPS)
        self.age, self.level = np.zeros((PATHS, JUMPS + 1)), np.zeros((PATHS, JUMPS), dtype=int)
        np.cumsum(random.lognormal(4.198, 1.401, shape), axis=1, out=self.age[:, 1:])
        np.cumsum(random.geometric(0.6078, (PATHS, JUMPS - 1)), axis=1, out=self.level[:, 1:])
        self.level.clip(max=TOP, out=self.level)
        fatal = (self.level >= TOP * random.beta(1.216, 0.7149, (PATHS, 1))).argmax(axis=1)
        by_level = np.where(fatal > 0, self.age[np.arange(PATHS), fatal], np.inf)
        self.failure = np.minimum(by_level, 22970 * random.weibull(1.692, PATHS))
        self.alarm = 50000 * random.weibull(2.8, PATHS)

    def cost_rate(self, due_by_level):
        due = due_by_level.take(self.level)
        met = due < self.age[:, 1:]
        met[:, -1] = True
        at = np.arange(PATHS), met.argmax(axis=1)
        stop = np.minimum(np.maximum(due[at], self.age[at]), self.alarm)
        costs = np.where(self.failure <= stop, RATIO, 1)
        return costs.sum() / np.minimum(stop, self.failure).sum()


def grid_search(seed):
    paths, levels = Paths(seed), np.arange(TOP + 1)
    holds = betaincc(1.216, 0.7149, levels / TOP)
    tried = [
        (
            paths.cost_rate(22970 * np.log(np.maximum(holds / probability, 1)) ** (1 / 1.692)),
            v1.Policy(survival_contour={"probability": probability}),
        )
        for probability in CONTOURS
    ]
    # A line whose slope or intercept is not positive never wins, so the peer is spared those.
    tried += [
        (
            paths.cost_rate((slope * (intercept - levels)).clip(0.0)),
            v1.Policy(line={"slope": slope, "intercept": intercept}),
        )
        for slope in SLOPES[SLOPES > 0]
        for intercept in INTERCEPTS[INTERCEPTS > 0]
    ]
    return min(tried, key=lambda pair: pair[0])[1]


def bench_boundary(bench):
    def ours(index):
        return bench.client.optimize_policy(
            MONITOR, preventive_cost=1, corrective_cost=RATIO + index * 1e-6
        )

    peers = {"NumPy grid search on 10,000 paths": grid_search}
    bench.against_peers("Best boundary", ours, peers, at_least=50)
    theirs = bench.client.evaluate_policy(
        MONITOR, grid_search(0), preventive_cost=1, corrective_cost=RATIO
    )
    ratio = ours(0).cost_rate / theirs.cost_rate
    bench.figure("Best boundary, cost", f"{ratio:.4f} of the grid search's", 1, ratio <= 1)


def simulation(cycles, seed):
    return v1.EvaluatePolicyRequest(
        problem={
            "model": {"jump_degradation": MONITOR},
            "costs": {"preventive": 1, "corrective": RATIO},
        },
        policy={"rectangle": {"age": 9000, "level": 150}},
        simulation={"cycles": cycles},
        seed=seed,
    )


def bench_simulator(bench):
    due, cycles = np.where(np.arange(TOP + 1) < 150, 9000.0, 0.0), 20 * PATHS

    def numpy(index):
        return [Paths([index, part]).cost_rate(due) for part in range(cycles // PATHS)]

    def ours(index):
        return bench.client.call(simulation(cycles, index))

    bench.against_peers("200,000 jump paths", ours, {"NumPy": numpy}, at_least=3)

    def peak(cycles):
        tracemalloc.start()
        METHODS["EvaluatePolicy"].handle(simulation(cycles, 0))
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(100)
    ratio = peak(1_000_000) / peak(100_000)
    bench.figure("Ten times the jump paths", f"{ratio:.2f} times the memory", 1.1, ratio <= 1.1)
