"""An HTTP request in the shape of a gRPC call, by the rules of the Connect protocol."""

import asyncio
import base64
import json
import zlib
from collections.abc import Callable, Iterable, Mapping
from time import perf_counter
from typing import Any, NoReturn

import grpc
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from google.rpc import status_pb2

from wearline_service import limits
from wearline_service.errors import AbandonedError, InvalidInputError
from wearline_service.rpc.status import Status
from wearline_service.server import calls
from wearline_service.server.gate import EndCallError

Code = grpc.StatusCode
_HTTP_STATUS = {
    Code.CANCELLED: 499,
    Code.INVALID_ARGUMENT: 400,
    Code.FAILED_PRECONDITION: 400,
    Code.UNAUTHENTICATED: 401,
    Code.RESOURCE_EXHAUSTED: 429,
    Code.UNIMPLEMENTED: 501,
    Code.UNAVAILABLE: 503,
    Code.DEADLINE_EXCEEDED: 504,
}
_METADATA = ("authorization", calls.REQUEST_ID, "traceparent")
_STEP_BYTES = 2**20
_TOO_LARGE = Status(
    Code.RESOURCE_EXHAUSTED,
    f"The request is over the limit of {limits.MESSAGE_BYTES >> 20} MiB, as sent or once "
    "decompressed. Split it over several calls.",
)


class AbortedError(Exception):
    def __init__(self, response: web.Response) -> None:
        self.response = response


def error_response(
    code: Code, message: str, trailers: Iterable[tuple[str, Any]] = (), status: int | None = None
) -> web.Response:
    name = "canceled" if code is Code.CANCELLED else code.name.lower()
    body: dict[str, Any] = {"code": name, "message": message}
    headers = dict(trailers)
    if details := headers.pop(calls.DETAILS, None):
        body["details"] = [
            {
                "type": each.type_url.rpartition("/")[2],
                "value": base64.b64encode(each.value).decode().rstrip("="),
            }
            for each in status_pb2.Status.FromString(details).details
        ]
    if headers.pop(calls.PUSHBACK, None):
        headers["Retry-After"] = "1"
    if code is Code.UNAUTHENTICATED:
        headers["WWW-Authenticate"] = "Bearer"
    return web.Response(
        body=json.dumps(body).encode(),
        status=status or _HTTP_STATUS.get(code, 500),
        headers=headers,
        content_type="application/json",
    )


class HttpCall:
    """The `Context` that the gate takes."""

    def __init__(self, request: web.BaseRequest) -> None:
        self._request = request
        self.headers: Iterable[tuple[str, str]] = ()
        self.done: Callable[[Any], object] = lambda _: None
        given = request.headers.get("Connect-Timeout-Ms", "")
        self._is_timed = given.isascii() and given.isdigit() and len(given) <= 10
        self._deadline = perf_counter() + int(given) / 1000 if self._is_timed else None

    def invocation_metadata(self) -> Iterable[tuple[str, str]]:
        headers = self._request.headers
        return [(name, headers[name]) for name in _METADATA if name in headers]

    def set_trailing_metadata(self, metadata: Iterable[tuple[str, str]], /) -> None:
        self.headers = metadata

    def time_remaining(self) -> float | None:
        return None if self._deadline is None else max(self._deadline - perf_counter(), 0)

    def peer(self) -> str:
        return f"ip:{self._request.remote}:"

    def auth_context(self) -> Mapping[str, Iterable[bytes]]:
        from cryptography import x509

        certificate = self._request.get_extra_info("ssl_object").getpeercert(binary_form=True)
        subject = x509.load_der_x509_certificate(certificate).subject.rfc4514_string()
        return {"x509_subject": [subject.encode()]}

    def add_done_callback(self, callback: Callable[[Any], object], /) -> None:
        self.done = callback

    async def abort(
        self, code: Code, details: str, trailers: Iterable[tuple[str, Any]] = (), /
    ) -> NoReturn:
        raise AbortedError(error_response(code, details, trailers))

    async def read(self) -> bytes:
        request, parts, size, sent = self._request, [], 0, 0
        inflater = self._checked_inflater()
        try:
            while chunk := await request.content.readany():
                sent += len(chunk)
                while chunk:
                    parts.append(inflater.decompress(chunk, _STEP_BYTES) if inflater else chunk)
                    if max(size := size + len(parts[-1]), sent) > limits.MESSAGE_BYTES:
                        raise EndCallError(_TOO_LARGE)
                    if chunk := inflater.unconsumed_tail if inflater else b"":
                        await asyncio.sleep(0)
            if inflater and sent and (not inflater.eof or inflater.unused_data):
                raise zlib.error
        except (zlib.error, HttpProcessingError, web.RequestPayloadError):
            raise InvalidInputError(
                "", "The body is damaged or cut short. Send it again."
            ) from None
        except ConnectionError:
            raise AbandonedError from None
        return b"".join(parts)

    def _checked_inflater(self) -> "zlib._Decompress | None":
        headers = self._request.headers
        if "Connect-Timeout-Ms" in headers and not self._is_timed:
            raise InvalidInputError("Connect-Timeout-Ms", "must be 1 to 10 digits. Correct it.")
        if headers.get("Connect-Protocol-Version", "1") != "1":
            raise InvalidInputError("Connect-Protocol-Version", "must be 1. Correct it.")
        if (self._request.content_length or 0) > limits.MESSAGE_BYTES:
            raise EndCallError(_TOO_LARGE)
        if (encoding := headers.get("Content-Encoding", "identity").lower()) == "identity":
            return None
        if encoding != "gzip":
            problem = "Content-Encoding: is not supported. Use gzip or identity."
            raise EndCallError(Status(Code.UNIMPLEMENTED, problem))
        return zlib.decompressobj(16 + zlib.MAX_WBITS)
