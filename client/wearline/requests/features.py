"""Readings of units that were sound or about to fail, and the classifier learnt from them."""

from numpy.typing import ArrayLike

from wearline import columns, v1
from wearline.messages import enum_number, whole_number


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
        calibration: "platt", the default, or "isotonic".
        selection_steps: The most features that forward selection picks. 0 skips it. Default 5.
        period: The time over which all the cases arose. Default: long-run costs are per case.
        seed: Decides the folds.
    """
    request = v1.FitModelRequest(
        labelled_features=labelled_features(
            features=features, failed=failed, outcome=outcome, unit=unit
        ),
        seed=whole_number("seed", seed, bits=64),
    )
    cases = request.labelled_features
    cases.MergeFrom(v1.LabelledFeatures(ridge=ridge, period=period))
    if folds is not None:
        cases.folds = whole_number("folds", folds)
    if selection_steps is not None:
        cases.selection_steps = whole_number("selection_steps", selection_steps)
    if calibration is not None:
        number = enum_number("calibration", calibration, v1.CalibrationMethod)
        cases.calibration = v1.CalibrationMethod.ValueType(number)
    return request
