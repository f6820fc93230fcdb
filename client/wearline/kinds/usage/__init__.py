"""Usage wear: each mode of use consumes a capacity at its own rate."""

from wearline import v1
from wearline.kinds.base import Kind, Rule
from wearline.kinds.usage.entrant import ENTRANT
from wearline.kinds.usage.limits import limit_table as limit_table
from wearline.kinds.usage.results import UsageFit

KIND = Kind(
    fits={"usage_wear": UsageFit},
    rules=(Rule(v1.WearLimits, lambda _: "Replace at the wear limit of each mode"),),
    unit_columns=lambda unit: {
        "wear": unit.usage.wear if unit.HasField("usage") else None,
        "mode": unit.usage.mode or None,
    },
    entrant=ENTRANT,
)
