"""Acyclic phase-type laws: a chain of exponential phases, entered at a random one."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import chunks

_GREATEST_STIFFNESS = 1e12
# In mean stays of the slowest phase: where survival nears underflow, and where the hazard is flat.
_NEAR, _FAR = 256.0, 1e13
_CHUNK = 4096


def canonical_form(initial: Array, rates: Array) -> tuple[Array, Array]:
    """The same law with rising rates. A slow phase is a fast one, sometimes followed by itself."""
    initial, rates = initial.copy(), rates.copy()
    for end in range(rates.size - 1, 0, -1):
        for i in range(end):
            if rates[i] > rates[i + 1]:
                kept = rates[i + 1] / rates[i]
                initial[i] += (1 - kept) * initial[i + 1]
                initial[i + 1] *= kept
                rates[i], rates[i + 1] = rates[i + 1], rates[i]
    return initial, rates


class _Flow:
    """The occupancy of each phase, times exp(shift · age), at ages up to `horizon`.

    An age is a short series, and then one matrix for each of its binary digits. No term is
    negative, so small entries keep their digits however stiff the rates are.
    """

    def __init__(self, initial: Array, rates: Array, shift: float, horizon: float) -> None:
        fastest = float(rates.max())
        self._tick = 2.0 ** math.floor(math.log2(1 / fastest))
        self._decay = fastest - shift
        move = (np.diag(fastest - rates) + np.diag(rates[:-1], 1)) * self._tick
        terms = [np.eye(rates.size)]
        for order in range(1, rates.size + 18):
            terms.append(terms[-1] @ move / order)
        self._series = initial @ np.array(terms)
        power = np.sum(terms, axis=0) * math.exp(-self._decay * self._tick)
        self._powers: list[tuple[float, Array]] = []
        span = self._tick
        while span <= horizon:
            # Squaring would double the diagonal's error each time.
            np.fill_diagonal(power, np.exp((shift - rates) * span))
            self._powers.append((span, power))
            power, span = power @ power, 2 * span

    def __call__(self, age: Array) -> Array:
        rest = np.fmod(age, self._tick)
        state = np.vander(rest / self._tick, len(self._series), increasing=True) @ self._series
        state *= np.exp(-self._decay * rest)[:, None]
        left, oldest = age - rest, age.max(initial=0.0)
        for span, power in reversed(self._powers):
            if span <= oldest:
                due = left >= span
                state = np.where(due[:, None], state @ power, state)
                left -= span * due
        return state


@dataclass(frozen=True)
class PhaseType(Distribution):
    """The time to leave a chain of exponential phases, entered by the shares in `initial`."""

    initial: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        checks.not_empty("rates", self.rates, "the rate of each phase")
        checks.at_most("rates", len(self.rates), limits.PHASES, "phases", "Give fewer.")
        checks.same_length("initial", self.initial, "rates", len(self.rates))
        for phase, (share, rate) in enumerate(zip(self.initial, self.rates, strict=True)):
            checks.probability(f"initial[{phase}]", share)
            checks.positive(f"rates[{phase}]", rate)
        if abs(sum(self.initial) - 1) > 1e-6:
            raise InvalidInputError(
                "initial", f"sums to {sum(self.initial):.9g}. Give probabilities that sum to 1."
            )
        if max(self.rates) > _GREATEST_STIFFNESS * min(self.rates):
            raise InvalidInputError(
                "rates",
                f"differ by a factor above {_GREATEST_STIFFNESS:g}. Leave out the fastest phase.",
            )

    @cached_property
    def _chain(self) -> tuple[Array, Array]:
        """Only the phases that can be visited, the slowest first."""
        initial, rates = np.array(self.initial, dtype=float), np.array(self.rates, dtype=float)
        first = int(np.argmax(initial > 0))
        return canonical_form(initial[first:] / initial.sum(), rates[first:])

    @cached_property
    def _near(self) -> _Flow:
        """Failure is one more phase, so that a tiny probability of it is not a difference."""
        initial, rates = self._chain
        return _Flow(np.append(initial, 0.0), np.append(rates, 0.0), 0.0, _NEAR / rates[0])

    @cached_property
    def _far(self) -> _Flow:
        initial, rates = self._chain
        return _Flow(initial, rates, rates[0], _FAR / rates[0])

    def _hazards(self, age: Array) -> tuple[Array, Array]:
        """The cumulative hazard and the hazard."""
        flat = np.asarray(age, dtype=np.float64).ravel()
        both = np.empty((2, flat.size))
        slowest, fastest = self._chain[1][[0, -1]]
        for rows in chunks(flat.size, _CHUNK):
            ages, (cumulative, hazard) = flat[rows], both[:, rows]
            state = self._near(np.minimum(ages, _NEAR / slowest))
            failed, working = state[:, -1], state[:, :-1].sum(axis=1)
            cumulative[:] = np.where(failed < 0.5, -np.log1p(-failed), -np.log(working))
            hazard[:] = fastest * state[:, -2] / working
            far = ages > _NEAR / slowest
            if far.any():
                state = self._far(np.minimum(ages[far], _FAR / slowest))
                working = state.sum(axis=1)
                cumulative[far] = slowest * ages[far] - np.log(working)
                hazard[far] = fastest * state[:, -1] / working
        return both[0].reshape(age.shape), both[1].reshape(age.shape)

    def cumulative_hazard(self, age: Array) -> Array:
        return self._hazards(age)[0]

    def hazard(self, age: Array) -> Array:
        return self._hazards(age)[1]

    def log_density(self, age: Array) -> Array:
        cumulative, hazard = self._hazards(age)
        return np.log(hazard) - cumulative

    def knots(self) -> Array:
        """Ages double from the fastest phase's time scale, since each phase may make a mode."""
        rates = self._chain[1]
        doublings = math.log2(rates[-1] / rates[0] * 4 * rates.size)
        return self.knots_with(2.0 ** np.arange(-4, doublings) / rates[-1])

    def sample(self, random: np.random.Generator, size: int) -> Array:
        initial, rates = self._chain
        start, life = random.choice(rates.size, size, p=initial), np.zeros(size)
        for phase, rate in enumerate(rates):
            life += (start <= phase) * random.standard_exponential(size) / rate
        return life

    def expectation(self) -> float:
        initial, rates = self._chain
        return float(initial.cumsum() @ (1 / rates))
