"""Cheap answers, for properties that hold at any accuracy."""

import pytest

import wearline
from wearline_service.fleet import forecast
from wearline_service.rpc.forecast import sampled
from wearline_service.rpc.kinds.usage_wear import kind
from wearline_service.usage.life import QUICK


@pytest.fixture
def coarse(monkeypatch):
    """In this process, forecasts draw few cycles and usage lives have few points."""
    for name in ("_POOL", "_BATCH"):
        monkeypatch.setattr(sampled, name, 300)
    for name in ("_FREE_DRAWS", "_MEAN_DRAWS", "_MOST_DRAWS"):
        monkeypatch.setattr(forecast, name, 1000)
    monkeypatch.setattr(kind, "FINE", QUICK)


@pytest.fixture
def coarse_client(coarse):
    with wearline.Client.in_process() as opened:
        yield opened
