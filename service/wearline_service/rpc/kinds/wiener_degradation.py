"""Wiener degradation models in the RPCs."""

from wearline_service.rpc.wiener_model import read_model
from wearline_service.rpc.wiener_update import update

__all__ = ["read_model", "update"]
