"""Predictors in the RPCs. Their policy is a cut-off on its score."""

from dataclasses import dataclass

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.alerts.cutoff import CaseCosts, Cutoffs
from wearline_service.alerts.race import run_race
from wearline_service.errors import InvalidInputError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.kinds.predictor import fit_features, fit_history
from wearline_service.rpc.kinds.predictor.model import USER, read_predictor
from wearline_service.rpc.laws import read_law
from wearline_service.rpc.policies import policy_message, read_policy_class, read_rule
from wearline_service.rpc.protocol import ScoreKind

_PLACE = "problem.model.predictor"


class PredictorKind(ScoreKind):
    def fit(self, request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
        if request.HasField("alert_history"):
            return fit_history.fit(request, confidence)
        return fit_features.fit(request, confidence)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        fields.allow_only(request, ("problem", "policy_class", "curve_points"), USER)
        read_policy_class(request, ["score_cutoff"], USER)
        scores, cutoffs = _read(request.problem)
        best = cutoffs.cheapest
        response = v1.OptimizePolicyResponse(
            policy=_policy(scores, best),
            performance=_performance(cutoffs, best),
            run_to_failure=_baseline(scores, cutoffs, cutoffs.never, best),
            one_percent_rule=_baseline(scores, cutoffs, cutoffs.usual, best),
            predictor_value=cutoffs.cost_rate[cutoffs.never] - cutoffs.cost_rate[best],
        )
        if request.curve_points:
            rows = np.unique(
                np.linspace(0, scores.size - 1, request.curve_points).round().astype(int)
            )
            response.cost_curve.limit[:] = scores[rows].tolist()
            response.cost_curve.cost[:] = cutoffs.cost_rate[rows].tolist()
        add_warnings(response.warnings, _notices(request.problem, cutoffs, best))
        return response

    def evaluate(self, request: v1.EvaluatePolicyRequest) -> v1.EvaluatePolicyResponse:
        fields.allow_only(request, ("problem", "policy"), USER)
        rule = read_rule(request.policy, (RunToFailure, ScoreCutoff), USER)
        with Within("policy"):
            fields.allow_only(request.policy, ("run_to_failure", "score_cutoff"), USER)
        scores, cutoffs = _read(request.problem)
        row = (
            int(scores.searchsorted(rule.score)) if isinstance(rule, ScoreCutoff) else cutoffs.never
        )
        return v1.EvaluatePolicyResponse(
            performance=_performance(cutoffs, row),
            run_to_failure=_baseline(scores, cutoffs, cutoffs.never, row),
        )


@dataclass(frozen=True)
class ScoreCutoff(Rule):
    score: float

    def __post_init__(self) -> None:
        checks.finite("score", self.score)


def _read(problem: v1.Problem) -> tuple[Array, Cutoffs]:
    with Within("problem"):
        fields.allow_only(problem, ("model", "costs"), USER)
    predictor = read_predictor(problem.model, "problem.model")
    if predictor.scores is None:
        raise InvalidInputError(
            f"{_PLACE}.scores", "is missing. Fit the predictor to scored cases."
        )
    costs = _read_costs(problem.costs, problem.model.predictor)
    with Within(f"{_PLACE}.scores"):
        return predictor.scores.score, Cutoffs(predictor.scores, predictor.base_rate, costs)


def _read_costs(given: v1.Costs, predictor: v1.Predictor) -> CaseCosts:
    def cost(name: str, own_name: str) -> float:
        own = fields.optional(predictor.costs, own_name)
        if own is not None and fields.optional(given, name) is None:
            return checks.non_negative(f"{_PLACE}.costs.{own_name}", own)
        with Within("problem.costs"):
            fields.require(given, name)
            return checks.non_negative(name, getattr(given, name))

    with Within("problem.costs"):
        fields.allow_only(given, ("preventive", "corrective", "false_alarm"), USER)
    proactive, corrective = cost("preventive", "proactive"), cost("corrective", "corrective")
    diagnosis = 0.0 if given.HasField("corrective") else predictor.costs.diagnosis
    in_time = _arrives_in_time(predictor.timing)
    return CaseCosts(
        true_alert=in_time * proactive + (1 - in_time) * corrective,
        false_alert=cost("false_alarm", "false_alarm"),
        missed=corrective + checks.non_negative(f"{_PLACE}.costs.diagnosis", diagnosis),
    )


def _arrives_in_time(timing: v1.AlertTiming) -> float:
    if not (timing.HasField("remaining_life") and timing.HasField("time_to_visit")):
        return 1.0
    life = read_law(timing.remaining_life, f"{_PLACE}.timing.remaining_life")
    visit = read_law(timing.time_to_visit, f"{_PLACE}.timing.time_to_visit")
    return float(run_race(life, visit, np.array([np.inf])).own_visit[0])


def _policy(scores: Array, row: int) -> v1.Policy:
    return policy_message(ScoreCutoff(float(scores[row])) if row < scores.size else RunToFailure())


def _performance(cutoffs: Cutoffs, row: int) -> v1.Performance:
    return v1.Performance(
        cost_rate=cutoffs.cost_rate[row],
        failure_probability=1 - cutoffs.recall[row],
        preventive_probability=cutoffs.recall[row],
        availability=1,
        precision=cutoffs.precision[row],
        false_positive_rate=cutoffs.false_positive_rate[row],
    )


def _baseline(scores: Array, cutoffs: Cutoffs, row: int, chosen: int) -> v1.Baseline:
    cost = cutoffs.cost_rate[row]
    return v1.Baseline(
        policy=_policy(scores, row),
        performance=_performance(cutoffs, row),
        saving=1 - cutoffs.cost_rate[chosen] / cost if cost else 0.0,
    )


def _notices(problem: v1.Problem, cutoffs: Cutoffs, best: int) -> list[Notice]:
    notices = []
    if best == cutoffs.never:
        message = "At these costs no cut-off saves more than its false alerts cost."
        notices.append(Notice(Concern.PREVENTION_DOES_NOT_PAY, message))
    if not problem.model.predictor.scores.HasField("period"):
        message = "The scores have no period, so cost rates are per case, not per unit of time."
        notices.append(Notice(Concern.NOT_COMPUTED, message))
    return notices
