"""A real bridge on librdkafka's mock cluster."""

import json
from contextlib import ExitStack

import pytest
from confluent_kafka import KafkaError

import wearline
from tests.support.bridges import (
    ALERT_TOPICS,
    ROUTE,
    kafka_alerts,
    kafka_table,
    silent_port,
    write_config,
)
from tests.support.kafka import mock_cluster
from tests.support.servers import eventually, logged, metric
from tests.support.streams import SETTINGS, alerts
from wearline import v1
from wearline.messages import as_message, to_json
from wearline_service.bridge import limits
from wearline_service.bridge.local import local_bridge

WEAR = wearline.wiener(drift=0.0005, volatility=0.004, failure_level=4, drift_sd=0.0001)
READING_TOPICS = 'readings = { topic = "readings", decisions = "lives", conditions = "conditions" }'
READING_ROUTE = """
[[reading_route]]
name = "wear"
model = "wear.json"
policy = "policy.json"
fields.level = "sensor.depth"
"""


@pytest.fixture
def cluster():
    with mock_cluster() as running:
        running.create("alerts", "decisions", "dead", "readings", "lives", "conditions")
        yield running


def settle(cluster, topic):
    """Waits until all of the topic is committed."""
    end = cluster.count(topic)
    eventually(lambda: cluster.committed(topic, f"wearline-bridge.{topic}") == end)


def values(cluster, topic):
    return [json.loads(each.value()) for each in cluster.read(topic)]


def dead_letters(cluster):
    return {each.value(): dict(each.headers()) for each in cluster.read("dead")}


def test_alerts_become_decisions_or_dead_letters(cluster, server, client, tmp_path):
    unreadable = {
        b"\xff\x00": "cannot be read",
        None: "cannot be read",
        b"[1]": "cannot be read",
        b'{"id": "deep", "x": ' + b"[" * 20_000: "cannot be read",
        b'{"id": "large"}'.ljust(limits.RECORD_BYTES + 1): "over 256 KiB",
        b'{"probability": 0.5}': "id: is missing",
        b'{"id": [1], "probability": 0.5}': "id: is a list",
    }
    undecidable = {
        b'{"id": "flag", "probability": true}': "probability: is True",
        b'{"id": "huge", "probability": 1%s}' % (b"0" * 400): "probability: is 1000",
        b'{"id": "late", "probability": 0.5, "planned_visit_in": -1}': "planned_visit_in: ",
    }
    pairs = kafka_alerts(300)
    cluster.send("alerts", pairs[:150], partition=0)
    bad = [(None, value) for value in unreadable | undecidable]
    cluster.send("alerts", bad, partition=0, headers={"trace": b"t-1"})
    cluster.send("alerts", [*pairs[150:], ("by-key", '{"probability": 1, "unit": 12}')])
    with local_bridge(write_config(tmp_path, server.target, kafka_table(cluster), ROUTE)) as bridge:
        settle(cluster, "alerts")
        assert metric(bridge, "wearline_bridge_dead_letters_total") == len(bad)
        assert metric(bridge, "wearline_bridge_alerts_total", source="kafka") == 304

        # The broker takes the decisions, and refuses the dead letter: nothing may be committed.
        written = {
            each.key().decode(): json.loads(each.value()) for each in cluster.read("decisions")
        }
        letters, committed = dead_letters(cluster), cluster.count("alerts")
        cluster.refuse_writes(0, 0, KafkaError.TOPIC_AUTHORIZATION_FAILED)
        cluster.send("alerts", [(None, '{"id": "again", "probability": 2}')])
        eventually(lambda: metric(bridge, "wearline_bridge_failures_total", cause="kafka"))
        assert cluster.committed("alerts", "wearline-bridge.alerts") == committed
        settle(cluster, "alerts")
        assert (cluster.count("decisions"), cluster.count("dead")) == (306, len(bad) + 1)

        # One that the broker finds too large leaves its place, and blocks nothing.
        cluster.refuse_writes(0, KafkaError.MSG_SIZE_TOO_LARGE)
        cluster.send("alerts", [(None, b"x" * (limits.RECORD_BYTES + 1))])
        settle(cluster, "alerts")
        assert dead_letters(cluster)[b""]["wearline-omitted"] == b"too large"

    for wanted in client.evaluate_alerts(alerts=list(alerts(300)), **SETTINGS):
        assert written[wanted.id] == pytest.approx(
            {
                "id": wanted.id,
                "route": "pumps",
                "action": wanted.action,
                "probability": wanted.probability,
                "dismiss_cost": wanted.dismiss.cost,
                "dispatch_cost": wanted.dispatch.cost,
                "combine_cost": wanted.combine.cost,
                "saving": wanted.value_of_information,
            }
        )
    assert written["by-key"]["unit"] == "12"
    for value in undecidable:
        sent = json.loads(value)
        assert (written[sent["id"]]["action"], written[sent["id"]]["alert"]) == ("undecided", sent)
    for offset, (value, words) in enumerate((unreadable | undecidable).items(), 150):
        headers = letters[value]
        assert words in headers.pop("wearline-reason").decode()
        place = {"topic": b"alerts", "partition": b"0", "offset": b"%d" % offset}
        assert headers == {"trace": b"t-1"} | {f"wearline-{key}": place[key] for key in place}


