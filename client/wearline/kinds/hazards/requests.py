"""Histories with readings, as start/stop rows or as an inspection log, and their fit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import arguments, columns, v1
from wearline.derived import Derived
from wearline.keywords import spelled_out
from wearline.kinds.hazards.inspections import Log, spans_of
from wearline.messages import whole_number

_CELL = re.compile(r"(?:backtest\.)?histories\.(\w+)(?:\[(\d+)\]\.values)?(?:\[(\d+)\])?")


class HazardsOptions(TypedDict, total=False):
    """How to fit proportional hazards."""

    ridge: Annotated[float | None, "Shrinks the coefficients. 1 is mild. Default 0."]
    backward_selection: Annotated[
        bool | None, "Drop the least significant covariate and refit, until all are significant."
    ]
    significance: Annotated[
        float | None, "The largest p-value that stays in that selection. Implies it. Default 0.05."
    ]
    bands: Annotated[
        Mapping[str, Sequence[float]] | None,
        "The cuts of each covariate to band. With no cuts, they are chosen from the data.",
    ]
    risk_score_cuts: Annotated[Sequence[float] | None, "The cuts at which to band the risk score."]
    band_count: Annotated[int | None, "The most bands to choose on each scale."]
    period_start_ages: Annotated[
        Sequence[float] | None, "The ages at which the readings begin to move differently."
    ]
    process_interval: Annotated[
        float | None, "The time between steps of the chain. Default: the median inspection gap."
    ]
    skip_process: Annotated[bool | None, "Do not fit how the readings move. Policies need that."]
    diagnostics: Annotated[bool | None, "Give residuals and tests. The next two imply it."]
    stratify_by: Annotated[str | None, "The covariate behind the strata. Default: the risk score."]
    strata: Annotated[int | None, "The number of strata. Default 3."]
    confidence: Annotated[float | None, "The level of the bounds. Default 0.95."]
    seed: Annotated[int | None, "The seed of anything random. Default 0."]


def histories(
    *,
    unit: ArrayLike,
    start_age: ArrayLike,
    end_age: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    covariates: columns.NamedColumns | None = None,
) -> v1.Histories:
    """Start/stop rows as a message. The arguments are those of `Client.fit_histories`."""
    records = v1.Histories()
    _fill(records, unit, start_age, end_age, columns.outcomes(failed, outcome), covariates)
    return records


@spelled_out
def fit_histories(
    *,
    unit: ArrayLike,
    start_age: ArrayLike,
    end_age: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    covariates: columns.NamedColumns | None = None,
    **options: Unpack[HazardsOptions],
) -> v1.FitModelRequest:
    """Fits proportional hazards, and how the readings move, to start/stop rows in any order.

    Args:
        unit: The id of each row's life. Ids that are not integers are numbered from 0, in order
            of first appearance.
        start_age: The age at which the row begins.
        end_age: The age at which it ends.
        failed: True or 1 where the unit failed at `end_age`, False or 0 where not.
        outcome: Instead of `failed`: "failed" or "survived".
        covariates: The readings as known at `start_age`: columns by name, or a DataFrame.
        **options
    """
    request = _fit_request(options)
    outcomes = columns.outcomes(failed, outcome)
    _fill(request.histories, unit, start_age, end_age, outcomes, covariates)
    return request


def inspection_log(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    covariates: columns.NamedColumns | None = None,
    before_first_reading: str = "auto",
    empty_readings: str = "refuse",
) -> Derived[v1.Histories]:
    """An inspection log as histories. The arguments are those of `Client.fit_inspection_log`."""
    units, ages = columns.unit_numbers("unit", unit), columns.numbers("age", age)
    outcomes = columns.outcomes(failed, outcome)
    readings = columns.named("covariates", covariates, len(ages), columns.numbers_or_nan)
    columns.require_equal_lengths(age=ages, unit=units, outcome=outcomes)
    log = Log(units, ages, outcomes != v1.Outcome.OUTCOME_SURVIVED, readings)
    spans = spans_of(log, before_first_reading, empty_readings)
    starts, ends, names = spans.start_row, spans.end_row, list(readings)
    records = v1.Histories()
    _fill(records, units[ends], spans.start_age, ages[ends], outcomes[ends], spans.readings)
    sources = {
        "unit": ("unit", ends),
        "start_age": ("age", starts),
        "end_age": ("age", ends),
        "outcome": ("outcome" if failed is None else "failed", ends),
    }

    def source(field: str) -> str:
        cell = _CELL.fullmatch(field)
        if cell is None or not (cell[2] or cell[1] in sources):
            return field
        name, rows = sources.get(cell[1]) or (f"covariates[{names[int(cell[2])]!r}]", starts)
        return name if cell[3] is None else f"{name}[{rows[int(cell[3])]}]"

    code = v1.WarningCode.WARNING_CODE_FILLED_GAP
    return Derived(records, tuple(v1.Warning(code=code, message=n) for n in spans.notes), source)


@spelled_out
def fit_inspection_log(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    covariates: columns.NamedColumns | None = None,
    before_first_reading: str = "auto",
    empty_readings: str = "refuse",
    **options: Unpack[HazardsOptions],
) -> Derived[v1.FitModelRequest]:
    """Fits proportional hazards, and how the readings move, to an inspection log in any order.

    A reading holds until the unit's next row. Its last row gives its end, and needs no readings.

    Args:
        unit: The id of each row's life. Ids that are not integers are numbered from 0, in order
            of first appearance.
        age: The unit's age at the inspection, or at its end.
        failed: True or 1 in the last row of a unit that failed, and False or 0 in all others.
        outcome: Instead of `failed`: "failed" or "survived".
        covariates: The readings: columns by name, or a DataFrame. None, NaN and NA are empty.
        before_first_reading: "fill_back" takes a first reading to hold from age 0, and
            "delayed_entry" starts the history there. "auto" fills back from up to 1.5 usual
            intervals, and delays entry beyond.
        empty_readings: "refuse", or "carry_forward" to use the unit's previous value.
        **options
    """
    log: Derived[Any] = inspection_log(
        unit=unit,
        age=age,
        failed=failed,
        outcome=outcome,
        covariates=covariates,
        before_first_reading=before_first_reading,
        empty_readings=empty_readings,
    )
    request = _fit_request(options)
    request.histories.MergeFrom(log.message)
    return replace(log, message=request)


def _fill(
    records: v1.Histories,
    unit: ArrayLike,
    start_age: ArrayLike,
    end_age: ArrayLike,
    outcomes: NDArray[np.uint8],
    covariates: columns.NamedColumns | None,
) -> None:
    units = columns.unit_numbers("unit", unit)
    starts, ends = columns.numbers("start_age", start_age), columns.numbers("end_age", end_age)
    columns.require_equal_lengths(unit=units, start_age=starts, end_age=ends, outcome=outcomes)
    readings = columns.named("covariates", covariates, len(units))
    # The copies in protobuf and gRPC are of the whole table, not of one column.
    columns.keep_freed_memory(8 * starts.nbytes * (2 + len(readings)))
    columns.fill(records, unit=columns.varints(units), start_age=starts, end_age=ends)
    columns.fill(records, outcome=outcomes)
    for name, values in readings.items():
        columns.fill(records.covariates.add(name=name), values=values)


def _fit_request(options: HazardsOptions) -> v1.FitModelRequest:
    seed = arguments.seed(options.get("seed") or 0)
    request = v1.FitModelRequest(confidence=options.get("confidence"), seed=seed)
    records = request.histories
    records.ridge = options.get("ridge") or 0.0
    if options.get("backward_selection"):
        records.backward_selection.SetInParent()
    if (significance := options.get("significance")) is not None:
        records.backward_selection.significance = significance
    if options.get("diagnostics"):
        records.diagnostics.SetInParent()
    if covariate := options.get("stratify_by"):
        records.diagnostics.stratify_by = covariate
    if (strata := options.get("strata")) is not None:
        records.diagnostics.strata = whole_number("strata", strata)
    _fill_process(records.process, options)
    return request


def _fill_process(process: v1.ProcessOptions, options: HazardsOptions) -> None:
    if options.get("skip_process"):
        process.skip = True
    for name, cuts in (options.get("bands") or {}).items():
        process.bands.add(covariate=name, cuts=columns.numbers(f"bands[{name!r}]", cuts).tolist())
    if (scores := options.get("risk_score_cuts")) is not None:
        process.bands.add(cuts=columns.numbers("risk_score_cuts", scores).tolist())
    if (count := options.get("band_count")) is not None:
        process.band_count = whole_number("band_count", count)
    if (ages := options.get("period_start_ages")) is not None:
        process.period_start_ages.extend(columns.numbers("period_start_ages", ages).tolist())
    if (interval := options.get("process_interval")) is not None:
        process.interval = interval
