"""Small valid requests for every RPC and every kind of model, data and policy."""

from functools import cache

import numpy as np

from tests.hardening.as_columns import as_columns
from tests.support import worn_fleet
from tests.support.alert_history import COSTS as ALERT_COSTS
from tests.support.alert_history import history
from tests.support.api import outcomes, plain
from tests.support.inspected_fleet import inspected_fleet
from tests.support.jump_fleet import ENVELOPE, jump_fleet
from tests.support.labelled_cases import FEATURES, labelled_cases
from tests.support.repaired_fleet import machine_model, repair_log
from tests.support.usage_fleet import NAMES, fleet
from tests.support.wiener_fleet import varied_paths
from wearline import v1
from wearline_service.rpc.methods import METHODS


def weibull(shape, scale):
    return {"weibull": {"shape": shape, "scale": scale}}


def columns(**named):
    return [{"name": name, "values": values} for name, values in named.items()]


def _tables():
    """The columns of each kind of data, which also serve a backtest."""
    inspected, used, jumped = inspected_fleet(0, 30, inspections=4), fleet(8), jump_fleet(14).table
    ages = np.ceil(30 * np.random.default_rng(0).weibull(2.5, 16))
    first, second = inspected.pop("readings")
    return {
        "lifetimes": {"age": ages, "outcome": outcomes(np.arange(16) % 4 > 0)},
        "covariate_lifetimes": {
            "age": ages,
            "outcome": outcomes(np.arange(16) % 4 > 0),
            "covariates": columns(heat=np.arange(16) % 5 + 20),
        },
        "histories": {"outcome": outcomes(inspected.pop("failed"))}
        | inspected
        | {"covariates": columns(iron=first, heat=second)},
        "wiener_paths": varied_paths(6, 6),
        "usage_log": {
            "unit": used["unit"],
            "age": used["age"],
            "mode": [NAMES.index(name or "off") for name in used["mode"]],
            "outcome": outcomes(used["failed"]),
            "mode_names": NAMES,
        },
        "jump_paths": {name: jumped[name] for name in jumped if name != "envelope"},
        "degradation_paths": worn_fleet.table(worn_fleet.signals(8, step=15)),
        "repair_log": repair_log(machine_model(), 5),
    }


TABLES = _tables()


