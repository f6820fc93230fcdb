"""What to store. All data is generated. To store something new, add a recipe with a new name."""

from typing import NamedTuple

from tests.hardening import seeds
from tests.hardening.seeds import COSTS, weibull


class Recipe(NamedTuple):
    model: object
    policy: dict | None = None
    """None for the best one."""
    unit: dict | None = None
    """The readings or age that give the condition. None for those usual for the model."""


LAWS = {
    "exponential": {"rate": 0.03},
    "weibull": {"shape": 2.5, "scale": 30},
    "lognormal": {"mu": 3.3, "sigma": 0.4},
    "gamma": {"shape": 4, "rate": 0.15},
    "normal": {"mean": 30, "sd": 8},
    "uniform": {"low": 5, "high": 50},
    "first_passage": {"gap": 30, "drift": 1, "volatility": 2, "drift_sd": 0.1, "variance_shape": 6},
    "log_logistic": {"shape": 4, "scale": 30},
    "gompertz": {"shape": 0.05, "rate": 0.1},
    "beta": {"alpha": 3, "beta": 2, "upper": 50},
    "modified_weibull": {"shape": 0.8, "scale": 300, "growth": 0.06},
    "hjorth": {"delta": 0.002, "theta": 0.02, "beta": 0.5},
    "additive_weibull": {"early_shape": 0.7, "early_scale": 400, "late_shape": 4, "late_scale": 35},
    "geometric": {"p": 0.04},
    "poisson": {"mean": 25},
    "negative_binomial": {"mean": 25, "dispersion": 0.1},
    "constant": {"value": 30},
    "phase_type": {"initial": [0.7, 0.2, 0.1], "rates": [0.08, 0.1, 0.12]},
    "tabulated": {
        "age": [10, 30, 60],
        "survival": [0.9, 0.5, 0.1],
        "never_fails_probability": 0.01,
    },
    "residual": {"life": weibull(2.5, 40), "age": 10},
    "earliest": {"laws": [weibull(3, 35), {"exponential": {"rate": 0.005}}]},
    "shifted": {"life": weibull(2, 25), "threshold": 8},
    "mixture": {"laws": [weibull(1.2, 5), weibull(4, 35)], "shares": [0.1]},
    "limited_failure": {"life": weibull(2.5, 30), "share": 0.6},
}
AGE_LIMIT = {"age_limit": {"age": 20.5}}
_LEVEL = {"level_limit": {"level": 3.5}, "inspection_interval": 1}
_TABLE = {"age": [1, 8], "volatility": [0.2, 0.8], "level": [3.6, 3.2, 3.8, 3.4]}
_RECTANGLE = {"rectangle": {"age": 20, "level": 5}}


def _lifetimes():
    for family, parameters in LAWS.items():
        yield f"law-{family}", Recipe({"lifetime": {family: parameters}}, AGE_LIMIT)
    model = {"lifetime": weibull(2.5, 30)}
    yield "block", Recipe(model, {"block": {"interval": 15}})
    yield "minimal-repair", Recipe(model, {"minimal_repair": {"interval": 15}})
    yield "run-to-failure", Recipe(model, {"run_to_failure": {}})
    patched = {"run_to_failure": {"minimal_repair": True}}
    yield "patch-up", Recipe({"lifetime": {"exponential": {"rate": 0.03}}}, patched)


def _hazards():
    model = {"proportional_hazards": seeds.HAZARDS | {"process": seeds.CHAIN}}
    yield "hazard-limit", Recipe(model, {"hazard_limit": {"hazard": 0.03}})
    waiting = {"only_at_inspections": True}
    yield "hazard-limit-waiting", Recipe(model, {"hazard_limit": {"hazard": 0.03} | waiting})
    scored = seeds.DRIFTING | {"states": [{"risk_score": 0}, {"risk_score": 1}], "bands": []}
    model = {"proportional_hazards": seeds.HAZARDS | {"process": scored}}
    yield "windows", Recipe(model, {"replacement_windows": seeds.WINDOWS | waiting})
    parted = seeds.CHAIN | {"bands": [{"score_of": ["iron"], "cuts": [0.5]}]}
    model = {"proportional_hazards": seeds.HAZARDS | {"process": parted}}
    yield "part-of-the-score", Recipe(model, {"hazard_limit": {"hazard": 0.03}})


