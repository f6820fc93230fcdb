"""Repaired machines, simulated one event at a time without the service."""

import math

import numpy as np

START, FAILURE, OVERHAUL, END = range(1, 5)
EFFECTS = {"minimal": 1, "kijima1": 2, "kijima2": 3}


def machine_model(effect="kijima1", q=0.5, overhaul_q=0.3, shape=2.5, scale=10.0):
    model = {"shape": shape, "scale": scale, "effect": EFFECTS[effect], "overhaul_q": overhaul_q}
    return model if effect == "minimal" else model | {"q": q}


def after(event, virtual, gap, effect, q, overhaul_q):
    """The virtual age after an event, from that after the one before."""
    if event == OVERHAUL:
        return overhaul_q * (virtual + gap)
    if event != FAILURE or effect == EFFECTS["minimal"]:
        return virtual + gap
    return virtual + q * gap if effect == EFFECTS["kijima1"] else q * (virtual + gap)


def events(random, model, end, interval=math.inf):
    """The age and the kind of each of one machine's events, up to and with its end."""
    shape, scale = model["shape"], model["scale"]
    work = model["effect"], model.get("q"), model["overhaul_q"]
    rows, age, virtual, overhauls = [], 0.0, 0.0, 0
    while True:
        reached = scale * ((virtual / scale) ** shape + random.exponential()) ** (1 / shape)
        stops = (age + reached - virtual, FAILURE), ((overhauls + 1) * interval, OVERHAUL)
        then, event = min(stops)
        if then >= end * (1 - 1e-9):
            return [*rows, (end, END)]
        virtual, age = after(event, virtual, then - age, *work), then
        overhauls += event == OVERHAUL
        rows.append((age, event))


def repair_log(model, machines=30, seed=0, ends=(30, 60), intervals=(6, 20)):
    """Each machine has its own end and overhaul interval, drawn from these ranges."""
    random, rows = np.random.default_rng(seed), []
    for unit in range(machines):
        interval = random.uniform(*intervals) if intervals else math.inf
        rows += [(unit, *row) for row in events(random, model, random.uniform(*ends), interval)]
    return dict(zip(("unit", "age", "event"), map(np.array, zip(*rows, strict=True)), strict=True))
