"""What a caller says about a fit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitOptions:
    """Named as in `DegradationPaths`. The one signal has the empty name."""

    sensors: tuple[str, ...]
    conditions: tuple[str, ...] = ()
    failure_level: float | None = None
    initial_level: float | None = None
    form: str | None = None
    time_power: float | None = None
    pooled: bool = False
