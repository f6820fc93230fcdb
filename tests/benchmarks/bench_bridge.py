"""Alerts a second from topic to topic, beside the same alerts as batches of the Python client.

The mock broker runs in this process, so it shares the cores with the bridge and the server.
"""

import gc
import json
import signal
import time
from contextlib import closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from confluent_kafka import Message, TopicPartition

from tests.support.bridges import ROUTE, kafka_alerts, kafka_table, write_config
from tests.support.kafka import mock_cluster
from tests.support.servers import eventually, metric
from tests.support.streams import SETTINGS
from wearline import Client
from wearline_service.bridge.config import Kafka
from wearline_service.bridge.kafka.clients import Clients
from wearline_service.bridge.kafka.writer import Writer
from wearline_service.bridge.limits import ALERTS_AT_ONCE
from wearline_service.bridge.local import local_bridge
from wearline_service.server.local import local_server

_ALERTS = 200_000
_ROUNDS = 3


def bench_bridge(bench):
    pairs = kafka_alerts(_ALERTS)
    batches = []
    for start in range(0, _ALERTS, ALERTS_AT_ONCE):
        rows = [json.loads(value) for _, value in pairs[start : start + ALERTS_AT_ONCE]]
        batches.append({key: [row[key] for row in rows] for key in rows[0]})
    with (
        local_server() as server,
        Client(server.target) as client,
        mock_cluster() as cluster,
        TemporaryDirectory() as folder,
    ):
        cluster.create("alerts", "decisions", "dead", "originals", "copies", partitions=8)
        tables = kafka_table(cluster, session_ms=45_000), ROUTE

        def direct():
            started = time.perf_counter()
            for batch in batches:
                assert len(client.evaluate_alerts(**batch, **SETTINGS).actions) == ALERTS_AT_ONCE
            return time.perf_counter() - started

        def bridged():
            bridge.process.send_signal(signal.SIGSTOP)  # While its backlog is written.
            cluster.send("alerts", pairs)
            end = cluster.count("decisions") + _ALERTS
            started = time.perf_counter()
            bridge.process.send_signal(signal.SIGCONT)
            eventually(lambda: cluster.count("decisions") >= end)
            return time.perf_counter() - started

        def copied():
            """The floor: the bridge's own Kafka clients move the bytes, and decide nothing."""
            cluster.send("originals", pairs)
            gc.disable()  # The bridge all but does so too.
            started, left = time.perf_counter(), _ALERTS
            consumer.resume(places)
            while left:
                messages = consumer.consume(ALERTS_AT_ONCE, 0.05)
                writer.write("copies", map(Message.value, messages), map(Message.key, messages))
                left -= len(messages)
            seconds = time.perf_counter() - started
            gc.enable()
            consumer.pause(places)
            return seconds

        clients = Clients(Kafka(cluster.brokers, "dead"), print)
        writer, consumer = Writer(clients), clients.consumer("floor")
        consumer.assign(places := [TopicPartition("originals", at, 0) for at in range(8)])
        consumer.pause(places)
        with (
            closing(writer),
            closing(consumer),
            local_bridge(write_config(Path(folder), server.target, *tables)) as bridge,
        ):
            eventually(lambda: metric(bridge, "wearline_bridge_partitions"))
            rounds = [(bridged(), direct(), copied()) for _ in range(_ROUNDS)]
            assert not metric(bridge, "wearline_bridge_alerts_total", outcome="undecided")
    own, other, floor = (median(times) / _ALERTS * 1000 for times in zip(*rounds, strict=True))
    result = f"{other / own:.2f} times the alerts per second"
    name = "1,000 alerts from a Kafka topic to another"
    bench.report(name, own, "direct batches", other, result, 0.5, other >= 0.5 * own)
    result = f"{other / floor:.2f} times the alerts per second"
    name = "The same, only copied by confluent-kafka"
    bench.report(name, floor, "direct batches", other, result, "none", True)
