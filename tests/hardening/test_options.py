"""No field of a request is ignored: each changes the answer, or is refused by name."""

import re
from fnmatch import fnmatchcase

import pytest

import wearline
from tests.hardening.drawn import (
    FITTED,
    KINDS,
    REPEATING,
    WEARING,
    draw,
    item_errors,
    records,
    request,
)
from tests.hardening.variants import sample, variants
from wearline import v1

RULES = {
    "lifetime": "age_limit",
    "hazards": "hazard_limit",
    "wiener": "level_limit",
    "learning": "learning_limits",
    "usage": "wear_limits",
    "jumps": "boundary",
    "predictor": "score_cutoff",
    "repairs": "overhauls",
}
# Patterns of `RPC kind field` that rightly change nothing.
IDLE = {
    "The choice spells out the default.": (
        "*=*OBJECTIVE_COST",
        "*=LOSS_HINGE",
        "*=FIT_METHOD_LIKELIHOOD",
        "*=BOUNDS_METHOD_WALD",
        "*=CALIBRATION_METHOD_PLATT",
        "*capacity_family=FAMILY_WEIBULL",
        *(f"OptimizePolicy {kind} *=POLICY_CLASS_{rule.upper()}" for kind, rule in RULES.items()),
    ),
    "An empty part says nothing. Its fields are tried.": (
        "* lifetimes.fixed",
        "* histories.process",
        "EvaluateAlert * timing",
        "EvaluateAlert * costs",
        "EvaluateAlert * alerts.costs",
        "EvaluateAlert * alerts.repair",
        "* predictor *.remaining_life.origin",
    ),
    "Only a remaining life has a model behind it.": ("* predictor *.time_to_visit.origin*",),
    "Without a bootstrap, nothing in a fit is random.": ("FitModel * seed",),
    "It is an output, computed anew from the readings.": ("*.inspection.risk_score",),
    "A table with one column holds for every volatility.": ("*.learning_limits.volatility",),
    "Usage wear has no memory: the wear and the mode decide.": (
        "ForecastFleet usage *.condition.age",
    ),
    "Precision needs only the alerts, unless a base rate is given.": ("*_matrix.*_negatives",),
    "A belief's mean is plugged in. Its weight only slows learning.": ("Forecast*.waits.weight",),
    "It is a record for the reader.": (
        *(f"Model * identity.{name}" for name in ("id", "release", "label")),
        "Model * validation*",
    ),
    "Only a backtest's tests, and a chain's unseen moves, weigh the size of the data.": (
        "Model * identity.rows",
        "Model * identity.units",
    ),
    "It only refuses a call that states another.": ("Model * identity.currency",),
    "A lone law is certain, whatever its weight.": ("Model * evidence.possible_lives.weight",),
    "Only a value far beyond it shows.": ("Model * evidence.ranges*",),
    "Only an alert's remaining life has a use for it.": ("Model *.origin*",),
    "A predictor has no ages.": (
        "Model predictor evidence",
        "Model predictor evidence.oldest_age",
    ),
}
# Changes that are refused at the other field, which they no longer suit.
CLASHES = {
    "lifetimes.families": "upper|age",
    "jump_paths.failure_level_families": "greatest_level",
    "alert_history.label": "action",
    "policy.run_to_failure": "policy",
    "policy.run_to_failure.minimal_repair": "policy",
    "units.readings.covariates.name": "covariates",
    "proportional_hazards.covariates.name": "covariates",
    "usage_wear.modes.name": "mode",
    "repair_log.unit": "age",
    "repair_log.event": "age",
    "repairs.effect": "q",
    "evidence.possible_lives.shape": "shape|possible_lives",
    "evidence.possible_lives.scale": "scale|possible_lives",
}
MODEL = ("model", "problem.model")
# The numbers in a policy are tried where it is evaluated.
SKIPPED = {"UpdatePosterior": ("policy.*.*",), "ForecastFleet": ("policy.*.*",)}

# One piece of code reads these for every kind, so the slow kinds leave them to the others.
SHARED = (
    "period*",
    "service_level",
    "budget",
    "seed",
    "quantiles",
    "units.id",
    "units.*_cost",
    "problem.costs.*ive",
)
SLOW = ("learning", "usage", "jumps", "repairs")


