"""The lifetime law of a `Model` message."""

from wearline import v1
from wearline_service.distributions.base import Distribution
from wearline_service.rpc.laws import read_law

USER = "a lifetime model"


def read_model(model: v1.Model, place: str) -> Distribution:
    return read_law(model.lifetime, f"{place}.lifetime")
