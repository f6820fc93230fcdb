"""Small tables, taken in the parts and samples that are meant for large ones."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.hardening import sized_requests as of
from tests.hardening.drawn import request
from tests.support import worn_fleet as worn
from wearline_service.degradation.fitting import processes, sample
from wearline_service.numerics import ordering
from wearline_service.repairs import fit as repairs
from wearline_service.rpc.methods import METHODS


@pytest.fixture
def api():
    """In this process, where the sizes can be changed."""
    return SimpleNamespace(call=lambda rpc, **fields: METHODS[rpc].handle(request(rpc, **fields)))


def estimates(response):
    return np.array([(each.value, each.lower, each.upper) for each in response.parameters])


@pytest.mark.parametrize(
    "data",
    [
        {"degradation_paths": of.sensor_paths(900, 3, 2, each=30) | {"form": "WEAR_FORM_GAMMA"}},
        {"covariate_lifetimes": of.covariate_lifetimes(500, 3).covariate_lifetimes},
    ],
    ids=["degradation", "regression"],
)
def test_a_fit_does_not_depend_on_the_size_of_its_parts(api, monkeypatch, data):
    whole = api.call("FitModel", **data)
    monkeypatch.setattr(ordering, "_CELLS", 300)
    monkeypatch.setattr(ordering, "_PIECE", 128)
    parts = api.call("FitModel", **data)
    assert parts.log_likelihood == pytest.approx(whole.log_likelihood, rel=1e-6)
    assert estimates(parts) == pytest.approx(estimates(whole), rel=1e-3)


def test_a_large_logs_short_cut_to_the_bounds_finds_the_same_ones(api, monkeypatch):
    searched = api.call("FitModel", repair_log=of.repair_log(2000))
    assert 0 in estimates(searched)[2:, 0]
    monkeypatch.setattr(repairs, "_SHARP_ROWS", 0)
    quick = api.call("FitModel", repair_log=of.repair_log(2000))
    assert estimates(quick) == pytest.approx(estimates(searched), rel=1e-2)


def test_a_sample_of_the_readings_predicts_new_units_about_as_well(api, monkeypatch):
    table, unseen = worn.table(worn.signals(100), failure_level=1), worn.signals(300, seed=1)
    whole = api.call("FitModel", degradation_paths=table).model
    monkeypatch.setattr(sample, "MOMENTS", 1000)
    monkeypatch.setattr(processes, "INCREMENTS", 1000)
    model = api.call("FitModel", degradation_paths=table).model
    assert model.degradation != whole.degradation
    (coverage, error), usual = (worn.judged(api, it, unseen) for it in (model, whole))
    assert coverage == pytest.approx(usual[0], abs=0.04)
    assert error < 1.15 * usual[1]
