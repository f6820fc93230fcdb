"""A worker that is alive but does nothing."""

import os
import signal

import pytest

import wearline
from tests.support.servers import eventually, get, logged, running_first
from wearline import channel_options, v1
from wearline_service.server.local import local_server

IMPATIENT = """
from wearline_service.server import supervisor
supervisor._STALLED_SECONDS, supervisor._FROZEN_SECONDS = 1.5, 5
"""


def test_callers_and_probes_leave_a_frozen_worker_and_it_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(channel_options, "PING_SECONDS", 0.5)
    with (
        local_server(environment=running_first(IMPATIENT, tmp_path)) as server,
        wearline.Client(server.target, retries=0) as client,
    ):

        def call(client):
            client.optimize_policy(v1.Exponential(rate=1), preventive_cost=1, corrective_cost=5)

        [worker] = (line["worker_pid"] for line in logged(server, "worker_ready"))
        call(client)
        os.kill(worker, signal.SIGSTOP)
        with pytest.raises(wearline.UnavailableError, match=r"(?i)ping|keepalive"):
            call(client)
        eventually(lambda: get(server, "/readyz")[0] == 503)
        os.kill(worker, signal.SIGCONT)
        eventually(lambda: get(server, "/readyz")[0] == 200)
        assert logged(server, "worker_stalled")
        assert not logged(server, "worker_died")

        os.kill(worker, signal.SIGSTOP)
        [death] = eventually(lambda: logged(server, "worker_died"))
        assert death["cause"] == f"pid {worker}, frozen for 5 s"
        eventually(lambda: get(server, "/readyz")[0] == 200)
        with wearline.Client(server.target) as another:
            call(another)
