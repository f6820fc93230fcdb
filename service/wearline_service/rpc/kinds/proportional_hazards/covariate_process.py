"""FitModel's covariate process: its options, the chain, and the report on it."""

import math

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.hazards.fitting import bands as banding
from wearline_service.hazards.fitting.inspections import find_inspections
from wearline_service.hazards.fitting.process import Chain, fit_chain
from wearline_service.hazards.histories import Histories
from wearline_service.hazards.model import Bands, Regression, band_states
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc import fields

_Scales = dict[int | None, Array | None]
"""The cuts, where known, for each banded covariate's position, or for None, the risk score."""


def write_process(
    options: v1.ProcessOptions,
    histories: Histories,
    regression: Regression,
    process: v1.CovariateProcess,
    report: v1.ProcessReport,
) -> list[Notice]:
    """Fills `process` and `report`, unless the process is skipped or there are no covariates."""
    with Within("process"):
        if options.skip:
            fields.allow_only(options, {"skip"}, "a skipped process")
            return []
        if not regression.names:
            fields.allow_only(options, (), "a model without covariates")
            return []
        interval = fields.optional(options, "interval")
        if interval is not None:
            checks.positive("interval", interval)
        period_starts = _period_starts(options)
        scales = _given_scales(options, regression)
        count = _band_count(options, scales)

    checkpoint()
    scores = regression.risk_score(histories.readings)
    inspections = find_inspections(histories, interval)
    checkpoint()
    time = histories.end_age - histories.start_age
    checkpoint()
    bands = _bands(scales, count, histories, regression, scores, time, inspections.fresh)
    states = band_states(bands, histories.readings, scores)
    checkpoint()
    state_scores = banding.state_scores(regression, bands, states, scores, time)
    chain = fit_chain(histories, inspections, states, state_scores, period_starts, interval)
    size = state_scores.size
    initial, notices = _initial(histories, states, size)

    process.interval = chain.interval
    process.initial.extend(initial.tolist())
    for score in state_scores.tolist():
        process.states.add(risk_score=score)
    for start, table in zip(period_starts.tolist(), chain.tables, strict=True):
        period = process.periods.add(start_age=start)
        (period.probabilities if chain.even else period.rates).extend(table.ravel().tolist())
    for scale in bands:
        name = "" if scale.covariate is None else regression.names[scale.covariate]
        process.bands.add(covariate=name, cuts=scale.cuts.tolist())

    visits = np.bincount(states[inspections.rows], minlength=size)
    report.visits.extend(visits.tolist())
    report.exposure.extend(np.bincount(states, time, size).tolist())
    report.failures.extend(np.bincount(states[histories.failed], minlength=size).tolist())
    _write_report(chain, report)
    return notices + _sparse_notices(chain, visits)


def _rising(field: str, values: Array) -> Array:
    checks.finite_column(field, values)
    row = checks.first_row(np.diff(values) <= 0)
    if row is not None:
        raise InvalidInputError(
            f"{field}[{row + 1}]",
            f"is {values[row + 1]:g}, after {values[row]:g}. Give rising values.",
        )
    return values


def _period_starts(options: v1.ProcessOptions) -> Array:
    field, ages = "period_start_ages", options.period_start_ages
    checks.at_most(field, len(ages), limits.AGE_PERIODS - 1, "ages", "Use fewer periods.")
    if ages:
        checks.positive(f"{field}[0]", ages[0])
    return np.append(0.0, _rising(field, np.array(ages, dtype=np.float64)))


def _given_scales(options: v1.ProcessOptions, regression: Regression) -> _Scales:
    scales: _Scales = {}
    for index, given in enumerate(options.bands):
        with Within(f"bands[{index}]"):
            if given.covariate and given.covariate not in regression.names:
                raise InvalidInputError(
                    "covariate",
                    "is not in the fitted model. Name a covariate that the fit keeps, "
                    "or leave the name out to cut the risk score.",
                )
            position = regression.names.index(given.covariate) if given.covariate else None
            if position in scales:
                raise InvalidInputError("covariate", "is cut twice. Give each scale once.")
            checks.at_most("cuts", len(given.cuts), limits.STATES - 1, "cuts", "Use fewer.")
            scales[position] = _rising("cuts", np.array(given.cuts)) if given.cuts else None
    return scales


def _state_count(scales: _Scales, chosen: int) -> int:
    return math.prod(chosen if cuts is None else cuts.size + 1 for cuts in scales.values())


