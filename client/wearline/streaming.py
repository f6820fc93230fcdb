"""A stream of alerts that outlives its connections.

One message is unanswered at a time, and it is kept until its answer is in hand. The service keeps
nothing, so sending that message again on a new stream loses no alert and repeats no decision.
"""

import asyncio
import re
import sys
import time
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Generator, Iterable
from typing import Generic, Self, TypeVar

from wearline import v1
from wearline.batches import LARGE
from wearline.duplex import AsyncDuplex, Duplex, Outlet
from wearline.errors import UnauthenticatedError, UnavailableError, WearlineError, invalid
from wearline.feed import Feed
from wearline.results.alerts import AlertDecision, AlertDecisions
from wearline.retries import Attempts
from wearline.views.base import Notice, notices

DEFAULT_IN_FLIGHT = 1024
MOST_IN_FLIGHT = 100_000

_MESSAGE_ALERTS = 512
_MESSAGE_CURVE_POINTS = 10_000
_PLACE = re.compile(r"^alerts\[\d+\]")

Line = TypeVar("Line", bound=Outlet)


class Conversation(Generic[Line]):
    """All of a stream but its waiting, which differs between the two clients."""

    def __init__(
        self,
        open_stream: Callable[[], Line],
        settings: v1.EvaluateAlertRequest,
        max_in_flight: int,
        timeout: float | None,
        retries: int,
    ) -> None:
        if not isinstance(max_in_flight, int) or not 1 <= max_in_flight <= MOST_IN_FLIGHT:
            raise invalid("max_in_flight", f"got {max_in_flight!r}. Give 1 to {MOST_IN_FLIGHT:,}.")
        # Half, so that the server works on one message while the consumer has the one before.
        curves = _MESSAGE_CURVE_POINTS // max(settings.curve_points, 1)
        self.feed = Feed(max_in_flight, max(min(max_in_flight // 2, _MESSAGE_ALERTS, curves), 1))
        self.warnings: tuple[Notice, ...] = ()
        self.unanswered: list[bytes] = []
        self._open_stream, self._settings = open_stream, settings
        self._timeout, self._retries = timeout, retries
        self._line: Line | None = None
        self._line_worked = self._has_begun = False
        self._answered = 0

    def line(self) -> Line:
        """The open stream. A new one is sent the settings and the unanswered alerts."""
        if self._line is None:
            self._line = self._open_stream()
            self._line.send(self._request(self._settings))
        return self._line

    def send_waiting(self) -> bool:
        """Whether a message is now unanswered."""
        if not self.unanswered and (alerts := self.feed.pack()):
            line = self.line()
            self.unanswered = alerts
            line.send(self._request(None))
        return bool(self.unanswered)

    def attempts(self) -> Attempts:
        """The time and the retries that the next answer may take."""
        # A wrong address should fail soon, but a restart takes longer than a few retries.
        is_patient = self._has_begun and self._retries > 0
        return Attempts(self._timeout, sys.maxsize if is_patient else self._retries)

    def pause_after(self, error: WearlineError, attempts: Attempts) -> float:
        """The seconds to wait before a new stream. Raises `error` if there is to be none."""
        had_worked, self._line_worked = self._line_worked, False
        self.hang_up()
        # Streams are ended as a matter of course, for their age or their token's.
        if had_worked and isinstance(error, UnavailableError | UnauthenticatedError):
            return 0.0
        return attempts.pause_after(error)

    def accept(self, response: v1.StreamAlertsResponse) -> list[AlertDecision]:
        """The decisions on the unanswered message."""
        if not self._has_begun:
            self.warnings = notices(response)
        if response.HasField("columns"):
            answers = response.columns.details
            self._place_errors(zip(response.columns.detail_rows, answers, strict=True))
            decisions = list(AlertDecisions(v1.EvaluateAlertResponse(columns=response.columns)))
        else:
            self._place_errors(enumerate(response.decisions))
            decisions = list(map(AlertDecision, response.decisions))
        self._answered += len(decisions)
        self._line_worked = self._has_begun = True
        self.unanswered = []
        return decisions

    def hang_up(self) -> None:
        """Ends the open stream, if there is one. The next `line` opens another."""
        line, self._line = self._line, None
        if line is not None:
            line.cancel()

    def _place_errors(self, decisions: Iterable[tuple[int, v1.AlertDecision]]) -> None:
        """The server counts alerts within a message, and the caller over the whole stream."""
        for row, decision in decisions:
            if decision.HasField("error"):
                error, place = decision.error, f"alerts[{self._answered + row}]"
                error.field = _PLACE.sub(place, error.field)
                error.message = _PLACE.sub(place, error.message)

    def _request(self, settings: v1.EvaluateAlertRequest | None) -> v1.StreamAlertsRequest:
        request = v1.StreamAlertsRequest(settings=settings)
        request.answer_in_columns = len(self.unanswered) >= LARGE
        for alert in self.unanswered:
            request.alerts.add().MergeFromString(alert)
        return request


class DecisionStream:
    """An iterator of one `AlertDecision` for each alert, in order. Use it once, on one thread."""

    def __init__(self, conversation: Conversation[Duplex], alerts: Iterable[v1.Alert]) -> None:
        if not isinstance(alerts, Iterable):
            raise invalid("alerts", f"got {type(alerts).__name__}. Pass an iterable of alerts.")
        self._conversation = conversation
        self._decisions = _decisions(conversation, alerts)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about the settings. Known once iteration has begun."""
        return self._conversation.warnings

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> AlertDecision:
        return next(self._decisions)

    def close(self) -> None:
        """Ends the stream, and takes no more from the source. Dropping it does the same."""
        self._decisions.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncDecisionStream:
    """`DecisionStream` for asyncio."""

    def __init__(
        self,
        conversation: Conversation[AsyncDuplex],
        alerts: Iterable[v1.Alert] | AsyncIterable[v1.Alert],
    ) -> None:
        if not isinstance(alerts, Iterable | AsyncIterable):
            raise invalid("alerts", f"got {type(alerts).__name__}. Pass an iterable of alerts.")
        self._conversation = conversation
        self._decisions = _decisions_on_loop(conversation, alerts)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about the settings. Known once iteration has begun."""
        return self._conversation.warnings

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> AlertDecision:
        return await anext(self._decisions)

    async def aclose(self) -> None:
        """Ends the stream, and takes no more from the source."""
        await self._decisions.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()


def _decisions(
    conversation: Conversation[Duplex], alerts: Iterable[v1.Alert]
) -> Generator[AlertDecision, None, None]:
    def answers() -> list[AlertDecision]:
        attempts = conversation.attempts()
        while True:
            try:
                return conversation.accept(conversation.line().receive(attempts.time_left()))
            except WearlineError as error:
                time.sleep(conversation.pause_after(error, attempts))

    feed = conversation.feed
    try:
        answers()  # The settings go alone, so that a fault in them costs the source no alert.
        feed.start(alerts)
        feed.wait()
        while conversation.send_waiting():
            decisions = answers()
            conversation.send_waiting()
            yield from decisions
            feed.release(len(decisions))
            if not conversation.unanswered:
                feed.wait()
        conversation.line().finish()
        feed.raise_failure()
    finally:
        feed.stop()
        conversation.hang_up()


async def _decisions_on_loop(
    conversation: Conversation[AsyncDuplex], alerts: Iterable[v1.Alert] | AsyncIterable[v1.Alert]
) -> AsyncGenerator[AlertDecision, None]:
    async def answers() -> list[AlertDecision]:
        attempts = conversation.attempts()
        while True:
            try:
                return conversation.accept(await conversation.line().receive(attempts.time_left()))
            except WearlineError as error:
                await asyncio.sleep(conversation.pause_after(error, attempts))

    feed = conversation.feed
    try:
        await answers()
        feed.start_on_loop(alerts)
        await feed.wait_on_loop()
        while conversation.send_waiting():
            decisions = await answers()
            conversation.send_waiting()
            for decision in decisions:
                yield decision
            feed.release(len(decisions))
            if not conversation.unanswered:
                await feed.wait_on_loop()
        await conversation.line().finish()
        feed.raise_failure()
    finally:
        feed.stop()
        conversation.hang_up()
        await feed.stopped()
