"""A pipeline on generated readings: update each pump, raise alerts, and stream the decisions.

Start `wearline serve`, then: python examples/pipeline.py [HOST:PORT]
"""

import sys
from collections.abc import Iterator

import numpy as np

import wearline
from wearline import v1

DRIFT, DRIFT_SD, VOLATILITY, FAILURE_LEVEL = 0.02, 0.005, 0.03, 4.0  # Time is in days.
MODEL = wearline.wiener(
    drift=DRIFT, drift_sd=DRIFT_SD, volatility=VOLATILITY, failure_level=FAILURE_LEVEL
)
PUMPS = [f"pump-{number}" for number in range(1, 13)]
READ_EVERY, VISIT_EVERY, WARNING_DAYS = 7, 60, 30
PRECISION = 0.8  # The share of alerts that are wear, and not a drifting sensor.


def readings() -> Iterator[tuple[int, dict[str, float]]]:
    """A year of made-up weekly wear levels. A real pipeline would read a queue here."""
    random = np.random.default_rng(1)
    drifts, levels = random.normal(DRIFT, DRIFT_SD, len(PUMPS)), np.zeros(len(PUMPS))
    for day in range(READ_EVERY, 365, READ_EVERY):
        levels += random.normal(drifts * READ_EVERY, VOLATILITY * np.sqrt(READ_EVERY))
        yield day, dict(zip(PUMPS, levels.tolist(), strict=True))


def alerts(client: wearline.Client) -> Iterator[v1.Alert]:
    """One alert for each pump, when its failure within the warning time becomes likely."""
    watched, conditions = list(PUMPS), {}
    for day, levels in readings():
        if not watched:
            return
        for pump in client.update_posterior(
            MODEL,
            unit=watched,
            age=[day] * len(watched),
            level=[levels[name] for name in watched],
            conditions=conditions,
            risk_horizon=WARNING_DAYS,
        ):
            conditions[pump.id] = pump.condition
            if pump.remaining_life.risk > 0.5:
                watched.remove(pump.id)
                del conditions[pump.id]
                yield wearline.alert(
                    f"{pump.id} on day {day}",
                    probability=PRECISION,
                    remaining_life=pump,
                    planned_visit_in=-day % VISIT_EVERY,
                )


with wearline.Client(*sys.argv[1:2]) as client:
    for decision in client.stream_alerts(
        alerts(client),
        time_to_visit=v1.Uniform(low=1, high=3),
        corrective_cost=6000,
        proactive_cost=1500,
        combined_cost=900,
        false_alarm_cost=600,
    ):
        print(f"{decision.id}: {decision.action}, saving {decision.value_of_information:,.0f}")
