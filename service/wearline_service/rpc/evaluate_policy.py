"""The EvaluatePolicy handler. A kind of model supplies an `Evaluation`; the rest is shared."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, UnidentifiableError, Within
from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.policies import sampling
from wearline_service.policies.optimum import Priced
from wearline_service.policies.terms import Performance, Terms
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.answers import add_warnings, estimate_message
from wearline_service.rpc.policies import baseline_message, performance_message
from wearline_service.rpc.snapshots import classification_message

_DEFAULT_CYCLES = 100_000


@dataclass(frozen=True)
class Evaluation:
    terms: Terms
    performance: Performance
    run_to_failure: Priced
    simulator: sampling.Simulator
    replay: Callable[[Any], sampling.Replay]
    """Replays the policy on a message of the data that this kind of model is fitted to."""
    notices: Sequence[Notice] = ()
    says_replace: Callable[[Array, Array], Mask] | None = None
    """From ages and levels, for models whose rules need nothing else."""
    simulator_until: Callable[[float], sampling.Simulator] | None = None
    """Spares following long cycles: one that outlasts the given age may end at any later one."""


def handle(request: v1.EvaluatePolicyRequest) -> v1.EvaluatePolicyResponse:
    confidence = fields.confidence(request)
    cycles = request.simulation.cycles if request.simulation.HasField("cycles") else _DEFAULT_CYCLES
    checks.between("simulation.cycles", cycles, 100, limits.SIMULATED_CYCLES)
    evaluate = kinds.function_for(request.problem.model, "problem.model", "evaluate")
    evaluation: Evaluation | v1.EvaluatePolicyResponse = evaluate(request)
    if not isinstance(evaluation, Evaluation):  # A kind with no cycles to sample.
        return evaluation
    performance, terms = evaluation.performance, evaluation.terms
    if not math.isfinite(performance.cost + performance.cost_rate):
        raise UnidentifiableError(
            "policy", "its cost has no bound under this model. Replace sooner."
        )
    response = v1.EvaluatePolicyResponse(
        performance=performance_message(performance),
        run_to_failure=baseline_message(evaluation.run_to_failure, performance),
    )
    add_warnings(response.warnings, evaluation.notices)
    if request.HasField("snapshots"):
        with Within("snapshots"):
            if evaluation.says_replace is None:
                raise InvalidInputError("", "apply only to jump degradation. Leave them out.")
            response.classification.CopyFrom(
                classification_message(request.snapshots, evaluation.says_replace, confidence)
            )
    if request.HasField("backtest"):
        with Within("backtest"):
            replay = _replay(request, evaluation)
            sampled = sampling.backtest(replay, terms, confidence, request.seed)
        _write_sampled(sampled, response.backtest)
        add_warnings(response.warnings, sampled.notices)
    if request.HasField("simulation"):
        with Within("simulation"):
            sampled = sampling.simulate(
                evaluation.simulator, terms, cycles, confidence, request.seed
            )
        _write_sampled(sampled, response.simulated)
    return response


def _replay(request: v1.EvaluatePolicyRequest, evaluation: Evaluation) -> sampling.Replay:
    data, kind = fields.chosen(request.backtest, "data"), model_kind(request)
    with Within(data):
        if kinds.KIND_OF_DATA[data] != kind:
            raise InvalidInputError(
                "", f"does not suit a {kind} model. Give the data it is fitted to."
            )
        replay = evaluation.replay(getattr(request.backtest, data))
        size = replay.unfinished.size
        checks.at_most("", size, limits.BACKTEST_HISTORIES, "histories", "Send a sample of them.")
        return replay


def _write_sampled(sampled: sampling.SampledPerformance, message: v1.SampledPerformance) -> None:
    message.cycles, message.failures = sampled.cycles, sampled.failures
    message.unfinished = sampled.unfinished
    for figure in sampled.figures:
        getattr(message, figure.name).CopyFrom(estimate_message(figure))


def model_kind(request: v1.EvaluatePolicyRequest) -> str:
    return kinds.label(request.problem.model)


def is_quick(request: v1.EvaluatePolicyRequest) -> bool:
    return False
