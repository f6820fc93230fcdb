"""Experiments on the bridge, with a mock Kafka cluster and a receiver of their own."""

import json
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.load.experiments import Finding
from tests.load.rig import resident_mib, worker_pids
from tests.support import bridges
from tests.support.bridges import ROUTE, alert, group, post, write_config
from tests.support.kafka import mock_cluster
from tests.support.servers import eventually, metric
from tests.support.streams import SETTINGS, names
from wearline import Client
from wearline_service.bridge.local import local_bridge
from wearline_service.server.local import local_server

_GROUP = 100


@contextmanager
def _folder():
    with TemporaryDirectory() as folder:
        yield Path(folder)


def kill(count=100_000, workers=2):
    """Each way carries `count` alerts. The bridge and then a worker are killed amid them."""
    with ExitStack() as stack:
        server = stack.enter_context(local_server(workers))
        cluster, receiver = map(stack.enter_context, (mock_cluster(), bridges.receiving()))
        cluster.create("alerts", "decisions", "dead", partitions=8)
        tables = bridges.kafka_table(cluster), f'{receiver.table}dismissed = "mark"', ROUTE
        folder = stack.enter_context(_folder())
        config = write_config(folder, server.target, *tables, top='on_failure = "retry"')
        running = [stack.enter_context(local_bridge(config))]
        pairs, hooked = bridges.kafka_alerts(count), []
        given = [json.loads(value) for _, value in pairs]
        receiver.take = lambda body: hooked.extend(
            (each["fingerprint"], each["annotations"]["wearline_action"])
            for each in json.loads(body)["alerts"]
        )
        deadline, killed = time.monotonic() + 100, threading.Event()

        def send(start):  # As Alertmanager does, until it is taken.
            if start >= 0.9 * count:  # However late the kills come, alerts are left.
                killed.wait(deadline - time.monotonic())
            cluster.send("alerts", pairs[start : start + _GROUP])
            message = group(
                *(
                    alert(
                        each["id"],
                        each["probability"],
                        planned_visit_in=str(each["planned_visit_in"]),
                    )
                    for each in given[start : start + _GROUP]
                )
            )
            while time.monotonic() < deadline:
                with suppress(OSError, HTTPException):
                    if post(running[-1], message)[0] == 200:
                        return
                time.sleep(0.1)

        def wait_for(share):
            eventually(lambda: len(hooked) >= share * count)

        eventually(lambda: metric(running[0], "wearline_bridge_partitions"))
        with ThreadPoolExecutor(4) as senders:
            sent = senders.map(send, range(0, count, _GROUP))
            wait_for(0.3)
            running[0].process.kill()
            first = len(hooked), cluster.count("decisions")
            running.append(stack.enter_context(local_bridge(config)))
            wait_for(0.6)
            for pid in worker_pids(server):  # All, so that the one in use is among them.
                os.kill(pid, signal.SIGKILL)
            second = len(hooked), cluster.count("decisions")
            killed.set()
            list(sent)
        eventually(lambda: cluster.committed("alerts", "wearline-bridge.alerts") == count)
        written = [
            (each.key().decode(), json.loads(each.value())["action"])
            for each in cluster.read("decisions")
        ]
        with Client(server.target, retries=30) as client:
            columns = {key: [each[key] for each in given] for key in given[0]}
            actions = client.evaluate_alerts(**columns, **SETTINGS).actions
    expected = set(zip(names(count), actions, strict=True))
    return Finding(
        set(hooked) == set(written) == expected and max(second) < count,
        f"{count:,} alerts each way; by webhook and Kafka, {first} were out when the bridge was "
        f"killed, and {second} when the workers were; lost or wrong: "
        f"{len(expected - set(hooked))} and {len(expected - set(written))}; "
        f"repeated: {len(hooked) - count:,} and {len(written) - count:,}",
    )


def slow_receiver(seconds=30, delay=2.0, senders=128, target=None):
    """Twice as many senders as the bridge admits. Its memory stays flat, and it stays healthy."""
    with ExitStack() as stack:
        target = target or stack.enter_context(local_server()).target
        receiver = stack.enter_context(bridges.receiving())
        receiver.wait, receiver.take = lambda: time.sleep(delay), len
        config = write_config(stack.enter_context(_folder()), target, receiver.table, ROUTE)
        bridge = stack.enter_context(local_bridge(config))
        body = json.dumps(group(*(alert(name, 0.9) for name in names(_GROUP)))).encode()
        done, statuses, memory = threading.Event(), [], []

        def send():
            while not done.is_set():
                statuses.append(status := post(bridge, body)[0])
                if status != 200:
                    done.wait(delay / 2)

        with ThreadPoolExecutor(senders) as pool:
            sending = [pool.submit(send) for _ in range(senders)]
            try:
                eventually(lambda: statuses.count(200) >= senders)
                for _ in range(20):
                    time.sleep(seconds / 20)
                    memory.append(resident_mib([bridge.pid]))
            finally:
                done.set()
        for each in sending:
            each.result()
    early, late = max(memory[:5]), max(memory[5:])
    return Finding(
        late <= 1.1 * early and set(statuses) == {200, 503},
        f"{statuses.count(200):,} groups of {_GROUP} taken and {statuses.count(503):,} told to "
        f"retry; {early:.0f} MiB in the first quarter, and at most {late:.0f} MiB after it",
    )
