from tests.load import bridge


def test_no_alert_is_lost_when_the_bridge_and_a_worker_are_killed():
    finding = bridge.kill(count=6000, workers=1)
    assert finding.met, finding.figures


def test_memory_is_flat_while_the_receiver_is_slow(server):
    finding = bridge.slow_receiver(seconds=2, delay=1, senders=96, target=server.target)
    assert finding.met, finding.figures
