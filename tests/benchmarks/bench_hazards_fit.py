"""The proportional hazards fit, from the client's arrays to its answer."""

import lifelines
import numpy as np
import pandas as pd
import surpyval
from relife.lifetime_models import ParametricProportionalHazard, Weibull

from tests.support.inspected_fleet import inspected_fleet

_ROWS = 100_000


def bench_hazards_fit(bench):
    fleet = inspected_fleet(0, 19_000, (0.5, -0.4, 0.3, 0.2, 0.0))
    unit, start, end, failed, readings = (column[..., :_ROWS] for column in fleet.values())

    def covariates(index):
        return {f"x{row}": values + index * 1e-4 for row, values in enumerate(readings)}

    def ours(index):
        """Also fits the covariate process, which no peer does."""
        return bench.client.fit_histories(
            unit=unit, start_age=start, end_age=end, failed=failed, covariates=covariates(index)
        )

    def by_surpyval(index):
        table = np.column_stack(list(covariates(index).values()))
        return surpyval.WeibullPH.fit(end, table, c=1 - failed, tl=start)

    def by_lifelines(index):
        table = pd.DataFrame(covariates(index) | {"start": start, "end": end, "failed": failed})
        return lifelines.WeibullAFTFitter().fit(table, "end", "failed", entry_col="start")

    def by_relife(index):
        model = ParametricProportionalHazard(Weibull())
        return model.fit(end, list(covariates(index).values()), failed, start)

    peers = {"surpyval": by_surpyval, "lifelines": by_lifelines, "relife": by_relife}
    bench.against_peers("Proportional hazards, 100,000 rows by 5", ours, peers, at_least=30)