def _band_count(options: v1.ProcessOptions, scales: _Scales) -> int | None:
    count = options.band_count if options.HasField("band_count") else None
    if count is not None:
        checks.between("band_count", count, 1, limits.STATES)
        if scales and all(cuts is not None for cuts in scales.values()):
            raise InvalidInputError("band_count", "does not apply to given cuts. Leave it out.")
    way_out = "Use fewer bands, or cut the risk score alone."
    checks.at_most("bands", _state_count(scales, count or 2), limits.STATES, "states", way_out)
    return count


def _bands(
    scales: _Scales,
    count: int | None,
    histories: Histories,
    regression: Regression,
    scores: Array,
    time: Array,
    fresh: Indices,
) -> tuple[Bands, ...]:
    scales = scales or _default_scales(histories.readings, count)
    most_levels = count
    if count is None or most_levels is None:
        given, root = _state_count(scales, 1), 1 / max(sum(c is None for c in scales.values()), 1)
        count = max(2, int((banding.default_state_count(fresh.size) / given) ** root))
        most_levels = max(2, int((banding.MOST_CHOSEN_STATES / given) ** root))
    whole = fresh.size == time.size
    bands = []
    for position, known in scales.items():
        values = scores if position is None else histories.readings[position]
        cuts = _level_cuts(values, most_levels) if known is None else known
        if cuts is None:
            sign = -1 if position is not None and regression.coefficients[position] < 0 else 1
            spread = banding.spread_cuts(
                sign * (values if whole else values[fresh]),
                time if whole else np.add.reduceat(time, fresh),
                sign * values[histories.failed],
                count,
            )
            cuts = np.sort(sign * spread)
        bands.append(Bands(position, cuts))
    return tuple(bands)


def _level_cuts(values: Array, most: int) -> Array | None:
    levels = banding.few_levels(values, most)
    return None if levels is None else (levels[1:] + levels[:-1]) / 2


def _default_scales(readings: Array, count: int | None) -> _Scales:
    if len(readings) <= 2:
        most = banding.MOST_CHOSEN_STATES
        scales: _Scales = {i: _level_cuts(row, count or most) for i, row in enumerate(readings)}
        if _state_count(scales, most + 1) <= most:
            return scales
    return {None: None}


def _initial(histories: Histories, states: Indices, size: int) -> tuple[Array, list[Notice]]:
    firsts = np.flatnonzero(np.append(True, histories.history[1:] != histories.history[:-1]))
    ages = histories.start_age[firsts]
    cutoff, notices = 0.0, []
    if ages.min() > 0:
        cutoff = float(np.quantile(ages, 0.25))
        message = (
            "No history starts at age 0, so the state of a new unit comes from the first "
            f"readings of those that start by age {cutoff:g}. Check the process's `initial`."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    counts = np.bincount(states[firsts[ages <= cutoff]], minlength=size)
    return counts / counts.sum(), notices


def _write_report(chain: Chain, report: v1.ProcessReport) -> None:
    report.even_inspections = chain.even
    report.transitions.extend(int(count) for count in chain.moves.sum(axis=(1, 2)))
    report.log_likelihood = chain.log_likelihood
    if test := chain.homogeneity:
        report.homogeneity_test.name = "homogeneity"
        report.homogeneity_test.statistic = test.statistic
        report.homogeneity_test.degrees_of_freedom = test.degrees_of_freedom
        report.homogeneity_test.p_value = test.p_value
        report.split_ages.extend(test.split_ages)


def _sparse_notices(chain: Chain, visits: Indices) -> list[Notice]:
    moves = chain.moves.sum(axis=0)
    kept = (visits > 0) & (moves.sum(axis=1) == moves.diagonal()) & (visits.size > 1)
    findings: list[tuple[Mask, str]] = [
        (visits == 0, "No history visits {}, so the chain never goes there. Use fewer bands."),
        (kept, "No history leaves {}, so the chain stays there. If units can, use fewer bands."),
        (
            chain.borrowed.sum(axis=0) > 0,
            "Some age periods have no data on {}, and take those moves from the other periods. "
            "Use fewer periods.",
        ),
    ]
    return [
        Notice(Concern.SPARSE_DATA, message.format(_listed(found)))
        for found, message in findings
        if found.any()
    ]


def _listed(states: Mask) -> str:
    label = "states " if states.sum() > 1 else "state "
    return label + ", ".join(str(state) for state in np.flatnonzero(states))
