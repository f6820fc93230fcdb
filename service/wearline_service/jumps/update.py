"""What one unit's jumps teach."""

from dataclasses import dataclass, replace

from wearline_service.jumps.beliefs import JumpSizeBelief, LogWaitBelief
from wearline_service.jumps.model import JumpDegradation


@dataclass(frozen=True)
class Knowledge:
    waits: LogWaitBelief | None = None
    sizes: JumpSizeBelief | None = None
    last_jump_age: float | None = None

    def after_jump(self, model: JumpDegradation, age: float, size: float) -> "Knowledge":
        waits, wait = self.waits, age - (self.last_jump_age or 0.0)
        ordinary = self.last_jump_age is not None or model.first_interarrival is None
        if waits and ordinary and wait > 0:
            waits = waits.after(wait)
        return Knowledge(waits, self.sizes.after(size) if self.sizes else None, age)

    def own_model(self, model: JumpDegradation) -> JumpDegradation:
        """The beliefs' central values are plugged in."""
        return replace(
            model,
            interarrival=self.waits.law() if self.waits else model.interarrival,
            jump_size=self.sizes.law() if self.sizes else model.jump_size,
            first_interarrival=model.first_interarrival if self.last_jump_age is None else None,
        )
