"""What every diagnostic can give: a test's result, or the reason why there is none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Significance:
    name: str
    statistic: float
    p_value: float


class NotComputableError(Exception):
    """This data cannot give the figure. The message is a clause that says why."""
