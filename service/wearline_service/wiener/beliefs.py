"""Conjugate beliefs about one unit's drift and noise."""

from dataclasses import dataclass

from wearline_service import checks


@dataclass(frozen=True)
class DriftBelief:
    mean: float
    sd: float

    def __post_init__(self) -> None:
        checks.finite("mean", self.mean)
        checks.non_negative("sd", self.sd)

    def after(self, change: float, elapsed: float, volatility: float) -> "DriftBelief":
        """The belief once the signal has moved by `change` in the time `elapsed`."""
        trust = (self.sd / volatility) ** 2
        dilution = 1 + trust * elapsed
        return DriftBelief((self.mean + trust * change) / dilution, self.sd / dilution**0.5)
