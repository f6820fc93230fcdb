"""Alert decisions: one, and batches of 1,000 in which every alert differs."""

import numpy as np

from wearline import v1

_SETTINGS = {
    "timing": {
        "remaining_life": {"weibull": {"shape": 2.5, "scale": 25}},
        "time_to_visit": {"gamma": {"shape": 2, "rate": 0.25}},
    },
    "costs": {
        "corrective": 90,
        "diagnosis": 25,
        "proactive": 42,
        "combined": 30,
        "false_alarm": 15,
    },
    "contract": {"response_time": 1, "repair_time": 0.25, "downtime_price": 8},
}


def _own_life(random):
    law = {"gap": random.uniform(2, 30), "drift": 1, "volatility": 0.8, "drift_sd": 0.2}
    return {"remaining_life": {"first_passage": law}}


def _rows(size, extra=lambda _: {}):
    random = np.random.default_rng(0)
    request = v1.EvaluateAlertRequest(**_SETTINGS)
    for row in range(size):
        request.alerts.add(
            id=f"alert {row}",
            probability=random.random(),
            planned_visit_in=random.uniform(1, 60),
            **extra(random),
        )
    return request


def _columns(size):
    alerts, names = _rows(size).alerts, ("id", "probability", "planned_visit_in")
    columns = {name: [getattr(alert, name) for alert in alerts] for name in names}
    return v1.EvaluateAlertRequest(**_SETTINGS, columns=columns)


def bench_alerts(bench):
    for name, request, target in (
        ("Decide one alert", _rows(1), 1.2),
        ("Decide 1,000 alerts with distinct planned visits, as columns", _columns(1000), 6),
        ("Decide 1,000 alerts with distinct planned visits, as rows", _rows(1000), 30),
        ("Decide 1,000 alerts with their own remaining lives", _rows(1000, _own_life), 200),
    ):

        def ours(index, request=request):
            request.timing.remaining_life.weibull.scale = 25 + index / 1e4
            request.timing.time_to_visit.gamma.shape = 2 + index / 1e5
            if request.alerts:
                request.alerts[0].planned_visit_in = 20 + index % 997 / 25
            else:
                request.columns.planned_visit_in[0] = 20 + index % 997 / 25
            return bench.client.call(request)

        bench.against_floor(name, ours, at_most=target)
        if len(request.alerts) == 1:
            bench.against_health_check(name, ours, at_most=1.5)
