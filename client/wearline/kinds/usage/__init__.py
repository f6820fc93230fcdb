"""Usage wear: each mode of use consumes a capacity at its own rate."""

from wearline import v1
from wearline.kinds.base import NEVER, Kind, Rule
from wearline.kinds.usage.entrant import ENTRANT
from wearline.kinds.usage.results import UsageFit
from wearline.present.text import number, table


def limit_table(model: v1.UsageWear, rule: v1.WearLimits) -> list[str]:
    """The limit of each mode. Only the model has the modes' names."""
    rows = [
        [mode.name, number(mode.wear_rate), "never" if limit >= NEVER else number(limit)]
        for mode, limit in zip(model.modes, rule.wear, strict=True)
    ]
    return table(["mode", "wear rate", "replace at wear"], rows)


KIND = Kind(
    fits={"usage_wear": UsageFit},
    rules=(Rule(v1.WearLimits, lambda _: "Replace at the wear limit of each mode"),),
    unit_columns=lambda unit: {
        "wear": unit.usage.wear if unit.HasField("usage") else None,
        "mode": unit.usage.mode or None,
    },
    entrant=ENTRANT,
)
