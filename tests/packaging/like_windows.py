"""Takes from a Python process on Linux what it would lack on Windows. Run as `sitecustomize`."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import psutil  # noqa: F401  # First, since only its code for Linux needs `resource`.

for name in ("fcntl", "resource", "uvloop"):
    sys.modules[name] = None
for module, names in [
    (os, "fork killpg memfd_create nice sched_getaffinity setpgid setpriority"),
    (signal, "SIGALRM SIGHUP SIGPIPE SIGUSR1 alarm pthread_kill setitimer"),
    (socket, "SO_REUSEPORT"),
]:
    for name in names.split():
        delattr(module, name)
warnings.filterwarnings("error", category=EncodingWarning, module="wearline")


def _no_signal_handlers(*_):
    raise NotImplementedError


def _spawn(self, *arguments, creationflags=0, spawn=subprocess.Popen.__init__, **options):
    if options.keys() & {"pass_fds", "process_group", "preexec_fn", "start_new_session"}:
        raise ValueError("Not supported on Windows.")
    spawn(self, *arguments, **options)


asyncio.SelectorEventLoop.add_signal_handler = _no_signal_handlers
subprocess.CREATE_NEW_PROCESS_GROUP = 0x200
subprocess.Popen.__init__ = _spawn
subprocess.Popen.terminate = subprocess.Popen.kill
tempfile.tempdir = str(Path(__file__).parent)  # Only Windows clears up after a killed process.
sys.stdout.reconfigure(encoding="cp1252", errors="strict")
sys.stderr.reconfigure(encoding="cp1252", errors="backslashreplace")
