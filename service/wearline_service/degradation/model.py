"""The degradation model, and the remaining lives that it gives."""

from dataclasses import dataclass

import numpy as np

from wearline_service.degradation import traces as trace
from wearline_service.degradation.blend import Blend, blended
from wearline_service.degradation.forms.base import Form
from wearline_service.degradation.index import HealthIndex
from wearline_service.degradation.lives import law_of, times_left
from wearline_service.degradation.traces import AGE, WEIGHT, Gauge
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import chunks

_UNITS_AT_ONCE = 256


@dataclass(frozen=True)
class Degradation:
    """Its own ages are in the caller's time unit. The forms' are in typical lives."""

    index: HealthIndex
    gauge: Gauge
    typical_life: float
    forms: tuple[Form, ...]
    blend: Blend
    life: Array
    """The log quantiles of a new unit's life."""

    def new_life(self) -> Tabulated:
        return law_of(times_left(self.life[None].copy())[0])

    def log_quantiles(self, traces: Array) -> Array:
        """Of the life left at each trace's last point. A unit with no readings is new."""
        quantiles = self.life[None].repeat(len(traces), axis=0)
        (read,) = traces[:, WEIGHT, 0].nonzero()
        for part in chunks(read.size, _UNITS_AT_ONCE):
            scaled = trace.believable(traces[read[part]], self.gauge)
            scaled[:, AGE] /= self.typical_life
            own = np.array([form.log_quantiles(scaled) for form in self.forms])
            ages = scaled[:, AGE].max(axis=1)
            quantiles[read[part]] = blended(own, ages, self.blend) + np.log(self.typical_life)
        return quantiles
