"""`JumpDegradation` messages to models."""

from dataclasses import fields as dataclass_fields

from wearline import v1
from wearline_service.errors import Within
from wearline_service.jumps.envelope import Envelope
from wearline_service.jumps.model import JumpDegradation
from wearline_service.rpc import fields
from wearline_service.rpc.laws import read_law

USER = "a jump degradation model"


def read_model(model: v1.Model, place: str) -> JumpDegradation:
    message = model.jump_degradation
    with Within(f"{place}.jump_degradation"):
        fields.require(message, "interarrival", "jump_size")
        present = {field.name for field, _ in message.ListFields()}
        names = [field.name for field in dataclass_fields(JumpDegradation) if field.name in present]
        return JumpDegradation(**{name: read_law(getattr(message, name), name) for name in names})


def read_envelope(message: v1.Envelope) -> Envelope:
    rank = message.rank if message.HasField("rank") else Envelope.rank
    return Envelope(rank, message.base_level, message.falling)
