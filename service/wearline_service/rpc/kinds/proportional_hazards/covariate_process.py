"""FitModel's covariate process: its options, the chain, and the report on it."""

from itertools import compress

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.hazards.fitting.inspections import find_inspections
from wearline_service.hazards.fitting.process import Chain, fit_chain
from wearline_service.hazards.fitting.states import (
    Scales,
    choose_states,
    initial_shares,
    sparse_notices,
    state_count,
)
from wearline_service.hazards.histories import Histories
from wearline_service.hazards.model import Regression
from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc import fields
from wearline_service.rpc.answers import significance_message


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
    inspections = find_inspections(histories, interval)
    checkpoint()
    states = choose_states(scales, count, histories, regression, inspections.fresh)
    rows, size = states.of_rows, states.scores.size
    checkpoint()
    moving = states.moving_state[rows]
    chain = fit_chain(histories, inspections, moving, states.moving_scores, period_starts, interval)
    initial, notices = initial_shares(histories, rows, size)

    process.interval = chain.interval
    process.initial.extend(initial.tolist())
    for state, score in enumerate(states.scores.tolist()):
        values = None if states.values is None else states.values[state].tolist()
        process.states.add(risk_score=score, values=values)
    for start, table in zip(period_starts.tolist(), chain.tables, strict=True):
        period, moves = process.periods.add(start_age=start), states.within_classes(table)
        (period.probabilities if chain.even else period.rates).extend(moves.ravel().tolist())
    for scale in states.bands:
        name = "" if scale.covariate is None else regression.names[scale.covariate]
        counted = compress(regression.names, scale.part.coefficients) if scale.part else ()
        process.bands.add(covariate=name, cuts=scale.cuts.tolist(), score_of=counted)

    visits = np.bincount(rows[inspections.rows], minlength=size)
    report.visits.extend(visits.tolist())
    time = histories.end_age - histories.start_age
    report.exposure.extend(np.bincount(rows, time, size).tolist())
    report.failures.extend(np.bincount(rows[histories.failed], minlength=size).tolist())
    _write_report(chain, report)
    return notices + sparse_notices(chain, states, visits)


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


def _given_scales(options: v1.ProcessOptions, regression: Regression) -> Scales:
    scales: Scales = {}
    for index, given in enumerate(options.bands):
        with Within(f"bands[{index}]"):
            if given.covariate and given.covariate not in regression.names:
                raise InvalidInputError(
                    "covariate",
                    "is not in the fitted model. Name a covariate that the fit keeps, "
                    "or leave the name out to cut the risk score.",
                )
            position = regression.names.index(given.covariate) if given.covariate else None
            if given.score_of:
                raise InvalidInputError("score_of", "is chosen by the fit. Leave it out.")
            if position in scales:
                raise InvalidInputError("covariate", "is cut twice. Give each scale once.")
            checks.at_most("cuts", len(given.cuts), limits.STATES - 1, "cuts", "Use fewer.")
            scales[position] = _rising("cuts", np.array(given.cuts)) if given.cuts else None
    return scales


def _band_count(options: v1.ProcessOptions, scales: Scales) -> int | None:
    count = options.band_count if options.HasField("band_count") else None
    if count is not None:
        checks.between("band_count", count, 1, limits.STATES)
        if scales and all(cuts is not None for cuts in scales.values()):
            raise InvalidInputError("band_count", "does not apply to given cuts. Leave it out.")
    way_out = "Use fewer bands, or cut the risk score alone."
    checks.at_most("bands", state_count(scales, count or 2), limits.STATES, "states", way_out)
    return count


def _write_report(chain: Chain, report: v1.ProcessReport) -> None:
    report.even_inspections = chain.even
    report.transitions.extend(int(count) for count in chain.moves.sum(axis=(1, 2)))
    report.log_likelihood = chain.log_likelihood
    if test := chain.homogeneity:
        report.homogeneity_test.CopyFrom(significance_message(test))
        report.split_ages.extend(chain.split_ages)
