"""`UsageWear` messages to models."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.rpc.chains import read_rates, read_shares
from wearline_service.rpc.laws import read_law
from wearline_service.usage.model import UsageWear

USER = "a usage wear model"


def read_model(model: v1.Model, place: str) -> UsageWear:
    message = model.usage_wear
    with Within(f"{place}.usage_wear"):
        modes = len(message.modes)
        checks.not_empty("modes", message.modes, "at least one")
        checks.at_most("modes", modes, limits.MODES, "entries", "Merge those that wear alike.")
        names = tuple(mode.name for mode in message.modes)
        for index, mode in enumerate(message.modes):
            with Within(f"modes[{index}]"):
                if not mode.name or mode.name in names[:index]:
                    raise InvalidInputError("name", "is empty or repeated. Give each its own name.")
                checks.non_negative("wear_rate", mode.wear_rate)
        wear_rates = np.abs([mode.wear_rate for mode in message.modes])
        if not wear_rates.any():
            raise InvalidInputError("modes", "are all idle. Give one a wear_rate above 0.")
        rates = read_rates("rates", message.rates or ([0.0] if modes == 1 else []), modes)
        initial = read_shares("initial", message.initial or np.eye(modes)[0], modes)
        capacity = read_law(message.capacity, "capacity")
        knots = capacity.knots()
        if not ((knots >= limits.SMALLEST) & (knots <= limits.LARGEST)).any():
            raise InvalidInputError("capacity", "is never reached, or at once. Check its unit.")
        typical = float(np.median(knots[(knots > 0) & (knots < np.inf)])) / wear_rates.max()
        if not 1e-30 <= typical <= 1e30:
            raise InvalidInputError(
                "capacity", f"lasts about {typical:g}, outside 1e-30 to 1e30. Change the time unit."
            )
        if np.abs(rates).max() * typical > limits.SWITCHES_PER_LIFE:
            raise InvalidInputError(
                "rates",
                f"allow over {limits.SWITCHES_PER_LIFE:g} switches in a life. Check their unit.",
            )
        return UsageWear(names, wear_rates, rates, initial, capacity)
