"""`python -m tests.load [NAME ...]`: runs the experiments whose names begin so, or all of them."""

import os
import sys
from functools import partial

from tests.load import bridge, experiments, heavy

EXPERIMENTS = {
    "restart": experiments.restart,
    "kill": experiments.kill,
    "overload-quick": partial(experiments.overload, "optimize"),
    "overload-pooled": partial(experiments.overload, "curve"),
    "isolation": experiments.isolation,
    "isolation-flood": partial(experiments.isolation, fits_in_flight=1000),
    "memory": heavy.memory,
    "passing": heavy.passing,
    "soak": experiments.soak,
    "capacity": experiments.capacity,
    "bridge-kill": bridge.kill,
    "bridge-slow-receiver": bridge.slow_receiver,
}

names = tuple(sys.argv[1:]) or ("",)
for name in names:
    if not any(known.startswith(name) for known in EXPERIMENTS):
        sys.exit(f"There is no experiment {name!r}. Choose from {', '.join(EXPERIMENTS)}.")
missed = False
for name, experiment in EXPERIMENTS.items():
    if name.startswith(names):
        print(f"{name} (load average {os.getloadavg()[0]:.1f})", flush=True)
        finding = experiment()
        print(f"  {'Met' if finding.met else 'MISSED'}: {finding.figures}", flush=True)
        missed |= not finding.met
sys.exit(missed)