def _fits():
    lives, alerts, cases = TABLES["lifetimes"], history(60), labelled_cases(100)
    ages, mixed = lives["age"], [1, 2, 3, 1] * 4
    alerts["label"] = [f"ALERT_LABEL_{word.upper()}" for word in alerts["label"]]
    alerts["action"] = [f"ACTION_{word.upper() or 'UNSPECIFIED'}" for word in alerts["action"]]
    few = {f"{law}_families": [1] for law in ("failure_age", "failure_level", "alarm_age")}
    few |= {"envelope": ENVELOPE, "interarrival_families": [2, 3]}
    options = {
        "lifetimes": [
            *({"families": [family]} for family in v1.Family.values()[1:]),
            {"families": ["FAMILY_BETA"], "fixed": {"upper": 99}},
            {"entry_age": ages / 4, "count": [1, 2] * 8},
            {"outcome": mixed, "last_seen_age": ages / 2 * (np.array(mixed) == 3)},
            {"outcome": mixed, "families": ["FAMILY_TABULATED"]},
            {"cause": ["", "seal", "seal", "shaft"] * 4, "families": [1, 2]},
            {"families": [1], "fixed": {"shape": 2}, "bounds": "BOUNDS_METHOD_PROFILE"},
            {"families": [4], "outcome": [1] * 16, "method": "FIT_METHOD_MOMENTS"},
            {"families": [1], "diagnostics": {"curve_points": 5, "replicates": 20}},
            {"threshold": True, "figures": {"ages": [5, 20]}},
            {"mixture": 2, "figures": {}},
            {"limited_failure": True, "families": [1, 3]},
            {"prior": {"shape": {"lower": 2, "upper": 4}, "b10": {"lower": 5, "upper": 20}}},
            {"prior": {"mean_life": {"lower": 9, "upper": 60}}, "figures": {"ages": [9]}},
            {"method": "FIT_METHOD_RANK_REGRESSION_X", "exact_ranks": True},
        ],
        "covariate_lifetimes": [
            {"entry_age": ages / 4, "count": [1, 2] * 8, "families": [2, 3]},
            {"outcome": mixed, "last_seen_age": ages / 2 * (np.array(mixed) == 3)},
            {"settings": [{"name": "heat", "relation": 3, "use_value": 21}]},
        ],
        "histories": [
            {"process": {"band_count": 2}, "diagnostics": {"stratify_by": "iron"}},
            {"ridge": 1, "backward_selection": {}, "process": {"skip": True}},
            {"process": {"bands": [{"covariate": "iron", "cuts": [0]}], "interval": 30}},
        ],
        "wiener_paths": [{"failure_level": 9, "prior": prior} for prior in range(5)],
        "usage_log": [{}, {"known_modes": [{"name": "off"}], "capacity_family": 3}],
        "jump_paths": [few, few | {"separate_first_wait": True, "cause": [], "per_unit": True}],
        "degradation_paths": [
            {"failure_level": 1},
            {"failure_level": 3, "initial_level": 0, "form": 3, "time_power": 2, "pooled": True},
            {"level": [], **worn_fleet.table(worn_fleet.machines(6, 0, 5, 15, regimes=2), 2)},
        ],
        "repair_log": [{"effect": 2, "overhaul_q": 0.3}, {"effect": 1}, {}],
        "alert_history": [{"period": 100}, {"calibration": 2, "remaining_life_families": [1]}],
        "labelled_features": [{"folds": 2, "selection_steps": 1}],
    }
    tables = TABLES | {
        "alert_history": alerts,
        "labelled_features": {
            "outcome": outcomes(cases["failed"]),
            "features": columns(**{name: cases[name].to_numpy() for name in FEATURES}),
        },
    }
    for data, variants in options.items():
        for variant in variants:
            yield "FitModel", data, {data: tables[data] | variant}
        if data in TABLES:
            yield "FitModel", data, {data: tables[data] | variants[0]} | _validated(data) | LABELS


def _validated(data):
    if data == "lifetimes":
        return {"validation": {"folds": 3, "costs": COSTS, "start_date": np.arange(16)}}
    priced = {"costs": COSTS, "inspection_interval": 1} if data == "wiener_paths" else {}
    return {"validation": {"folds": 2} | priced}


