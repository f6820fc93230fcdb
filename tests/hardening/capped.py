"""Answers one large request under a cap on memory and CPU time, and times its checkpoints."""

import gc
import resource
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from tests.hardening.drawn import item_errors
from tests.hardening.limit_cases import CASES
from wearline_service.numerics.cancellation import cancellable, checkpoint
from wearline_service.rpc.methods import METHODS
from wearline_service.rpc.warm_up import warm_up

MEMORY_BYTES = 3 * 2**30
CPU_SECONDS = 120

# On import, so that each forked process starts as a worker does.
warm_up()
gc.collect()
gc.freeze()


class Stopwatch:
    """Stands in for the event that checkpoints look at, and counts CPU time."""

    def __init__(self):
        self.started = self._last = time.thread_time()
        self.gap, self.where, self._place = 0.0, "", "the start"

    def is_set(self):
        now, frame = time.thread_time(), sys._getframe(2)
        frame = frame.f_back if frame.f_code.co_name == "chunks" else frame
        place = f"{'/'.join(Path(frame.f_code.co_filename).parts[-2:])}:{frame.f_lineno}"
        if now - self._last > self.gap:
            self.gap, self.where = now - self._last, f"{self._place} to {place}"
        self._last, self._place = now, place
        return False


@dataclass(frozen=True)
class Served:
    seconds: float
    megabytes: float
    gap: float
    where: str
    wire_bytes: int
    """Of the request or the response, whichever is larger."""
    errors: list


def serve(name):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    request = CASES[name].below()
    method, watch = METHODS[request.DESCRIPTOR.name.removesuffix("Request")], Stopwatch()
    with cancellable(watch):
        response = method.handle(request)
        checkpoint()
    return Served(
        time.thread_time() - watch.started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        watch.gap,
        watch.where,
        max(request.ByteSize(), response.ByteSize()),
        [error.message for error in item_errors(response)[:3]],
    )
