"""How long generated tests run, and from which seed. `make fuzz` sets both."""

import os

from hypothesis import HealthCheck, seed, settings

LENGTH = int(os.environ.get("FUZZ_LENGTH", "1"))
SEED = os.environ.get("FUZZ_SEED", "0")


def fuzzed(examples, subject=""):
    """Runs the same examples every time, and other ones for each subject."""
    chosen = settings(
        max_examples=examples * LENGTH,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: seed(f"{SEED} {subject}")(chosen(test))