def _wiener():
    def model(**changes):
        return {"wiener_degradation": seeds.WIENER | changes}

    yield "level-limit", Recipe(model(), _LEVEL)
    yield "wiener-failed", Recipe(model(), _LEVEL, {"readings": {"age": [4], "level": [6]}})
    growing = model(log_scale=True, initial_level=0.1, fails_only_at_inspection=True)
    yield "wiener-log-scale", Recipe(growing, _LEVEL)
    for prior in seeds.PRIORS:
        (unknown,) = prior
        table = seeds.LEARNT if unknown == "drift" else _TABLE
        belief = prior[unknown] | ({} if unknown == "variance" else {"mean": 0.9})
        policy = {"learning_limits": table, "inspection_interval": 1}
        yield f"learning-{unknown}", Recipe(model(prior={unknown: belief}), policy)


def _jumps():
    def model(**changes):
        return {"jump_degradation": seeds.JUMPS | changes}

    yield "rectangle", Recipe(model(alarm_age=weibull(3, 50)), _RECTANGLE)
    yield "survival-contour", Recipe(model(), {"survival_contour": {"probability": 0.8}})
    yield "line", Recipe(model(), {"line": {"slope": 3, "intercept": 9}})
    yield "boundary", Recipe(model(), {"boundary": {"level": [0, 3, 6], "age": [30, 20, 0]}})
    envelope = {"rank": 2, "base_level": 10, "falling": True}
    learning = model(prior=seeds.JUMP_PRIOR, first_interarrival=weibull(1, 3), envelope=envelope)
    readings = {"age": [1, 3, 5, 8, 10], "level": [9, 9, 8, 7, 7]}
    yield "jumps-learning", Recipe(learning, _RECTANGLE, {"readings": readings})


def _degradation():
    yield "risk-limit", Recipe({"degradation": seeds.DEGRADATION}, seeds.RISK_LIMIT)
    unit = {"readings": seeds.SENSOR_READINGS}
    yield "risk-limit-skipping", Recipe({"degradation": seeds.SENSED}, seeds.SKIPPING, unit)


def _predictors():
    counts = {"true_positives": 8, "false_positives": 4, "false_negatives": 2, "true_negatives": 86}
    known = seeds.PREDICTOR | {
        "classifier": seeds.PREDICTOR["classifier"] | {"intercept": 0.3},
        "confusion_matrix": counts,
        "base_rate": 0.05,
        "scores": seeds.PREDICTOR["scores"] | {"unscored_failures": 2},
    }
    table = {"calibration": {"isotonic": {"score": [0, 2], "probability": [0.1, 0.9]}}}
    for name, predictor in (("platt", known), ("isotonic", known | table)):
        yield f"predictor-{name}", Recipe({"predictor": predictor}, {"score_cutoff": {"score": 1}})
    forms = {"log_odds": {"slope": 0.8, "intercept": -0.2, "margin": 0.001}, "identity": {}}
    for name, form in forms.items():
        model = {"predictor": known | {"calibration": {name: form}}}
        yield f"predictor-{name}", Recipe(model, {"score_cutoff": {"score": 1}})


def _trusted():
    """The best policy and the condition then name the model too."""
    yield "trusted", Recipe({"lifetime": weibull(2.5, 30)} | seeds.TRUST)
    lives = [{"shape": 2, "scale": 25, "weight": 0.4}, {"shape": 3, "scale": 35, "weight": 0.6}]
    uncertain = {"lifetime": weibull(2.5, 30), "evidence": {"possible_lives": lives}}
    yield "possible-lives", Recipe(uncertain)
    origin = {"model_id": "0123456789abcdef", "time_unit": "hours", "warning_codes": [1]}
    yield "law-with-origin", Recipe({"lifetime": weibull(2.5, 30) | {"origin": origin}}, AGE_LIMIT)