@pytest.fixture
def wear_files(tmp_path):
    (tmp_path / "wear.json").write_text(to_json(as_message("model", WEAR, v1.Model)))
    best = v1.OptimizePolicyResponse(policy={"age_limit": {"age": 3500}}, performance={})
    (tmp_path / "policy.json").write_text(to_json(best))


def reading(key, age, depth, **more):
    return key, json.dumps({"age": age, "sensor": {"depth": depth}, **more})


@pytest.mark.usefixtures("wear_files")
def test_without_the_service_alerts_wait_or_go_on_and_readings_wait(cluster, tmp_path):
    cluster.send("alerts", kafka_alerts(3))
    cluster.send("readings", [reading("a", 1000, 0.5)])
    tables = kafka_table(cluster, f"{ALERT_TOPICS}\n{READING_TOPICS}"), ROUTE, READING_ROUTE
    with silent_port() as port:
        parts, quick = (tmp_path, f"127.0.0.1:{port}", *tables), "timeout_seconds = 0.2"
        with local_bridge(
            write_config(*parts, service=quick, top="on_failure = 'retry'")
        ) as bridge:
            eventually(lambda: metric(bridge, "wearline_bridge_failures_total") > 6)
            assert cluster.count("decisions") == 0
            assert cluster.committed("alerts", "wearline-bridge.alerts") == 0
            write_config(*parts, service=quick)
            settle(cluster, "alerts")
    marks = [(each["id"], each["action"], each["cause"]) for each in values(cluster, "decisions")]
    assert sorted(marks) == [(name, "undecided", "service") for name in "012"]
    assert cluster.committed("readings", "wearline-bridge.readings") == 0
    assert cluster.count("lives") == cluster.count("dead") == 0


@pytest.mark.usefixtures("wear_files")
def test_conditions_outlast_rebalances_redelivery_and_replacement(
    cluster, server, client, tmp_path
):
    path = {1000: 0.4, 2000: 1.1, 3000: 1.5, 4000: 2.3}

    def send(*ages, **more):
        for partition, unit in enumerate("ab"):
            pairs = [reading(unit, age, path[age] + partition, **more) for age in ages]
            cluster.send("readings", pairs, partition=partition)
        settle(cluster, "readings")

    def assert_latest_follow_from(*ages):
        latest = {each["unit"]: each for each in values(cluster, "lives")}
        for partition, unit in enumerate("ab"):
            levels = [path[age] + partition for age in ages]
            (wanted,) = client.update_posterior(
                WEAR, age=ages, level=levels, policy=v1.AgeLimit(age=3500)
            )
            got = latest[unit]
            assert (got["age"], got["action"]) == (ages[-1], wanted.decision.action)
            assert got["remaining_life"]["median"] == pytest.approx(wanted.remaining_life.median)
        return latest

    def holds(bridge, count):
        return eventually(lambda: metric(bridge, "wearline_bridge_partitions") == count)

    config = write_config(
        tmp_path, server.target, kafka_table(cluster, READING_TOPICS), READING_ROUTE
    )
    bad = [
        reading("a", -1, 0.1),
        reading("a", 10, "deep"),
        reading("a", 10, None),
        reading(None, 10, 0.1, unit="a"),
        reading("mangled", 10, 0.1),
    ]
    cluster.send(
        "conditions", [("wear/mangled", "{"), ("wear/a", "{"), ("wear/a", None)], partition=0
    )
    cluster.send("readings", bad, partition=0)
    with local_bridge(config) as first, ExitStack() as stack:
        send(1000, 2000)
        assert_latest_follow_from(1000, 2000)
        assert dead_letters(cluster).keys() == {value.encode() for _, value in bad}

        second = stack.enter_context(local_bridge(config))
        holds(second, 1)
        holds(first, 1)
        send(3000)
        assert_latest_follow_from(1000, 2000, 3000)
        second.process.kill()
        holds(first, 2)  # It must not trust what it knew of the partition that was away.
        send(4000, 2000)
        latest = assert_latest_follow_from(1000, 2000, 3000, 4000)
        assert (latest["a"]["action"], latest["a"]["warnings"]) == ("replace", ["SKIPPED_READINGS"])

        send(1000, installation=1)
        send(3000, 4000)  # The old unit's, delivered again.
        send(2000, installation=1)
        assert_latest_follow_from(1000, 2000)
        assert metric(first, "wearline_bridge_readings_total", outcome="superseded") == 4
        assert not logged(first, "failed")
