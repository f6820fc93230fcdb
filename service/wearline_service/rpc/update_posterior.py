"""The UpdatePosterior handler."""

import math

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.errors import RefusalError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.answers import add_warnings, if_finite, item_error
from wearline_service.rpc.laws import write_law
from wearline_service.rpc.units import UnitUpdater

_DEFAULT_QUANTILES = [0.05, 0.5, 0.95]
_QUICK_UNITS = 16
_NOTICEABLE_SURVIVAL = 0.01


def handle(request: v1.UpdatePosteriorRequest) -> v1.UpdatePosteriorResponse:
    fields.check_batch("units", request.units)
    probabilities = _read_quantiles(request)
    hazards = np.array([-math.log1p(-probability) for probability in [0.5, *probabilities]])
    update_unit: UnitUpdater = kinds.function_for(request.model, "model", "update")(request)
    response = v1.UpdatePosteriorResponse()
    for index, unit in enumerate(request.units):
        checkpoint()
        answer = response.units.add(id=unit.id)
        try:
            life = update_unit(unit, answer)
        except RefusalError as error:
            answer.CopyFrom(v1.UnitUpdate(id=unit.id, error=item_error(f"units[{index}]", error)))
            continue
        if life is not None:
            _write_remaining_life(life, probabilities, hazards, answer)
    return response


def _read_quantiles(request: v1.UpdatePosteriorRequest) -> list[float]:
    checks.at_most(
        "quantiles", len(request.quantiles), limits.QUANTILES, "values", "Ask for fewer."
    )
    return [
        checks.open_probability(f"quantiles[{index}]", probability)
        for index, probability in enumerate(request.quantiles)
    ] or _DEFAULT_QUANTILES


def _write_remaining_life(
    life: Distribution, probabilities: list[float], hazards: Array, answer: v1.UnitUpdate
) -> None:
    message = answer.remaining_life
    write_law(life, message.distribution)
    median, *times = life.age_at_hazard(hazards).tolist()
    if median < math.inf:
        message.median = median
    for probability, time in zip(probabilities, times, strict=True):
        message.quantiles.add(probability=probability, time=if_finite(time))
    message.never_fails_probability = never = life.never_fails()
    if never > _NOTICEABLE_SURVIVAL:
        text = f"With probability {never:.1%} the signal never reaches the failure level."
        add_warnings(answer.warnings, [Notice(Concern.MAY_NEVER_FAIL, text)])


def model_kind(request: v1.UpdatePosteriorRequest) -> str:
    return kinds.label(request.model)


def is_quick(request: v1.UpdatePosteriorRequest) -> bool:
    return len(request.units) <= _QUICK_UNITS and len(request.quantiles) <= 9
