"""How often a sound model warns, and how often each kind of bound holds, by simulation."""

import argparse
import time

import numpy as np

from tests.calibration.trials import TRIALS, tallied

parser = argparse.ArgumentParser(prog="python -m tests.calibration", description=__doc__)
parser.add_argument("words", nargs="*", help="run only the trials with one of these in their name")
parser.add_argument("--share", type=float, default=1, help="of the usual number of runs")
arguments = parser.parse_args()
for kind, trial, usual in TRIALS:
    name, runs = f"{kind}/{trial.__name__}", max(round(usual * arguments.share), 1)
    if any(word in name for word in arguments.words or [""]):
        started = time.process_time()
        outcomes = tallied(kind, trial, runs)
        print(f"{name}: {runs:,} runs, {time.process_time() - started:.1f} s")
        for measure, happened in outcomes.items():
            print(f"  {measure:<52}{np.mean(happened):7.2%} of {len(happened):,}", flush=True)