COSTS = {"preventive": 1, "corrective": 5}
TIMING = {
    "remaining_life": {"normal": {"mean": 22, "sd": 12}},
    "time_to_visit": {"gamma": {"shape": 2, "rate": 0.25}},
}
PREDICTOR = {
    "calibration": {"platt": {"slope": 1.5, "intercept": -0.5}},
    "classifier": {"features": ["heat", "iron"], "weights": [1, -2]},
    "timing": TIMING,
    "costs": ALERT_COSTS,
    "scores": {"score": [0, 1, 2], "failing": [1, 4, 9], "sound": [20, 5, 1], "period": 30},
}
EVIDENCE = {
    "oldest_age": 50,
    "parameters": ["weibull.shape", "weibull.scale"],
    "covariance": [0.1, 0, 0, 4],
}
_ESTIMATES = (
    "coverage",
    "cost_rate",
    "failure_probability",
    "age_limit_cost_rate",
    "run_to_failure_cost_rate",
    "saving_against_age_limit",
    "saving_against_run_to_failure",
)
_BOUNDED = {"value": 0.5, "standard_error": 0.05, "lower": 0.4, "upper": 0.6}
LABELS = {"label": "Pumps", "time_unit": "hours", "currency": "EUR"}
TRUST = {
    "identity": {"id": "0123456789abcdef", "release": "0.1.0", "rows": 90, "units": 30} | LABELS,
    "warnings": [{"code": "WARNING_CODE_FEW_FAILURES", "message": "Only 9 of 30 units failed."}],
    "validation": {"passed": True, "folds": 3, "by_time": True, "units": 18, "failures": 6}
    | {"median_error": 0.3, "promised_cost_rate": 0.45}
    | {name: {"name": name} | _BOUNDED for name in _ESTIMATES},
    "evidence": {
        "oldest_age": 50,
        "ranges": [{"highest": 4}, {"name": "iron", "lowest": -1, "highest": 2}],
    },
}
CHAIN = {
    "interval": 10,
    "states": [{"values": [0]}, {"values": [1]}],
    "initial": [1, 0],
    "periods": [{"probabilities": [0.7, 0.3, 0.1, 0.9]}],
    "bands": [{"covariate": "iron", "cuts": [0.5]}],
}
HAZARDS = {"shape": 2, "scale": 60, "covariates": [{"name": "iron", "coefficient": 1}]}
DRIFTING = CHAIN | {
    "periods": [{"rates": [-0.1, 0.1, 0, 0]}, {"rates": [-0.2, 0.2, 0.1, -0.1], "start_age": 20}]
}
WIENER = {"drift": 1, "volatility": 0.4, "failure_level": 5}
PRIORS = [
    {"drift": {"sd": 0.1}},
    {"variance": {"shape": 6, "scale": 1}},
    {"drift_and_variance": {"weight": 20, "shape": 6, "scale": 1}},
]
REGRESSION = {
    "reference_life": weibull(2.5, 30),
    "covariates": [{"name": "heat", "relation": 3, "coefficient": 0.6, "reference": 22}],
    "life_factors": [0.8, 1.3],
    "shares": [0.6, 0.4],
}
SCALED = {"scaled_age_limit": {"reference_age": 15}}
HEATS = {"age": [0, 4], "covariates": columns(heat=[21, 23])}
USAGE = {
    "modes": [
        {"name": name, "wear_rate": rate} for name, rate in zip(NAMES, (3, 1, 0), strict=True)
    ],
    "rates": [-0.2, 0.1, 0.1, 0.05, -0.1, 0.05, 0, 0.1, -0.1],
    "initial": [0, 1, 0],
    "capacity": weibull(4, 100),
}
JUMPS = {
    "interarrival": {"lognormal": {"mu": 1, "sigma": 0.6}},
    "jump_size": {"geometric": {"p": 0.6}},
    "failure_age": weibull(2, 60),
    "failure_level": weibull(4, 8),
}
JUMP_PRIOR = {
    "waits": {"mean": 1, "weight": 5, "shape": 5, "scale": 2},
    "sizes": {"alpha": 12, "beta": 8},
}
_PROCESS = {"pace": 1, "variance": 0.02, "spread": 0.1, "power": 1.2}
_FORMS = {
    "curved_paths": {
        "log_life": 0.05,
        "log_life_sd": 0.25,
        "log_life_per_start": -0.5,
        "curvature": 2,
        "curvature_sd": 0.5,
        "curvature_per_log_life": 0.3,
        "start": 0.01,
        "start_sd": 0.03,
        "failure_sd": 0.02,
        "noise_sd": 0.02,
        "wander_with_age": 1e-3,
        "wander_with_wear": 1e-3,
        "pace_wander": 0.01,
    },
    "like_units": {
        "noise_sd": 0.02,
        "least_gap": 0.02,
        "stages": [0, 1],
        "lowest": [-9] * 10,
        "highest": [9] * 10,
        "location": [0, 0, 1, 0, 0, 0, 0, -1, 0, 0] * 2,
        "log_spread": [0, -1.5, 0, 0, 0, 0, 0, 0, 0, 0] * 2,
    },
    **dict.fromkeys(["gamma", "inverse_gaussian", "wiener"], _PROCESS),
}
_CALIBRATION = {"shift": 0.1, "log_widening_below": 0.2, "log_widening_above": 0.1}
DEGRADATION = {
    "index": {"sensors": [{"failed_reading": 10, "weight": 0.1}], "fails_at_level": True},
    "typical_life": 20,
    "greatest_scatter": 0.2,
    "greatest_slope": 0.5,
    "forms": [{name: _FORMS[name], "early_weight": 0.2, "late_weight": 0.2} for name in _FORMS],
    "early_calibration": _CALIBRATION | {"added_sd": 0.1},
    "late_calibration": _CALIBRATION | {"tail_widening": 0.02},
    "log_life": (3 + np.linspace(-0.875, 0.875, 15)).tolist(),
    "paths": {
        "counts": [3, 3],
        "age": [0, 0.5, 0.8, 0, 0.6, 1.2],
        "index": [0, 0.45, 1, 0, 0.3, 1],
        "noise_sd": 0.02,
        "reading_interval": 2,
    },
}
SENSED = DEGRADATION | {
    "index": {
        "sensors": [
            {
                "name": "iron",
                "new_reading": 1,
                "failed_reading": 6,
                "weight": 0.1,
                "shifts": [1, 0],
            },
            {"name": "heat", "new_reading": 5, "weight": -0.1, "shifts": [0.5, 0.1]},
        ],
        "operating_conditions": [{"name": "load", "typical": 2, "scale": 1}],
    }
}
SENSOR_READINGS = {"age": [2, 6], "covariates": columns(iron=[1, 3], heat=[5, 4], load=[2, 3])}
RISK_LIMIT = {"risk_limit": {"risk": 0.05}, "inspection_interval": 2}
SKIPPING = RISK_LIMIT | {"risk_limit": {"risk": 0.05, "inspection_risk": 0.01}}
OVERHAULS = {"overhauls": {"interval": 8, "replacement_age": 30}}
EVENTS = {"age": [1, 2, 3], "event": [2, 3, 2]}
LEVELS = {"age": [1, 2, 3], "level": [1, 2, 3]}
ALWAYS = [{"run_to_failure": {}}, {"age_limit": {"age": 20}}]
WINDOWS = {"state": [0, 1], "from_age": [40, 20], "until_age": [900, 900]}
LEARNT = {"age": [1, 4], "level": [3, 3.5]}

