"""FitModel for failure records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy  # Loads `scipy.linalg`, which is slow, on first use.

from wearline import v1
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import Earliest
from wearline_service.errors import InvalidInputError, UnidentifiableError, Within
from wearline_service.lifetimes.fitting.advice import bound_on_scale, fit_notices
from wearline_service.lifetimes.fitting.bounds import estimates
from wearline_service.lifetimes.fitting.families import COUNTS, COUNTS_FROM_ZERO
from wearline_service.lifetimes.fitting.fit import FittedLaw, Ranking, fit_family, rank
from wearline_service.lifetimes.fitting.moments import match_moments
from wearline_service.lifetimes.records import Records, check_whole_ages
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Indices
from wearline_service.numerics.estimates import Estimate
from wearline_service.rpc.answers import add_warnings, estimate_message
from wearline_service.rpc.evidence import read_uncertainty
from wearline_service.rpc.kinds.lifetime.data import read_causes, read_records
from wearline_service.rpc.kinds.lifetime.fit_options import Options, read_options
from wearline_service.rpc.laws import law_notices, write_law
from wearline_service.rpc.life_figures import write_life_figures
from wearline_service.rpc.rankings import write_ranking


@dataclass(frozen=True)
class _Choice:
    """The families fitted to one set of records, and what is known of the best."""

    records: Records
    ranking: Ranking
    parameters: list[Estimate]
    notices: list[Notice]


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    table, response = request.lifetimes, v1.FitModelResponse()
    with Within("lifetimes"):
        options = read_options(table)
        records = read_records(table, from_zero=COUNTS_FROM_ZERO.issuperset(options.families))
        if options.families[0] in COUNTS:
            for name in ("age", "entry_age", "last_seen_age"):
                if column := getattr(table, name):
                    check_whole_ages(name, np.asarray(column, dtype=np.float64))
        names, cause = read_causes(table, records) if table.cause else ([], None)
        if cause is not None and len(names) > 1:
            notices = _fit_causes(request, records, options, confidence, names, cause, response)
        else:
            notices = _fit_one_law(request, records, options, confidence, response)
    response.model.evidence.oldest_age = records.oldest_age
    add_warnings(response.warnings, notices)
    return response


def _fit_one_law(
    request: v1.FitModelRequest,
    records: Records,
    options: Options,
    confidence: float,
    response: v1.FitModelResponse,
) -> list[Notice]:
    life: Distribution
    # The estimates and checks below are imported on first use, since they need numba.
    if options.families == ("tabulated",):
        from wearline_service.lifetimes.empirical import tabulated_estimate

        life, fits, uncertainty = tabulated_estimate(records), [], None
        notices = [Notice(Concern.NOT_COMPUTED, "A tabulated law has no log-likelihood.")]
        response.lifetime.family = v1.Family.FAMILY_TABULATED
    else:
        choice = _choose(request, records, options, confidence)
        best, notices = choice.ranking.best, choice.notices
        life, fits = best.life, [(each.family, each.life) for each in choice.ranking.fits]
        response.log_likelihood, uncertainty = best.log_likelihood, best.uncertainty
        response.parameters.extend(map(estimate_message, choice.parameters))
        write_ranking(choice.ranking, choice.records.units, response.lifetime)
        evidence = response.model.evidence
        evidence.parameters.extend(f"{best.family}.{name}" for name in best.uncertain)
        evidence.covariance.extend(best.covariance.ravel().tolist())
    write_law(life, response.model.lifetime)
    if request.lifetimes.HasField("figures"):
        asked = request.lifetimes.figures
        write_life_figures(life, uncertainty, asked, confidence, response.lifetime.figures)
    if request.lifetimes.HasField("diagnostics"):
        from wearline_service.rpc.kinds.lifetime.diagnostics import diagnose

        diagnostics, more = diagnose(
            request.lifetimes.diagnostics, records, fits, options.fixed, confidence, request.seed
        )
        response.lifetime.diagnostics.CopyFrom(diagnostics)
        notices += more
    return notices


def _fit_causes(
    request: v1.FitModelRequest,
    records: Records,
    options: Options,
    confidence: float,
    names: Sequence[str],
    cause: Indices,
    response: v1.FitModelResponse,
) -> list[Notice]:
    if request.lifetimes.HasField("diagnostics"):
        raise InvalidInputError("diagnostics", "does not apply to several causes. Leave one out.")
    fits, notices, evidence = [], [], response.model.evidence
    for index, name in enumerate(names):
        own = records.of_cause(cause == index)
        try:
            choice = _choose(request, own, options, confidence)
        except UnidentifiableError as error:
            raise UnidentifiableError(error.field, f"for cause {name!r}, {error.problem}") from None
        best = choice.ranking.best
        fits.append(best)
        report = response.lifetime.causes.add(cause=name, failures=own.failures)
        report.parameters.extend(map(estimate_message, choice.parameters))
        write_ranking(choice.ranking, choice.records.units, report)
        if request.lifetimes.HasField("figures"):
            asked = request.lifetimes.figures
            write_life_figures(best.life, best.uncertainty, asked, confidence, report.figures)
        path = f"earliest.laws[{index}].{best.family}"
        evidence.parameters.extend(f"{path}.{parameter}" for parameter in best.uncertain)
        response.parameters.extend(
            estimate_message(replace(each, name=f"{path}.{each.name}"))
            for each in choice.parameters
        )
        notices += [
            replace(each, message=f"Cause {name!r}: {each.message}") for each in choice.notices
        ]
    life = Earliest(tuple(each.life for each in fits))
    write_law(life, response.model.lifetime)
    evidence.covariance.extend(scipy.linalg.block_diag(*(each.covariance for each in fits)).ravel())
    if request.lifetimes.HasField("figures"):
        uncertainty = read_uncertainty(response.model, "model")
        write_life_figures(life, uncertainty, asked, confidence, response.lifetime.figures)
    response.log_likelihood = sum(each.log_likelihood for each in fits)
    if records.failed_earlier is not None:
        message = "A unit found failed counts as surviving other causes until mid-interval."
        notices.append(Notice(Concern.FILLED_GAP, message))
    return notices


def _choose(
    request: v1.FitModelRequest, records: Records, options: Options, confidence: float
) -> _Choice:
    fixed = options.fixed
    if records.failures == 0 and options.families == ("weibull",) and set(fixed) == {"shape"}:
        bound = bound_on_scale(records, fixed["shape"], confidence)
        shape, scale = estimates(bound, confidence)
        message = (
            f"No unit failed. The scale is its one-sided {confidence:.0%} lower bound, "
            "so the model errs towards early failure."
        )
        parameters = [shape, replace(scale, lower=scale.value)]
        return _Choice(
            records, Ranking((bound,), {}), parameters, [Notice(Concern.BOUND_ONLY, message)]
        )

    def fit_one(family: str) -> FittedLaw:
        if options.moments:
            return match_moments(family, records, **(fixed if family == "beta" else {}))
        return fit_family(family, records, fixed, phases=options.phases, seed=request.seed)

    ranking = rank(records, options.families, fit_one)
    if not request.lifetimes.families and [each.family for each in ranking.fits] == ["exponential"]:
        # A constant hazard that wins unopposed would pass for evidence against wear-out.
        raise ranking.failures["weibull"]
    notices = fit_notices(ranking, records) + law_notices(ranking.best.life, "The fitted life")
    return _Choice(
        records, ranking, estimates(ranking.best, confidence, profile=options.profile), notices
    )
