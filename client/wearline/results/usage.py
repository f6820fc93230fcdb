"""The result of fitting usage wear."""

from typing import NamedTuple

from wearline import v1
from wearline.results.base import optional, part
from wearline.results.estimates import HypothesisTest
from wearline.results.fit import Fit


class ModeUse(NamedTuple):
    """How one mode is used. `v1.ModeReport` explains the figures."""

    stays: int
    time: float
    failures: int
    stationary_probability: float
    mean_holding_time: float | None
    jump_probabilities: dict[str, float]
    exponential_test: HypothesisTest | None


class UsageFit(Fit):
    """A fitted model of usage wear, and how far to trust it."""

    _shown = ("wear_rates", "log_likelihood")

    @property
    def histories(self) -> int:
        """The number of histories."""
        return self.message.usage_wear.histories

    @property
    def failures(self) -> int:
        """The number that ended in failure."""
        return self.message.usage_wear.failures

    @property
    def wear_rates(self) -> dict[str, float]:
        """The wear that each mode consumes per unit of time, in the model's order."""
        return {mode.name: mode.wear_rate for mode in self.model.usage_wear.modes}

    @property
    def capacity(self) -> v1.Distribution:
        """The wear that a unit can take."""
        return self.model.usage_wear.capacity

    @property
    def modes(self) -> dict[str, ModeUse]:
        """How each mode is used."""
        return {
            mode.name: ModeUse(
                mode.stays,
                mode.time,
                mode.failures,
                mode.stationary_probability,
                optional(mode, "mean_holding_time"),
                dict(zip(self.wear_rates, mode.jump_probabilities, strict=True)),
                part(HypothesisTest, mode, "exponential_test"),
            )
            for mode in self.message.usage_wear.modes
        }

    @property
    def equal_rates_test(self) -> HypothesisTest | None:
        """The test that the modes of unknown rate all wear alike. None unless there are two."""
        return part(HypothesisTest, self.message.usage_wear, "equal_rates_test")
