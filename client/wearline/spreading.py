"""Chooses a connection for each call. A connection reaches one worker, so busy callers need many.

A lone caller keeps to one warm connection for each target. Others open only when calls overlap.
"""

import random
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from wearline.errors import (
    DeadlineExceededError,
    ResourceExhaustedError,
    UnavailableError,
    WearlineError,
)

_REST_SECONDS = 1.0
_SILENT_REST_SECONDS = 10.0


@dataclass(eq=False, slots=True)
class Link:
    target: str
    calls: int = 0
    rests_until: float = 0.0


class Spreader:
    def __init__(self, targets: Sequence[str], connections: int) -> None:
        self._links = [[Link(target) for _ in range(connections)] for target in targets]
        self._turn = random.randrange(len(targets))
        self._lock = threading.Lock()

    def take(self) -> Link:
        """The least busy link that has not just failed. Targets take turns."""
        with self._lock:
            self._turn = turn = (self._turn + 1) % len(self._links)
            link, now = self._links[turn][0], time.monotonic()
            if link.calls or link.rests_until > now:
                in_turn = self._links[turn:] + self._links[:turn]
                link = min(
                    (each for layer in zip(*in_turn, strict=True) for each in layer),
                    key=lambda each: (each.rests_until > now, each.calls),
                )
            link.calls += 1
            return link

    def give_back(self, link: Link) -> None:
        with self._lock:
            link.calls -= 1

    def avoid(self, link: Link, error: WearlineError) -> None:
        """Steers calls away from a full or silent worker, or from a target that does not answer."""
        now = time.monotonic()
        if isinstance(error, ResourceExhaustedError) and error.retry_after is not None:
            link.rests_until = now + error.retry_after
        elif isinstance(error, DeadlineExceededError):
            # The worker may be frozen, and a short call ends before a ping could tell.
            link.rests_until = now + _SILENT_REST_SECONDS
        elif isinstance(error, UnavailableError):
            for links in self._links:
                for each in links if link in links else ():
                    each.rests_until = max(each.rests_until, now + _REST_SECONDS)
