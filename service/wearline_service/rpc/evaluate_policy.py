"""The EvaluatePolicy handler. A kind of model supplies a `Pricing`; the rest is shared."""

import math

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, UnidentifiableError, Within
from wearline_service.policies import backtest, repeats, sampling
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.answers import add_warnings, estimate_message, significance_message
from wearline_service.rpc.policies import baseline_message, performance_message
from wearline_service.rpc.protocol import Pricing, ScoreKind
from wearline_service.rpc.snapshots import classification_message
from wearline_service.rpc.trust import Trust
from wearline_service.rpc.units import new_units

_DEFAULT_CYCLES = 100_000


def handle(request: v1.EvaluatePolicyRequest) -> v1.EvaluatePolicyResponse:
    trust = Trust.of_problem(request.problem)
    notices, response = trust.check(request.policy, "policy"), _evaluated(request)
    trust.sign(response, notices)
    return response


def _evaluated(request: v1.EvaluatePolicyRequest) -> v1.EvaluatePolicyResponse:
    confidence = fields.confidence(request)
    cycles = request.simulation.cycles if request.simulation.HasField("cycles") else _DEFAULT_CYCLES
    checks.between("simulation.cycles", cycles, 100, limits.SIMULATED_CYCLES)
    entry = kinds.of_model(request.problem.model, "problem.model")
    if isinstance(entry.kind, ScoreKind):
        return entry.kind.evaluate(request)
    pricing = entry.unit_kind("problem.model").price(request.problem, request.policy)
    performance, terms = pricing.performance, pricing.terms
    if not math.isfinite(performance.cost + performance.cost_rate):
        raise UnidentifiableError(
            "policy", "its cost has no bound under this model. Replace sooner."
        )
    response = v1.EvaluatePolicyResponse(
        performance=performance_message(performance),
        run_to_failure=baseline_message(pricing.run_to_failure, performance),
    )
    add_warnings(response.warnings, pricing.notices)
    if request.HasField("snapshots"):
        with Within("snapshots"):
            if pricing.says_replace is None:
                raise InvalidInputError("", "apply only to jump degradation. Leave them out.")
            response.classification.CopyFrom(
                classification_message(request.snapshots, pricing.says_replace, confidence)
            )
    if request.HasField("backtest"):
        with Within("backtest"):
            sampled = _backtest(request, entry, pricing, confidence)
        _write_sampled(sampled, response.backtest)
        fitted_units = request.problem.model.identity.units
        tests, notices = backtest.compared(sampled, performance, fitted_units)
        response.backtest.tests.extend(map(significance_message, tests))
        add_warnings(response.warnings, [*notices, *sampled.notices])
    if request.HasField("simulation"):
        with Within("simulation"):
            sampled = sampling.simulate(
                pricing.simulator(math.inf), terms, cycles, confidence, request.seed
            )
        _write_sampled(sampled, response.simulated)
    return response


def _backtest(
    request: v1.EvaluatePolicyRequest, entry: kinds.Entry, pricing: Pricing, confidence: float
) -> sampling.SampledPerformance:
    data, tracker = fields.chosen(request.backtest, "data"), pricing.tracker
    with Within(data):
        if not isinstance(getattr(request.backtest, data), entry.data):
            raise InvalidInputError(
                "", f"does not suit a {entry.name} model. Give the data it is fitted to."
            )
        fields.allow_only(getattr(request.backtest, data), tracker.history_fields, "a backtest")
        histories = tracker.read_histories(request.backtest)
        size = histories.end_age.size
        checks.at_most("", size, limits.BACKTEST_HISTORIES, "histories", "Send a sample of them.")
    if pricing.repeats:
        trial = pricing.repeats.cycle, pricing.repeats.recorded(histories)
        return repeats.assessed([trial], pricing.terms.costs, confidence, request.seed)
    replay = backtest.replayed(tracker, new_units(tracker, size), histories)
    return backtest.assessed(replay, pricing.simulator, pricing.terms, confidence, request.seed)


def _write_sampled(sampled: sampling.SampledPerformance, message: v1.SampledPerformance) -> None:
    message.cycles, message.failures = sampled.cycles, sampled.failures
    message.unfinished = sampled.unfinished
    for name in sampled.replicates:
        getattr(message, name).CopyFrom(estimate_message(sampled.figure(name)))


def model_kind(request: v1.EvaluatePolicyRequest) -> str:
    return kinds.label(request.problem.model)


def is_quick(request: v1.EvaluatePolicyRequest) -> bool:
    return False
