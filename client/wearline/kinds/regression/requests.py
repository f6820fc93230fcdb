"""Lifetime records with covariates, and the request that fits a regression to them."""

from collections.abc import Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from wearline import arguments, columns, indicators, v1
from wearline.errors import invalid
from wearline.keywords import spelled_out
from wearline.life_columns import LifeColumns, fill_lives
from wearline.messages import MessageLike, as_message
from wearline.views.life_figures import ask_for_figures


@spelled_out
def covariate_lifetimes(
    *,
    age: ArrayLike,
    covariates: columns.NamedColumns,
    model: MessageLike | None = None,
    **others: Unpack[LifeColumns],
) -> v1.CovariateLifetimes:
    """Ages at failure or survival with each unit's covariates, as a message.

    Args:
        age: The age at which each unit failed, was found failed, or was last seen working.
        covariates: Columns by name, or a DataFrame. They may be numbers or text.
        **others
        model: For a backtest of covariates with text: the model, whose levels they must have.
    """
    records, known = v1.CovariateLifetimes(), None
    if model is not None:
        fitted = as_message("model", model, v1.Model).lifetime_regression
        known = [each.name for each in fitted.covariates]
    _fill(records, age, indicators.as_numbers("covariates", covariates, known), others)
    return records


@spelled_out
def fit_covariate_lifetimes(
    *,
    age: ArrayLike,
    covariates: columns.NamedColumns,
    relations: Mapping[str, str] | None = None,
    use_values: Mapping[str, float | str] | None = None,
    family: arguments.Families = (),
    at_age: ArrayLike = (),
    confidence: float | None = None,
    seed: int = 0,
    **others: Unpack[LifeColumns],
) -> v1.FitModelRequest:
    """Fits a life that each unit's covariates stretch or shorten, as in an accelerated test.

    Args:
        age: The age at which each unit failed, was found failed, or was last seen working.
        covariates: Columns by name, or a DataFrame. Text is compared with its commonest level.
        **others
        relations: By name, where ln(life) is not linear in the value: "inverse_power",
            "arrhenius_celsius", "arrhenius_kelvin" or "arrhenius_fahrenheit".
        use_values: By name, the values in use, for which lives and policies are then given.
        family: "weibull", "lognormal", "log_logistic" or "exponential", or several to rank.
        at_age: Ages at which to give reliability and mean remaining life.
        confidence: The level of the bounds. Default 0.95.
        seed: The seed of a validation's folds.
    """
    request = v1.FitModelRequest(confidence=confidence, seed=arguments.seed(seed))
    records = request.covariate_lifetimes
    ask_for_figures(records.figures, at_age)
    records.families.extend(arguments.families("family", family))
    _fill(records, age, indicators.as_numbers("covariates", covariates), others)
    names = [each.name for each in records.covariates]
    cells = {name: [value] for name, value in (use_values or {}).items()}
    in_use = columns.named("use_values", indicators.as_numbers("use_values", cells, names), 1)
    for name in dict.fromkeys([*(relations or {}), *in_use]):
        field = f"{'use_values' if name in in_use else 'relations'}[{name!r}]"
        if name not in names:
            raise invalid(field, f"is no covariate. Use one of: {', '.join(names):.300}.")
        relation = arguments.choice(field, (relations or {}).get(name), v1.LifeRelation)
        use_value = in_use[name].item() if name in in_use else None
        records.settings.add(name=name, relation=relation, use_value=use_value)
    return request


def _fill(records: v1.CovariateLifetimes, age: ArrayLike, table: Any, given: LifeColumns) -> None:
    fill_lives(records, age, given)
    for name, values in columns.named("covariates", table, len(records.age)).items():
        columns.fill(records.covariates.add(name=name), values=values)
