"""What a caller should know about an answer. These become the response's `warnings`."""

from dataclasses import dataclass
from enum import Enum, auto


class Concern(Enum):
    """Named as in the API's `WarningCode`, which says what each means."""

    FEW_FAILURES = auto()
    EXTRAPOLATION = auto()
    SKIPPED_READINGS = auto()
    MAY_NEVER_FAIL = auto()
    TRUNCATED_AT_ZERO = auto()
    PREVENTION_DOES_NOT_PAY = auto()
    DOWNTIME_IS_FREE = auto()
    BOUND_ONLY = auto()
    CANDIDATE_FAILED = auto()
    PARAMETER_AT_BOUND = auto()
    MODEL_MISMATCH = auto()
    NOT_COMPUTED = auto()
    SPARSE_DATA = auto()
    COARSE_GRID = auto()
    DROPPED_COLUMN = auto()
    FILLED_GAP = auto()
    CHEAPER_CLASS = auto()
    FAILED_VALIDATION = auto()
    POSSIBLE_LEAK = auto()
    BACKTEST_MISMATCH = auto()
    UNLIKELY_READINGS = auto()
    DIFFERENT_MODEL = auto()


@dataclass(frozen=True)
class Notice:
    concern: Concern
    message: str
