"""Where the search for each family's maximum starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.lifetimes.fitting.likelihood import Observations
from wearline_service.numerics.arrays import Array


@dataclass(frozen=True)
class Guess:
    """What starting points are made from, in the fit's own unit of time."""

    data: Observations
    failures: float
    weibull: Callable[[], Array]
    """The coordinates of the best Weibull law."""

    @property
    def log_mean(self) -> float:
        return math.log(max(self.data.exposure, 1e-12) / max(self.failures, 0.5))

    def moments(self, *, in_logs: bool) -> tuple[float, float]:
        """The mean and standard deviation of the ages at which failures were seen."""
        groups = (self.data.failures, self.data.found_failed, self.data.interval_ends)
        values = np.concatenate([group.log if in_logs else group.age for group in groups])
        weight = np.concatenate([group.weight for group in groups]) / max(self.failures, 1)
        mean = float(values @ weight)
        return mean, max(math.sqrt((values - mean) ** 2 @ weight), 0.02)


def spread_start(guess: Guess, *, in_logs: bool = True) -> tuple[float, float]:
    """A location and log spread, moved out as survivors outnumber failures."""
    mean, spread = guess.moments(in_logs=in_logs)
    survivors = max(float(guess.data.survivals.weight.sum()), 0.0)
    censored = survivors / (survivors + guess.failures + 1e-9)
    return mean + spread * censored, math.log(spread * (1 + censored / 2))


def shape_starts(guess: Guess) -> list[tuple[float, float]]:
    """For the log-logistic, whose shape is the inverse of its spread."""
    location, log_spread = spread_start(guess)
    return [(0.55 - log_spread, location)]


def gamma_starts(guess: Guess) -> list[tuple[float, float]]:
    location, log_spread = spread_start(guess)
    log_shape = math.log(math.exp(-2 * log_spread) + 0.45)
    return [(log_shape, log_shape - location - 0.5 * math.exp(-log_shape))]


def beta_starts(guess: Guess) -> list[tuple[float, float]]:
    mean, spread = guess.moments(in_logs=False)
    mean = min(max(mean, 1e-6), 0.99)
    size = max(mean * (1 - mean) / spread**2 - 1, 0.5)
    return [(math.log(mean * size), math.log((1 - mean) * size))]


def gompertz_starts(guess: Guess) -> list[tuple[float, float]]:
    mean, spread = guess.moments(in_logs=False)
    rate = min(0.8 / spread, 10.0)
    return [(-math.log(math.expm1(rate * max(mean, 0.01))) - 0.5, math.log(rate))]


def modified_weibull_starts(guess: Guess) -> list[tuple[float, ...]]:
    shape, scale = guess.weibull()
    return [(shape - 0.3, scale + 0.5 * math.exp(-shape), -0.5), (shape, scale, -25.0)]


def hjorth_starts(guess: Guess) -> list[tuple[float, ...]]:
    rate = -guess.log_mean
    return [(rate, rate - 1, 0.0), (rate, rate + 2, 4.0 + max(rate, 0)), (-25.0, rate, -25.0)]


def additive_weibull_starts(guess: Guess) -> list[tuple[float, ...]]:
    shape, scale = guess.weibull()
    halved = scale + math.log(2) * math.exp(-shape)
    return [
        (shape - 0.7, halved + 1, shape + 0.5, scale),
        (shape - 0.2, halved, max(shape, 0) + 1.5, 0.0),
        (shape, halved, shape, halved),
    ]


def poisson_starts(guess: Guess) -> list[tuple[float]]:
    mean, _ = spread_start(guess, in_logs=False)
    return [(min(math.log(max(mean, 1e-3)), guess.log_mean),)]
