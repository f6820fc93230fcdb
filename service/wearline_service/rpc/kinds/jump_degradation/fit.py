"""FitModel for raw readings of a level that rises in jumps."""

from dataclasses import replace

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.jumps.envelope import Envelope
from wearline_service.jumps.fitting.advice import fit_notices
from wearline_service.jumps.fitting.fit import FitOptions, JumpFit, fit_histories
from wearline_service.lifetimes.fitting.families import COUNTS, FAMILIES
from wearline_service.notices import Concern, Notice
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message
from wearline_service.rpc.evidence import record_ranges
from wearline_service.rpc.kinds.jump_degradation.data import read_jump_histories
from wearline_service.rpc.kinds.jump_degradation.fit_report import write_report
from wearline_service.rpc.kinds.jump_degradation.model import read_envelope
from wearline_service.rpc.laws import law_notices, write_law

_LAWS = ("interarrival", "jump_size", "failure_age", "failure_level", "alarm_age")


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    table, response = request.jump_paths, v1.FitModelResponse()
    with Within("jump_paths"):
        with Within("envelope"):
            envelope = read_envelope(table.envelope)
        options, histories = _read_options(table), read_jump_histories(table, envelope)
        _check_work(table, histories.unit.size)
        fitted = fit_histories(histories, options)
        notices = list(fit_notices(fitted, histories))
        notices += write_report(request, histories, fitted, confidence, response.jump_degradation)
    response.log_likelihood = fitted.log_likelihood
    _write_model(fitted, envelope, response.model.jump_degradation)
    response.model.evidence.oldest_age = histories.end_age.max()
    record_ranges(response.model, [""], fields.numbers(table.level)[:, None])
    for name, law in fitted.laws.items():
        response.parameters.extend(
            estimate_message(replace(each, name=f"{name}.{law.best.family}.{each.name}"))
            for each in law.estimates(confidence)
        )
        notices += law_notices(law.best.life, name)
    for name in _LAWS:
        asked = options.families[name] or (name == "failure_level" and options.greatest_level)
        if asked and name not in fitted.laws:
            message = f"The data show no {name}, so the model has none and its options are unused."
            notices.append(Notice(Concern.NOT_COMPUTED, message))
    add_warnings(response.warnings, notices)
    return response


def _read_options(table: v1.JumpPaths) -> FitOptions:
    families = {name: _read_families(table, name) for name in _LAWS}
    upper, named = fields.optional(table, "greatest_level"), families["failure_level"]
    if upper is not None:
        checks.positive("greatest_level", upper)
        if named and "beta" not in named:
            raise InvalidInputError("greatest_level", "applies only to FAMILY_BETA. Leave it out.")
    elif "beta" in named:
        raise InvalidInputError("greatest_level", "is missing. Give the beta law's upper end.")
    return FitOptions(families, upper, table.separate_first_wait)


def _read_families(table: v1.JumpPaths, law: str) -> list[str]:
    field, families = f"{law}_families", list[str]()
    own = {"jump_size": COUNTS, "failure_level": {"beta"}}.get(law, ())
    allowed = [name for name in FAMILIES if name in own or name not in {*COUNTS, "beta"}]
    for place, family in fields.words_of(table, field):
        if family not in allowed:
            raise InvalidInputError(place, f"is {family}. Name one of: {', '.join(allowed)}.")
        if family in families:
            raise InvalidInputError(place, f"repeats {family}. Name each family once.")
        if families and (family in COUNTS) != (families[0] in COUNTS):
            raise InvalidInputError(
                place, "mixes families of counts with continuous ones. Name one kind."
            )
        families.append(family)
    return families


def _check_work(table: v1.JumpPaths, units: int) -> None:
    checks.between("replicates", table.replicates, 0, limits.BOOTSTRAP_REPLICATES)
    for option in ("per_unit", "check_assumptions"):
        if getattr(table, option):
            way_out = "Ask for it on a sample of them."
            checks.at_most(option, units, limits.UNITS_TESTED_ALONE, "histories", way_out)
    if table.per_unit:
        work, things = units * table.replicates, "replicates over all histories"
        checks.at_most("per_unit", work, limits.UNIT_REPLICATES, things, "Ask for fewer.")


def _write_model(fitted: JumpFit, envelope: Envelope, model: v1.JumpDegradation) -> None:
    for name, law in fitted.laws.items():
        write_law(law.best.life, getattr(model, name))
    model.envelope.CopyFrom(v1.Envelope(**vars(envelope)))
    if fitted.wait_prior:
        model.prior.waits.CopyFrom(v1.LogWaitBelief(**vars(fitted.wait_prior)))
    if fitted.size_prior:
        model.prior.sizes.CopyFrom(v1.JumpSizeBelief(**vars(fitted.size_prior)))
