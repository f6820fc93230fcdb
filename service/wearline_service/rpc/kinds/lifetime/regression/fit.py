"""FitModel for failure records with covariates."""

from dataclasses import replace
from typing import cast

import numpy as np

from wearline import v1
from wearline_service import leaks
from wearline_service.errors import InvalidInputError, UnidentifiableError, Within
from wearline_service.lifetimes.fitting.advice import fit_notices
from wearline_service.lifetimes.fitting.bounds import estimates
from wearline_service.lifetimes.fitting.fit import rank
from wearline_service.lifetimes.records import Records
from wearline_service.lifetimes.regression.fit import (
    FORMULAS,
    Design,
    FittedRegression,
    fit_regression,
)
from wearline_service.lifetimes.regression.model import Covariate, typical_factors
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.collinearity import independent
from wearline_service.numerics.estimates import wald_estimate
from wearline_service.numerics.ordering import row_chunks
from wearline_service.numerics.significance import chi_squared
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message, significance_message
from wearline_service.rpc.evidence import beyond_ranges, record_ranges
from wearline_service.rpc.kinds.lifetime.data import read_records
from wearline_service.rpc.kinds.lifetime.regression.model import (
    check_factors,
    read_names,
    read_terms_of,
    relation_of,
)
from wearline_service.rpc.laws import write_law
from wearline_service.rpc.life_figures import write_life_figures
from wearline_service.rpc.rankings import write_ranking

_USUAL_FAMILIES = ("weibull", "lognormal", "log_logistic")
_FAILURES_PER_COVARIATE = 5


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    table, response = request.covariate_lifetimes, v1.FitModelResponse()
    with Within("covariate_lifetimes"):
        records, families = read_records(table), _read_families(table)
        rows = slice(None) if records.kept is None else records.kept
        covariates, in_use = _read_settings(table)
        values = np.empty((len(covariates), records.age.size))
        for at, each in enumerate(covariates):
            checkpoint()
            read_terms_of([each], table)  # Refuses a cell by the caller's row.
            values[at] = fields.numbers(table.covariates[at].values)[rows]
        names = [each.name for each in covariates]
        notices = leaks.leak_notices(names, values.T, records.ended)
        design, kept = _design(covariates, values, records, notices)
        covariates = [
            replace(covariates[at], reference=in_use.get(names[at], _usual(values[at], records)))
            for at in kept
        ]
        reference = np.array([each.term(each.reference) for each in covariates])
        ranking = rank(records, families, lambda it: fit_regression(it, records, design, reference))
        best = cast(FittedRegression, ranking.best)
        varying = best.coefficients * [each.name not in in_use for each in covariates]
        logs = np.zeros(records.age.size)
        for at, each, coefficient, usual_term in zip(
            kept, covariates, varying, reference, strict=True
        ):
            checkpoint()
            logs += coefficient * (each.terms(values[at]) - usual_term)
        factors = check_factors("covariates", np.exp(logs, out=logs))
        if table.HasField("figures"):
            figures = response.lifetime_regression.figures
            write_life_figures(best.life, best.uncertainty, table.figures, confidence, figures)

    model, report = response.model.lifetime_regression, response.lifetime_regression
    write_law(best.life, model.reference_life)
    checkpoint()
    typical, shares = typical_factors(factors, records.weights)
    fields.write_columns(model, {"life_factors": typical, "shares": shares})
    parameters = estimates(best, confidence)
    for at, each in enumerate(covariates):
        found = float(best.coefficients[at]), float(best.standard_errors[at])
        relation = f"LIFE_RELATION_{each.relation.upper()}"
        model.covariates.add(**vars(each) | {"coefficient": found[0], "relation": relation})
        parameters.append(wald_estimate(f"covariates[{at}].coefficient", *found, confidence))
    response.parameters.extend(map(estimate_message, parameters))
    response.log_likelihood = best.log_likelihood
    write_ranking(ranking, records.units, report)
    test = chi_squared("no_covariates", 2 * best.gain, len(kept))
    report.covariates_test.CopyFrom(significance_message(test))
    for at in kept:
        record_ranges(response.model, [names[at]], values[at, :, None])
    references = np.array([[each.reference for each in covariates]])
    notices += [notice for _, notice in beyond_ranges(response.model, design.names, references)]
    if records.failures < _FAILURES_PER_COVARIATE * len(kept):
        message = f"{records.failures:,.0f} failures are few for {len(kept)} covariates. Use fewer."
        notices.append(Notice(Concern.FEW_FAILURES, message))
    # The coefficients are no parameters of the law, but each has its bounds.
    usual = [it for it in fit_notices(ranking, records) if it.concern != Concern.PARAMETER_AT_BOUND]
    add_warnings(response.warnings, [*usual, *notices])
    return response


def _read_families(table: v1.CovariateLifetimes) -> list[str]:
    families = dict.fromkeys(() if table.families else _USUAL_FAMILIES)
    for place, family in fields.words_of(table, "families"):
        if family not in FORMULAS:
            raise InvalidInputError(place, f"takes no covariates. Use: {', '.join(FORMULAS)}.")
        families[family] = None
    return list(families)


def _read_settings(table: v1.CovariateLifetimes) -> tuple[list[Covariate], dict[str, float]]:
    """Each column's relation, and the values in use by name."""
    covariates = {name: Covariate(name) for name in read_names(table.covariates)}
    unset, in_use = set(covariates), dict[str, float]()
    for at, setting in enumerate(table.settings):
        with Within(f"settings[{at}]"):
            if (name := setting.name) not in unset:
                problem = f"{name[:100]!r} is no covariate, or comes twice. Name each once."
                raise InvalidInputError("name", problem)
            unset.remove(name)
            covariates[name] = Covariate(name, relation_of(setting))
            if setting.HasField("use_value"):
                covariates[name].term(in_use.setdefault(name, setting.use_value), "use_value")
    return list(covariates.values()), in_use


def _usual(values: Array, records: Records) -> float:
    checkpoint()
    is_indicator = np.isin(values, (0, 1)).all()
    return 0.0 if is_indicator else float(values @ records.weights / records.units)


def _design(
    covariates: list[Covariate], values: Array, records: Records, notices: list[Notice]
) -> tuple[Design, list[int]]:
    """With the positions of the covariates that it keeps."""
    names, shares = [each.name for each in covariates], records.weights / records.units
    rows, (means, deviations) = np.empty((len(names) + 1, shares.size)), np.empty((2, len(names)))
    rows[0] = 1.0
    for at, each in enumerate(covariates):
        checkpoint()
        terms = each.terms(values[at])
        means[at] = terms @ shares
        row = np.subtract(terms, means[at], out=rows[at + 1])
        deviations[at] = np.sqrt(row**2 @ shares) if np.ptp(terms) > 0 else np.inf
        row /= deviations[at]
    correlations = np.zeros((len(names), len(names)))
    for part in row_chunks(shares.size, len(names)):
        correlations += (rows[1:, part] * shares[part]) @ rows[1:, part].T
    if not (kept := independent(correlations)):
        raise UnidentifiableError("covariates", "none differs between units. Give one that does.")
    if dropped := [repr(name) for at, name in enumerate(names) if at not in kept]:
        message = f"Left out, as constant or given by the others: {', '.join(dropped):.500}."
        notices.append(Notice(Concern.DROPPED_COLUMN, message))
    for place, at in enumerate(kept):
        rows[place + 1] = rows[at + 1]
    rows = rows[: len(kept) + 1]
    return Design([names[at] for at in kept], rows, means[kept], deviations[kept]), kept
