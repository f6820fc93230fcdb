"""Every form fitted to one set of paths, and asked about the paths of other units."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from wearline_service.degradation.fitting import curved
from wearline_service.degradation.fitting.like_units import fit_like_units
from wearline_service.degradation.fitting.processes import Held, fit_process, increments
from wearline_service.degradation.forms.base import Form, Moments, Units
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.forms.processes import PROCESSES, Process
from wearline_service.degradation.records import Paths
from wearline_service.degradation.traces import Gauge, believable, traces_at
from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Mask

CURVED_PATHS, LIKE_UNITS = "curved_paths", "like_units"
FORMS = (CURVED_PATHS, LIKE_UNITS, *PROCESSES)
_LEAST_LIKE_UNITS = 6
# A unit is asked about after this much more age, or this much more wear. Neither looks ahead,
# which would bias what is learnt.
_AGE_STEP, _YOUNG, _WEAR_STEP = 0.1, 0.3, 0.1


@dataclass(frozen=True)
class Sample:
    """Paths whose ages are in typical lives."""

    paths: Paths
    gauge: Gauge
    noise_sd: float
    has_level: bool

    def moments_at(self, wanted: Mask) -> Moments:
        paths = self.paths
        traces, _ = traces_at(paths.unit, paths.age, paths.level, wanted, self.gauge)
        unit = paths.unit[wanted]
        left = paths.end[unit] - paths.age[wanted]
        return Moments(unit, believable(traces, self.gauge), left, paths.failed[unit])

    def moments(self) -> Moments:
        """A few readings of each unit, from all stages of its life."""
        unit, age, level = self.paths.unit, self.paths.age, self.paths.level
        aged = np.where(age < _YOUNG, age / _YOUNG, 1 + np.log(np.maximum(age / _YOUNG, 1)))
        worn = np.maximum.accumulate(level.clip(0, 1) + 2 * unit) - 2 * unit
        # The golden ratio spreads the units' phases evenly.
        stage = np.floor(aged / _AGE_STEP + worn / _WEAR_STEP + unit * 0.618034 % 1)
        moves_on = (np.diff(unit, prepend=-1) > 0) | (np.diff(stage, prepend=-1) > 0)
        return self.moments_at(moves_on & (age < self.paths.end[unit] * (1 - 1e-6)))

    def last_of(self, rows: Mask) -> Mask:
        """Each unit's last reading among `rows`, which are its earliest."""
        return rows & ~np.append(rows[1:] & (np.diff(self.paths.unit) == 0), False)

    def units(self) -> Units:
        """Those that have a reading before their end."""
        paths = self.paths
        seen = self.moments_at(self.last_of(paths.working if self.has_level else paths.age >= 0))
        return Units(seen.traces, paths.entry[seen.unit], paths.end[seen.unit], seen.failed)


def fit_forms(
    sample: Sample, names: Iterable[str], held: Held, near: Mapping[str, Form]
) -> tuple[dict[str, Form], dict[str, str]]:
    """The forms that can be fitted, and why the others cannot. `near` are fits to much the same."""
    units, guess = sample.units(), near.get(CURVED_PATHS)
    if isinstance(guess, CurvedPaths):
        curve = curved.refit_population(units, guess)
    else:
        curve = curved.fit_curved(
            units, curved.first_guess(max(sample.noise_sd, 1e-4), sample.has_level)
        )
    forms, refused, paths = {CURVED_PATHS: curve}, {}, sample.paths
    for name in names:
        try:
            if name == LIKE_UNITS:
                if units.failed.sum() < _LEAST_LIKE_UNITS or len(moments := sample.moments()) < 30:
                    raise UnidentifiableError(
                        "form",
                        f"needs {_LEAST_LIKE_UNITS + 2} failures, with several readings of each.",
                    )
                forms[name] = fit_like_units(
                    moments, curve.noise_sd, curve.failure_sd + curve.noise_sd / 2 + 1e-3
                )
            elif family := PROCESSES.get(name):
                steps, start = (
                    increments(family, paths.unit, paths.age, paths.level),
                    near.get(name),
                )
                forms[name] = fit_process(
                    family, steps, held, start if isinstance(start, Process) else None
                )
        except UnidentifiableError as error:
            refused[name] = error.problem
    return forms, refused
