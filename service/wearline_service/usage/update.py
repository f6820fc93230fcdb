"""A unit's wear, advanced by its changes of mode."""

from collections.abc import Iterable
from typing import NamedTuple

from wearline_service.usage.model import UsageWear


class State(NamedTuple):
    age: float
    wear: float
    mode: int


def advanced(model: UsageWear, state: State, events: Iterable[tuple[float, int]]) -> State:
    """`events` are rising ages, none before the state's, each with the mode entered then."""
    age, wear, mode = state
    for next_age, next_mode in events:
        wear += model.wear_rates.item(mode) * (next_age - age)
        age, mode = next_age, next_mode
    return State(age, wear, mode)


def time_until_due(model: UsageWear, state: State, wear_limit: float, age_limit: float) -> float:
    """Takes the unit to stay in its mode."""
    if state.wear >= wear_limit:
        return 0.0
    pace, by_age = model.wear_rates.item(state.mode), age_limit - state.age
    return min(by_age, (wear_limit - state.wear) / pace) if pace else by_age
