"""The report of a jump fit, with the tests that the request asks for."""

from collections.abc import Iterator

from wearline import columns, v1
from wearline_service.jumps.fitting.fit import JumpFit
from wearline_service.jumps.fitting.laws import LawFit
from wearline_service.jumps.fitting.per_unit import FEWEST_JUMPS, check_assumptions, family_shares
from wearline_service.jumps.fitting.samples import Sample
from wearline_service.jumps.histories import JumpHistories
from wearline_service.lifetimes.diagnostics.goodness import goodness_of_fit
from wearline_service.lifetimes.diagnostics.results import NotComputableError
from wearline_service.notices import Concern, Notice
from wearline_service.rpc.answers import significance_message
from wearline_service.rpc.rankings import family_enum, write_ranking


def write_report(
    request: v1.FitModelRequest,
    histories: JumpHistories,
    fitted: JumpFit,
    confidence: float,
    report: v1.JumpReport,
) -> list[Notice]:
    report.histories, report.jumps = histories.unit.size, histories.jump_age.size
    report.failures, report.alarms = int(histories.failed.sum()), int(histories.alarmed.sum())
    columns.fill(
        report.units,
        unit=columns.varints(histories.unit),
        jumps=columns.varints(histories.counts),
        age=histories.end_age,
        level=histories.end_level,
    )
    table, notices = request.jump_paths, list[Notice]()
    for name, law in fitted.laws.items():
        message = report.laws.add(name=name, events=law.events)
        if law.best.family == "constant":
            continue
        write_ranking(law.ranking, law.records.units, message)
        if table.replicates and name in fitted.samples:
            notices += _test_pooled(request, law, confidence, message)
        if table.per_unit and name in ("interarrival", "jump_size"):
            notices += _rank_per_unit(request, law, fitted.samples[name], confidence, message)
    if table.check_assumptions:
        notices += _check(histories, confidence, request.seed, report)
    return notices


def _test_pooled(
    request: v1.FitModelRequest, law: LawFit, confidence: float, message: v1.JumpLawFit
) -> Iterator[Notice]:
    family, replicates = law.best.family, request.jump_paths.replicates
    try:
        goodness = goodness_of_fit(
            family, law.best.life, law.records, replicates=replicates, seed=request.seed
        )
    except NotComputableError as error:
        yield Notice(Concern.NOT_COMPUTED, f"The law of {law.name} was not tested: {error}.")
        return
    message.goodness_of_fit.extend(map(significance_message, goodness.tests))
    if all(test.p_value <= 1 - confidence for test in goodness.tests):
        yield Notice(
            Concern.MODEL_MISMATCH,
            f"The tests reject one {family} law of {law.name} for all units. "
            "Try other families, or per_unit to see whether the units differ.",
        )


def _rank_per_unit(
    request: v1.FitModelRequest,
    law: LawFit,
    sample: Sample,
    confidence: float,
    message: v1.JumpLawFit,
) -> Iterator[Notice]:
    families = [*(each.family for each in law.ranking.fits), *law.ranking.failures]
    shares = family_shares(
        sample, families, request.jump_paths.replicates, confidence, request.seed
    )
    for share in shares:
        message.per_unit.add(**vars(share) | {"family": family_enum(share.family)})
    if not shares:
        yield Notice(
            Concern.NOT_COMPUTED,
            f"No unit has the {FEWEST_JUMPS} varied values needed to fit {law.name} to it alone.",
        )


def _check(
    histories: JumpHistories, confidence: float, seed: int, report: v1.JumpReport
) -> Iterator[Notice]:
    for check in check_assumptions(histories, confidence, seed):
        report.checks.add(**vars(check))
        if check.is_violated(confidence):
            yield Notice(
                Concern.MODEL_MISMATCH,
                f"Only {check.pass_share:.0%} of {check.units:,} units pass the {check.name} test "
                f"of {check.subject}, so jumps are not independent and alike as the model assumes.",
            )
    if not report.checks:
        yield Notice(
            Concern.NOT_COMPUTED,
            f"No unit has more than {FEWEST_JUMPS} varied jumps, so no assumption was checked.",
        )
