"""From made-up wear readings to a decision on an alert, with asyncio.

Start `wearline serve`, then: python examples/alert.py [HOST:PORT]
"""

import asyncio
import sys

import wearline
from wearline import v1

MODEL = wearline.wiener(drift=0.0005, drift_sd=0.0001, volatility=0.004, failure_level=4)


async def main() -> None:
    async with wearline.AsyncClient(*sys.argv[1:2]) as client:
        (pump,) = await client.update_posterior(
            MODEL, unit="pump-1", age=[1500, 3100, 5000], level=[0.9, 2.0, 3.2]
        )
        (decision,) = await client.evaluate_alerts(
            score=1.2,
            calibration=v1.Platt(slope=1.5, intercept=-1),
            remaining_life=pump,
            time_to_visit=v1.Uniform(low=24, high=72),
            planned_visit_in=500,
            corrective_cost=6000,
            proactive_cost=1500,
            combined_cost=900,
            false_alarm_cost=600,
            explain=True,
            latest_visit=True,
        )
    print(pump.remaining_life)
    print(f"{pump.id}: {decision.action}, which saves {decision.value_of_information:,.0f}.")
    print(decision.explanation)
    if decision.latest_visit is not None:
        print(f"The repair can wait for a visit up to {decision.latest_visit:,.0f} hours away.")


asyncio.run(main())
