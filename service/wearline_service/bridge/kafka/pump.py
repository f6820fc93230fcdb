"""Consumes one topic: takes a batch, has it worked on and written, and only then commits it."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from wearline.retries import FIRST_PAUSE, LONGEST_PAUSE
from wearline_service.bridge.config import Kafka
from wearline_service.bridge.kafka.clients import Clients, in_words
from wearline_service.bridge.kafka.records import Outgoing
from wearline_service.bridge.kafka.writer import Writer
from wearline_service.bridge.state import OutageError, State

Result = TypeVar("Result")

_GATHER_SECONDS = 0.05
# Well within Kafka's five minutes between polls, after which the partitions are another's.
_HOLD_SECONDS = 60


class Flow(Protocol):
    """What is done with the messages of one topic."""

    name: str
    topic: str
    decisions_topic: str
    batch_size: int
    works_ahead: bool
    """Whether a batch may be worked on while the one before is being written."""

    async def work(self, messages: Sequence[Message], clients: Clients) -> Outgoing:
        """Raises `OutageError` to be given the same messages again."""

    def finish(self, outgoing: Outgoing, writer: Writer) -> None:
        """Called on a thread, once the decisions and dead letters are written."""

    def forget(self, partitions: set[int]) -> None:
        """These may be another bridge's from now on."""


class _Threads(NamedTuple):
    """One for each client, so that closing it waits for the call that is using it."""

    reading: ThreadPoolExecutor
    writing: ThreadPoolExecutor


async def pump(state: State, table: Kafka, flow: Flow) -> None:
    """After any failure it starts afresh from the committed offsets, as a new process would."""
    clients = Clients(table, lambda error: state.fail("kafka", error.str()))
    with ThreadPoolExecutor(1) as reading, ThreadPoolExecutor(1) as writing:
        while not state.stopping.is_set():
            try:
                await _Session(state, table, flow, clients, _Threads(reading, writing)).run()
            except OutageError:
                pass
            except (KafkaException, BufferError, OSError) as error:
                state.fail("kafka", in_words(error))
            except Exception:
                state.fail("internal", f"A batch of {flow.name} met a bug.")
            await state.pause(LONGEST_PAUSE)


class _Session:
    """One membership of the consumer group."""

    def __init__(
        self, state: State, table: Kafka, flow: Flow, clients: Clients, threads: _Threads
    ) -> None:
        self._state, self._table, self._flow = state, table, flow
        self._clients, self._threads = clients, threads
        self._writer = Writer(clients)
        self._consumer = clients.consumer(f"{table.group}.{flow.name}", on_commit=self._committed)
        self._held: set[int] = set()
        self._has_lost_some = False
        self._writing: asyncio.Future[dict[int, int]] | None = None

    async def run(self) -> None:
        try:
            self._consumer.subscribe(
                [self._flow.topic], on_assign=self._gain, on_revoke=self._lose, on_lost=self._lose
            )
            while not self._state.stopping.is_set():
                await self._step()
            await self._settle()
        finally:
            await asyncio.gather(
                _on(self._threads.writing, self._writer.close),
                _on(self._threads.reading, self._consumer.close),
                *filter(None, [self._writing]),
                return_exceptions=True,
            )
            self._hold(set())

    async def _step(self) -> None:
        messages = await _on(self._threads.reading, self._take)
        outgoing = await self._work(messages) if messages else None
        await self._settle()
        if outgoing is not None:
            self._writing = _on(self._threads.writing, self._write, messages, outgoing)
            if not self._flow.works_ahead:
                await self._settle()

    def _take(self) -> list[Message]:
        self._has_lost_some = False
        messages = self._consumer.consume(self._flow.batch_size, _GATHER_SECONDS)
        if errors := list(filter(None, map(Message.error, messages))):
            if any(error.fatal() for error in errors):
                raise KafkaException(errors[0])
            self._state.fail("kafka", errors[0].str())
            messages = [message for message in messages if not message.error()]
        if self._has_lost_some:  # A rebalance runs inside `consume`, after it has gathered some.
            messages = [message for message in messages if message.partition() in self._held]
        return messages

    async def _work(self, messages: list[Message]) -> Outgoing:
        deadline, pause = time.monotonic() + _HOLD_SECONDS, FIRST_PAUSE
        while True:
            try:
                return await self._flow.work(messages, self._clients)
            except OutageError:
                await self._settle()
                await self._state.pause(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
                if self._state.stopping.is_set() or time.monotonic() > deadline:
                    raise

    def _write(self, messages: list[Message], outgoing: Outgoing) -> dict[int, int]:
        """Gives the offset to commit in each partition."""
        self._writer.write(self._flow.decisions_topic, outgoing.decisions, outgoing.keys)
        if letters := outgoing.dead_letters:
            self._writer.write_dead_letters(self._table.dead_letters, letters)
            self._state.metrics.dead_letters.inc(len(letters))
            self._state.log.warning("dead_letters", count=len(letters), first=letters[0][1])
        self._flow.finish(outgoing, self._writer)
        last: dict[Any, Any] = dict(zip(map(Message.partition, messages), messages, strict=True))
        return {partition: message.offset() + 1 for partition, message in last.items()}

    async def _settle(self) -> None:
        """Waits for the batch that is being written, if there is one, and commits it."""
        if (writing := self._writing) is not None:
            self._writing = None
            ends = await writing
            if held := [
                TopicPartition(self._flow.topic, at, ends[at]) for at in self._held & {*ends}
            ]:
                self._consumer.commit(offsets=held, asynchronous=True)

    def _committed(self, error: KafkaError | None, partitions: list[TopicPartition]) -> None:
        # The next commit covers it. At worst, a batch is decided twice.
        if failure := error or next(filter(None, (each.error for each in partitions)), None):
            self._state.log.warning("commit_failed", problem=failure.str())

    def _gain(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._hold(self._held | {each.partition for each in partitions})

    def _lose(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._has_lost_some = True
        self._hold(self._held - {each.partition for each in partitions})

    def _hold(self, partitions: set[int]) -> None:
        self._flow.forget(self._held - partitions)
        self._held = partitions
        self._state.metrics.partitions.labels(self._flow.topic).set(len(partitions))
        self._state.log.info("partitions", topic=self._flow.topic, held=sorted(partitions))


def _on(
    thread: ThreadPoolExecutor, work: Callable[..., Result], *arguments: Any
) -> asyncio.Future[Result]:
    return asyncio.get_running_loop().run_in_executor(thread, work, *arguments)
