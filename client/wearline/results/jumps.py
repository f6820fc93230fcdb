"""The result of fitting jump degradation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.messages import enum_word
from wearline.results.base import View, optional
from wearline.results.estimates import HypothesisTest
from wearline.results.fit import Fit
from wearline.results.lifetimes import Candidate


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

    @property
    def family(self) -> str:
        """The family, as in "lognormal"."""
        return enum_word(v1.Family, self.message.family)

    @property
    def events(self) -> float:
        """The waits, jumps or ends behind it. Age and level share a failure that has no cause."""
        return self.message.events

    @property
    def ranking(self) -> tuple[Candidate, ...]:
        """Every family tried on all units together, best first."""
        return tuple(map(Candidate, self.message.ranking))

    @property
    def goodness_of_fit(self) -> dict[str, HypothesisTest]:
        """The tests of the chosen family, by name. Empty without `replicates`."""
        return {each.name: HypothesisTest(each) for each in self.message.goodness_of_fit}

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

    @property
    def histories(self) -> int:
        """The number of units."""
        return self.message.jump_degradation.histories

    @property
    def failures(self) -> int:
        """The number that failed."""
        return self.message.jump_degradation.failures

    @property
    def alarms(self) -> int:
        """The number that were replaced at an alarm."""
        return self.message.jump_degradation.alarms

    @property
    def jumps(self) -> int:
        """The number of jumps, in all units."""
        return self.message.jump_degradation.jumps

    @property
    def laws(self) -> dict[str, JumpLawFit]:
        """How each law was chosen, by its field in the model, such as "interarrival"."""
        return {each.name: JumpLawFit(each) for each in self.message.jump_degradation.laws}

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

    @property
    def units(self) -> JumpUnits:
        """A row for each unit, by rising unit number."""
        table = self.message.jump_degradation.units
        return JumpUnits(*(np.array(getattr(table, name)) for name in JumpUnits._fields))
