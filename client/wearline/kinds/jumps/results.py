"""The result of fitting jump degradation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.messages import enum_word
from wearline.present import describe
from wearline.present.text import in_words, number, paragraphs, percent, table
from wearline.views import fields
from wearline.views.base import View, optional
from wearline.views.estimates import HypothesisTest, parameter_table, tests_table
from wearline.views.fit import Fit, headline
from wearline.views.ranking import Candidate, ranking_tables


class JumpUnits(NamedTuple):
    """Each unit's number of jumps, and its last age and level."""

    unit: NDArray[np.int64]
    jumps: NDArray[np.int64]
    age: NDArray[np.float64]
    level: NDArray[np.float64]


class FamilyShare(NamedTuple):
    """Of the `units` that a family was fitted to alone, the shares where it wins and passes.

    `pass_share` is None without `replicates`.
    """

    units: int
    best_share: float
    pass_share: float | None


class AssumptionCheck(NamedTuple):
    """The share of `units` in which `subject`, such as "waits", passes the test `name`."""

    name: str
    subject: str
    units: int
    pass_share: float


class JumpLawFit(View[v1.JumpLawFit]):
    """How one law of a jump model was chosen."""

    _shown = ("family", "events")

    family = fields.word(v1.Family, 'The family, as in "lognormal".')
    events = fields.value(
        float,
        "The waits, jumps or ends behind it. Age and level share a failure that has no cause.",
    )
    ranking = fields.repeated(Candidate, "Every family tried on all units together, best first.")
    goodness_of_fit = fields.by_name(
        HypothesisTest, "The tests of the chosen family, by name. Empty without `replicates`."
    )

    @property
    def per_unit(self) -> dict[str, FamilyShare]:
        """How each family does on single units. Empty without `per_unit`."""
        return {
            enum_word(v1.Family, each.family): FamilyShare(
                each.units, each.best_share, optional(each, "pass_share")
            )
            for each in self.message.per_unit
        }


class JumpFit(Fit):
    """A fitted jump degradation model, and how far to trust it."""

    _shown = ("histories", "failures", "jumps", "families")
    _part = "jump_degradation"

    histories = fields.count("The number of units.")
    failures = fields.count("The number that failed.")
    alarms = fields.count("The number that were replaced at an alarm.")
    jumps = fields.count("The number of jumps, in all units.")
    laws = fields.by_name(
        JumpLawFit, 'How each law was chosen, by its field in the model, such as "interarrival".'
    )
    units = fields.value(fields.arrays(JumpUnits), "A row for each unit, by rising unit number.")

    @property
    def families(self) -> dict[str, str]:
        """The family of each law."""
        return {name: law.family for name, law in self.laws.items()}

    @property
    def checks(self) -> tuple[AssumptionCheck, ...]:
        """Empty without `check_assumptions`."""
        return tuple(
            AssumptionCheck(each.name, each.subject, each.units, each.pass_share)
            for each in self.message.jump_degradation.checks
        )


@describe.register
def _fit(fit: JumpFit) -> list[str]:
    summary = [
        headline("jump degradation", fit),
        f"From {fit.jumps:,} jumps of {fit.histories:,} units, "
        f"with {fit.failures:,} failures and {fit.alarms:,} alarms.",
    ]
    parts = [summary, parameter_table(fit.parameters)]
    for name, law in fit.laws.items():
        parts += [
            [f"{in_words(name)}: {in_words(law.family)}, from {number(law.events)} events"],
            *ranking_tables(law.ranking),
            tests_table("test", law.goodness_of_fit),
            _per_unit(law),
        ]
    return paragraphs([*parts, _checks(fit.checks)])


def _per_unit(law: JumpLawFit) -> list[str]:
    rows = [
        [family, f"{each.units:,}", percent(each.best_share), percent(each.pass_share)]
        for family, each in law.per_unit.items()
    ]
    return table(["family, unit by unit", "units", "best in", "passes in"], rows) if rows else []


def _checks(checks: Sequence[AssumptionCheck]) -> list[str]:
    if not checks:
        return []
    rows = [
        [each.name, each.subject.replace("_", " "), f"{each.units:,}", percent(each.pass_share)]
        for each in checks
    ]
    title = "Independence. A share that passes well below the confidence level speaks against it:"
    return [title, "", *table(["test", "of", "units", "passes in"], rows)]
