"""`make bench`: runs each `bench_*` function whose name holds one of the given words."""

import sys
import time
from importlib import import_module
from pathlib import Path

from tests.benchmarks.floor import health_check, no_op_call
from tests.benchmarks.harness import Bench
from wearline import Client
from wearline_service.server.local import local_server

words = sys.argv[1:] or [""]
with (
    local_server() as server,
    Client(server.target) as client,
    no_op_call() as no_op,
    health_check(server.target) as check,
):
    print("| Work | Wearline, ms | Beside, ms | Result | Target |\n|---|---|---|---|---|")
    for path in sorted(Path(__file__).parent.glob("bench_*.py")):
        for name, function in vars(import_module(f"{__package__}.{path.stem}")).items():
            if name.startswith("bench_") and any(word in f"{path.stem}.{name}" for word in words):
                start = time.perf_counter()
                function(Bench(client, no_op, check))
                print(f"{path.stem}.{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
