import asyncio
import json
import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.support.scripts import log_lines
from wearline_service.server import logs
from wearline_service.server.call_log import CallLog


def test_a_waiting_line_is_written_soon_in_the_form_of_the_others(capsys):
    async def scenario():
        log = logs.logger()
        log.info("call", rpc="A")
        CallLog(log).write("info", '"rpc":"A"')
        await asyncio.sleep(0.06)

    asyncio.run(scenario())
    usual, ours = log_lines(capsys)
    assert list(ours) == list(usual)
    written = datetime.fromisoformat(ours.pop("time"))
    assert datetime.fromisoformat(usual.pop("time")) <= written <= datetime.now(UTC)
    assert written.utcoffset() == timedelta(0)
    assert ours == usual


def test_batches_keep_every_line_in_order_and_fit_a_pipe(monkeypatch):
    writes = []

    async def scenario():
        log = CallLog(logs.logger())
        for number in range(200):
            log.write("info", f'"number":{number}')
        log.close()
        log.write("info", '"number":200')

    with Path(os.devnull).open("w") as stream:
        stream.write = writes.append
        monkeypatch.setattr(sys, "stderr", stream)
        asyncio.run(scenario())
    assert [json.loads(line)["number"] for line in "".join(writes).splitlines()] == [*range(201)]
    assert len(writes) < 10
    assert all(text.endswith("\n") and len(text) <= 4096 for text in writes)


@pytest.mark.parametrize(
    ("level", "written"),
    [("debug", {"debug", "info", "error"}), ("info", {"info", "error"}), ("warning", {"error"})],
)
def test_it_has_the_levels_of_the_log(level, written):
    assert CallLog(logs.logger(level)).levels == written
