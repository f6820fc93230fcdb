"""Lifetime models in the RPCs."""

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service.policies.tracking import States
from wearline_service.rpc.groups.table import GroupedTable
from wearline_service.rpc.laws import is_simple
from wearline_service.rpc.protocol import Forecaster, Pricing, Tracker, UnitKind

_CLOSED_FORM = (v1.Family.FAMILY_WEIBULL, v1.Family.FAMILY_EXPONENTIAL)


class LifetimeKind(UnitKind):
    """Each part loads on first use, so that the commonest commands start quickly."""

    has_uncertainty = True

    def fit(self, request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
        from wearline_service.rpc.kinds.lifetime.fit import fit

        return fit(request, confidence)

    def fit_groups(
        self, table: GroupedTable, confidence: float, response: v1.FitGroupsResponse
    ) -> None:
        from wearline_service.rpc.kinds.lifetime.groups import fit_groups

        fit_groups(table, confidence, response)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        from wearline_service.rpc.kinds.lifetime.policies import optimize

        return optimize(request)

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        from wearline_service.rpc.kinds.lifetime.policies import price

        return price(problem, policy)

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> Tracker[States]:
        from wearline_service.rpc.kinds.lifetime.policies import tracker

        return tracker(model, policy)

    def forecaster(self, request: v1.ForecastFleetRequest) -> Forecaster:
        from wearline_service.rpc.kinds.lifetime.forecast import AgedForecaster

        return AgedForecaster(request)

    def is_quick(self, request: Message) -> bool:
        if isinstance(request, v1.FitModelRequest):
            return _is_quick_fit(request.lifetimes)
        if isinstance(request, v1.OptimizePolicyRequest):
            return _is_quick_optimum(request)
        return isinstance(request, v1.UpdatePosteriorRequest) and is_simple(request.model.lifetime)


def _is_quick_fit(table: v1.Lifetimes) -> bool:
    return (
        len(table.families) == 1
        and table.families[0] in _CLOSED_FORM
        and table.bounds != v1.BoundsMethod.BOUNDS_METHOD_PROFILE
        and not table.cause
        and not (table.figures.ages or table.threshold or table.mixture or table.limited_failure)
        and not table.HasField("prior")
        and table.method < v1.FitMethod.FIT_METHOD_RANK_REGRESSION_X
        and not table.HasField("diagnostics")
        and not (np.asarray(table.outcome) == v1.Outcome.OUTCOME_FAILED_EARLIER).any()
    )


def _is_quick_optimum(request: v1.OptimizePolicyRequest) -> bool:
    return (
        is_simple(request.problem.model.lifetime)
        and request.policy_class != v1.PolicyClass.POLICY_CLASS_BLOCK
        and request.curve_points <= 200
        and not request.frontier_points
        and len(request.problem.model.evidence.parameters) <= 2
    )
