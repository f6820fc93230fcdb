import asyncio
import inspect
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

import grpc
import numpy as np
import pytest

import wearline
from wearline import requests, retries, v1
from wearline_service.rpc.in_process import InProcessTransport

LAW = v1.Weibull(shape=2.5, scale=1000)
COSTS = {"preventive_cost": 1, "corrective_cost": 5}
WEAR = wearline.wiener(drift=1, drift_sd=0.5, volatility=2, failure_level=100)
ALERT_TERMS = {
    "time_to_visit": v1.Uniform(low=0, high=1e-3),
    "corrective_cost": 100,
    "proactive_cost": 20,
    "false_alarm_cost": 10,
}


def test_a_fit_goes_straight_into_a_policy(client):
    age, failed = np.array([3.0, 4, 5, 6]), [1, 0, 1, 1]
    fit = client.fit_lifetimes(age=age, failed=failed, fixed={"shape": 3})
    scale = ((age**3).sum() / 3) ** (1 / 3)
    assert fit.parameters["scale"].value == pytest.approx(scale)
    assert fit.parameters["shape"].standard_error is None

    best = client.optimize_policy(fit, **COSTS, curve_points=20)
    # At the optimum the cost rate is the hazard times the extra cost of a failure.
    assert best.cost_rate == pytest.approx(4 * 3 * best.replacement_age**2 / scale**3)
    assert best.run_to_failure.cost_rate == pytest.approx(5 / (scale * math.gamma(4 / 3)))
    assert best.saving == pytest.approx(1 - best.cost_rate / best.run_to_failure.cost_rate)
    assert best.cost_curve.cost.min() >= best.cost_rate * (1 - 1e-12)
    assert repr(best).startswith("Optimum(rule='age_limit', replacement_age=")
    with pytest.raises(AttributeError):
        best.message = None


def test_running_to_failure_has_no_age_and_says_why(client):
    best = client.optimize_policy(v1.Exponential(rate=0.1), **COSTS)
    assert (best.rule, best.replacement_age, best.cost_curve) == ("run_to_failure", None, None)
    assert [warning.code for warning in best.warnings] == ["prevention_does_not_pay"]


def test_updates_go_into_the_next_update_and_into_an_alert(client):
    first = client.update_posterior(WEAR, unit=[1, 2], age=[10, 10], level=[12, 150])
    second = client.update_posterior(WEAR, unit=1, age=[20], level=[30], conditions=first)
    unit = second.by_id(1)
    assert unit.condition.belief.drift.mean == pytest.approx((4 + 30 / 4) / (4 + 20 / 4))
    assert unit.remaining_life.quantiles[0.5] == unit.remaining_life.median
    assert (second.by_id(2).failed, second.by_id(2).remaining_life) == (True, None)

    weak, strong = client.evaluate_alerts(
        probability=[0.01, 0.9], remaining_life=unit, **ALERT_TERMS
    )
    assert (weak.action, strong.action, strong.combine) == ("dismiss", "dispatch", None)
    assert strong.dispatch.cost == pytest.approx(0.9 * 20 + 0.1 * 10, rel=1e-3)


def test_a_refused_alert_raises_instead_of_reading_as_zero(client):
    good, bad = client.evaluate_alerts(probability=[0.9, 7], remaining_life=LAW, **ALERT_TERMS)
    assert good.error is None
    assert bad.error.field == "alerts[1].probability"
    assert "error=" in repr(bad)
    with pytest.raises(wearline.InvalidArgumentError):
        _ = bad.dismiss


@pytest.mark.parametrize(
    ("age", "failed", "kind", "field"),
    [
        ([1, -2], [1, 1], wearline.InvalidArgumentError, "lifetimes.age[1]"),
        ([1, 2], [0, 0], wearline.FailedPreconditionError, "lifetimes.outcome"),
    ],
)
def test_refusals_are_the_same_over_a_socket_and_in_process(client, age, failed, kind, field):
    with pytest.raises(kind) as remote:
        client.fit_lifetimes(age=age, failed=failed)
    with pytest.raises(kind) as local:
        wearline.Client(InProcessTransport()).fit_lifetimes(age=age, failed=failed)
    assert remote.value.field == local.value.field == field
    assert str(remote.value) == str(local.value)
    assert remote.value.request_id


