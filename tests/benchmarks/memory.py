"""A process's memory, as Linux counts it."""

from pathlib import Path


def mebibytes(pid, measure="VmRSS"):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{measure}:")) / 1024


def added_mebibytes(pid, work):
    """How far the process's resident memory rises, at its peak, while `work()` runs."""
    Path(f"/proc/{pid}/clear_refs").write_text("5")  # Forgets the peak so far.
    before = mebibytes(pid)
    work()
    return mebibytes(pid, "VmHWM") - before
