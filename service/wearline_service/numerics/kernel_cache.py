"""numba's cache of machine code, made safe to lose: a fault in it costs only a compilation."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

FORMAT = "sealed"
"""Part of each file's name, so that no other format is ever read as this one."""

_log = logging.getLogger(__name__)


class KernelCache(FunctionCache):  # type: ignore[misc]
    on_miss: ClassVar[Callable[[], None] | None] = None
    """Is called before each compilation."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: object, context: object) -> object:
        try:
            if (loaded := super().load_overload(signature, context)) is not None:
                return loaded
        except Exception as error:  # Unpickling damaged bytes can raise anything.
            _log.info("Compiling %s again, as its cache is damaged: %r", self._name, error)
        if KernelCache.on_miss is not None:
            KernelCache.on_miss()
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # A full disk, or another user's files.
            super().save_overload(signature, compiled)


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code would crash or miscalculate, so each entry has a digest.

    It has its key too: without a lock, two processes can give one file to different signatures.
    """

    def save(self, key: object, data: object) -> None:
        content = dumps((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        if (entry := super().load(key)) is None:
            return None
        digest, content = entry
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("The digest differs.")
        saved_key, data = pickle.loads(content)
        return data if saved_key == key else None

    def _load_index(self) -> object:
        try:
            return dict(super()._load_index())
        except Exception:  # The next save replaces it.
            return {}
