"""Runs every kernel once, so that no caller waits for an import or a compilation."""

import json
import random
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib.resources import files

from google.protobuf import json_format

from wearline import v1
from wearline_service.numerics.jit import BeingCompiledError, Kernel
from wearline_service.numerics.kernel_cache import KernelCache
from wearline_service.rpc.census import take_census, take_json_census
from wearline_service.rpc.methods import METHODS


def warm_up(helpers: int = 0, progress: Callable[[int, int], object] = lambda *_: None) -> None:
    """If anything must be compiled, `helpers` more processes share that, and `progress` is told
    how many steps of how many are done.
    """
    steps = _steps()
    # Processes that start together then compile different kernels, and load each other's.
    random.shuffle(steps)
    left, put_off = deque(steps), 0
    with ExitStack() as stack:

        def compiling() -> None:
            nonlocal helpers
            progress(len(steps) - len(left), len(steps))
            for _ in range(helpers):
                command = [sys.executable, "-P", "-m", f"{__package__}.warm_up"]
                helper = subprocess.Popen(command, stdout=subprocess.DEVNULL)
                stack.callback(stack.enter_context(helper).kill)
            helpers = 0

        stack.callback(setattr, KernelCache, "on_miss", None)
        stack.callback(setattr, Kernel, "waits", True)
        KernelCache.on_miss = compiling
        while left:
            Kernel.waits = put_off >= len(left)
            try:
                left[0]()
            except BeingCompiledError:
                left.rotate(-1)
                put_off += 1
            else:
                left.popleft()
                put_off = 0


def _steps() -> list[Callable[[], object]]:
    steps: list[Callable[[], object]] = [
        partial(count, v1.Model.DESCRIPTOR, b"") for count in (take_census, take_json_census)
    ]
    for subject in files(__package__).joinpath("warm_up_requests").iterdir():
        for sample in json.loads(subject.read_text(encoding="utf-8")):
            method = METHODS[sample["rpc"]]
            request = json_format.ParseDict(sample["request"], method.request_type())
            steps.append(partial(method.handle, request))
    return steps


if __name__ == "__main__":
    warm_up()
