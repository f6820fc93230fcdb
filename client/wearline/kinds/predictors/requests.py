"""Labelled features and histories of alerts, and their fits."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias, TypedDict, Unpack

from numpy.typing import ArrayLike, NDArray

from wearline import arguments, columns, v1
from wearline.arguments import Families, families
from wearline.keywords import spelled_out
from wearline.messages import whole_number

Gappy: TypeAlias = ArrayLike | Sequence[float | str | None] | None


def labelled_features(
    *,
    features: columns.NamedColumns,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    unit: ArrayLike | None = None,
) -> v1.LabelledFeatures:
    """Cases as a message. The arguments are those of `Client.fit_labelled_features`."""
    outcomes = columns.outcomes(failed, outcome)
    cases = v1.LabelledFeatures()
    columns.fill(cases, outcome=outcomes)
    for name, values in columns.named("features", features, len(outcomes)).items():
        columns.fill(cases.features.add(name=name), values=values)
    if unit is not None:
        units = columns.unit_numbers("unit", unit)
        columns.require_equal_lengths(outcome=outcomes, unit=units)
        columns.fill(cases, unit=columns.varints(units))
    return cases


def fit_labelled_features(
    *,
    features: columns.NamedColumns,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    unit: ArrayLike | None = None,
    folds: int | None = None,
    ridge: float | None = None,
    calibration: str | int | None = None,
    selection_steps: int | None = None,
    period: float | None = None,
    seed: int = 0,
) -> v1.FitModelRequest:
    """Fits a calibrated linear support vector machine, and ranks its features.

    Args:
        features: The readings of each case: columns by name, or a DataFrame.
        failed: True or 1 where the unit was about to fail, False or 0 where it was sound.
        outcome: Instead of `failed`: "failed" or "survived".
        unit: The id of each case's unit. A unit's cases share a fold. Default: all units differ.
        folds: The number of folds in the cross-validation. Default 5.
        ridge: Shrinks the weights: 1 / C in the usual notation. Default 1.
        calibration: "platt" or "isotonic". Default: chosen by cross-validation.
        selection_steps: The most features that forward selection picks. 0 skips it. Default 5.
        period: The time over which all the cases arose. Default: long-run costs are per case.
        seed: Decides the folds.
    """
    cases = labelled_features(features=features, failed=failed, outcome=outcome, unit=unit)
    options = v1.LabelledFeatures(
        folds=arguments.count("folds", folds),
        ridge=ridge,
        calibration=arguments.choice("calibration", calibration, v1.CalibrationMethod),
        selection_steps=arguments.count("selection_steps", selection_steps),
        period=period,
    )
    cases.MergeFrom(options)
    return v1.FitModelRequest(labelled_features=cases, seed=arguments.seed(seed))


class AlertColumns(TypedDict, total=False):
    """The columns that go beside `label`. None or NaN in a row means "not recorded"."""

    score: Annotated[Gappy, "The alert's score."]
    action: Annotated[Gappy, 'What was done: "dismiss", "dispatch" (the default) or "combine".']
    time_to_failure: Annotated[Gappy, "The time from a true alert until its unit failed."]
    time_to_visit: Annotated[Gappy, "The time from the alert until the engineer came."]
    time_to_close: Annotated[
        Gappy, "The time until a planned visit, a withdrawal or the records' end closed the alert."
    ]
    cost: Annotated[Gappy, "What the finished case cost, without the price of downtime."]
    visits: Annotated[Gappy, "The number of visits that the case took."]
    unused_parts: Annotated[Gappy, "Where parts were sent, the number that went unused."]


@spelled_out
def alert_history(*, label: ArrayLike, **others: Unpack[AlertColumns]) -> v1.AlertHistory:
    """Past alerts as a message. None or NaN in a row means "not recorded".

    Args:
        label: "true_alert", "false_alert" or "missed_failure".
        **others
    """
    history = v1.AlertHistory()
    _fill(history, label, others)
    return history


@spelled_out
def fit_alert_history(
    *,
    label: ArrayLike,
    calibration: str | int | None = None,
    period: float | None = None,
    true_negatives: float = 0,
    remaining_life_family: Families = (),
    time_to_visit_family: Families = (),
    confidence: float | None = None,
    seed: int = 0,
    **others: Unpack[AlertColumns],
) -> v1.FitModelRequest:
    """Learns from past alerts how credible they are, how soon things follow, and what they cost.

    Only `label` is required. In the other columns, None or NaN means "not recorded".

    Args:
        label: "true_alert", "false_alert" or "missed_failure".
        **others
        calibration: "identity", "log_odds", "platt" or "isotonic". Default: by cross-validation.
        period: The time that the history covers, for costs per unit of time.
        true_negatives: The number of sound cases that raised no alert.
        remaining_life_family: A family, or several to rank. Default: the common ones.
        time_to_visit_family: The same for the time to a visit.
        confidence: The level of the bounds. Default 0.95.
        seed: The seed of the folds in which the calibration is judged.
    """
    options = v1.AlertHistory(
        calibration=arguments.choice("calibration", calibration, v1.CalibrationMethod),
        period=period,
        true_negatives=whole_number("true_negatives", true_negatives, bits=53),
        remaining_life_families=families("remaining_life_family", remaining_life_family),
        time_to_visit_families=families("time_to_visit_family", time_to_visit_family),
    )
    request = v1.FitModelRequest(
        alert_history=options, confidence=confidence, seed=arguments.seed(seed)
    )
    _fill(request.alert_history, label, others)
    return request


def _fill(history: v1.AlertHistory, label: ArrayLike, given: AlertColumns) -> None:
    found: dict[str, NDArray[Any]] = {"label": columns.enums("label", label, v1.AlertLabel)}
    for name, column in given.items():
        if column is not None and name == "action":
            found[name] = arguments.choices(name, column, v1.Action)
        elif column is not None:
            found[name] = columns.numbers_or_nan(name, column)
    columns.require_equal_lengths(**found)
    columns.fill(history, **found)
