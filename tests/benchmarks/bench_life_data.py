"""Thresholds, mixtures, limited failure and rank regression, from the client's arrays."""

import numpy as np
import surpyval

from tests.benchmarks.harness import median_seconds

ROWS = 100_000


def compare(bench, name, options, peer, life_from, beside=ROWS):
    """`life_from` turns Weibull lives and uniform draws into the law's lives."""
    random = np.random.default_rng(0)
    life = life_from(100 * random.weibull(3, 10 * ROWS), random.random(10 * ROWS))
    end = random.uniform(60, 300, life.size)

    def table(index, rows=ROWS):
        return np.minimum(life[:rows], end[:rows] + index / 1e3), life[:rows] < end[:rows]

    def ours(index, rows=ROWS):
        age, failed = table(index, rows)
        return bench.client.fit_lifetimes(age=age, failed=failed, family="weibull", **options)

    def theirs(index):
        age, failed = table(index, beside)
        return peer(age, c=1 - failed)

    title, peers = f"{name}, {beside:,} rows", {"surpyval": theirs}
    bench.against_peers(title, lambda index: ours(index, beside), peers, at_least=10)
    small, large = median_seconds(ours, lambda index: ours(index, 10 * ROWS))
    name, growth = f"{name}, 1,000,000 rows", large / small
    bench.report(name, large, "a tenth", small, f"{growth:.1f} times the time", 12, growth <= 12)


def bench_threshold(bench):
    def peer(age, c):
        return surpyval.Weibull.fit(age, c=c, offset=True)

    compare(bench, "Weibull with a threshold", {"threshold": True}, peer, lambda life, _: 40 + life)


def bench_mixture(bench):
    def peer(age, c):
        return surpyval.MixtureModel(dist=surpyval.Weibull, m=2).fit(age, c=c)

    def lives(life, chance):
        return np.where(chance < 0.25, 20 * (life / 100) ** 2, life)

    # The peer takes over ten seconds for 100,000 rows.
    compare(bench, "Two Weibull populations", {"mixture": 2}, peer, lives, beside=10_000)


def bench_limited_failure(bench):
    def peer(age, c):
        return surpyval.Weibull.fit(age, c=c, lfp=True)

    def lives(life, chance):
        return np.where(chance < 0.4, life, np.inf)

    compare(bench, "Weibull with limited failure", {"limited_failure": True}, peer, lives)


def bench_rank_regression(bench):
    def peer(age, c):
        return surpyval.Weibull.fit(age, c=c, how="MPP", heuristic="Benard", rr="x")

    options = {"method": "rank_regression_x"}
    compare(bench, "Weibull rank regression", options, peer, lambda life, _: life)
