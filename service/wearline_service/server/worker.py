"""One worker process. The supervisor runs this module, and gives it its settings and two files."""

import asyncio
import gc
import json
import os
import signal
import socket
import sys
import threading
from contextlib import suppress

import uvloop
from structlog.typing import FilteringBoundLogger

from wearline_service.server import logs
from wearline_service.server.settings import Settings
from wearline_service.server.shared_counters import SharedCounters

# A quick call takes the GIL many times, and by default waits 5 ms for a busy thread each time.
_SWITCH_SECONDS = 1e-4


def main(settings: Settings, lifeline: socket.socket, counters: SharedCounters) -> None:
    """Runs one worker until it is told to stop, or the supervisor goes away."""
    log = logs.logger(settings.log_level)
    logs.capture_libraries(log)
    threading.Thread(target=_stop_when_orphaned, args=(lifeline,), daemon=True).start()
    try:
        uvloop.run(_serve(settings, lifeline, counters, log))
    except Exception:
        log.exception("worker_failed")
        sys.exit(1)


async def _serve(
    settings: Settings, lifeline: socket.socket, counters: SharedCounters, log: FilteringBoundLogger
) -> None:
    # Imported here, so that a failure to load the models is logged as JSON like any other.
    from wearline_service.numerics.jit import Kernel
    from wearline_service.rpc.methods import METHODS
    from wearline_service.rpc.warm_up import warm_up
    from wearline_service.server.listener import listening

    warm_up()
    Kernel.warmed_up = True
    # A full collection would otherwise walk all of numba's and SciPy's objects during a call.
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(_SWITCH_SECONDS)
    stopping = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    async with listening(settings, METHODS.values(), counters, log):
        lifeline.sendall(b"\1")
        await stopping.wait()


def _stop_when_orphaned(lifeline: socket.socket) -> None:
    with suppress(ConnectionError):
        lifeline.recv(1)  # Returns only when the supervisor is gone.
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    main(
        Settings(**json.loads(sys.argv[1])),
        socket.socket(fileno=int(sys.argv[2])),
        SharedCounters(int(sys.argv[3])),
    )
