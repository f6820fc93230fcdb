"""The cycle of a repaired machine under a rule: on average, and in samples.

A cycle runs from new to replacement. If the rule never replaces, it is one interval between
overhauls, or else one gap between failures, of a machine that has reached its steady state.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from wearline_service import limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Sample
from wearline_service.repairs.machines import Draw, Machines, at_random, evenly, schedule
from wearline_service.repairs.model import Repairs

FINE, COARSE = 16_384, 1024
"""Numbers of machines whose mean stands for an expectation."""
# A machine is in its steady state once this share of its start is left.
_FORGOTTEN = 1e-4
_MOST_REPAIRS_TO_SETTLE = 2000


def overhauls_to_settle(model: Repairs) -> float:
    share = model.work.overhaul_q
    if share in (0, 1):
        return math.inf if share else 0
    return math.ceil(math.log(_FORGOTTEN) / math.log(share))


def _spans(model: Repairs, rule: Rule) -> tuple[list[float], int]:
    """The times between planned stops, and how many of them only lead up to the cycle."""
    interval, age = schedule(rule)
    if age < math.inf:
        overhauls = max(math.ceil(age / interval - 1e-9) - 1, 0)
        return [interval] * overhauls + [age - interval * overhauls if overhauls else age], 0
    if (settling := overhauls_to_settle(model)) > limits.OVERHAULS_PER_CYCLE:
        problem = "is missing. These overhauls do too little to keep a machine going for ever."
        raise InvalidInputError("policy.overhauls.replacement_age", problem)
    return [interval] * (int(settling) + 1), int(settling)


def by_span(model: Repairs, spans: list[float], size: int) -> Iterator[tuple[float, float]]:
    """From new, with an overhaul after each span: its mean failures, and the chance of any."""
    is_exact = model.work.q == 1
    machines, draw = Machines.new(model, 1 if is_exact else size), evenly()
    for span in spans:
        intensity = model.expected(machines.settled, span)
        any_failure = float(-np.expm1(-intensity).mean())
        if is_exact:
            machines.since[:] = span
            yield intensity.item(), any_failure
        else:
            # First failures are known exactly, which matters where they are rare.
            later = (machines.failures(span, draw) - 1).clip(0)
            yield any_failure + float(later.mean()), any_failure
        machines.set_back(model.work.overhaul_q)


def mean_cycle(model: Repairs, rule: Rule, size: int = FINE) -> Cycle[float]:
    if min(schedule(rule)) == math.inf:
        return _left_alone(model, size)
    spans, settling = _spans(model, rule)
    figures = list(islice(by_span(model, spans, size), settling, None))
    failures, (_, age) = sum(mean for mean, _ in figures), schedule(rule)
    if age == math.inf:
        return Cycle(0.0, failures, spans[0], any_failure=figures[0][1], overhauls=1.0)
    unfailed, intensity = np.zeros(1), 0.0
    for span in spans:
        intensity += model.expected(unfailed, span).item()
        unfailed = model.work.overhaul_q * (unfailed + span)
    return Cycle(1.0, failures, age, any_failure=-math.expm1(-intensity), overhauls=len(spans) - 1)


def _repairs_to_settle(model: Repairs) -> float:
    """Infinite if the virtual age grows without bound, and matters."""
    work, shape = model.work, model.first_failure.shape
    if work.q == 0 or shape == 1:
        return 0
    if work.old_q == 1:
        return math.inf
    return math.ceil(math.log(_FORGOTTEN) / (min(shape, 1) * math.log(work.q)))


def _steady_gaps(model: Repairs, size: int, draw: Draw, count: int) -> Iterator[Array]:
    machines, law, q = Machines.new(model, size), model.first_failure, model.work.q
    if 0 < q < 1:  # The steady mean of the cumulative intensity is known, so start from there.
        machines.settled[:] = law.scale * q / (1 - q**law.shape) ** (1 / law.shape)
    settling = int(min(_repairs_to_settle(model), _MOST_REPAIRS_TO_SETTLE))
    for step in range(settling + count):
        checkpoint()
        machines.since[:] = model.time_to(machines.settled, draw(machines.settled))
        if step >= settling:
            yield machines.since.copy()
        machines.repair(slice(None))


def _left_alone(model: Repairs, size: int) -> Cycle[float]:
    law, settling = model.first_failure, _repairs_to_settle(model)
    if settling == math.inf:
        return Cycle(0.0, 1.0, 0.0 if law.shape > 1 else math.inf)
    if settling == 0:
        return Cycle(0.0, 1.0, law.scale * math.gamma(1 + 1 / law.shape))
    gaps = _steady_gaps(model, COARSE, evenly(), 8 * size // COARSE)
    return Cycle(0.0, 1.0, float(np.mean([each.mean() for each in gaps])))


def sample_cycles(model: Repairs, rule: Rule, random: np.random.Generator, size: int) -> Sample:
    draw, ones, (interval, age) = at_random(random), np.ones(size), schedule(rule)
    if min(interval, age) == math.inf:
        if _repairs_to_settle(model) == math.inf:
            problem = "has no cycle to sample, as this machine never settles under run_to_failure."
            raise InvalidInputError("", f"{problem} Give a policy that replaces or overhauls it.")
        (gaps,) = _steady_gaps(model, size, draw, 1)
        return lambda _: Cycle(0 * ones, ones, gaps)
    (spans, settling), machines = _spans(model, rule), Machines.new(model, size)
    failures, replaces = np.zeros(size), float(age < math.inf)
    for step, span in enumerate(spans):
        failures += machines.failures(span, draw) * (step >= settling)
        machines.set_back(model.work.overhaul_q)
    cycle = Cycle(
        replaces * ones,
        failures,
        sum(spans[settling:]) * ones,
        any_failure=np.sign(failures),
        overhauls=len(spans) - settling - replaces,
    )
    return lambda _: cycle
