"""Wear limits in words."""

from wearline import v1
from wearline.kinds.base import NEVER
from wearline.present.text import number, table


def limit_table(model: v1.UsageWear, rule: v1.WearLimits) -> list[str]:
    """The limit of each mode. Only the model has the modes' names."""
    rows = [
        [mode.name, number(mode.wear_rate), "never" if limit >= NEVER else number(limit)]
        for mode, limit in zip(model.modes, rule.wear, strict=True)
    ]
    return table(["mode", "wear rate", "replace at wear"], rows)