# For each kind: its data, models, policies, and one unit's readings.
KINDS = {
    "lifetime": (
        "lifetimes",
        [weibull(2.5, 30), {"gamma": {"shape": 4, "rate": 0.2}}],
        [
            *ALWAYS,
            {"block": {"interval": 15}},
            {"minimal_repair": {"interval": 15}},
            {"run_to_failure": {"minimal_repair": True}},
        ],
        None,
    ),
    "lifetime_regression": ("covariate_lifetimes", [REGRESSION], [*ALWAYS, SCALED], HEATS),
    "proportional_hazards": (
        "histories",
        [HAZARDS | {"process": CHAIN}, HAZARDS | {"process": DRIFTING}],
        [*ALWAYS, {"hazard_limit": {"hazard": 0.03}}, {"replacement_windows": WINDOWS}],
        {"age": [0, 10], "covariates": columns(iron=[0, 1])},
    ),
    "wiener_degradation": (
        "wiener_paths",
        [
            WIENER,
            WIENER | {"log_scale": True, "initial_level": 0.1, "fails_only_at_inspection": True},
            *(WIENER | {"prior": prior} for prior in PRIORS),
        ],
        [
            rule | {"inspection_interval": 1}
            for rule in (*ALWAYS, {"level_limit": {"level": 3}}, {"learning_limits": LEARNT})
        ],
        LEVELS,
    ),
    "usage_wear": (
        "usage_log",
        [USAGE],
        [*ALWAYS, {"wear_limits": {"wear": [50, 60, 70]}}],
        {"age": [0, 4], "mode": ["light", "heavy"]},
    ),
    "jump_degradation": (
        "jump_paths",
        [
            JUMPS,
            JUMPS | {"jump_size": weibull(2, 2), "alarm_age": weibull(3, 50)},
            JUMPS | {"prior": JUMP_PRIOR, "first_interarrival": weibull(1, 3)},
        ],
        [
            *ALWAYS,
            {"rectangle": {"age": 20, "level": 5}},
            {"survival_contour": {"probability": 0.8}},
            {"line": {"slope": 3, "intercept": 30}},
            {"boundary": {"level": [0, 3, 6], "age": [30, 20, 0]}},
        ],
        LEVELS,
    ),
    "degradation": ("degradation_paths", [DEGRADATION], [*ALWAYS, RISK_LIMIT, SKIPPING], LEVELS),
    "repairs": (
        "repair_log",
        [machine_model("kijima2"), machine_model("minimal", overhaul_q=0)],
        [*ALWAYS, OVERHAULS, {"overhauls": {"interval": 8}}],
        EVENTS,
    ),
}
OPTIMIZE_OPTIONS = {
    "degradation": [
        {"curve_points": 5},
        {"problem": {"costs": COSTS | {"inspection": 0.02}, "discount_rate": 0.01}},
    ],
    "lifetime": [
        {"curve_points": 5},
        {"policy_class": "POLICY_CLASS_BLOCK"},
        {"policy_class": "POLICY_CLASS_MINIMAL_REPAIR"},
        {"problem": {"discount_rate": 0.01, "inspection_interval": 2}},
        {"problem": {"objective": "OBJECTIVE_ONE_CYCLE_COST"}},
        {
            "problem": {
                "objective": 2,
                "costs": {"preventive_duration": 1, "corrective_duration": 4},
            }
        },
        {"problem": {"precision": {"window": 3, "target": 0.5, "weight": 2}}, "frontier_points": 3},
    ],
    "proportional_hazards": [
        {"curve_points": 5},
        {"only_at_inspections": True},
        {"policy_class": "POLICY_CLASS_REPLACEMENT_WINDOWS", "problem": {"discount_rate": 0.01}},
    ],
    "wiener_degradation": [{"problem": {"inspection_interval": 1}}],
    "lifetime_regression": [{"curve_points": 5}, {"problem": {"discount_rate": 0.01}}],
    "repairs": [{}, {"policy_class": "POLICY_CLASS_AGE_LIMIT"}],
    "usage_wear": [{}, {"problem": {"discount_rate": 0.01}}],
    "jump_degradation": [
        {"policy_class": f"POLICY_CLASS_{word}"}
        for word in ("RECTANGLE", "SURVIVAL_CONTOUR", "LINE", "BOUNDARY")
    ],
}


