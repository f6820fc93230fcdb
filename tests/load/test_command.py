import asyncio
import json
import shlex
import time

import pytest
from click.testing import CliRunner

import wearline
from wearline_service.cli.load_generator.cases import KINDS, cases_of
from wearline_service.cli.load_generator.pacing import Plan, drive, prepare
from wearline_service.cli.load_generator.report import explain, summarise
from wearline_service.cli.main import main
from wearline_service.rpc.in_process import InProcessTransport


def run(flags, exit_code=0):
    result = CliRunner().invoke(main, ["load", *shlex.split(flags)], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_each_request_differs_and_only_its_own_answer_passes(kind):
    cases = cases_of(kind, 1000)
    with wearline.Client(InProcessTransport()) as client:
        another = client.call(cases[-1].request)
        for case in cases:
            response = client.call(case.request)
            assert case.is_answered_by(response)
            assert not case.is_answered_by(another)
            assert not case.is_answered_by(type(response)())
            another = response


def test_every_kind_is_sent_and_counted(server):
    flags = f"--target {server.target} --rate 100 --seconds 0.6 --mix {','.join(KINDS)} --retries 5"
    report = json.loads(run(f"{flags} --json").stdout)
    assert report["total"]["answered"] == 60
    assert sum(kind["calls"] for kind in report["kinds"].values()) == 60
    assert all(kind["answered"] for kind in report["kinds"].values())


def test_without_a_target_it_starts_a_server():
    assert "EvaluateAlert (alert)" in run("--rate 50 --seconds 0.2").stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--rate 0", "--rate"),
        ("--rate nan", "is not a number"),
        ("--seconds 3601", "--seconds"),
        ("--rate 50000 --seconds 3600", "the limit is 10,000,000"),
        ("--max-in-flight 20001", "--max-in-flight"),
        ("--mix alerts", "'alerts' is not a kind of call. Use alert,"),
        ("--mix alert,alert=2", "twice"),
        ("--mix alert=0", "has the weight '0'"),
        ("--mix alert=many", "has the weight 'many'"),
    ],
)
def test_bad_flags_are_refused(flags, words):
    assert words in run(flags, exit_code=2).stderr


class Faulty:
    """A transport that answers its first call, and leaves the others to `fault`."""

    def __init__(self, fault):
        self.fault, self.first = fault, None

    async def send(self, rpc, request, timeout):
        if self.first is None:
            self.first = InProcessTransport().send(rpc, request, timeout)
            return self.first
        return await self.fault(self.first)

    async def close(self):
        pass


async def repeats_itself(answer):
    return answer


async def is_broken(answer):
    raise wearline.InternalError("Broken.")


@pytest.mark.parametrize(
    ("fault", "status", "exit_code"),
    [(repeats_itself, "WRONG_ANSWER", 1), (is_broken, "INTERNAL", 4)],
)
def test_a_wrong_or_failed_call_fails_the_run(monkeypatch, fault, status, exit_code):
    client = wearline.AsyncClient(Faulty(fault))
    monkeypatch.setattr(wearline, "AsyncClient", lambda *_, **__: client)
    result = run("--target unused --rate 100 --seconds 0.1 --mix alert --json", exit_code)
    assert json.loads(result.stdout)["total"]["failures"][status] >= 9
    assert f"{status} for alert" in result.stderr


def driven(plan, transport):
    client = wearline.AsyncClient(transport)
    return asyncio.run(drive(client, plan, prepare(plan), asyncio.Event()))


def test_calls_past_the_limit_in_flight_are_counted_as_not_sent():
    async def hangs(answer):
        await asyncio.sleep(0.5)
        return answer

    plan = Plan(rate=10_000, seconds=0.002, mix={"alert": 1}, max_in_flight=3)
    total = summarise(plan, driven(plan, Faulty(hangs))).total
    assert total.calls == 20
    assert total.failures["NOT_SENT"] >= 15


def test_a_stalled_generator_says_so_and_counts_the_stall_as_latency(capsys):
    class Stalling:
        async def send(self, rpc, request, timeout):
            time.sleep(0.05)
            return InProcessTransport().send(rpc, request, timeout)

    plan = Plan(rate=1000, seconds=0.004, mix={"alert": 1}, max_in_flight=10)
    stalled = driven(plan, Stalling())
    report = summarise(plan, stalled)
    assert report.total.latency_ms["max"] > 190
    explain(stalled, report)
    assert "could not keep up" in capsys.readouterr().err
