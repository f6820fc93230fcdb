"""What the tests of streams share."""

import itertools

from wearline import v1

SETTINGS = {
    "remaining_life": v1.Weibull(shape=2, scale=30),
    "time_to_visit": v1.Uniform(low=1, high=4),
    "corrective_cost": 6000,
    "proactive_cost": 1500,
    "combined_cost": 900,
    "false_alarm_cost": 600,
}


def alerts(count=None):
    """Alerts that all differ, named by their positions. With no count, they never end."""
    for n in itertools.islice(itertools.count(), count):
        yield v1.Alert(id=str(n), probability=n * 0.618034 % 1, planned_visit_in=n * 7.31415 % 40)


def names(count):
    return [str(n) for n in range(count)]
