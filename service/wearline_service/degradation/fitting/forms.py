"""Every form fitted to one set of paths."""

from collections.abc import Iterable, Mapping

from wearline_service.degradation.fitting import curved
from wearline_service.degradation.fitting.like_units import fit_like_units
from wearline_service.degradation.fitting.options import FitOptions
from wearline_service.degradation.fitting.processes import fit_process, increments
from wearline_service.degradation.fitting.sample import Sample
from wearline_service.degradation.forms.base import Form
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.forms.processes import PROCESSES, Process
from wearline_service.errors import UnidentifiableError

CURVED_PATHS, LIKE_UNITS = "curved_paths", "like_units"
FORMS = (CURVED_PATHS, LIKE_UNITS, *PROCESSES)


def fit_forms(
    sample: Sample, names: Iterable[str], options: FitOptions, near: Mapping[str, Form]
) -> tuple[dict[str, Form], dict[str, str]]:
    """The forms that can be fitted, and why the others cannot. `near` are fits to much the same.

    Curved paths are always among them, since they also measure the noise and complete paths.
    """
    units, guess = sample.units(), near.get(CURVED_PATHS)
    if isinstance(guess, CurvedPaths):
        curve = curved.refit_population(units, guess)
    else:
        curve = curved.fit_curved(units, sample.noise_sd, sample.index.has_level)
    forms: dict[str, Form] = {CURVED_PATHS: curve}
    refused = {}
    for name in names:
        try:
            if name == LIKE_UNITS:
                forms[name] = fit_like_units(sample.moments(), curve.noise_sd, curve.failure_sd)
            elif family := PROCESSES.get(name):
                steps, guess = increments(family, sample.paths), near.get(name)
                start = guess if isinstance(guess, Process) else None
                forms[name] = fit_process(family, steps, options, start)
        except UnidentifiableError as error:
            refused[name] = error.problem
    return forms, refused