def test_the_async_client_agrees(server, client):
    unopened = wearline.AsyncClient(server.target)

    async def calls():
        async with unopened as opened:
            with pytest.raises(wearline.InvalidArgumentError) as caught:
                await opened.fit_lifetimes(age=[1, -2], failed=[1, 1])
            return caught.value, await opened.optimize_policy(LAW, **COSTS)

    error, best = asyncio.run(calls())
    assert (error.field, bool(error.request_id)) == ("lifetimes.age[1]", True)
    assert best == client.optimize_policy(LAW, **COSTS)


def test_both_clients_show_each_builders_signature_and_docstring():
    builders = {name: getattr(requests, name) for name in requests.__all__}
    assert len(builders) >= 4
    for owner in (wearline.Client, wearline.AsyncClient):
        for name, build in builders.items():
            method = getattr(owner(InProcessTransport()), name)
            assert inspect.signature(method).parameters == inspect.signature(build).parameters
            assert method.__doc__ == build.__doc__


@contextmanager
def scripted_server(answer):
    method = grpc.unary_unary_rpc_method_handler(lambda _, context: answer(context))
    service = "wearline.v1.MaintenanceService"
    handler = grpc.method_handlers_generic_handler(service, {"OptimizePolicy": method})
    with ThreadPoolExecutor(1) as pool:
        server = grpc.server(pool, [handler])
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            yield f"127.0.0.1:{port}"
        finally:
            server.stop(None).wait()


def call_blocking(target, **settings):
    with wearline.Client(target, **settings) as client:
        return client.optimize_policy(LAW, **COSTS)


def call_async(target, **settings):
    async def call():
        async with wearline.AsyncClient(target, **settings) as client:
            return await client.optimize_policy(LAW, **COSTS)

    return asyncio.run(call())


@pytest.mark.parametrize("call", [call_blocking, call_async])
def test_only_unavailable_is_retried_and_only_so_often(call, monkeypatch):
    monkeypatch.setattr(retries, "FIRST_PAUSE", 0.001)
    script = []

    def answer(context):
        assert context.time_remaining() <= 61
        return context.abort(script.pop(), "no") if script else b""

    with scripted_server(answer) as target:
        script[:] = [grpc.StatusCode.UNAVAILABLE] * 2
        assert call(target, retries=2).message == v1.OptimizePolicyResponse()
        script[:] = [grpc.StatusCode.UNAVAILABLE] * 3
        with pytest.raises(wearline.UnavailableError, match=target):
            call(target, retries=2)
        script[:] = [grpc.StatusCode.DATA_LOSS]
        with pytest.raises(wearline.WearlineError) as caught:
            call(target)
        assert caught.value.code is grpc.StatusCode.DATA_LOSS


def test_no_retry_starts_after_the_deadline():
    with pytest.raises(wearline.UnavailableError):
        retries.Attempts(timeout=0.01, retries=9).pause_after(wearline.UnavailableError("down"))


def test_a_silent_server_runs_into_the_deadline():
    release = Event()
    with scripted_server(lambda _: release.wait(30) and b"") as target:
        with pytest.raises(wearline.DeadlineExceededError):
            call_blocking(target, timeout=0.05)
        release.set()


def test_the_client_imports_nothing_heavy():
    script = "import sys; from wearline import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "numba", "pandas", "wearline_service"} & set(loaded)


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("replacement_age.py", "Replace at"),
        ("alert.py", "pump-1: "),
        ("precision_frontier.py", "Frontier"),
        ("pipeline.py", ": combine, saving"),
    ],
)
def test_the_examples_run(server, example, expected):
    path = Path(__file__).parents[2] / "examples" / example
    assert expected in subprocess.check_output([sys.executable, path, server.target], text=True)
