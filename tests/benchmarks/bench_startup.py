"""The server's start and a command on a small file: cold, with no kernel cached, and warm."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.benchmarks.harness import median_seconds
from tests.benchmarks.memory import mebibytes
from tests.load.rig import worker_pids
from wearline_service.server.local import local_server

_NUMPY = [sys.executable, "-c", "import numpy"]


def settings(cache):
    """An installed package has its bytecode, so the checkout may keep its own."""
    return {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}


def bench_server_start(bench):
    for workers, words in ((1, "one worker"), (2, "two workers")):
        with TemporaryDirectory() as cache:
            taken = {}
            for state in ("cold", "warm"):
                start = time.perf_counter()
                with local_server(workers, environment=settings(cache)) as server:
                    seconds = taken[state] = time.perf_counter() - start
                    resident, own = (
                        statistics.mean(mebibytes(pid, measure) for pid in worker_pids(server))
                        for measure in ("VmRSS", "RssAnon")
                    )
                    result = f"{resident:.0f} MiB a worker, {own:.0f} of it unshared; "
                    result += f"{mebibytes(server.pid):.0f} MiB in the supervisor"
                name = f"Start {words}, {state}"
                bench.figure(name, f"Ready in {seconds:.1f} s with {result}", "none", True)
            ratio = taken["cold"] / taken["warm"]
            bench.figure(f"First start of {words}", f"{ratio:.1f} warm starts", 8, ratio <= 8)


def bench_commands(bench):
    with TemporaryDirectory() as name:
        folder = Path(name)
        ages = 1000 * np.random.default_rng(0).weibull(2.5, 200)
        rows = (f"{min(age, 1200):.1f},{int(age < 1200)}\n" for age in ages)
        (folder / "lives.csv").write_text("age,failed\n" + "".join(rows))
        for words in (
            "fit lives.csv --family weibull --out model.json",
            "optimize model.json --preventive-cost 1 --corrective-cost 5",
        ):
            compare_command(bench, folder, words.split())


def compare_command(bench, folder, words):
    def run(command, cache):
        environment = os.environ | settings(folder / words[0] / cache)
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

    ours = [Path(sys.executable).with_name("wearline"), *words]
    cold, warm, floor = median_seconds(
        lambda index: run(ours, f"cold {index}"),
        lambda _: run(ours, "warm"),
        lambda _: run(_NUMPY, "warm"),
    )
    for state, seconds in (("cold", cold), ("warm", warm)):
        name, result = f"`wearline {words[0]}`, {state}", f"{seconds / floor:.1f} times as long"
        bench.report(name, seconds, "`import numpy`", floor, result, "none", True)
