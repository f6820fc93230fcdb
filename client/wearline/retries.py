"""When to try a call again. Every call is safe to repeat, as the service keeps nothing."""

import random
import time

import grpc

from wearline.errors import ResourceExhaustedError, UnavailableError, WearlineError

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 2.0


class Attempts:
    """The time and the retries that one call has left."""

    def __init__(self, timeout: float | None, retries: int) -> None:
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._retries = retries
        self._pause = FIRST_PAUSE

    def time_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - time.monotonic()

    def pause_after(self, error: WearlineError) -> float:
        """The seconds to wait before the next attempt. Raises `error` if there is to be none."""
        # Jitter keeps the callers of a restarted server from returning all at once.
        pause = self._pause * random.uniform(0.8, 1.2)
        hint = error.retry_after if isinstance(error, ResourceExhaustedError) else None
        if hint is not None:
            pause = max(hint, self._pause) * random.uniform(1, 2)
        # A stopping server cancels the calls that it has not yet begun.
        gone = isinstance(error, UnavailableError) or error.code is grpc.StatusCode.CANCELLED
        time_left = self.time_left()
        too_late = time_left is not None and time_left <= pause + FIRST_PAUSE
        if (hint is None and not gone) or self._retries <= 0 or too_late:
            raise error
        self._retries -= 1
        self._pause = min(2 * self._pause, LONGEST_PAUSE)
        return pause
