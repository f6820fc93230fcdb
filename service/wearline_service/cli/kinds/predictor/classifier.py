"""Readings of units that were sound or about to fail."""

from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice, listed_names
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Arguments, Kind, Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.covariates import IGNORE, find_layout, readings_option
from wearline_service.cli.report.model_report import ModelReport

_OUTCOME = replace(roles.OUTCOME, usual_names=f"{roles.OUTCOME.usual_names} label failing")
_ROLES = (roles.UNIT, _OUTCOME)


def _cases(source: Source) -> Loaded:
    flags = dict(source.flags)
    chosen, ignored = listed_names(flags.pop("features")), listed_names(flags.pop("ignore"))
    layout = find_layout(source.table, _ROLES, chosen or None, ignored, "Features")
    arguments: dict[str, Any] = {
        "features": {name: column.numbers() for name, column in layout.readings.items()},
        "outcome": roles.outcomes(layout.columns["outcome"]),
    }
    if "unit" in layout.columns:
        arguments["unit"] = units.unit_ids(layout.columns["unit"])

    def locate(field: str) -> str | None:
        inside = field.removeprefix("labelled_features.")
        return layout.locate(inside.replace("features[", "covariates[", 1))

    return Loaded(arguments | flags, locate)


def _fit(client: wearline.Client, arguments: Arguments) -> wearline.ClassifierFit:
    if "confidence" in arguments:
        raise CommandError("--confidence: does not apply to a classifier. Leave it out.")
    return client.fit_labelled_features(**arguments)


_OPTIONS = (
    readings_option("--features"),
    IGNORE,
    click.Option(["--folds"], type=int, help="The folds of the cross-validation. Default 5."),
    click.Option(["--ridge"], type=float, help="Shrinks the weights: 1 / C. Default 1."),
    click.Option(
        ["--calibration"],
        type=enum_choice(v1.CalibrationMethod),
        help="The form of the map from scores to probabilities. Default: by cross-validation.",
    ),
    click.Option(
        ["--selection-steps"],
        type=int,
        help="The most features that forward selection picks. 0 skips it. Default 5.",
    ),
    click.Option(["--period"], type=float, help="The time over which all the cases arose."),
)


def _report(model: v1.Model) -> ModelReport[wearline.ClassifierFit]:
    from wearline_service.cli.kinds.predictor.report import ClassifierReport

    return ClassifierReport(model)


KIND = Kind(
    name="classifier",
    model_type=v1.Predictor,
    examples=["cases.csv --model classifier --ignore torque --out model.json"],
    records=Reader(_cases, _ROLES, _OPTIONS),
    fit=_fit,
    report=_report,
)
