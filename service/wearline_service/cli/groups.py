"""What the commands do with `--by`, and with a set of models in place of one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import click

import wearline
from wearline import v1
from wearline.groups.steps import REFUSALS, earlier_updates, model_of, policy_of
from wearline.messages import as_message
from wearline_service.cli.documents import read_argument, read_message
from wearline_service.cli.failures import CommandError, Exit, Locate, nowhere, placed
from wearline_service.cli.kinds import kind_of
from wearline_service.cli.kinds.base import Arguments, Kind, Loaded
from wearline_service.cli.kinds.command import GroupedFile
from wearline_service.cli.text import each_note_once

Result = TypeVar("Result")

by_option = click.option(
    "--by", metavar="COLUMN", help="Treat each group of this column apart, such as each component."
)


@dataclass(frozen=True)
class Group:
    """One group of a set, with what a command was given of it."""

    name: str
    model: v1.Model
    policy: v1.Policy | None
    units: Loaded
    earlier: dict[str, wearline.UnitUpdate] | None
    """Its units in `--conditions`, if that was given."""


def refuse_flags(flags: Mapping[str, Any], reason: str, *names: str) -> None:
    """Ends the command if one of these flags has a value."""
    for name in names:
        if flags.get(name):
            raise CommandError(f"--{name.replace('_', '-')}: {reason}. Leave it out.")


def own_error(error: Exception, locate: Locate = nowhere) -> wearline.WearlineError:
    """One group's refusal in the user's terms. A fault of the server ends the command."""
    if isinstance(error, REFUSALS):
        return wearline.InvalidArgumentError(placed(error, locate), "")
    if isinstance(error, CommandError) and error.exit_code in (Exit.BAD_INPUT, Exit.NOT_IDENTIFIED):
        return wearline.InvalidArgumentError(error.message, "")
    raise error


def place_errors(items: Any, locate: Locate) -> None:
    """Rewrites the errors of a batch to name cells, while it is known which rows they are of."""
    for item in items:
        if item.error is not None:
            item.message.error.CopyFrom(v1.ItemError(message=placed(item.error, locate)))


def fit_one_by_one(
    client: wearline.Client,
    kind: Kind[Any],
    file: GroupedFile,
    arguments: Callable[[Loaded], Arguments],
) -> wearline.ModelSet:
    """For logs. Their readers make lives of many rows, so each group is read on its own."""
    response = v1.FitGroupsResponse(model_set=v1.ModelSet(grouped_by=file.column))
    with each_note_once():
        for name in file.rows:
            group, records = response.model_set.groups.add(name=name), Loaded({}, nowhere)
            try:
                records = file.load(kind.name, name)
                fit = kind.fit(client, arguments(records)).message
            except (wearline.WearlineError, CommandError) as error:
                group.error.message = str(own_error(error, records.locate))
                continue
            group.MergeFrom(
                v1.GroupModel(model=fit.model, parameters=fit.parameters, warnings=fit.warnings)
            )
            if fit.HasField("log_likelihood"):
                group.log_likelihood = fit.log_likelihood
    return wearline.ModelSet(response)


def for_each_group(
    models: wearline.ModelSet,
    path: str | None,
    saved: str | None,
    policy: str | None,
    answer: Callable[[Group], Result],
) -> dict[str, Result | wearline.WearlineError]:
    """The `answer`, or the error, of each group in the file or in the `saved` updates."""
    groups = {each.name: each for each in models.model_set.groups}
    policies, earlier = _policies(policy, models), {}
    if saved is not None:
        updates = wearline.UnitUpdates(read_message(saved, v1.UpdatePosteriorResponse))
        try:
            earlier = earlier_updates(updates, groups)
        except wearline.InvalidArgumentError as error:
            raise CommandError(f"--{error}") from None
    kinds = list(dict.fromkeys(kind_of(model).name for model in models.models.values()))
    if not kinds:
        raise CommandError("No group of the set has a model. Fit it again, perhaps with --pool.")
    file = None if path is None else GroupedFile.of_units(path, kinds, models.grouped_by)
    answers: dict[str, Result | wearline.WearlineError] = {}
    with each_note_once():
        for name in dict.fromkeys([*(file.rows if file else ()), *earlier]):
            units = Loaded({}, nowhere)
            try:
                model = model_of(name, groups)
                if file is not None and name in file.rows:
                    units = file.load(kind_of(model).name, name, model)
                known = None if saved is None else earlier.get(name, {})
                answers[name] = answer(Group(name, model, policy_of(name, policies), units, known))
            except (wearline.WearlineError, CommandError) as error:
                answers[name] = own_error(error, units.locate)
    return answers


def _policies(argument: str | None, models: wearline.ModelSet) -> dict[str, v1.Policy] | None:
    """Those that `optimize` saved for the set, or one for every group."""
    if argument is None:
        return None
    found = read_argument(argument, v1.Policy)
    if isinstance(found, v1.OptimizeGroupsResponse):
        return wearline.GroupOptima(found).policies
    try:
        return dict.fromkeys(models.models, as_message("policy", found, v1.Policy))
    except wearline.InvalidArgumentError:
        raise CommandError("--policy: holds none. Give what `wearline optimize` saved.") from None