def _uses_of(kind):
    data, models, policies, readings = KINDS[kind]
    units = [{"id": "a", "readings": readings}, {"age": 2}]
    for variant in models:
        model = {kind: variant, "evidence": EVIDENCE if "weibull" in variant else None}
        costs = COSTS | ({"overhaul": 0.4} if kind == "repairs" else {})
        problem = {"model": model, "costs": costs}
        for options in OPTIMIZE_OPTIONS[kind]:
            yield "OptimizePolicy", options | {"problem": problem | options.get("problem", {})}
        update = v1.UpdatePosteriorRequest(model=model, units=units)
        condition = METHODS["UpdatePosterior"].handle(update).units[0].condition
        yield "UpdatePosterior", {"model": model, "units": units * 9, "quantiles": [0.1]}
        for policy in policies:
            asked = {"problem": problem, "policy": policy}
            yield "EvaluatePolicy", asked | {"simulation": {"cycles": 100}}
            yield "EvaluatePolicy", asked | {"backtest": {data: TABLES[data]}}
            known = [*units, {"condition": condition, "age": 12}]
            yield "UpdatePosterior", {"model": model, "policy": policy, "units": known}
            alike = [{"condition": condition, "readings": readings, "age": 3}] * 2
            yield "UpdatePosterior", {"model": model, "policy": policy, "units": alike}
            watched = [{"condition": condition, "corrective_cost": 6}, {"age": 1}]
            budget = {} if "overhauls" in policy else {"budget": 1}
            yield "ForecastFleet", asked | {"units": watched, "period": 3, "periods": 2} | budget


