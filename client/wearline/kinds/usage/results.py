"""The result of fitting usage wear."""

from typing import NamedTuple

from wearline import v1
from wearline.present import describe
from wearline.present.text import number, paragraphs, percent, table
from wearline.views import fields
from wearline.views.base import optional, part
from wearline.views.estimates import HypothesisTest, parameter_table
from wearline.views.fit import Fit, headline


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
    _part = "usage_wear"

    histories = fields.count("The number of histories.")
    failures = fields.count("The number that ended in failure.")
    equal_rates_test = fields.optional(
        HypothesisTest,
        "The test that the modes of unknown rate all wear alike. None unless there are two.",
    )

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


@describe.register
def _fit(fit: UsageFit) -> list[str]:
    basis = f"From {fit.histories:,} histories, with {fit.failures:,} failures."
    modes = fit.modes
    names = {f"modes[{at}].wear_rate": f"wear rate of {name}" for at, name in enumerate(modes)}
    family = (fit.capacity.WhichOneof("family") or "").replace("_", "-")
    use = [
        [
            name,
            f"{mode.stays:,}",
            f"{mode.failures:,}",
            percent(mode.stationary_probability),
            number(mode.mean_holding_time, "never left"),
            number(mode.exponential_test.p_value if mode.exponential_test else None),
        ]
        for name, mode in modes.items()
    ]
    header = ["mode", "stays", "failures", "long-run share", "mean stay", "p-value of exponential"]
    jumps = [[name, *map(percent, m.jump_probabilities.values())] for name, m in modes.items()]
    parts = [
        [headline("usage wear", fit), f"{basis} The capacity's family is {family}."],
        parameter_table({names.get(path, path): each for path, each in fit.parameters.items()}),
        table(header, use),
        table(["from", *(f"to {name}" for name in modes)], jumps) if len(modes) > 1 else [],
    ]
    if (test := fit.equal_rates_test) is not None:
        parts.append([f"The test that the modes wear alike has p-value {number(test.p_value)}."])
    return paragraphs(parts)
