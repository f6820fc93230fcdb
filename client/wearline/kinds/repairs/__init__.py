"""Repaired machines: failures recur, and repairs and overhauls set back a virtual age."""

from wearline import v1
from wearline.kinds.base import Kind, Rule
from wearline.kinds.repairs.entrant import ENTRANT
from wearline.kinds.repairs.results import RepairsFit, overhauls_in_words

KIND = Kind(
    fits={"repairs": RepairsFit},
    rules=(Rule(v1.Overhauls, overhauls_in_words, setting=lambda rule: rule.interval),),
    unit_columns=lambda unit: {
        "virtual_age": unit.repairs.virtual_age if unit.HasField("repairs") else None
    },
    entrant=ENTRANT,
)
