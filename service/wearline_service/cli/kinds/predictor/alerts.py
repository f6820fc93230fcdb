"""Past alerts and missed failures."""

from collections.abc import Mapping
from typing import Any

import click

import wearline
from wearline import v1
from wearline_service.cli.flags import enum_choice, family_options, flag_of_family
from wearline_service.cli.kinds.base import Kind, Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.names import keyword
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.table import Column
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.text import note

_ROLES = (
    Role("label", "labels: true, false or missed", "label outcome verdict result"),
    Role("score", "scores", "score", False),
    Role("action", "actions taken", "action decision", False),
    Role("time_to_failure", "times to failure", "time_to_failure failed_after", False),
    Role("time_to_visit", "times to the visit", "time_to_visit visited_after", False),
    Role("time_to_close", "times to any other end", "time_to_close closed_after", False),
    Role("cost", "costs", "cost total_cost", False),
    Role("visits", "numbers of visits", "visits number_of_visits", False),
    Role("unused_parts", "numbers of unused parts", "unused_parts parts_unused", False),
)
_LABELS = {
    "true_alert": "true true_positive tp yes 1",
    "false_alert": "false false_alarm false_positive fp no 0",
    "missed_failure": "missed false_negative fn",
}
_ACTIONS = {"dismiss": "dismissed", "dispatch": "dispatched", "combine": "combined", "": ""}
_TIMES = ("time_to_failure", "time_to_visit", "time_to_close")
_LAWS = {"remaining-life": "remaining life", "time-to-visit": "time to a visit"}


def _history(source: Source) -> Loaded:
    columns = roles.find_columns(source.table, _ROLES)
    arguments: dict[str, Any] = {}
    for name, column in columns.items():
        if name == "label":
            arguments[name] = _words(column, _LABELS, "true, false or missed")
        elif name == "action":
            arguments[name] = _words(column, _ACTIONS, "dismiss, dispatch, combine or nothing")
        else:
            arguments[name] = column.optional_numbers()
    _lift_zeros(arguments, source.table.source)
    return Loaded.of(arguments, columns).plus(source.given(), flag_of_family)


def _lift_zeros(arguments: dict[str, Any], source: str) -> None:
    """No law of a duration allows 0, which in a file is a short time that was rounded down."""
    times = [arguments[name] for name in _TIMES if name in arguments]
    step = min((time for column in times for time in column if time and time > 0), default=1.0)
    lifted = blanked = 0
    for row, label in enumerate(arguments["label"]):
        for name in _TIMES:
            if name not in arguments or arguments[name][row] != 0:
                continue
            if label == "missed_failure" or (label, name) == ("false_alert", "time_to_failure"):
                arguments[name][row] = None
                blanked += 1
            else:
                arguments[name][row] = min(step, 1.0) / 2
                lifted += 1
    if lifted:
        note(f"{source}: read a time of 0 as {min(step, 1.0) / 2:g}, in {lifted:,} of its cells.")
    if blanked:
        note(f"{source}: read 0 as empty where no such time exists, in {blanked:,} of its cells.")


def _words(column: Column, synonyms: Mapping[str, str], expected: str) -> list[str]:
    words = {each: word for word, others in synonyms.items() for each in (word, *others.split())}
    return column.read_distinct(lambda cell: words[keyword(cell)], expected)


_OPTIONS = (
    click.Option(
        ["--calibration"],
        type=enum_choice(v1.CalibrationMethod),
        help="The form of the map from scores to probabilities. Default: by cross-validation.",
    ),
    click.Option(["--period"], type=float, help="The time that the history covers."),
    click.Option(
        ["--true-negatives"], type=int, help="The number of sound cases that raised no alert."
    ),
    *family_options(_LAWS),
)


def _report(model: v1.Model) -> ModelReport[wearline.AlertHistoryFit]:
    from wearline_service.cli.kinds.predictor.report import AlertHistoryReport

    return AlertHistoryReport(model)


KIND = Kind(
    name="alerts",
    model_type=v1.Predictor,
    examples=["alert_history.csv --model alerts --period 365 --out model.json"],
    records=Reader(_history, _ROLES, _OPTIONS),
    fit=lambda client, records: client.fit_alert_history(**records),
    report=_report,
)
