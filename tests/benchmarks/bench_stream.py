"""Alerts per second over a stream, beside one call for each. No two alerts are the same."""

from itertools import islice

from tests.benchmarks.harness import median_seconds
from tests.support.streams import SETTINGS, alerts
from wearline.requests.alerts import alert_settings

_STREAMED = 5000
_CALLED = 100


def bench_stream(bench):
    source, request = alerts(), alert_settings(**SETTINGS)

    def streamed(_):
        for decision in bench.client.stream_alerts(islice(source, _STREAMED), **SETTINGS):
            assert decision.action

    def called(_):
        for alert in islice(source, _CALLED):
            del request.alerts[:]
            request.alerts.append(alert)
            assert bench.client.call(request).decisions[0].action

    stream_seconds, call_seconds = median_seconds(streamed, called)
    own, single = stream_seconds / _STREAMED, call_seconds / _CALLED
    result = f"{single / own:.1f} times the alerts per second"
    bench.report("One alert of a stream", own, "single call", single, result, 3, single >= 3 * own)
