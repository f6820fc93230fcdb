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
from wearline_service.lifetimes.fitting.bend import bend_notices
from wearline_service.lifetimes.fitting.bounds import estimates
from wearline_service.lifetimes.fitting.families import COUNTS, COUNTS_FROM_ZERO
from wearline_service.lifetimes.fitting.fit import FittedLaw, Ranking, fit_family, rank
from wearline_service.lifetimes.fitting.moments import match_moments
from wearline_service.lifetimes.fitting.ranks import MedianRanks, median_ranks, regress
from wearline_service.lifetimes.records import Records, check_whole_ages
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Indices, thinned
from wearline_service.numerics.estimates import Estimate
from wearline_service.rpc.answers import add_warnings, estimate_message
from wearline_service.rpc.evidence import read_uncertainty
from wearline_service.rpc.kinds.lifetime.data import read_causes, read_records
from wearline_service.rpc.kinds.lifetime.fit_options import Options, read_options
from wearline_service.rpc.laws import law_notices, write_law
from wearline_service.rpc.life_figures import write_life_figures
from wearline_service.rpc.rankings import write_ranking

_RANKS_SHOWN = 1000


@dataclass(frozen=True)
class _Choice:
    """The families fitted to one set of records, and what is known of the best."""

    records: Records
    ranking: Ranking
    parameters: list[Estimate]
    notices: list[Notice]
    ranks: MedianRanks | None = None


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
    table = request.lifetimes
    if table.HasField("prior"):
        from wearline_service.rpc.kinds.lifetime.prior import fit_with_prior

        life, notices = fit_with_prior(table, records, confidence, response)
        fits = [("weibull", life)]
    elif options.families == ("tabulated",):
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
        evidence.parameters.extend(map(best.path, best.uncertain))
        evidence.covariance.extend(best.covariance.ravel().tolist())
        if choice.ranks is not None:
            _write_ranks(choice.ranks, best.family, response.lifetime.median_ranks)
    write_law(life, response.model.lifetime)
    if table.HasField("figures") and not table.HasField("prior"):
        write_life_figures(life, uncertainty, table.figures, confidence, response.lifetime.figures)
    if table.HasField("diagnostics"):
        from wearline_service.rpc.kinds.lifetime.diagnostics import diagnose

        fixed = options.fixed if options.is_plain and not table.HasField("prior") else None
        diagnostics, more = diagnose(
            table.diagnostics, records, fits, fixed, confidence, request.seed
        )
        response.lifetime.diagnostics.CopyFrom(diagnostics)
        notices += more
    return notices


def _write_ranks(ranks: MedianRanks, family: str, message: v1.MedianRanks) -> None:
    rows = thinned(ranks.age.size, _RANKS_SHOWN)
    message.age.extend(ranks.age[rows].tolist())
    message.probability.extend(ranks.probability[rows].tolist())
    message.r_squared = ranks.line(family).r_squared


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
        path = f"earliest.laws[{index}]"
        evidence.parameters.extend(f"{path}.{best.path(each)}" for each in best.uncertain)
        response.parameters.extend(
            estimate_message(replace(each, name=f"{path}.{best.path(each.name)}"))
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
    shape_is_known = options.families == ("weibull",) and set(fixed) == {"shape"}
    if records.failures == 0 and shape_is_known and options.is_plain:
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

    ranks = median_ranks(records, request.lifetimes.exact_ranks) if options.regress_on else None

    def fit_one(family: str) -> FittedLaw:
        if ranks is not None:
            return regress(family, records, ranks, on_x=options.regress_on == "x")
        if options.composition:
            from wearline_service.lifetimes.fitting.composed import fit_composed

            return fit_composed(options.composition, family, records, fixed)
        if options.moments:
            return match_moments(family, records, **(fixed if family == "beta" else {}))
        return fit_family(family, records, fixed, phases=options.phases, seed=request.seed)

    ranking = rank(records, options.families, fit_one)
    if not request.lifetimes.families and [each.family for each in ranking.fits] == ["exponential"]:
        # A constant hazard that wins unopposed would pass for evidence against wear-out.
        raise ranking.failures["weibull"]
    notices = fit_notices(ranking, records) + law_notices(ranking.best.life, "The fitted life")
    if options.is_plain and not fixed:
        notices += bend_notices(ranking.best, records)
    parameters = estimates(ranking.best, confidence, profile=options.profile)
    return _Choice(records, ranking, parameters, notices, ranks)
