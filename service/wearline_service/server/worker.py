"""One worker process. The supervisor runs this module, and holds its lifeline."""

import asyncio
import gc
import sys
import time
from contextlib import suppress
from functools import partial

from structlog.typing import FilteringBoundLogger

from wearline_service.server import logs, security
from wearline_service.server.lifeline import BEAT_SECONDS, Lifeline
from wearline_service.server.settings import Settings, cpu_quota
from wearline_service.server.shared_counters import attach
from wearline_service.server.signals import on_signals

try:
    from uvloop import run
except ImportError:  # There is none for Windows.
    from asyncio import run  # type: ignore[assignment]

# A quick call takes the GIL many times, and by default waits 5 ms for a busy thread each time.
_SWITCH_SECONDS = 1e-4
_MOST_HELPERS, _COMPILING_MIB, _PROGRESS_SECONDS = 3, 450, 2


def main(lifeline: Lifeline) -> None:
    """Runs one worker until it is told to stop, or the supervisor goes away."""
    log = logs.logger(lifeline.orders.settings.log_level)
    logs.capture_libraries(log)
    try:
        run(_serve(lifeline, log))
    except Exception:
        log.exception("worker_failed")
        sys.exit(1)


def _helpers(settings: Settings) -> int:
    """The processes that may help one worker to compile, on cores that no worker has."""
    room = (settings.worker_memory_mib or 2**20) // _COMPILING_MIB - 1
    return max(min(cpu_quota() // settings.workers - 1, room, _MOST_HELPERS), 0)


class _Progress:
    def __init__(self, log: FilteringBoundLogger) -> None:
        self._log, self._next = log, 0.0

    def __call__(self, done: int, steps: int) -> None:
        if time.monotonic() > self._next:
            self._next = time.monotonic() + _PROGRESS_SECONDS
            self._log.info("compiling", done=done, steps=steps)


async def _serve(lifeline: Lifeline, log: FilteringBoundLogger) -> None:
    # Imported here, so that a failure to load the models is logged as JSON like any other.
    from wearline_service.numerics.jit import Kernel
    from wearline_service.rpc.methods import METHODS
    from wearline_service.rpc.warm_up import warm_up
    from wearline_service.server.listener import listening

    settings, counters = lifeline.orders.settings, attach(lifeline.orders.memory)
    warm_up(_helpers(settings), _Progress(log))
    Kernel.warmed_up = True
    # A full collection would otherwise walk all of numba's and SciPy's objects during a call.
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(_SWITCH_SECONDS)
    stopping = asyncio.Event()
    on_signals(stopping.set, "SIGTERM", "SIGBREAK")
    lifeline.on_close = partial(asyncio.get_running_loop().call_soon_threadsafe, stopping.set)
    tls = security.rotating_tls(settings, log, lifeline.orders.tls)
    async with listening(settings, METHODS.values(), counters, log, tls):
        while not stopping.is_set():
            lifeline.beat()
            if tls is not None:
                tls.current()  # Good files may come and go between two handshakes.
            with suppress(TimeoutError):
                await asyncio.wait_for(stopping.wait(), BEAT_SECONDS)
        lifeline.hang_up()


if __name__ == "__main__":
    main(Lifeline())
