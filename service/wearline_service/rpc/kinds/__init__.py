"""The table of the kinds of model. Each loads on first use, so a command pays only for its own."""

from collections.abc import Callable
from dataclasses import dataclass

from google.protobuf.message import Message

from wearline import v1
from wearline_service.errors import InvalidInputError, Within
from wearline_service.numerics.caching import cached_property
from wearline_service.rpc import fields
from wearline_service.rpc.protocol import Kind, UnitKind


@dataclass(frozen=True)
class Entry:
    """A kind, with the message of its models and those of the data that it is fitted to."""

    model: type[Message]
    data: tuple[type[Message], ...]
    load: Callable[[], Kind]

    @cached_property
    def kind(self) -> Kind:
        return self.load()

    @cached_property
    def name(self) -> str:
        """Its field in `Model`, which is safe as a metric's label."""
        options = v1.Model.DESCRIPTOR.fields
        return next(field.name for field in options if field.message_type is self.model.DESCRIPTOR)

    @cached_property
    def _with_units(self) -> UnitKind | None:
        return self.kind if isinstance(self.kind, UnitKind) else None

    def unit_kind(self, place: str) -> UnitKind:
        """The kind, for a call that follows units. `place` is the model's path in the request."""
        if self._with_units is None:
            problem = "is a kind of model that this call does not take."
            raise InvalidInputError(f"{place}.{self.name}", problem)
        return self._with_units


def _lifetime() -> Kind:
    from wearline_service.rpc.kinds.lifetime.kind import LifetimeKind

    return LifetimeKind()


def _regression() -> Kind:
    from wearline_service.rpc.kinds.lifetime.regression.kind import RegressionKind

    return RegressionKind()


def _hazards() -> Kind:
    from wearline_service.rpc.kinds.proportional_hazards.kind import HazardsKind

    return HazardsKind()


def _wiener() -> Kind:
    from wearline_service.rpc.kinds.wiener_degradation.kind import WienerKind

    return WienerKind()


def _usage() -> Kind:
    from wearline_service.rpc.kinds.usage_wear.kind import UsageKind

    return UsageKind()


def _jumps() -> Kind:
    from wearline_service.rpc.kinds.jump_degradation.kind import JumpKind

    return JumpKind()


def _degradation() -> Kind:
    from wearline_service.rpc.kinds.degradation.kind import DegradationKind

    return DegradationKind()


def _repairs() -> Kind:
    from wearline_service.rpc.kinds.repairs.kind import RepairsKind

    return RepairsKind()


def _predictor() -> Kind:
    from wearline_service.rpc.kinds.predictor.kind import PredictorKind

    return PredictorKind()


LIFETIME = Entry(v1.Distribution, (v1.Lifetimes,), _lifetime)
"""It knows only ages, so it is the rival that every other kind must beat."""
KINDS = (
    LIFETIME,
    Entry(v1.LifetimeRegression, (v1.CovariateLifetimes,), _regression),
    Entry(v1.ProportionalHazards, (v1.Histories,), _hazards),
    Entry(v1.WienerDegradation, (v1.WienerPaths,), _wiener),
    Entry(v1.UsageWear, (v1.UsageLog,), _usage),
    Entry(v1.JumpDegradation, (v1.JumpPaths,), _jumps),
    Entry(v1.Degradation, (v1.DegradationPaths,), _degradation),
    Entry(v1.Repairs, (v1.RepairLog,), _repairs),
    Entry(v1.Predictor, (v1.AlertHistory, v1.LabelledFeatures), _predictor),
)
_BY_MESSAGE = {message: entry for entry in KINDS for message in (entry.model, *entry.data)}


def find(message: Message, oneof: str) -> Entry | None:
    """The kind of the model or the data in this `oneof`, if it is set."""
    name = message.WhichOneof(oneof)
    return None if name is None else _BY_MESSAGE[type(getattr(message, name))]


def of_model(model: v1.Model, place: str) -> Entry:
    """`place` is the model's path in the request."""
    with Within(place):
        return _BY_MESSAGE[type(getattr(model, fields.chosen(model, "kind")))]


def label(model: v1.Model) -> str:
    return model.WhichOneof("kind") or "none"


def is_quick(model: v1.Model, request: Message) -> bool:
    entry = find(model, "kind")
    return entry is not None and entry.kind.is_quick(request)
