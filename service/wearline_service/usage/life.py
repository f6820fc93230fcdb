"""The life in time: the capacity's survival, averaged over the wear gained by each moment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.quadrature import merged_edges
from wearline_service.usage.model import UsageWear

FROM_NEW = -1
"""In place of a mode: the model's initial shares."""
_FEW_MODES = 10
_NEGLIGIBLE = 1e-12
_MOST_DOUBLINGS = 160
_PASSES = 3


@dataclass(frozen=True)
class Detail:
    slices: int
    """The equivalent points that stand for the law of the wear gained."""
    points: int
    """The ages added to the life's table in each pass."""


FINE, QUICK = Detail(256, 600), Detail(32, 32)


class Forecast:
    """The wear to come depends only on the mode, so one table of it serves every unit."""

    def __init__(self, model: UsageWear, detail: Detail) -> None:
        self._capacity = model.capacity
        shares = (1 - np.cos(np.linspace(0, np.pi, detail.slices + 1))) / 2
        self._weights = np.diff(shares)
        times, gains = zip(*_wear_gained(model, shares), strict=True)
        self._times = np.array(times)
        self._paces = np.stack(gains, axis=1) / self._times[:, None]
        self._scan = np.geomspace(times[0] / 1e6, times[-1], detail.points)
        # Even in the cube root of the hazard, so that both tails get points.
        roots = np.linspace(0, 1, _PASSES * detail.points + 1)[1:]
        self._targets = np.log(6 * roots**3 + 20 * roots**24)

    def remaining_life(self, wear: float, mode: int) -> Tabulated:
        spent = self._capacity.cumulative_hazard(np.array([wear])).item()
        times, levels = self._scan, self._survival(self._scan, wear, spent, mode)
        for turn in range(_PASSES):
            log_hazard = np.log((-np.log(levels)).clip(_NEGLIGIBLE, 50))
            added = np.exp(np.interp(self._targets[turn::_PASSES], log_hazard, np.log(times)))
            levels = np.append(levels, self._survival(added, wear, spent, mode))
            times, order = np.unique(np.append(times, added).clip(limits.SMALLEST), True)
            levels = np.minimum.accumulate(levels[order].clip(0, 1))
        levels[levels < _NEGLIGIBLE] = 0
        kept = slice(int(levels.argmin()) + 1)
        return Tabulated(
            tuple(times[kept].tolist()), tuple(levels[kept].tolist()), float(levels[-1])
        )

    def _survival(self, times: Array, wear: float, spent: float, mode: int) -> Array:
        checkpoint()
        position = np.interp(times, self._times, np.arange(self._times.size))
        row = np.minimum(position.astype(int), self._times.size - 2)
        before, after = self._paces[mode, row], self._paces[mode, row + 1]
        # Linear in the wear itself, which is right both when it grows evenly and when it stops.
        share = ((position - row) * self._times[row + 1] / times.clip(self._times[0]))[:, None]
        total = wear + times[:, None] * (before + share * (after - before)).clip(0)
        hazards = self._capacity.cumulative_hazard(total.ravel()).reshape(total.shape)
        survival: Array = np.exp(spent - hazards) @ self._weights
        return survival.clip(0, 1)


def _wear_gained(model: UsageWear, shares: Array) -> Iterator[tuple[float, Array]]:
    """Rising times, each with the mean wear gained between `shares` of its law, from each mode.

    The joint law of the wear and the next mode over a step lies on a lattice. Convolving it with
    itself doubles the step, so the work grows only with the logarithm of the number of switches.
    """
    modes, paces = len(model.names), model.wear_rates
    cells, parts = (256, 8) if modes <= _FEW_MODES else (128, 2)
    knots = merged_edges(model.capacity.knots())
    ceiling, typical = 2 * knots[-1], knots[(knots.size + 1) // 2]
    switching = np.abs(model.rates[model.rates != 0])
    step = 1e-3 / max(switching.max(initial=0), paces.max() / typical)
    slowest = 1 / switching.min(initial=np.inf)
    horizon = min(1e4 * max(ceiling / paces[paces > 0].min(), slowest), limits.LARGEST / 16)
    origin, spacing = paces.min() * step, np.ptp(paces) * step / (cells - 1)
    law = _first_step(model, step, cells)
    for _ in range(_MOST_DOUBLINGS):
        checkpoint()
        size = 2 * parts * cells
        spectrum = np.fft.rfft(law, size, axis=0)
        ahead = np.ones((len(spectrum), modes, 1), dtype=complex)
        for steps in range(1, 2 * parts):
            ahead = spectrum @ ahead
            if steps >= parts:
                masses = np.fft.irfft(ahead[..., 0].T, size)
                masses = np.vstack([masses, model.initial @ masses])
                wear = steps * origin + spacing * np.arange(size)
                yield steps * step, np.array([_slice_means(row, wear, shares) for row in masses])
        if step > horizon or parts * origin > ceiling:
            return
        halves = spectrum[::parts]
        law, step = np.fft.irfft(halves @ halves, axis=0), 2 * step
        law, origin, spacing = _compacted(law, 2 * origin, spacing, ceiling, cells)


def _first_step(model: UsageWear, step: float, cells: int) -> Array:
    """So short a step has at most one switch, which is put at its middle."""
    paces, moves = model.wear_rates, model.rates * step
    chances = np.eye(paces.size) + moves + moves @ moves / 2
    place = (paces - paces.min()) / (np.ptp(paces) or 1.0) * (cells - 1)
    distance = np.abs(np.arange(cells)[:, None, None] - (place[:, None] + place) / 2)
    law: Array = chances * (1 - distance).clip(0)
    return law


def _compacted(
    law: Array, origin: float, spacing: float, ceiling: float, cells: int
) -> tuple[Array, float, float]:
    """Drops empty ends, gathers wear that no unit survives, and coarsens only if it must."""
    law[law < 1e-15] = 0
    held = np.flatnonzero(law.max(axis=(1, 2)) > _NEGLIGIBLE)
    law, origin = law[held[0] : held[-1] + 1], origin + spacing * held[0]
    last = int(np.searchsorted(origin + spacing * np.arange(len(law)), ceiling))
    if last < len(law):
        law[last] = law[last:].sum(axis=0)
        law = law[: last + 1]
    while len(law) > cells:
        if len(law) % 2 == 0:
            law = np.concatenate([law, 0 * law[:1]])
        law, between, spacing = law[::2].copy(), law[1::2] / 2, 2 * spacing
        law[:-1] += between
        law[1:] += between
    return law / law.sum(axis=(0, 2))[:, None], origin, spacing


def _slice_means(masses: Array, wear: Array, shares: Array) -> Array:
    held = masses > _NEGLIGIBLE
    masses = masses[held] / masses[held].sum()
    below, moment = (np.append(0.0, np.cumsum(part)) for part in (masses, masses * wear[held]))
    means: Array = np.diff(np.interp(shares, below, moment)) / np.diff(shares)
    return means
