"""`Repairs` and `RepairLog` messages to models and checked logs."""

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.classic import Weibull
from wearline_service.errors import InvalidInputError, Within
from wearline_service.numerics.arrays import Indices
from wearline_service.repairs.log import RepairLog, checked_log
from wearline_service.repairs.model import LEAST_SHAPE, MINIMAL, MOST_SHAPE, Repairs, Work
from wearline_service.rpc import fields

USER = "a model of repairs"
NO_OVERHAULS = "needs the effect of an overhaul, which the model lacks. Fit it with an overhaul_q."


def read_model(model: v1.Model, place: str) -> Repairs:
    message = model.repairs
    with Within(f"{place}.repairs"):
        effect = fields.word_of(message, "effect", message.effect) if message.effect else MINIMAL
        if effect != MINIMAL:
            fields.require(message, "q")
        elif message.HasField("q"):
            raise fields.not_applicable("q", "minimal repair")
        shares = {
            name: checks.probability(name, getattr(message, name))
            for name in ("q", "overhaul_q")
            if message.HasField(name)
        }
        shape = checks.between("shape", message.shape, LEAST_SHAPE, MOST_SHAPE)
        return Repairs(Weibull(shape, message.scale), Work(effect, **shares))


def read_events(message: Message) -> Indices:
    event = fields.enum_column(message, "event", "age").astype(np.int64)
    if (row := checks.first_row(event == 0)) is not None:
        raise InvalidInputError(f"event[{row}]", "is unspecified. Say what happened.")
    return event


def read_log(message: v1.RepairLog) -> RepairLog:
    fields.count_rows(message, "unit", "the machine of each event")
    age = fields.column(message, "age", "unit")
    return checked_log(np.asarray(message.unit, dtype=np.int64), age, read_events(message))