def usual(rpc, kind):
    """A request that is served, and sets little more than it must."""
    if rpc == "FitModel":
        return request(rpc, **records(kind, size=12 if kind in ("jumps", "repairs") else 40))
    drawn = draw(kind)
    policy = {RULES[kind]: sample(v1.Policy.DESCRIPTOR.fields_by_name[RULES[kind]])}
    sampled = {} if kind == "predictor" else {"simulation": {"cycles": 100}}
    if kind == "predictor":
        drawn.model[kind]["costs"] = {"corrective": 900, "proactive": 200, "false_alarm": 100}
    drawn.model["identity"] = {"time_unit": "hours", "currency": "EUR"}
    fields = {
        "OptimizePolicy": {"problem": drawn.problem},
        "EvaluatePolicy": {"problem": drawn.problem, "policy": policy} | sampled,
        "UpdatePosterior": {
            "model": drawn.model,
            "policy": policy | drawn.terms,
            "units": [{}],
        },
        "ForecastFleet": {
            "problem": drawn.problem,
            "policy": policy,
            "units": [{}],
            "period": 70,
            "periods": 2,
        },
        "EvaluateAlert": {
            "model": drawn.model,
            "contract": {"response_time": 3, "repair_time": 1, "downtime_price": 10}
            | {"least_uptime": 0.99, "uptime_period": 100},
            "repair": {
                "likely_parts": [
                    {"name": name, "probability": 0.3, "unused_cost": 1} for name in "ab"
                ],
                "second_visit_cost": 80,
            },
            "alerts": [{"score": 2, "planned_visit_in": 6}, {"score": -1}, {}],
        },
    }
    return request(rpc, **fields[rpc])


def own_samples(kind):
    readings = draw(kind).readings if kind in WEARING + REPEATING else None
    own = {"Readings": readings or {"age": [30]}}
    if kind == "usage":
        own["Condition"] = {"age": 20, "usage": {"wear": 25, "mode": "heavy"}}
    if kind == "repairs":
        state = {"virtual_age": 12, "event_age": 15, "overhaul_age": 9}
        own["Condition"] = {"age": 20, "repairs": state}
    return own


class Prober:
    def __init__(self, client):
        self._client, self._answers = client, {}

    def answer(self, message):
        """The response, or the refusal of the request or of its first item."""
        key = message.DESCRIPTOR.name, message.SerializeToString()
        if key not in self._answers:
            self._answers[key] = self._call(message)
        return self._answers[key]

    def _call(self, message):
        try:
            response = self._client.call(message)
        except (wearline.InvalidArgumentError, wearline.FailedPreconditionError) as error:
            return str(error)
        first = [each.message for each in item_errors(response) if "s[0]" in each.field[:9]]
        return first[0] if first else response

    def accepts(self, message):
        return not isinstance(self.answer(message), str)

    def heeds(self, place, before, after):
        answer = self.answer(after)
        if not isinstance(answer, str):
            return answer != self.answer(before)
        path = place.partition("=")[0]
        name = path.rpartition(".")[2]
        return re.search(rf"\b({name}|{CLASHES.get(path, name)})\b", answer) is not None


def unexplained(ignored):
    patterns = [pattern for group in IDLE.values() for pattern in group]
    return [each for each in ignored if not any(fnmatchcase(each, known) for known in patterns)]


CALLS = [
    *(("FitModel", kind) for kind in FITTED + REPEATING if kind != "learning"),
    *((rpc, kind) for rpc in ("OptimizePolicy", "EvaluatePolicy") for kind in KINDS + REPEATING),
    *((rpc, kind) for rpc in ("UpdatePosterior", "ForecastFleet") for kind in WEARING + REPEATING),
    ("EvaluateAlert", "predictor"),
]


@pytest.mark.parametrize(("rpc", "kind"), CALLS)
def test_each_field_changes_the_answer_or_is_refused_by_name(coarse_client, rpc, kind):
    prober, message = Prober(coarse_client), usual(rpc, kind)
    assert prober.accepts(message), prober.answer(message)
    skipped = MODEL + SKIPPED.get(rpc, ()) + (SHARED if rpc in SKIPPED and kind in SLOW else ())
    tried = list(variants(message, prober.accepts, skipped, own_samples(kind)))
    assert len(tried) > 8
    ignored = [f"{rpc} {kind} {each[0]}" for each in tried if not prober.heeds(*each)]
    assert unexplained(ignored) == []


@pytest.mark.parametrize("kind", KINDS + REPEATING)
def test_each_field_of_a_model_matters_to_some_call(coarse_client, kind):
    """A model is stored whole, so a call need not use all of it."""
    prober = Prober(coarse_client)
    first = "EvaluateAlert" if kind == "predictor" else "UpdatePosterior"

    def holding(rpc, model):
        message = usual(rpc, kind)
        getattr(message, "problem", message).model.CopyFrom(model)
        if rpc == "UpdatePosterior":
            message.units.insert(0, v1.Unit(readings=draw(kind).readings))
        return message

    model = usual(first, kind).model
    ignored = [
        f"Model {kind} {place}"
        for place, *models in variants(model, lambda each: prober.accepts(holding(first, each)))
        if not any(
            prober.heeds(place, *(holding(rpc, each) for each in models))
            for rpc in (first, "OptimizePolicy")
        )
    ]
    assert unexplained(ignored) == []
