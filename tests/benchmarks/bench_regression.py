"""Lives with covariates, from the client's arrays to its answer."""

import lifelines
import numpy as np
import pandas as pd
import surpyval

from tests.benchmarks.harness import median_seconds


def bench_regression(bench):
    random = np.random.default_rng(0)
    values = random.normal(size=(3, 1_000_000))
    life = 100 * np.exp([0.3, -0.2, 0.1] @ values) * random.weibull(2, 1_000_000)

    def table(index, rows=100_000):
        age, failed = np.minimum(life[:rows], 120 + index / 1e3), life[:rows] < 120
        return age, failed, dict(zip("abc", values[:, :rows], strict=True))

    def ours(index, rows=100_000):
        age, failed, covariates = table(index, rows)
        return bench.client.fit_covariate_lifetimes(
            age=age, failed=failed, covariates=covariates, family="weibull"
        )

    def by_lifelines(index):
        age, failed, covariates = table(index)
        frame = pd.DataFrame(covariates | {"age": age, "failed": failed})
        return lifelines.WeibullAFTFitter().fit(frame, "age", "failed")

    def by_surpyval(index):
        age, failed, _ = table(index)
        return surpyval.WeibullAFT.fit(age, values[:, :100_000].T, c=1 - failed)

    peers = {"lifelines": by_lifelines, "surpyval": by_surpyval}
    bench.against_peers("Weibull regression, 100,000 rows by 3", ours, peers, at_least=10)
    small, large = median_seconds(ours, lambda index: ours(index, 1_000_000))
    name, growth = "Weibull regression, 1,000,000 rows by 3", large / small
    bench.report(name, large, "a tenth", small, f"{growth:.1f} times the time", 12, growth <= 12)