def fits(stub):
    """A fit to each kind of data, by name."""
    requests = {data: each for (rpc, data), each in seeds.seeds().items() if rpc == "FitModel"}
    chosen = {data: each[0] for data, each in requests.items()}
    chosen["causes"] = next(each for each in requests["lifetimes"] if each.lifetimes.cause)
    chosen["wiener_paths"] = requests["wiener_paths"][1]
    return {name.replace("_", "-"): stub.FitModel(request) for name, request in chosen.items()}


def recipes(fitted):
    wear = Recipe({"usage_wear": seeds.USAGE}, {"wear_limits": {"wear": [50, 60, 70]}})
    written = [*_lifetimes(), *_hazards(), *_wiener(), ("wear-limits", wear), *_jumps()]
    written += [
        ("scaled-age-limit", Recipe({"lifetime_regression": seeds.REGRESSION}, seeds.SCALED))
    ]
    written += [("overhauls", Recipe({"repairs": seeds.machine_model()}, seeds.OVERHAULS))]
    written += [*_degradation(), *_trusted()]
    learnt = [(f"fitted-{name}", Recipe(fit.model)) for name, fit in fitted.items()]
    return {name.replace("_", "-"): each for name, each in (*written, *_predictors(), *learnt)}


def problem_for(model):
    if model.HasField("predictor"):
        return {"costs": COSTS | {"false_alarm": 0.5}}
    if model.HasField("repairs"):
        return {"costs": COSTS | {"overhaul": 0.4}}
    inspected = {"inspection_interval": 1} if model.HasField("wiener_degradation") else {}
    return {"costs": COSTS} | inspected


def unit_for(model):
    match model.WhichOneof("kind"):
        case "lifetime":
            return {"age": 12}
        case "proportional_hazards":
            names = [covariate.name for covariate in model.proportional_hazards.covariates]
            readings = {"age": [0, 10], "covariates": seeds.columns(**dict.fromkeys(names, (0, 1)))}
        case "lifetime_regression":
            readings = seeds.HEATS
        case "degradation":
            readings = {"age": [0, 15, 30], "level": [0, 0.04, 0.1]}
        case "repairs":
            readings = seeds.EVENTS
        case "usage_wear":
            readings = {"age": [0, 4], "mode": ["light", "heavy"]}
        case "jump_degradation":
            base = model.jump_degradation.envelope.base_level
            readings = {"age": [1, 2, 3, 4], "level": [base + rise for rise in (1, 2, 2, 3)]}
        case _:
            readings = seeds.LEVELS
    return {"readings": readings}


def alerts_for(model):
    alerts = [{"score": -3}, {"score": 1}, {"score": 2, "planned_visit_in": 4}, {}]
    if model.predictor.calibration.WhichOneof("method") in ("log_odds", "identity"):
        alerts += [{"score": 0}, {"score": 0.02}]
    if features := model.predictor.classifier.features:
        alerts.append({"features": {"values": [0.5] * len(features)}})
    terms = {"timing": seeds.TIMING, "costs": seeds.ALERT_COSTS}
    lacking = {name: terms[name] for name in terms if not model.predictor.HasField(name)}
    has_counts = model.predictor.HasField("confusion_matrix")
    return lacking | {"alerts": [alert for alert in alerts if alert or has_counts]}


def tables():
    """The files that the commands read."""
    lives = seeds.TABLES["lifetimes"]
    rows = (f"{age:g},{int(row % 4 > 0)}\n" for row, age in enumerate(lives["age"]))
    return {
        "lifetimes.csv": "age,failed\n" + "".join(rows),
        "groups.csv": "part,age,failed\n"
        + "".join(f"{'abc'[row % 3]},{age:g},1\n" for row, age in enumerate(lives["age"])),
        "fleet.csv": "unit,age\na,5\nb,30\n",
        "later.csv": "unit,age\na,9\nb,34\n",
    }
