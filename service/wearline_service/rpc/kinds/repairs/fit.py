"""FitModel for logs of repairs."""

from collections.abc import Iterator

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import UnidentifiableError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.estimates import Estimate
from wearline_service.repairs.fit import Candidate, estimates, fit_effect
from wearline_service.repairs.log import RepairLog
from wearline_service.repairs.model import EFFECTS, MINIMAL, OVERHAUL
from wearline_service.repairs.trend import mean_cumulative, trend_tests
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message, significance_message
from wearline_service.rpc.kinds.repairs.model import read_log

_FEW_FAILURES = 10


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    message, notices = request.repair_log, list[Notice]()
    with Within("repair_log"):
        log = read_log(message)
        if (known := fields.optional(message, "overhaul_q")) is not None:
            checks.probability("overhaul_q", known)
        effects = [fields.word_of(message, "effect", message.effect)] if message.effect else EFFECTS
        is_shown = (np.roll(log.event == OVERHAUL, 1) & ~log.is_first & (log.gap > 0)).any()
        ranking, refusals = [], []
        for effect in effects:
            try:
                ranking.append(fit_effect(log, effect, known if is_shown else 1.0))
            except UnidentifiableError as error:
                refusals.append(error)
                notices.append(Notice(Concern.CANDIDATE_FAILED, f"Left out {effect}: {error}"))
        if not ranking:
            raise refusals[0]
    ranking.sort(key=lambda candidate: candidate.bic)
    best = ranking[0]
    law, work, found = best.model.first_failure, best.model.work, estimates(log, best, confidence)
    response = v1.FitModelResponse(
        log_likelihood=best.log_likelihood,
        parameters=map(estimate_message, found),
        repairs=_report(log, ranking, confidence),
    )
    response.model.evidence.oldest_age = log.end_age.max()
    response.model.repairs.CopyFrom(
        v1.Repairs(
            shape=law.shape,
            scale=law.scale,
            effect=_number(best),
            q=None if work.effect == MINIMAL else work.q,
            overhaul_q=work.overhaul_q if is_shown else known,
        )
    )
    add_warnings(response.warnings, [*notices, *_notices(log, best, found)])
    return response


def _number(candidate: Candidate) -> "v1.RepairEffect.ValueType":
    return v1.RepairEffect.Value(f"REPAIR_EFFECT_{candidate.model.work.effect.upper()}")


def _report(log: RepairLog, ranking: list[Candidate], confidence: float) -> v1.RepairsReport:
    report = v1.RepairsReport(
        machines=log.end_age.size,
        failures=int(log.failures.sum()),
        overhauls=int((log.event == OVERHAUL).sum()),
        trend_tests=map(significance_message, trend_tests(log)),
    )
    for each in ranking:
        report.candidates.add(
            effect=_number(each), log_likelihood=each.log_likelihood, bic=each.bic
        )
    curve = mean_cumulative(log, ranking[0].model, confidence)
    fields.write_columns(report.mean_cumulative, curve._asdict())
    return report


def _notices(log: RepairLog, best: Candidate, found: list[Estimate]) -> Iterator[Notice]:
    if (failures := log.failures.sum()) < _FEW_FAILURES:
        text = f"There are only {failures:.0f} failures, so the bounds are approximate."
        yield Notice(Concern.FEW_FAILURES, text)
    for share in found[2:]:
        if (share.lower, share.upper) == (0, 1):
            text = f"The log says little of {share.name}: its bounds run from 0 to 1."
            yield Notice(Concern.SPARSE_DATA, text)
        elif share.value in (0, 1):
            text = f"{share.name} is {share.value:g}, at the end of its range."
            yield Notice(Concern.PARAMETER_AT_BOUND, text)
    if best.model.work.q < 1 and (late := np.count_nonzero(log.entry_age)):
        yield Notice(
            Concern.FILLED_GAP,
            f"Machines first watched in mid-life: {late:,}. Their earlier repairs are taken to "
            f"have come every {log.mean_gap:,.4g}, as in the log, with no overhaul.",
        )
