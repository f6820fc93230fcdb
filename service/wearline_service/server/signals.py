"""Signals on an event loop, on every platform."""

import asyncio
import signal
from collections.abc import Callable


def on_signals(callback: Callable[[], object], *names: str) -> None:
    """Has the running loop call `callback` at each of these signals that the platform has."""
    loop = asyncio.get_running_loop()
    for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
        try:
            loop.add_signal_handler(number, callback)
        except NotImplementedError:  # Windows.
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(callback))
