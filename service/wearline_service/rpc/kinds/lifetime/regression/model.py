"""`LifetimeRegression` messages to models, and callers' columns to their terms."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.lifetimes.regression.model import (
    FACTORS,
    GREATEST_FACTOR,
    Covariate,
    Regression,
    Stretchable,
)
from wearline_service.numerics.arrays import Array
from wearline_service.rpc import fields
from wearline_service.rpc.laws import read_law

USER = "a lifetime regression"


def read_model(model: v1.Model, place: str) -> Regression:
    message = model.lifetime_regression
    with Within(f"{place}.lifetime_regression"):
        life = read_law(message.reference_life, "reference_life")
        if not isinstance(life, Stretchable):
            problem = "must be Weibull, lognormal, log-logistic or exponential. Give one of those."
            raise InvalidInputError("reference_life", problem)
        covariates = []
        for at, name in enumerate(read_names(message.covariates)):
            with Within(f"covariates[{at}]"):
                given = message.covariates[at]
                coefficient = checks.finite("coefficient", given.coefficient)
                covariates.append(Covariate(name, relation_of(given), coefficient, given.reference))
                covariates[-1].term(given.reference)
        checks.at_most("life_factors", len(message.life_factors), FACTORS, "values", "Group them.")
        checks.same_length("shares", message.shares, "life_factors", len(message.life_factors))
        factors, shares = np.array([message.life_factors[:] or [1.0], message.shares[:] or [1.0]])
        check_factors("life_factors", factors)
        if not (shares.min() > 0 and abs(shares.sum() - 1) < 1e-6):
            raise InvalidInputError("shares", "must be above 0, and sum to 1. Correct them.")
    return Regression(life, covariates, factors, shares / shares.sum())


def read_names(covariates: Sequence[v1.LifeCovariate] | Sequence[v1.Column]) -> list[str]:
    checks.not_empty("covariates", covariates, "at least one")
    checks.at_most("covariates", len(covariates), limits.COVARIATES, "columns", "Send fewer.")
    names = [each.name for each in covariates]
    for at in range(len(names)):
        fields.check_column_name("covariates", names, at, "covariate")
    return names


def relation_of(given: v1.LifeCovariate | v1.CovariateSetting) -> str:
    return fields.word_of(given, "relation", given.relation) if given.relation else "linear"


def read_terms_of(
    covariates: Sequence[Covariate], table: v1.CovariateLifetimes | v1.Readings
) -> list[Array]:
    """A column for each covariate, from the table's column of its name."""
    names, terms = [each.name for each in table.covariates], []
    for covariate in covariates:
        at = fields.position_of("covariates", names, covariate.name)
        field, values = f"covariates[{at}].values", table.covariates[at].values
        checks.same_length(field, values, "age", len(table.age))
        terms.append(covariate.terms(fields.numbers(values), field))
    return terms


def check_factors(field: str, factors: Array) -> Array:
    if not 1 / GREATEST_FACTOR <= factors.min() <= factors.max() <= GREATEST_FACTOR:
        problem = f"must keep a life within {GREATEST_FACTOR:g} times the reference unit's."
        raise InvalidInputError(field, f"{problem} Check the values and their units.")
    return factors
