"""The flags of a problem, which `optimize` and `evaluate` share."""

from typing import Any, get_args

import click

from wearline import v1
from wearline.keywords import keywords
from wearline.requests.policies import ProblemTerms
from wearline_service.cli.flags import Command, enum_choice

_ENUMS = {"objective": v1.Objective, "precision_loss": v1.Loss}
# Commands add `TIME_UNIT`, which also says how to read dates.
_TERMS = [each for each in keywords(ProblemTerms) if each.name != "time_unit"]


def problem_options(command: Command) -> Command:
    """Adds a flag for each of the client's `ProblemTerms`."""
    for name, hint, description in reversed(_TERMS):
        kind = enum_choice(_ENUMS[name]) if name in _ENUMS else get_args(hint)[0]
        command = click.option(f"--{name.replace('_', '-')}", type=kind, help=description)(command)
    return command


def problem_terms(flags: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's flags that are `ProblemTerms`."""
    return {keyword.name: flags[keyword.name] for keyword in keywords(ProblemTerms)}
