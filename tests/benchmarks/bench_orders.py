"""Work orders into lives. The floor is pandas's sort and difference, which do a part of the job."""

import tracemalloc

import numpy as np
import pandas as pd

from tests.benchmarks.harness import median_seconds
from wearline import lives_from_orders


def orders(rows):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "order": np.arange(rows),
            "asset": [f"P-{it}" for it in random.integers(rows // 40, size=rows)],
            "component": random.choice(["seal", "belt", "motor"], rows),
            "date": np.datetime64("2010-01-01") + random.integers(5000, size=rows),
            "order_type": random.choice(["PM01", "PM02", "PM03"], rows),
            "cost": random.uniform(100, 2000, rows),
        }
    )


def bench_orders(bench):
    few, many = orders(50_000), orders(500_000)
    small, large, floor = median_seconds(
        lambda _: lives_from_orders(**few),
        lambda _: lives_from_orders(**many),
        lambda _: many.sort_values("date").groupby(["asset", "component"]).date.diff(),
    )
    name, ratio = "Lives from 500,000 orders", large / floor
    bench.report(name, large, "pandas", floor, f"{ratio:.1f} times the floor", 15, ratio <= 15)
    peaks = []
    for table in (few, many):
        tracemalloc.start()
        lives_from_orders(**table)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    for what, growth in (("time", large / small), ("memory", peaks[1] / peaks[0])):
        bench.figure(f"Ten times the orders, {what}", f"{growth:.1f} times", 15, growth <= 15)
