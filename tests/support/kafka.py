"""librdkafka's mock cluster, on loopback. It speaks Kafka's protocol, and compacts nothing."""

import ctypes
import time
from contextlib import closing, contextmanager
from importlib.metadata import files

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

_PRODUCE = 0  # The request's number in the protocol.
_QUIET = {"log_level": 0}


class Cluster:
    """The Python package has no wrapper for the mock's controls."""

    def __init__(self, library, handle):
        self._library, self._handle = library, handle
        self.brokers = library.rd_kafka_mock_cluster_bootstraps(handle).decode()
        self._options = {"bootstrap.servers": self.brokers, **_QUIET}
        self._producer = Producer(self._options | {"compression.type": "lz4", "linger.ms": 50})
        self._watcher = self._consumer("watcher")
        self._partitions = {}

    def _consumer(self, group):
        quick = {"fetch.wait.max.ms": 20, "fetch.queue.backoff.ms": 10}
        return Consumer(self._options | quick | {"group.id": group, "enable.auto.commit": False})

    def create(self, *topics, partitions=2):
        for topic in topics:
            failed = self._library.rd_kafka_mock_topic_create(
                self._handle, topic.encode(), partitions, 1
            )
            assert not failed
            self._partitions[topic] = partitions

    def refuse_writes(self, *codes):
        """The next requests to produce get these errors. 0 lets one pass."""
        errors = (ctypes.c_int * len(codes))(*codes)
        self._library.rd_kafka_mock_push_request_errors_array(
            self._handle, _PRODUCE, ctypes.c_size_t(len(codes)), errors
        )

    def send(self, topic, pairs, **options):
        for count, (key, value) in enumerate(pairs, 1):
            self._producer.produce(topic, value, key, **options)
            if count % 50_000 == 0:
                self._producer.flush(30)
        assert self._producer.flush(30) == 0

    def _places(self, topic, *offset):
        return [TopicPartition(topic, at, *offset) for at in range(self._partitions[topic])]

    def count(self, topic):
        ends = self._watcher.offsets_for_times(self._places(topic, -1), 30)  # -1 is the latest.
        return sum(each.offset for each in ends)

    def committed(self, topic, group):
        with closing(self._consumer(group)) as consumer:
            return sum(max(each.offset, 0) for each in consumer.committed(self._places(topic), 30))

    def read(self, topic):
        """All that the topic holds now, in order within each partition."""
        wanted, messages, deadline = self.count(topic), [], time.monotonic() + 60
        with closing(self._consumer("reader")) as consumer:
            consumer.assign(self._places(topic, OFFSET_BEGINNING))
            while len(messages) < wanted:
                assert time.monotonic() < deadline
                messages += consumer.consume(10_000, 0.02)
        assert not any(message.error() for message in messages)
        return messages

    def close(self):
        self._watcher.close()
        self._producer.close()


@contextmanager
def mock_cluster():
    (path,) = (each for each in files("confluent-kafka") if each.match("librdkafka*.so*"))
    library, pointer = ctypes.CDLL(str(path.locate())), ctypes.c_void_p
    for name in ("conf_new", "new", "mock_cluster_new"):
        getattr(library, f"rd_kafka_{name}").restype = pointer
    library.rd_kafka_mock_cluster_bootstraps.restype = ctypes.c_char_p
    conf, error = pointer(library.rd_kafka_conf_new()), ctypes.create_string_buffer(512)
    size = ctypes.c_size_t(len(error))
    library.rd_kafka_conf_set(conf, b"log_level", b"0", error, size)
    owner = pointer(library.rd_kafka_new(0, conf, error, size))
    handle = pointer(library.rd_kafka_mock_cluster_new(owner, 1))
    library.rd_kafka_mock_group_initial_rebalance_delay_ms(handle, 0)
    try:
        with closing(Cluster(library, handle)) as cluster:
            yield cluster
    finally:
        library.rd_kafka_mock_cluster_destroy(handle)
        library.rd_kafka_destroy(owner)
