"""Every limit on a request, with each kind of model that can meet it."""

from functools import partial

from tests.hardening import sized_requests as of
from tests.hardening.drawn import WEARING, draw, weibull
from tests.hardening.sized_requests import LIFE, Sized, evaluate, fit, fit_with, optimize
from wearline_service.degradation import limits as degradation

CASES = {}
_SMALL = {"cycles": 100}
_PRECISION = {"precision": {"window": 10}}
_PRIOR = {"prior": {"drift": {"sd": 0.001}}}
_WEIBULL = {"families": ["FAMILY_WEIBULL"]}


def light(limit, field, build, variant="", **options):
    name = f"{limit} {variant}".strip().lower().replace(" ", "-")
    assert name not in CASES
    CASES[name] = Sized(limit, field, build, **options)


heavy = partial(light, heavy=True)


def roughly(limit, field, build, step, **options):
    light(limit, field, build, step=step, exact=False, **options)


# Fits
heavy("ROWS", "age", lambda n: fit(lifetimes=of.lifetimes(n)), "lifetimes")
heavy("ROWS", "unit", lambda n: fit(histories=of.shuffled(of.histories(n))), "histories")
heavy(
    "ROWS",
    "unit",
    lambda n: fit(wiener_paths=of.shuffled(of.wiener_paths(n)) | {"failure_level": 15}),
    "wiener",
)
heavy("ROWS", "unit", lambda n: fit(usage_log=of.shuffled(of.usage_log(n))), "usage")
heavy("ROWS", "unit", lambda n: fit(jump_paths=of.shuffled(of.jump_paths(n))), "jumps")
heavy("ROWS", "unit", lambda n: fit(repair_log=of.shuffled(of.repair_log(n))), "repairs")
heavy("ROWS", "label", lambda n: fit(alert_history=of.alert_history(n)), "alerts")
heavy("ROWS", "age", lambda n: of.covariate_lifetimes(n, 3), "regression")
heavy("COVARIATES", "covariates", partial(of.covariate_lifetimes, 82_000), "regression")
heavy("COVARIATES", "covariates", lambda n: fit(histories=of.histories(80_000, n)), "full")
heavy("ROWS", "unit", lambda n: fit(degradation_paths=of.sensor_paths(n, 2)), "degradation")
heavy(
    "CELLS",
    "unit",
    lambda n: fit(degradation_paths=of.sensor_paths(n // 100, 92, 8)),
    "degradation",
    step=100,
    owner=degradation,
)
heavy(
    "CONDITIONS",
    "operating_conditions",
    lambda n: fit(
        degradation_paths=of.sensor_paths(790_000 if n <= degradation.CONDITIONS else 500, 1, n)
    ),
    "degradation",
    owner=degradation,
)
for data, table in (("histories", of.histories), ("jump_paths", of.jump_paths)):
    heavy(
        "ROWS",
        "validation",
        lambda n, data=data, table=table: fit(
            **{data: of.shuffled(table(n))}, validation={"folds": 5, "costs": of.COSTS}
        ),
        f"validated {data}",
    )
light("FOLDS", "folds", lambda n: fit(lifetimes=of.lifetimes(60), validation={"folds": n}), "units")
heavy(
    "BACKTEST_HISTORIES",
    "validation",
    lambda n: fit(lifetimes=of.lifetimes(n, **_WEIBULL), validation={"folds": 2}),
    "validated",
)
light("MODEL_WARNINGS", "warnings", lambda n: optimize(LIFE | {"warnings": [{"code": 1}] * n}))
heavy("GROUPS", "names", lambda n: of.groups(of.numbered(n), 100))
heavy("GROUPS", "names", lambda n: of.groups(of.numbered(n), 50, pool=True), "pooled")
light("GROUP_CHARACTERS", "names", lambda n: of.groups(["a" * n], 20))
light("CAUSES", "cause", lambda n: of.causes(of.numbered(n)))
light("FIGURE_AGES", "ages", lambda n: fit_with("lifetime", figures={"ages": [50] * n}))
heavy("INTERVALS_WITH_PRIOR", "outcome", of.intervals_with_prior)
heavy("RANKED_FAILURES", "count", of.ranked_failures)
light("CAUSE_CHARACTERS", "cause", lambda n: of.causes(["a" * n, "b"]))
heavy(
    "FITTED_PHASES",
    "phases",
    lambda n: fit_with("lifetime", 2000, families=["FAMILY_PHASE_TYPE"], phases=n),
)
light(
    "CURVE_POINTS",
    "curve_points",
    lambda n: fit_with("lifetime", diagnostics={"curve_points": n, "replicates": 0}),
    "diagnostics",
)
heavy(
    "BOOTSTRAP_REPLICATES",
    "replicates",
    lambda n: fit_with("lifetime", diagnostics={"replicates": n}),
    "lifetimes",
)
heavy(
    "BOOTSTRAP_REPLICATES",
    "replicates",
    lambda n: fit(jump_paths=of.jump_paths(400, replicates=n)),
    "jumps",
)
heavy(
    "BOOTSTRAP_DRAWS",
    "replicates",
    lambda n: fit_with("lifetime", n // 5000, diagnostics={"replicates": 5000}),
    step=5000,
)
heavy("COVARIATES", "covariates", lambda n: fit(histories=of.histories(20_000, n)), "histories")
light(
    "COVARIATE_CHARACTERS",
    "name",
    lambda n: fit(histories=of.histories(400, name="a" * n)),
    "histories",
)
light("STRATA", "strata", lambda n: fit_with("hazards", diagnostics={"strata": n}))
heavy(
    "STATES",
    "band_count",
    lambda n: fit(histories=of.histories(20_000, process={"band_count": n})),
    "fit",
)
heavy(
    "AGE_PERIODS",
    "period_start_ages",
    lambda n: fit(
        histories=of.histories(20_000, process={"period_start_ages": list(range(5, 5 * n, 5))})
    ),
    "fit",
    step=2,
)
heavy("MODES", "mode_names", lambda n: fit(usage_log=of.usage_log(20_000, of.numbered(n))), "fit")
light("MODE_CHARACTERS", "mode_names", lambda n: fit(usage_log=of.usage_log(600, ["a" * n, "b"])))
heavy(
    "USAGE_CELLS",
    "unit",
    lambda n: fit(usage_log=of.usage_log(n // 10, of.numbered(50), each=5)),
    step=50,
)
heavy(
    "UNITS_TESTED_ALONE",
    "per_unit",
    lambda n: fit(jump_paths=of.jump_paths(20 * n, per_unit=True, check_assumptions=True)),
)
heavy(
    "UNIT_REPLICATES",
    "per_unit",
    lambda n: fit(jump_paths=of.jump_paths(2000, per_unit=True, replicates=n // 100)),
    step=100,
)
heavy("LABELLED_CASES", "outcome", lambda n: of.labelled(n, 5))
heavy("LABELLED_CELLS", "features", lambda n: of.labelled(n // 100, 100), step=100)
heavy(
    "SELECTION_CELLS",
    "selection_steps",
    lambda n: of.labelled(n // 6000, 100, folds=3, selection_steps=20),
    step=6000,
)
heavy(
    "HISTORIES_WITHOUT_CAUSES", "cause", lambda n: fit(jump_paths=of.jump_paths(5 * n, 5, cause=0))
)
heavy("COVARIATES", "features", lambda n: of.labelled(500, n), "features")
light("COVARIATE_CHARACTERS", "name", lambda n: of.labelled(100, name="a" * n), "features")
light("FOLDS", "folds", lambda n: of.labelled(300, folds=n))
light("SELECTION_STEPS", "selection_steps", lambda n: of.labelled(100, 3, selection_steps=n))

# Models
light(
    "PHASES",
    "phase_type",
    lambda n: optimize(
        {"lifetime": {"phase_type": {"initial": [1] + [0] * (n - 1), "rates": [1] * n}}}
    ),
)
light(
    "NESTED_LAWS",
    "laws",
    lambda n: optimize({"lifetime": {"earliest": {"laws": [weibull(3, 100)] * n}}}),
)
light(
    "POSSIBLE_LIVES",
    "possible_lives",
    lambda n: optimize(
        LIFE | {"evidence": {"possible_lives": [{"shape": 3, "scale": 100, "weight": 1}] * n}}
    ),
)
light("LAW_DEPTH", "life", lambda n: optimize({"lifetime": of.nested(n)}))
light("TABLE_POINTS", "tabulated", lambda n: optimize(of.tabulated(n)), "law")
light("TABLE_POINTS", "score", of.score_table, "scores")
heavy("UNCERTAIN_PARAMETERS", "parameters", of.uncertain)
light("COVARIATES", "covariates", lambda n: optimize(of.chain(covariates=n)), "model")
heavy("STATES", "states", lambda n: optimize(of.chain(n, 20)), "model")
light("AGE_PERIODS", "periods", lambda n: optimize(of.chain(periods=n)), "model")
heavy("MODES", "modes", lambda n: optimize(of.modes(n)), "model")
roughly("SWITCHES_PER_LIFE", "rates", lambda n: optimize(of.modes(switches=n)), 2e11, heavy=True)
roughly(
    "JUMPS_IN_A_LIFE", "interarrival", lambda n: optimize(of.jumps_in_a_life(n)), 2e8, heavy=True
)

# Policies
for kind in ("lifetime", "hazards", "wiener", "predictor"):
    light(
        "CURVE_POINTS",
        "curve_points",
        lambda n, kind=kind: of.request(
            "OptimizePolicy", problem=draw(kind).problem, curve_points=n
        ),
        kind,
        heavy=kind in ("hazards", "wiener"),
    )
heavy(
    "CURVE_POINTS", "value_points", lambda n: optimize(*of.inspected(20), value_points=n), "values"
)
light(
    "FRONTIER_POINTS",
    "frontier_points",
    lambda n: optimize(LIFE, _PRECISION, frontier_points=n),
    "lifetime",
)
heavy(
    "FRONTIER_POINTS",
    "frontier_points",
    lambda n: optimize(draw("jumps").model, _PRECISION, frontier_points=n),
    "jumps",
)
roughly(
    "LEARNING_INSPECTIONS",
    "inspection_interval",
    lambda n: optimize(*of.inspected(n, **_PRIOR)),
    300,
    heavy=True,
)
heavy("LIMIT_TABLE", "level", of.limit_table)
heavy("CHAIN_CELLS", "state", of.windows)
light("TABLE_POINTS", "level", of.boundary, "boundary")
for kind in WEARING:
    heavy("SIMULATED_CYCLES", "cycles", partial(of.simulation, kind), kind)
for kind in ("lifetime", "hazards", "wiener", "usage", "jumps"):
    heavy("BACKTEST_HISTORIES", "backtest", partial(of.backtest, kind), kind)
roughly(
    "FAILURES_PER_CYCLE",
    "simulation",
    lambda n: evaluate(
        LIFE, {"minimal_repair": {"interval": 100 * n ** (1 / 3)}}, simulation=_SMALL
    ),
    1,
)
roughly("SIMULATED_INSPECTIONS", "simulation", of.simulated_inspections, 1000, heavy=True)
roughly(
    "SIMULATED_SWITCHES",
    "simulation",
    lambda n: evaluate(of.modes(switches=n), simulation=_SMALL),
    4000,
    heavy=True,
)
roughly(
    "SIMULATED_JUMPS",
    "simulation",
    lambda n: evaluate(of.jumps_in_a_life(n), simulation=_SMALL),
    30_000,
    heavy=True,
)

# Alerts and updates
heavy("BATCH", "alerts", lambda n: of.alerts(n, explain=True, latest_visit=True), "alerts")
light("ALERT_CURVE_POINTS", "curve_points", lambda n: of.alerts(1, curve_points=n))
heavy("ALERT_CURVE_CELLS", "curve_points", lambda n: of.alerts(n // 10, curve_points=10), step=10)
light("ALERT_PARTS", "likely_parts", lambda n: of.alerts(1, repair=of.likely_parts(n)))
light("PART_CHARACTERS", "name", lambda n: of.alerts(1, repair=of.likely_parts(1, n)))
heavy(
    "ALERT_PART_SETS", "alerts", lambda n: of.alerts(n // 256, repair=of.likely_parts(8)), step=256
)
light("QUANTILES", "quantiles", lambda n: of.update("wiener", quantiles=[0.5] * n))
for kind in ("lifetime", "wiener", "learning"):
    heavy("BATCH", "units", partial(of.update, kind), kind)
heavy("BATCH", "columns.id", of.update_columns, "columns")
for kind in ("hazards", "usage", "jumps"):
    heavy("TABULATED_UNITS", "units", partial(of.update, kind), kind)
for kind in WEARING[1:]:
    heavy("READINGS_PER_UNIT", "age", partial(of.many_readings, kind), kind)

# Forecasts
light("FORECAST_PERIODS", "periods", lambda n: of.forecast("lifetime", 1, 0.1, n))
heavy("BATCH", "units", partial(of.forecast, "lifetime"), "forecast")
heavy(
    "FORECAST_CELLS", "periods", lambda n: of.forecast("lifetime", n // 1000, 0.1, 1000), step=1000
)
for kind in WEARING[1:]:
    heavy("WATCHED_UNITS", "units", partial(of.forecast, kind), kind)
roughly("RENEWALS_PER_UNIT", "period", partial(of.renewals, 1), 10, heavy=True)
roughly("FLEET_RENEWALS", "period", lambda n: of.renewals(20_000, n / 20_000), 100_000, heavy=True)

# Repaired machines
light("OVERHAULS_PER_CYCLE", "replacement_age", of.overhauls)
heavy("SIMULATED_CYCLES", "cycles", partial(of.simulation, "repairs"), "repairs")
heavy("BACKTEST_HISTORIES", "backtest", partial(of.backtest, "repairs"), "repairs")
heavy("TABULATED_UNITS", "units", partial(of.update, "repairs"), "repairs")
heavy("READINGS_PER_UNIT", "age", partial(of.many_readings, "repairs"), "repairs")
heavy("WATCHED_UNITS", "units", partial(of.forecast, "repairs"), "repairs")

# Plans
heavy("PLAN_PERIODS", "periods", lambda n: of.plan(300, periods=n))
heavy("PLAN_GROUPS", "groups", lambda n: of.plan(n, groups=n))
heavy("PLAN_UNITS", "groups", lambda n: of.plan(n, periods=24))
heavy("PLAN_CELLS", "periods", lambda n: of.plan(n // 100, periods=100), step=100)
roughly("PARTS_IN_STOCK", "spares", lambda n: of.plan(1, periods=1, demand=n), 1000)
