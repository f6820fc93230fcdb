"""2,000 groups of 50 rows beside SurPyval's loop, and what pooling saves at few failures."""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import surpyval

from tests.benchmarks.harness import median_seconds
from tests.groups.test_fits import excess_costs
from tests.support.grouped_lives import grouped_lives

_GROUPS, _ROWS = 2000, 50


def bench_groups(bench):
    table, _, _ = grouped_lives(0, _GROUPS, _ROWS)
    ages, failed = (table[name].reshape(_GROUPS, _ROWS) for name in ("age", "failed"))

    def ours(index):
        return bench.client.fit_groups(
            **table | {"age": table["age"] * (1 + index / 1e6)}, family="weibull"
        )

    with warnings.catch_warnings(action="ignore"):  # The loop is slow, so it runs once.
        start = time.perf_counter()
        theirs = [
            surpyval.Weibull.fit(a, c=~f * 1).params for a, f in zip(ages, failed, strict=True)
        ]
        peer = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(table).to_csv(Path(folder, "lives.csv"), index=False)
        line = "-m wearline_service.cli fit lives.csv --by group --family weibull --out set.json"

        def command(_):
            subprocess.run(
                [sys.executable, *line.split()], cwd=folder, check=True, capture_output=True
            )

        times = median_seconds(ours, command)
    for way, own, target in zip(("over gRPC", "as a command"), times, (100, 10), strict=True):
        name, ratio = f"Fit {_GROUPS:,} groups of {_ROWS} rows {way}", peer / own
        bench.report(
            name, own, "surpyval", peer, f"{ratio:.1f} times as fast", target, ratio >= target
        )
    laws = [each.model.lifetime.weibull for each in ours(0)]
    gap = np.abs(np.array([(it.scale, it.shape) for it in laws]) / theirs - 1).max()
    bench.figure("Its estimates, against SurPyval's", f"{gap:.1e} apart", "1e-3", gap <= 1e-3)


def bench_pooling(bench):
    for failures in range(2, 6):
        table, shape, scale = grouped_lives(failures, 500, 12, [failures] * 500)
        fits = (bench.client.fit_groups(**table, family="weibull", pool=it) for it in (False, True))
        apart, pooled = ([it.lifetime.weibull for it in fit.models.values()] for fit in fits)
        costs = [excess_costs(laws, shape, scale).mean() for laws in (apart, pooled)]
        result = f"{costs[0]:.1%} apart, {costs[1]:.1%} pooled"
        name = f"Cost above the optimum at {failures} failures a group"
        bench.figure(name, result, "less", costs[1] < costs[0])
