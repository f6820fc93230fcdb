"""A jump degradation model from histories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.distributions.counts import Constant
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.jumps.beliefs import JumpSizeBelief, LogWaitBelief
from wearline_service.jumps.fitting.ends import Ends
from wearline_service.jumps.fitting.laws import LawFit, choose
from wearline_service.jumps.fitting.priors import size_prior, wait_prior
from wearline_service.jumps.fitting.samples import (
    Sample,
    age_records,
    are_equal,
    are_whole,
    level_records,
    size_sample,
    wait_samples,
)
from wearline_service.jumps.fitting.unrecorded import Cause, fit_together
from wearline_service.jumps.histories import AGE, LEVEL, UNRECORDED, JumpHistories
from wearline_service.lifetimes.fitting.families import COUNTS
from wearline_service.lifetimes.fitting.fit import COMMON, FittedLaw, Ranking
from wearline_service.lifetimes.records import Records

_WHOLE_FAMILIES = ("geometric", "poisson", "negative_binomial")


@dataclass(frozen=True)
class FitOptions:
    families: Mapping[str, Sequence[str]]
    """By the name of the law. Empty for the default."""
    greatest_level: float | None = None
    separate_first_wait: bool = False


@dataclass(frozen=True)
class JumpFit:
    """Each of the model's laws by name, and the priors if units differ."""

    laws: Mapping[str, LawFit]
    samples: Mapping[str, Sample]
    """Those of the waits and sizes."""
    log_likelihood: float
    wait_prior: LogWaitBelief | None
    size_prior: JumpSizeBelief | None


def fit_histories(histories: JumpHistories, options: FitOptions) -> JumpFit:
    """Chooses a law for the waits, the sizes and each cause that ended a history."""
    samples = wait_samples(histories, separate_first=options.separate_first_wait)
    _check_identifiable(histories, samples, options.greatest_level)
    if (histories.failed & (histories.cause == UNRECORDED)).any():
        most, way_out = limits.HISTORIES_WITHOUT_CAUSES, "Give each failure's, or send a sample."
        checks.at_most("cause", histories.unit.size, most, "histories, some with none", way_out)
    families = options.families["interarrival"] or COMMON
    laws = {name: choose(name, sample.records, families) for name, sample in samples.items()}
    samples["jump_size"] = sizes = size_sample(histories)
    laws["jump_size"] = _fit_sizes(sizes.records, options.families["jump_size"])
    if histories.alarmed.any():
        alarms = age_records(histories, histories.alarmed)
        laws["alarm_age"] = choose("alarm_age", alarms, options.families["alarm_age"] or COMMON)
    log_likelihood = sum(law.best.log_likelihood for law in laws.values())
    failures, of_failures = _fit_failures(histories, laws, options)
    return JumpFit(
        laws | {law.name: law for law in failures},
        samples,
        log_likelihood + of_failures,
        wait_prior(samples["interarrival"])
        if laws["interarrival"].best.family == "lognormal"
        else None,
        size_prior(sizes) if laws["jump_size"].best.family == "geometric" else None,
    )


def _check_identifiable(
    histories: JumpHistories, waits: Mapping[str, Sample], upper: float | None
) -> None:
    if not histories.jump_age.any():
        raise UnidentifiableError(
            "level",
            "shows no jump after age 0. Check the envelope's base_level, rank and falling, "
            "or add longer histories.",
        )
    if not all(sample.records.failed.any() for sample in waits.values()):
        raise UnidentifiableError(
            "separate_first_wait", "needs both first waits and later ones. Leave it out."
        )
    if not (histories.failed | histories.alarmed).any():
        raise UnidentifiableError(
            "outcome",
            f"none of the {histories.unit.size:,} histories ended in a failure or an alarm, "
            "so nothing says when a life ends. Add some that did.",
        )
    if upper is not None:
        may_be_fatal = histories.failed & (histories.cause != AGE)
        last_row = histories.at_last_jump(histories.jump_age) == histories.end_age
        fatal = may_be_fatal & (last_row | (histories.cause == LEVEL))
        held = histories.at_last_jump(histories.jump_level, fatal)
        if held.max() >= upper:
            raise InvalidInputError(
                "greatest_level",
                f"is {upper:g}, but unit {histories.unit[held.argmax()]} still worked at level "
                f"{held.max():g}. Give a higher one.",
            )


def _fit_sizes(sizes: Records, families: Sequence[str]) -> LawFit:
    if not families and are_equal(sizes.age):
        constant = FittedLaw("constant", Constant(float(np.median(sizes.age))), 0.0, 1)
        return LawFit("jump_size", Ranking((constant,), {}), sizes, sizes.failures)
    whole = are_whole(sizes.age)
    if not whole and not COUNTS.isdisjoint(families):
        raise InvalidInputError(
            "jump_size_families",
            "names a family of counts, but not all jumps are whole numbers. "
            "Name continuous families, or rescale the readings.",
        )
    return choose("jump_size", sizes, families or (_WHOLE_FAMILIES if whole else COMMON))


def _fit_failures(
    histories: JumpHistories, laws: Mapping[str, LawFit], options: FitOptions
) -> tuple[list[LawFit], float]:
    unknown = histories.failed & (histories.cause == UNRECORDED)
    of_age, of_level = histories.cause == AGE, histories.cause == LEVEL
    upper, later = options.greatest_level, laws["interarrival"]
    ends = Ends(histories, laws.get("first_interarrival", later).best.life, later.best.life)
    by_age = Cause(
        "failure_age",
        options.families["failure_age"] or COMMON,
        age_records(histories, of_age | unknown),
        int(of_age.sum()),
        ends.age_terms,
        log_odds=-2.0,
    )
    by_level = Cause(
        "failure_level",
        options.families["failure_level"] or (COMMON if upper is None else (*COMMON, "beta")),
        level_records(histories, of_level | unknown, upper),
        int(of_level.sum()),
        ends.level_terms,
        log_odds=1.0,
        upper=upper,
    )
    if unknown.any():
        return fit_together(ends, [by_age, by_level])
    found = [
        choose(cause.name, cause.records, cause.families, cause.upper)
        for cause in (by_age, by_level)
        if cause.recorded
    ]
    return found, sum(law.best.log_likelihood for law in found)
