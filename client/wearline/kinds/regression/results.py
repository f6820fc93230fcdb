"""The result of fitting a lifetime regression."""

import math

from wearline import v1
from wearline.indicators import texts
from wearline.messages import enum_word
from wearline.present import describe
from wearline.present.text import number, paragraphs, plain, table
from wearline.views import fields
from wearline.views.estimates import Estimate, HypothesisTest, parameter_table
from wearline.views.fit import Fit, headline
from wearline.views.life_figures import LifeFigures, figure_paragraphs
from wearline.views.ranking import Candidate, ranking_tables


class RegressionFit(Fit):
    """A life that covariates stretch. Its law is that of a unit at their `references`."""

    _shown = ("family", "coefficients", "log_likelihood")
    _part = "lifetime_regression"

    family = fields.word(v1.Family, 'The family, as in "weibull".')
    ranking = fields.repeated(Candidate, "Every family tried, best first.")
    figures = fields.optional(LifeFigures, "The reference unit's mean life, B10 and their like.")
    covariates_test = fields.optional(HypothesisTest, "The test that no covariate matters.")

    @property
    def coefficients(self) -> dict[str, Estimate]:
        """Each covariate's effect on ln(life): per unit, in eV, or as a power law's exponent."""
        names, found = enumerate(self.references), self.parameters
        return {name: found[f"covariates[{at}].coefficient"] for at, name in names}

    @property
    def references(self) -> dict[str, float]:
        """The values of the unit whose life factor is 1."""
        return {each.name: each.reference for each in self.model.lifetime_regression.covariates}


@describe.register
def _fit(fit: RegressionFit) -> list[str]:
    law = {name: each for name, each in fit.parameters.items() if "[" not in name}
    effects = [
        [
            plain(each.name),
            number(each.reference),
            *map(number, (found.value, found.lower, found.upper)),
            effect_in_words(each),
        ]
        for each, found in zip(
            fit.model.lifetime_regression.covariates, fit.coefficients.values(), strict=True
        )
    ]
    header = ["covariate", "reference", "coefficient", "lower bound", "upper bound", "meaning"]
    chance = number(fit.covariates_test.p_value if fit.covariates_test else None)
    return paragraphs(
        [
            [headline(f"{fit.family.replace('_', '-')} regression", fit)],
            table(header, effects),
            [f"The test that no covariate matters has p-value {chance}."],
            ["A unit at the references, whose life factor is 1, has this life:"],
            parameter_table(law),
            *figure_paragraphs(fit.figures),
            *ranking_tables(fit.ranking),
        ]
    )


def effect_in_words(covariate: v1.LifeCovariate) -> str:
    relation = enum_word(v1.LifeRelation, covariate.relation)
    if relation.startswith("arrhenius"):
        return f"activation energy {number(covariate.coefficient)} eV"
    doubles = relation == "inverse_power"
    effect = covariate.coefficient * (-math.log(2) if doubles else 1)
    step = "twice as much: " if doubles else "" if texts([covariate.name]) else "1 more: "
    return f"{step}{number(math.exp(min(effect, 700)))} times the life"
