"""The kinds of data that `fit`, `evaluate` and `update` read, in one module each."""

from wearline import v1
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds import alerts, classifier, hazards, jumps, lifetime, usage, wiener
from wearline_service.cli.kinds.base import Kind

KINDS = {
    kind.name: kind
    for kind in (
        lifetime.KIND,
        wiener.KIND,
        hazards.KIND,
        usage.KIND,
        jumps.KIND,
        alerts.KIND,
        classifier.KIND,
    )
}


def kind_of(model: v1.Model) -> Kind:
    field = model.WhichOneof("kind")
    for kind in KINDS.values():
        if field is not None and kind.model_field == field:
            return kind
    raise CommandError("MODEL: is of no kind that has tables. Give a file that `fit --out` saved.")
