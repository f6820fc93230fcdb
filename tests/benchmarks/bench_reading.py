"""Reading a large export into ids, dates and numbers."""

import tempfile
import tracemalloc
from pathlib import Path

import click
import numpy as np
import pandas as pd

from tests.benchmarks.harness import median_seconds
from wearline_service.cli.reading.dates import read_dates
from wearline_service.cli.reading.reader import read_table


def _write_orders(path, rows):
    rng = np.random.default_rng(0)
    days = pd.date_range("2010-01-01", periods=5000).strftime("%d.%m.%Y")
    orders = {
        "order": 4_000_000 + np.arange(rows),
        "asset": rng.choice([f"P-{number}" for number in range(rows // 50)], rows),
        "part": rng.choice(["seal", "bearing", "motor"], rows),
        "type": rng.choice(["PM01", "PM02"], rows),
        "date": rng.choice(days, rows),
        "cost": rng.gamma(2, 400, rows).round(2),
    }
    pd.DataFrame(orders).to_csv(path, index=False)


def _read(path):
    with click.Context(click.Command("read")):
        *ids, dates, costs = map(read_table(str(path), []).column, range(6))
        return [column.labels() for column in ids[1:]], read_dates([dates]), costs.numbers()


def _with_pandas(path):
    return pd.to_datetime(pd.read_csv(path)["date"], format="%d.%m.%Y")


def _peak_bytes(path):
    tracemalloc.start()
    _read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def bench_large_export(bench):
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        _write_orders(small, 50_000)
        _write_orders(large, 500_000)
        tenth, own, peer = median_seconds(
            lambda _: _read(small), lambda _: _read(large), lambda _: _with_pandas(large)
        )
        memory = _peak_bytes(large) / _peak_bytes(small)
    name, ratio = "Reading 500,000 rows of 6 columns", own / peer
    bench.report(name, own, "pandas", peer, f"{ratio:.1f} times as long", 6, ratio <= 6)
    for what, growth in (("time", own / tenth), ("memory", memory)):
        bench.figure(f"Reading 10 times the rows, {what}", f"{growth:.1f} times", 15, growth <= 15)
