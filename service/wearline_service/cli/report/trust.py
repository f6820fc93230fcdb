"""What a page says of its model, and of how far to trust the answer."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import wearline
from wearline import v1
from wearline.messages import as_message
from wearline.present import describe
from wearline.present.text import Row
from wearline.present.wording import wording
from wearline.views.base import Answer
from wearline.views.trust import validation_of
from wearline_service import limits
from wearline_service.cli.fields import reworded
from wearline_service.cli.kinds import kind_of
from wearline_service.cli.report.subject import Subject
from wearline_service.rpc.trust import origin_warnings

_UNTRIED = "The model has not been tried on held-out units. wearline fit --validate does that."
_NOT_FITTED = "The answer is only as good as the figures given: no record of a fit came with them."
_SIMULATED = "The costs come from a simulation that takes each group's model as right."
_EDITED = "It has been edited since, so what its fit found may not hold. Its id is now {}."


@dataclass(frozen=True)
class Standing:
    """Paragraphs on a page's models, and the warnings that came with them."""

    paragraphs: list[str]
    warnings: list[str]
    is_doubtful: bool


def standing(
    result: Answer[Any] | wearline.Advice | wearline.GroupAdvice, subject: Subject
) -> Standing:
    if isinstance(result, wearline.Advice):  # It says how sure it is.
        return Standing([], [], False)
    if isinstance(result, wearline.WorkPlan):
        return _of_groups(wording().models, _SIMULATED)
    if isinstance(result, wearline.GroupAdvice):
        return _of_groups(result.models.models)
    if subject.is_of_groups or isinstance(result, wearline.ModelSet | wearline.GroupOptima):
        return _of_groups(wording().models)
    model: v1.Model = subject.terms.get("model", subject.model)
    warnings, paragraphs = list(model.warnings), []
    if (validation := validation_of(model)) is not None:
        sentences = [line for line in describe(validation) if line and not isinstance(line, Row)]
        paragraphs.append(" ".join(sentences))
    elif model.identity.id and kind_of(model).units is not None:
        paragraphs.append(_UNTRIED)
    if model.identity.id:
        paragraphs += describe(wearline.Identity(model.identity))
        if result.model_id not in (None, model.identity.id):
            paragraphs[-1] += f" {_EDITED.format(result.model_id)}"
    for origin in _origins(subject.terms.get("remaining_life")):
        warnings += origin_warnings(origin)
        if origin.model_id:
            paragraphs.append(f"The remaining life is from model {origin.model_id}.")
    messages = list(dict.fromkeys(reworded(warning.message) for warning in warnings))
    is_doubtful = bool(messages or (validation and not validation.passed))
    return Standing(list(dict.fromkeys(paragraphs)) or [_NOT_FITTED], messages, is_doubtful)


def _of_groups(models: Mapping[str, v1.Model], *closing: str) -> Standing:
    """Names the groups by what is known of their models, the doubtful ones first."""
    checks = {name: validation_of(model) for name, model in models.items()}
    failed = [name for name, check in checks.items() if check and not check.passed]
    warned = [name for name, model in models.items() if model.warnings]
    found = {
        "Did not hold up on held-out units": failed,
        "Fitted with warnings": warned,
        "Not tried on held-out units": [name for name, check in checks.items() if not check],
        "Held up on held-out units": [name for name, it in checks.items() if it and it.passed],
    }
    lines = [f"{words}: {_some(names)}." for words, names in found.items() if names]
    return Standing([*lines, *closing], [], bool(failed or warned))


def _some(names: list[str]) -> str:
    rest = len(names) - limits.REPORT_UNITS
    return ", ".join(names[: limits.REPORT_UNITS]) + (f" and {rest:,} more" if rest > 0 else "")


def _origins(lives: Any) -> list[v1.Origin]:
    """Of an alert's one remaining life, or of each alert's own."""
    origins = {}
    for life in lives if isinstance(lives, list) else [lives]:
        with suppress(wearline.InvalidArgumentError):
            origin = as_message("remaining_life", life, v1.Distribution).origin
            origins[origin.model_id] = origin
    return list(origins.values())
