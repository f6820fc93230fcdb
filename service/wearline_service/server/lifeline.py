"""What passes between the supervisor and a worker, over the worker's standard input and output.

The worker is sent its orders, and drains when its input closes. Once it takes calls, its event
loop sends a byte at each beat. Pipes serve because Windows hands a child no other descriptors,
and has no signal that asks it to stop.
"""

import os
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from wearline_service.server.certificates import Tls
from wearline_service.server.settings import Settings

BEAT_SECONDS = 0.5
LAST_BEAT = b"\0"


@dataclass(frozen=True)
class Orders:
    settings: Settings
    memory: int | str
    """The descriptor or the path of the worker's counters."""
    tls: Tls | None
    """The last good files, in case those on disk are now bad."""


class Lifeline:
    """The worker's end."""

    def __init__(self) -> None:
        # Moved aside, so that no library's print passes for a beat. On Windows, too, loading a
        # library can hang while a thread reads standard input.
        self._input, self._output = os.dup(0), os.dup(1)
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        with open(self._input, "rb", closefd=False) as pipe:
            self.orders: Orders = pickle.load(pipe)
        self.on_close: Callable[[], object] = lambda: os._exit(0)
        """Called on another thread. Until the worker takes calls, it has nothing to drain."""
        threading.Thread(target=self._watch, daemon=True).start()

    def beat(self) -> None:
        with suppress(OSError):  # The supervisor is gone, which `_watch` sees too.
            os.write(self._output, b"\1")

    def hang_up(self) -> None:
        """Says that no more calls are taken, so that a long drain does not pass for a freeze."""
        with suppress(OSError):
            os.write(self._output, LAST_BEAT)

    def _watch(self) -> None:
        with suppress(OSError):
            os.read(self._input, 1)
        with suppress(RuntimeError):  # The loop has closed already.
            self.on_close()
