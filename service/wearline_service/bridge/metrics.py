"""What the bridge counts. No label comes from an alert, so the number of series is fixed."""

from itertools import product

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector

_DECISIONS = ("dismiss", "dispatch", "combine", "undecided")
_CAUSES = ("service", "receiver", "kafka", "overload", "request", "internal")


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.alerts = self._counter(
            "alerts",
            "Alerts dealt with.",
            ["source", "outcome"],
            *product(["alertmanager"], (*_DECISIONS, "resolved", "truncated")),
            *product(["kafka"], _DECISIONS),
        )
        self.readings = self._counter(
            "readings", "Readings dealt with.", ["outcome"], ("updated",), ("superseded",)
        )
        self.dead_letters = self._counter("dead_letters", "Kafka messages set aside.", [])
        self.failures = self._counter(
            "failures", "Attempts that failed.", ["cause"], *product(_CAUSES)
        )
        self.config_ok = self._gauge("config_ok", "0 while the files on disk are not in use.")
        self.in_flight = self._gauge("webhooks_in_flight", "Webhooks not yet answered.")
        self.partitions = self._gauge("partitions", "Kafka partitions held.", "topic")

    def _counter(
        self, name: str, text: str, labels: list[str], *series: tuple[str, ...]
    ) -> Counter:
        counter = Counter(f"wearline_bridge_{name}", text, labels, registry=self.registry)
        for values in series:  # Prometheus cannot see the first rise of a new series.
            counter.labels(*values)
        return counter

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"wearline_bridge_{name}", text, labels, registry=self.registry)
