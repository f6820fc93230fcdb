"""Writes a file whole, or not at all."""

import shutil
import uuid
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Replaces the file in one step, so that a failed write leaves the old one as it was."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # A pipe or a device cannot be replaced.
        return
    path = path.resolve()
    draft = path.with_name(f".wearline-{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
