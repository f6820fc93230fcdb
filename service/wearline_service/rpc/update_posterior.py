"""The UpdatePosterior handler."""

import math

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.errors import InvalidInputError, RefusalError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.answers import if_finite, item_error
from wearline_service.rpc.laws import is_simple, write_law
from wearline_service.rpc.units import BatchUpdater, Outlook, Questions, UnitUpdater, note_survival


def _hazards_at(probabilities: list[float]) -> Array:
    return np.array([-math.log1p(-probability) for probability in [0.5, *probabilities]])


_DEFAULT_QUANTILES = [0.05, 0.5, 0.95]
_DEFAULT_HAZARDS = _hazards_at(_DEFAULT_QUANTILES)
_KEEP, _REPLACE = v1.UnitAction.UNIT_ACTION_KEEP, v1.UnitAction.UNIT_ACTION_REPLACE
_QUICK_UNITS = 16
_TABULATED_KINDS = ("proportional_hazards", "usage_wear", "jump_degradation")
_LEARNING_KINDS = ("wiener_degradation", "jump_degradation")


def handle(request: v1.UpdatePosteriorRequest) -> v1.UpdatePosteriorResponse:
    fields.check_batch("units", request.units)
    probabilities, hazards = _DEFAULT_QUANTILES, _DEFAULT_HAZARDS
    if request.quantiles:
        probabilities = _read_quantiles(request)
        hazards = _hazards_at(probabilities)
    questions = Questions(probabilities, hazards, _read_horizon(request))
    update_unit: UnitUpdater = kinds.function_for(request.model, "model", "update")(request)
    if request.HasField("confidence") and model_kind(request) not in _LEARNING_KINDS:
        raise InvalidInputError(
            "confidence", "does not apply to a model that learns no parameters. Leave it out."
        )
    response, units = v1.UpdatePosteriorResponse(), request.units
    decides, rows = request.HasField("policy"), list(range(len(units)))
    batched, size = False, 0
    if len(units) > limits.TABULATED_UNITS and model_kind(request) in _TABULATED_KINDS:
        way_out = "Split them over several calls."
        checks.at_most("units", len(units), limits.TABULATED_UNITS, "units", way_out)
    if len(units) > _QUICK_UNITS and isinstance(update_unit, BatchUpdater):
        rows, batched = update_unit.update_batch(questions, response), True
    for row in rows:
        checkpoint()
        unit, answer = units[row], response.units[row] if batched else response.units.add()
        answer.Clear()
        answer.id = unit.id
        try:
            outlook = update_unit(unit, answer)
        except RefusalError as error:
            answer.CopyFrom(v1.UnitUpdate(id=unit.id, error=item_error(f"units[{row}]", error)))
            continue
        if outlook is not None:
            _write_remaining_life(outlook.remaining_life, questions, answer)
            horizon = questions.horizon or outlook.inspection_interval
            _write_risk(outlook, horizon, answer.remaining_life)
        if decides:
            _write_decision(outlook.due_in if outlook else 0.0, answer.decision)
        # Each answer holds a whole law, so a small request can ask for gigabytes.
        if row and (size := size + answer.ByteSize()) > limits.MESSAGE_BYTES:
            raise InvalidInputError(
                "units",
                f"would have answers of over {limits.MESSAGE_BYTES:,} bytes, which is the limit. "
                f"Send fewer than {row:,} at once.",
            )
    return response


def _read_horizon(request: v1.UpdatePosteriorRequest) -> float | None:
    interval = fields.optional(request.policy, "inspection_interval")
    if interval is not None:
        checks.positive("policy.inspection_interval", interval)
    horizon = fields.optional(request, "risk_horizon")
    return interval if horizon is None else checks.positive("risk_horizon", horizon)


def _read_quantiles(request: v1.UpdatePosteriorRequest) -> list[float]:
    checks.at_most(
        "quantiles", len(request.quantiles), limits.QUANTILES, "values", "Ask for fewer."
    )
    return [
        checks.open_probability(f"quantiles[{index}]", probability)
        for index, probability in enumerate(request.quantiles)
    ]


def _write_remaining_life(life: Distribution, questions: Questions, answer: v1.UnitUpdate) -> None:
    message = answer.remaining_life
    write_law(life, message.distribution)
    median, *times = life.age_at_hazard(questions.hazards).tolist()
    if median < math.inf:
        message.median = median
    for probability, time in zip(questions.probabilities, times, strict=True):
        message.quantiles.add(probability=probability, time=if_finite(time))
    message.never_fails_probability = never = life.never_fails()
    note_survival(answer, never)


def _write_risk(outlook: Outlook, horizon: float | None, message: v1.RemainingLife) -> None:
    if horizon is not None:
        risk = outlook.remaining_life.failure_probability(np.array([horizon])).item()
        if risk > -math.inf:  # Rounding can swamp it for a unit absurdly far past its life.
            message.risk = max(risk, 0.0)
    if outlook.hazard is not None and outlook.hazard < math.inf:
        message.hazard = outlook.hazard


def _write_decision(due_in: float, message: v1.Decision) -> None:
    message.action = _KEEP if due_in > 0 else _REPLACE
    if due_in < math.inf:
        message.due_in = max(due_in, 0.0)


def decisions(response: v1.UpdatePosteriorResponse) -> list[str]:
    # A slice, because iterating over the field itself ends by raising, which is slow.
    actions = [unit.decision.action for unit in response.units[:]]
    return ["keep" if action == _KEEP else "replace" for action in actions if action]


def model_kind(request: v1.UpdatePosteriorRequest) -> str:
    return kinds.label(request.model)


def is_quick(request: v1.UpdatePosteriorRequest) -> bool:
    model = request.model
    cheap = model.HasField("wiener_degradation") or (
        model.HasField("lifetime") and is_simple(model.lifetime)
    )
    return cheap and len(request.units) <= _QUICK_UNITS and len(request.quantiles) <= 9
