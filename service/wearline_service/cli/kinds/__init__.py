"""The table of kinds. All that the command line knows of one is in its own package."""

from typing import Any

from wearline import v1
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds import (
    degradation,
    hazards,
    jumps,
    lifetime,
    repairs,
    usage,
    wiener,
)
from wearline_service.cli.kinds.base import Kind
from wearline_service.cli.kinds.lifetime import regression
from wearline_service.cli.kinds.predictor import alerts, classifier

KINDS: tuple[Kind[Any], ...] = (
    lifetime.KIND,  # The default of `fit`.
    regression.KIND,
    degradation.KIND,
    wiener.KIND,
    hazards.KIND,
    usage.KIND,
    jumps.KIND,
    repairs.KIND,
    alerts.KIND,
    classifier.KIND,
)


def kind_of(model: v1.Model) -> Kind[Any]:
    """The first kind that fits models like this one."""
    held = getattr(model, model.WhichOneof("kind") or "", None)
    for kind in KINDS:
        if isinstance(held, kind.model_type):
            return kind
    raise CommandError("MODEL: is of no kind that has tables. Give a file that `fit --out` saved.")
