"""Lifetimes: a unit is known by its age alone."""

from wearline import v1
from wearline.kinds.base import Kind, Rule
from wearline.kinds.lifetimes.entrant import ENTRANT
from wearline.kinds.lifetimes.results import LifetimeFit
from wearline.present.wording import duration

KIND = Kind(
    fits={"lifetime": LifetimeFit},
    rules=(
        Rule(
            v1.RunToFailure, lambda rule: "Only repair" if rule.minimal_repair else "Run to failure"
        ),
        Rule(v1.AgeLimit, lambda rule: f"Replace at age {duration(rule.age)}"),
        Rule(v1.Block, lambda rule: f"Replace all units every {duration(rule.interval)}"),
        Rule(v1.MinimalRepair, lambda rule: f"Repair, and replace every {duration(rule.interval)}"),
    ),
    entrant=ENTRANT,
)
