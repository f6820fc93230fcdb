"""The models of a plan: sets, named models, or one model for all."""

from dataclasses import dataclass, field
from pathlib import Path

from wearline import v1
from wearline_service.cli.documents import is_file, read_models
from wearline_service.cli.failures import CommandError


@dataclass
class Models:
    """Either `only`, or `by_group`, in which a group whose fit failed has an empty model."""

    only: v1.Model | None = None
    by_group: dict[str, v1.Model] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    grouped_by: str | None = None

    @property
    def time_unit(self) -> str:
        """The first that a model states. The service refuses any that differs."""
        models = self.by_group.values() if self.only is None else [self.only]
        return next(filter(None, (model.identity.time_unit for model in models)), "")

    def add(self, argument: str, name: str, model: v1.Model) -> None:
        if name in self.by_group:
            raise CommandError(f"{argument}: group {name!r:.40} has a model already. Give it one.")
        self.by_group[name] = model


def read_plan_models(arguments: tuple[str, ...]) -> Models:
    """Each is a set, `GROUP=MODEL`, or a model's file, which among several is named for a group."""
    models = Models()
    for argument in arguments:
        name, equals, source = argument.partition("=")
        if not equals or ":" in name or Path(name).parent.parts or is_file(argument):
            name, source = "", argument
        found = read_models(source)
        if not isinstance(found, v1.Model):
            if name:
                raise CommandError(f"{argument}: a set names its own groups. Leave out {name}=.")
            models.grouped_by = models.grouped_by or found.grouped_by
            for group in found.model_set.groups:
                models.add(argument, group.name, group.model)
                if group.HasField("error"):
                    models.faults[group.name] = group.error.message
        elif not name and len(arguments) == 1:
            models.only = found
        elif name or is_file(source):
            models.add(argument, name or Path(source).stem, found)
        else:
            raise CommandError(f"{argument}: is for no group. Write GROUP={argument}.")
    return models
