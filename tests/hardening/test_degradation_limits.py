"""Each limit on a degradation model and its data, at it and just past it."""

import numpy as np
import pytest

from tests.hardening import seeds
from tests.hardening.drawn import item_errors, request
from tests.hardening.sized_requests import evaluate, fit
from tests.hardening.test_limits import refusal
from tests.support import worn_fleet as worn
from wearline_service.degradation import limits
from wearline_service.degradation.traces import POINTS
from wearline_service.limits import COVARIATES


def model(**changes):
    return {"degradation": seeds.DEGRADATION | changes}


def units(count):
    age = np.tile([5, 10], count)
    level = age * np.random.default_rng(0).lognormal(-3, 0.2, count).repeat(2)
    rows = {"unit": np.arange(count).repeat(2), "age": age, "level": level}
    return fit(degradation_paths=rows | {"failure_level": 1})


def sensors(count, conditions=0):
    return fit(degradation_paths=worn.table(worn.machines(8, 0, count + conditions), conditions))


def cells(count):
    """Only the sizes are there, since nothing else may be read before they are checked."""
    named = [{"name": f"s{at}"} for at in range(COVARIATES)]
    rows = {"unit": [0] * -(-count // COVARIATES), "sensors": named, "outcome": [1]}
    return fit(degradation_paths=rows)


def forms(count):
    weights = dict.fromkeys(["early_weight", "late_weight"], 1 / count)
    return evaluate(model(forms=[seeds.DEGRADATION["forms"][0] | weights] * count))


def stages(count):
    form = seeds.DEGRADATION["forms"][1]["like_units"] | {"stages": np.linspace(0, 1, count)}
    form |= {name: form[name][:10] * count for name in ("location", "log_spread")}
    return evaluate(model(forms=[{"like_units": form, "early_weight": 1, "late_weight": 1}]))


def paths(count, points=2):
    line = np.tile(np.linspace(0, 1, points), count)
    stored = {"counts": [points] * count, "age": line, "index": line, "reading_interval": 2}
    return evaluate(model(paths=stored), seeds.RISK_LIMIT)


def inspections(count):
    return evaluate(model(), seeds.RISK_LIMIT | {"inspection_interval": 20.01 / count})


def trace(count):
    points = {"age": np.arange(count) / 4, "index": np.arange(count) / 80, "readings": [1] * count}
    return request("UpdatePosterior", model=model(), units=[{"condition": {"trace": points}}])


CASES = {
    "units": (units, limits.UNITS, "unit"),
    "sensors": (sensors, COVARIATES, "sensors"),
    "conditions": (lambda count: sensors(5, count), limits.CONDITIONS, "operating_conditions"),
    "cells": (cells, limits.CELLS, "unit"),
    "forms": (forms, limits.FORMS, "forms"),
    "stages": (stages, limits.STAGES, "stages"),
    "paths": (paths, limits.PATHS, "counts"),
    "points": (lambda count: paths(1, count), limits.PATH_POINTS, "counts"),
    "inspections": (inspections, limits.INSPECTIONS_IN_A_LIFE, "inspection_interval"),
    "trace": (trace, POINTS, "trace.age"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_request_past_a_limit_is_refused_by_name(client, name):
    build, most, field = CASES[name]
    place, message = refusal(client, build(most + 1))
    assert place.endswith(field)
    assert f"{most:,}" in message


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.limits) if name == "units" else name
        for name in CASES
        if name != "cells"
    ],
)
def test_a_request_at_a_limit_is_served(client, name):
    build, most, _ = CASES[name]
    response = client.call(build(most))
    assert response.ByteSize()
    assert not item_errors(response)
