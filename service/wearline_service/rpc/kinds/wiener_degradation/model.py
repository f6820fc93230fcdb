"""Wiener degradation models and their beliefs, to and from messages."""

from wearline import v1
from wearline_service.errors import Within
from wearline_service.rpc import fields
from wearline_service.wiener.beliefs import (
    Belief,
    DriftAndVarianceBelief,
    DriftBelief,
    VarianceBelief,
)
from wearline_service.wiener.model import WienerDegradation

USER = "a Wiener model"


def read_model(model: v1.Model, place: str) -> WienerDegradation:
    message = model.wiener_degradation
    with Within(f"{place}.wiener_degradation"):
        fields.require(message, "failure_level")
        return WienerDegradation(
            message.drift,
            message.volatility,
            message.failure_level,
            message.initial_level,
            read_belief(message.prior, "prior", message.drift)
            if message.HasField("prior")
            else None,
            message.fails_only_at_inspection,
            message.log_scale,
        )


def read_belief(message: v1.Belief, place: str, drift: float) -> Belief:
    """`drift` stands in for a mean that is not given."""
    with Within(place), Within(unknown := fields.chosen(message, "unknown")):
        if unknown == "drift":
            normal = message.drift
            return DriftBelief(normal.mean if normal.HasField("mean") else drift, normal.sd)
        if unknown == "variance":
            return VarianceBelief(message.variance.shape, message.variance.scale)
        both = message.drift_and_variance
        mean = both.mean if both.HasField("mean") else drift
        return DriftAndVarianceBelief(mean, both.weight, both.shape, both.scale)


def write_model(model: WienerDegradation, message: v1.WienerDegradation) -> None:
    message.drift, message.volatility = model.drift, model.volatility
    message.failure_level, message.initial_level = model.failure_level, model.initial_level
    message.fails_only_at_inspection = model.fails_only_at_inspection
    message.log_scale = model.log_scale
    if model.prior is not None:
        write_belief(model.prior, message.prior)


def write_belief(belief: Belief, message: v1.Belief) -> None:
    if isinstance(belief, DriftBelief):
        message.drift.mean, message.drift.sd = belief.mean, belief.sd
    elif isinstance(belief, VarianceBelief):
        message.variance.shape, message.variance.scale = belief.shape, belief.scale
    else:
        both = message.drift_and_variance
        both.mean, both.weight = belief.mean, belief.weight
        both.shape, both.scale = belief.shape, belief.scale
