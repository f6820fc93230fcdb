"""Readings of units that were sound or about to fail."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice, listed_names
from wearline_service.cli.kinds.base import Kind, Loaded, Reader
from wearline_service.cli.kinds.wiener import unit_ids
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.covariates import find_layout
from wearline_service.cli.reading.table import Table

_OUTCOME = replace(roles.OUTCOME, usual_names=f"{roles.OUTCOME.usual_names} label failing")
_ROLES = (roles.UNIT, _OUTCOME)


def _cases(table: Table, features: Sequence[str], ignore: Sequence[str], **flags: Any) -> Loaded:
    layout = find_layout(
        table, _ROLES, listed_names(features) or None, listed_names(ignore), "Features"
    )
    arguments: dict[str, Any] = {
        "features": {name: column.numbers() for name, column in layout.readings.items()},
        "outcome": roles.outcomes(layout.columns["outcome"]),
    }
    if "unit" in layout.columns:
        arguments["unit"] = unit_ids(layout.columns["unit"])

    def locate(field: str) -> str | None:
        inside = field.removeprefix("labelled_features.")
        return layout.locate(inside.replace("features[", "covariates[", 1))

    return Loaded(arguments | flags, locate)


def _fit(client: wearline.Client, **arguments: Any) -> wearline.ClassifierFit:
    if "confidence" in arguments:
        raise CommandError("--confidence: does not apply to a classifier. Leave it out.")
    return client.fit_labelled_features(**arguments)


_OPTIONS = (
    click.Option(
        ["--features"],
        metavar="NAME,...",
        multiple=True,
        help="The columns of readings. Default: every numeric column that has no other role.",
    ),
    click.Option(["--ignore"], metavar="NAME,...", multiple=True, help="Columns to leave out."),
    click.Option(["--folds"], type=int, help="The folds of the cross-validation. Default 5."),
    click.Option(["--ridge"], type=float, help="Shrinks the weights: 1 / C. Default 1."),
    click.Option(
        ["--calibration"],
        type=enum_choice(v1.CalibrationMethod),
        help="The form of the map from scores to probabilities. Default platt.",
    ),
    click.Option(
        ["--selection-steps"],
        type=int,
        help="The most features that forward selection picks. 0 skips it. Default 5.",
    ),
    click.Option(["--period"], type=float, help="The time over which all the cases arose."),
)

KIND = Kind("classifier", fit=Reader(_cases, _ROLES, _OPTIONS), fit_method=_fit)
