"""The policy that is optimal given future learning."""

from wearline import v1


def bench_learning_policy(bench):
    def ours(index):
        model = v1.WienerDegradation(
            drift=25 + index / 100, volatility=30, failure_level=1000, prior={"drift": {"sd": 8}}
        )
        return bench.client.optimize_policy(
            model, preventive_cost=1, corrective_cost=5, discount_rate=0.01, inspection_interval=1
        )

    bench.against_floor("Learning policy, unknown drift", ours, at_most=1000)
