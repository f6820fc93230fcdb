"""Wiener degradation models and their beliefs, to and from messages."""

from dataclasses import asdict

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
_UNKNOWNS = {
    DriftBelief: "drift",
    VarianceBelief: "variance",
    DriftAndVarianceBelief: "drift_and_variance",
}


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
    values = asdict(model)
    if model.prior is not None:
        values["prior"] = {_UNKNOWNS[type(model.prior)]: values["prior"]}
    message.CopyFrom(v1.WienerDegradation(**values))
