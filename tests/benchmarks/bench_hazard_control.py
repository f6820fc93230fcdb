"""The control limit with 25 states, over a life that spans 500 inspections."""

import numpy as np

from wearline import v1


def bench_control_limit(bench):
    rising = 0.94 * np.eye(25) + 0.06 * np.eye(25, k=1)
    wandering = 0.88 * np.eye(25) + 0.09 * np.eye(25, k=1) + 0.03 * np.eye(25, k=-1)
    for name, moves in (("rising", rising), ("wandering", wandering)):
        process = v1.CovariateProcess(
            interval=1,
            states=[{"risk_score": score} for score in np.linspace(0, 4, 25)],
            initial=np.eye(25)[0],
            periods=[{"probabilities": (moves / moves.sum(axis=1, keepdims=True)).ravel()}],
        )

        def ours(index, process=process):
            # One unit in a billion reaches inspection 500.
            model = v1.ProportionalHazards(shape=2, scale=420 + index / 100, process=process)
            return bench.client.optimize_policy(model, preventive_cost=1, corrective_cost=5)

        bench.against_floor(f"Control limit, 25 states, {name} readings", ours, at_most=100)
