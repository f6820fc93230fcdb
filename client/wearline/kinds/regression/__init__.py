"""Lifetime regression: each unit's covariates stretch or shorten its life."""

from wearline import v1
from wearline.kinds.base import Kind, Rule
from wearline.kinds.regression.results import RegressionFit
from wearline.present.wording import duration

KIND = Kind(
    fits={"lifetime_regression": RegressionFit},
    rules=(
        Rule(
            v1.ScaledAgeLimit,
            lambda rule: (
                f"Replace at age {duration(rule.reference_age)} times a unit's life factor"
            ),
            setting=lambda rule: rule.reference_age,
        ),
    ),
    unit_columns=lambda unit: {"life_factor": unit.exposure.life_factor or None},
    covariates=lambda model: [each.name for each in model.lifetime_regression.covariates],
)