def _other_uses():
    asked = {"model": {"degradation": SENSED}, "units": [{"readings": SENSOR_READINGS}]}
    yield "UpdatePosterior", "degradation", asked | {"policy": SKIPPING}
    problem = {"model": {"predictor": PREDICTOR}, "costs": COSTS | {"false_alarm": 0.5}}
    yield "OptimizePolicy", "predictor", {"problem": problem, "curve_points": 3}
    yield "EvaluatePolicy", "predictor", {"problem": problem, "policy": {"score_cutoff": {}}}
    problem = {"model": {"wiener_degradation": WIENER}, "costs": COSTS | {"inspection": 0.05}}
    yield "OptimizePolicy", "wiener_degradation", {"problem": problem, "curve_points": 3}
    problem = problem | {"inspection_interval": 1, "discount_rate": 0.01}
    yield "OptimizePolicy", "wiener_degradation", {"problem": problem, "value_points": 3}
    problem = {"model": {"jump_degradation": JUMPS}, "costs": COSTS, "precision": {"window": 2}}
    snapshots = {"age": [5, 30], "level": [1, 6], "outcome": [2, 1]}
    asked = {"problem": problem, "policy": {"rectangle": {"level": 5}}, "snapshots": snapshots}
    yield "EvaluatePolicy", "jump_degradation", asked
    yield "OptimizePolicy", "jump_degradation", {"problem": problem, "frontier_points": 3}
    problem = {"model": {"lifetime": weibull(2.5, 30)}, "costs": COSTS}
    yield "ForecastFleet", "lifetime", {"problem": problem, "units": [{"age": 9}], "period": 3}


def _plans():
    for kind in KINDS:
        uses = dict(reversed(list(_uses_of(kind))))
        stock = {"lead_time": 2, "holding_cost": 1, "order_cost": 3, "on_hand": 1}
        group = {"name": "a", "problem": uses["ForecastFleet"]["problem"], "hours": 2}
        group |= {"units": {"id": ["1", "2"], "age": [0.5, 2]}, "site": ["x", "x"]}
        other = group | {"deadline": [3, 9], "needs_shutdown": True}
        asked = {"period": 3, "periods": 2, "setup_cost": 0.5, "setup_hours": 1, "budget": 40}
        asked |= {"crew_hours": [9, 12], "period_budget": [30], "shutdown_periods": [2]}
        asked["sites"] = [{"name": "x", "setup_cost": 1, "shutdown_periods": [1], "stopped": True}]
        groups = [group | {"spares": stock | {"service_level": 0.9}}]
        groups += [other | {"spares": stock | {"shortage_cost": 9}}] * (kind == "lifetime")
        yield "PlanWork", "lifetime" if kind == "lifetime" else "others", asked | {"groups": groups}


def _trusted_uses():
    """Each kind's first request again, with a model that has an identity, warnings and ranges."""
    for kind in KINDS:
        firsts = dict(reversed(list(_uses_of(kind))))
        for rpc, fields in firsts.items():
            if "problem" in fields:
                own = {"model": fields["problem"]["model"] | TRUST, "currency": "EUR"}
                yield rpc, kind, fields | {"problem": fields["problem"] | own}
            else:
                yield rpc, kind, fields | {"model": fields["model"] | TRUST, "time_unit": "hours"}


