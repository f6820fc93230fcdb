"""How the cycles that are under way will end."""

from dataclasses import dataclass

from wearline_service.numerics.arrays import Array, Mask


@dataclass(frozen=True)
class Remainders:
    """Sampled ends of current cycles, with a row for each unit and a column for each replicate.

    Times count from now. One at or past the horizon may be given as infinity.
    """

    time: Array
    """Until the policy replaces the unit or it fails. 0 if it is due now."""
    failed: Mask
    """Whether a failure is what ends the cycle at `time`."""
    life: Array
    """Until it fails if it is run to failure. It need not come from the same path as `time`."""
    next_inspection: Array | None = None
    """For each unit, the time until its next inspection; the rest follow at the policy's interval,
    until `time`. Default: inspections fall where its age is a multiple of the interval.
    """
    alarmed: Mask | None = None
    """Whether an alarm ends `life`, so that it is no failure. Default: never."""
