"""The one way in which kernels are compiled and cached."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from wearline_service.numerics.fingerprint import fingerprint
from wearline_service.numerics.kernel_cache import FORMAT, KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PATIENCE_SECONDS = 60
"""How long to wait for another process's compilation. That process may be suspended."""


def kernel(function: Function) -> Function:
    """Compiles `function` on first use. It releases the GIL, and divides by zero as NumPy does.

    Kernels are serial: numba's fallback threading layer aborts when two threads enter it.
    """
    return cast(Function, Kernel(function, targetoptions=dict(_OPTIONS)))


class BeingCompiledError(Exception):
    """Another process is compiling the kernel, and this one has other work to get on with."""


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Cached under its fingerprint, and compiled by only one of the processes that need it."""

    warmed_up: ClassVar[bool] = False
    """Set by a worker that is about to take calls, after which no caller should have to wait."""
    waits: ClassVar[bool] = True
    """Whether to wait for another process that is compiling it, or to raise."""

    def compile(self, signature: object) -> object:
        if self.warmed_up and signature not in self.overloads:
            name = f"{self.__module__}.{self.__name__}"
            logging.getLogger(__name__).warning("The warm-up missed %s%s.", name, signature)
        with global_compiler_lock:
            if self.stats.cache_path is None:
                self._open_cache()
            self.targetctx.refresh()  # Slow the first time, so no other process should wait for it.
            folder = self.stats.cache_path
            with _turn(Path(folder, f"{self.__qualname__}.lock")) if folder else ExitStack():
                return super().compile(signature)

    def _open_cache(self) -> None:
        """Not at import, when the kernels further down the file do not exist yet."""
        digest = fingerprint(self.py_func, repr(self.targetoptions), FORMAT)
        self.py_func.__qualname__ = f"{self.__qualname__}_{digest}"  # numba's name for the files.
        with suppress(RuntimeError):  # No cache folder is writable, so compile in memory.
            self._cache = KernelCache(self.py_func)


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Waits until no other process holds `lock`. Going on without it only repeats work."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            file = stack.enter_context(lock.open("ab"))
            while time.monotonic() < deadline:
                with suppress(BlockingIOError, PermissionError):
                    _lock(file.fileno())
                    break
                if not Kernel.waits:
                    raise BeingCompiledError
                time.sleep(0.005)
        yield


def _lock(descriptor: int) -> None:
    """Holds the file until it is closed, or raises at once if another process does."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