def _alerts():
    contract = {"response_time": 1, "diagnosis_time": 0.5, "repair_time": 1, "downtime_price": 90}
    terms = {"timing": TIMING, "costs": ALERT_COSTS, "contract": contract}
    given = [
        {"id": "a", "probability": 0.8, "planned_visit_in": 30},
        {"probability": 0.1, "remaining_life": weibull(2, 9), "costs": {"corrective": 7000}},
    ]
    scored = [{"score": 1, "dismissal_reasons": [1]}, {"features": {"values": [1, 0.2]}}]
    isotonic = {"calibration": {"isotonic": {"score": [0, 2], "probability": [0.1, 0.9]}}}
    corrected = {"calibration": {"log_odds": {"slope": 0.8, "intercept": 0.1, "margin": 0.01}}}
    traced = {
        "predictor": PREDICTOR | corrected,
        "identity": {"time_unit": "hours"},
        "evidence": {"ranges": [{"name": "heat", "lowest": 0, "highest": 2}, {"highest": 1}]},
    }
    origin = {"model_id": "0123456789abcdef", "time_unit": "hours", "warning_codes": [1]}
    followed = {"score": 0.3, "remaining_life": weibull(2, 9) | {"origin": origin}}
    parts = [{"name": name, "probability": 0.4, "unused_cost": 50} for name in ("seal", "pump")]
    repair = {"likely_parts": parts, "second_visit_cost": 800, "second_visit_downtime": 2}
    uptime = {"least_uptime": 0.97, "uptime_period": 100, "downtime_so_far": 1}
    promised = terms | {"repair": repair, "contract": contract | uptime, "explain": True}
    unsure = {"probability": 0.6, "repair": {"cure_probability": 0.8, "one_part_at_most": True}}
    for settings, alerts in (
        (terms, given),
        (promised | {"curve_points": 3, "latest_visit": True}, [*given, unsure]),
        (terms | {"objective": "ALERT_OBJECTIVE_DOWNTIME"}, given[:1] * 20),
        (terms | {"explain": True, "curve_points": 3, "latest_visit": True}, given),
        ({"model": {"predictor": PREDICTOR}}, scored),
        ({"model": {"predictor": PREDICTOR | isotonic}, "contract": contract}, scored),
        ({"model": traced, "time_unit": "hours", "currency": "EUR"}, [*scored, followed]),
    ):
        yield "EvaluateAlert", "alerts", settings | {"alerts": alerts}
        yield "StreamAlerts", "alerts", {"settings": settings, "alerts": alerts}


def _groups():
    for data, options in (("wiener_paths", {"failure_level": 50}), ("lifetimes", {})):
        table = TABLES[data]
        group = [int(each) % 3 for each in table.get("unit", range(len(table["age"])))]
        asked = {"fit": {data: table | options}, "names": ["a", "b", "c"], "group": group}
        yield "FitGroups", "groups", asked
    yield "FitGroups", "groups", asked | {"pool": True}
    groups = [
        {"name": "a", "model": {"lifetime": weibull(2.5, 30), "evidence": EVIDENCE}},
        {"name": "b", "error": {"field": "fit", "message": "fit: none failed."}},
    ]
    own = [{"name": "a", "costs": {"corrective": 9}, "units": 4, "current_age_limit": 25}]
    asked = {"model_set": {"groups": groups}, "problem": {"costs": COSTS}, "year": 365}
    yield "OptimizeGroups", "groups", asked | {"groups": own}


@cache
def seeds():
    """Lists of requests, by RPC and kind."""
    uses = ((rpc, kind, fields) for kind in KINDS for rpc, fields in _uses_of(kind))
    grouped = {}
    for rpc, kind, fields in (
        *_fits(),
        *uses,
        *_other_uses(),
        *_plans(),
        *_trusted_uses(),
        *_alerts(),
        *_groups(),
    ):
        request = getattr(v1, f"{rpc}Request")(**plain(fields))
        grouped.setdefault((rpc, kind), []).append(request)
    return grouped


@cache
def column_seeds(rpc, kind):
    """The same batches of units, as columns."""
    return [as_columns(request) for request in seeds()[rpc, kind]]
