"""Answers one large request under a cap on memory and CPU time, and times its checkpoints."""

import ctypes
import gc
import re
import resource
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.hardening.drawn import item_errors
from tests.hardening.limit_cases import CASES
from wearline_service.numerics.cancellation import cancellable, checkpoint
from wearline_service.rpc.methods import METHODS
from wearline_service.rpc.warm_up import warm_up

MEMORY_BYTES = 3 * 2**30
CPU_SECONDS = 120
_RECLAIMED_BYTES = 320 * 2**20

# On import, so that each forked process starts as a worker does.
warm_up()
gc.collect()
gc.freeze()


def _megabytes(figure):
    return int(re.search(rf"{figure}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


class Stopwatch:
    """Stands in for the event that checkpoints look at, and counts CPU time and peak memory."""

    def __init__(self):
        self.seconds, self.gap, self.where, self._place = 0.0, 0.0, "", "the start"
        self._idle, self._peak = _megabytes("VmRSS"), 0.0
        self._reclaim_pages()

    def start(self):
        self._last = time.thread_time()

    def _reclaim_pages(self):
        """A virtual machine may hand free pages to its host, and then takes 20 times as long to
        touch them. That is no work of the solver's, whose own page faults still count.
        """
        np.ones(_RECLAIMED_BYTES, np.uint8)
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        self._reclaimed_at = time.monotonic()

    def megabytes(self):
        self._peak = max(self._peak, _megabytes("VmHWM") - self._idle)
        return self._peak

    def is_set(self):
        gap, frame = time.thread_time() - self._last, sys._getframe(2)
        frame = frame.f_back if frame.f_code.co_name == "chunks" else frame
        place = frame.f_code.co_filename.rpartition("wearline_service/")[2], frame.f_lineno
        if gap > self.gap:
            self.gap, self.where = gap, f"{self._place} to {place}"
        if time.monotonic() > self._reclaimed_at + 1:
            self.megabytes()
            self._reclaim_pages()
        self.seconds, self._place, self._last = self.seconds + gap, place, time.thread_time()
        return False


@dataclass(frozen=True)
class Served:
    seconds: float
    megabytes: float
    """The peak above an idle worker, with the request and the response as bytes and as messages."""
    gap: float
    where: str
    request_bytes: int
    response_bytes: int
    errors: list


def serve(name):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    request = CASES[name].below()
    method = METHODS[request.DESCRIPTOR.name.removesuffix("Request")]
    wire = request.SerializeToString()
    del request
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # Or the call would reuse what built it, unseen.
    watch = Stopwatch()
    request = method.request_type.FromString(wire)
    watch.start()
    with cancellable(watch):
        response = method.handle(request)
        checkpoint()
    answer = response.SerializeToString()
    return Served(
        round(watch.seconds, 1),
        round(watch.megabytes() + len(wire) / 2**20),
        watch.gap,
        watch.where,
        len(wire),
        len(answer),
        [error.message for error in item_errors(response)[:3]],
    )
