from tests.load import experiments


def test_no_call_fails_while_replicas_behind_envoy_restart_in_turn():
    finding = experiments.restart(rate=100, rounds=1, calls_between=20)
    assert finding.met, finding.figures


def test_no_call_is_lost_when_each_worker_is_killed():
    finding = experiments.kill(rate=100, kills=2, calls_between=30)
    assert finding.met, finding.figures
