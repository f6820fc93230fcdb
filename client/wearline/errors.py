"""The exceptions of the client: one for each status that a caller may want to handle."""

from collections.abc import Mapping

import grpc


class WearlineError(Exception):
    """A call that gave no answer.

    Attributes:
        code: The gRPC status.
        field: The argument or request field at fault, as in `lifetimes.age[3]`. May be empty.
        request_id: What to look for in the server's log. Empty if no server saw the call.
    """

    code: grpc.StatusCode = grpc.StatusCode.UNKNOWN

    def __init__(self, message: str, field: str = "", request_id: str = "") -> None:
        super().__init__(message)
        self.field = field
        self.request_id = request_id


class InvalidArgumentError(WearlineError, ValueError):
    """The request is malformed, or past a stated limit."""

    code = grpc.StatusCode.INVALID_ARGUMENT


class FailedPreconditionError(WearlineError):
    """The request is well formed, but its data cannot identify the model."""

    code = grpc.StatusCode.FAILED_PRECONDITION


class ResourceExhaustedError(WearlineError):
    """The server is full, or the message is too large.

    Attributes:
        retry_after: The seconds that a full server asked for. None if trying again cannot help.
    """

    code = grpc.StatusCode.RESOURCE_EXHAUSTED
    retry_after: float | None = None


class UnauthenticatedError(WearlineError):
    """The server wants a token, and got none that it knows."""

    code = grpc.StatusCode.UNAUTHENTICATED


class UnavailableError(WearlineError):
    """No server could be reached, retries included."""

    code = grpc.StatusCode.UNAVAILABLE


class DeadlineExceededError(WearlineError):
    """The answer did not come within the timeout."""

    code = grpc.StatusCode.DEADLINE_EXCEEDED


class InternalError(WearlineError):
    """A bug in the service. Its log has the details under `request_id`."""

    code = grpc.StatusCode.INTERNAL


_BY_CODE = {kind.code: kind for kind in WearlineError.__subclasses__()}


def invalid(field: str, problem: str) -> InvalidArgumentError:
    """An argument that is refused before anything is sent."""
    return InvalidArgumentError(f"{field}: {problem}", field)


def error_for(code: grpc.StatusCode, message: str, field: str, request_id: str) -> WearlineError:
    """The exception that stands for a status."""
    error = _BY_CODE.get(code, WearlineError)(message, field, request_id)
    error.code = code
    return error


def retry_hint(trailers: Mapping[str, str | bytes]) -> float | None:
    """The seconds after which a full server wants the call again."""
    milliseconds = trailers.get("grpc-retry-pushback-ms", "")
    return int(milliseconds) / 1000 if milliseconds.isdigit() else None


def field_at_fault(trailers: Mapping[str, str | bytes]) -> str:
    """The first field that the status's `google.rpc.BadRequest` names, if it has one."""
    from google.rpc import error_details_pb2, status_pb2  # Only a failed call needs these.

    status = status_pb2.Status.FromString(trailers.get("grpc-status-details-bin", b""))
    bad_request = error_details_pb2.BadRequest()
    for detail in status.details:
        if detail.Unpack(bad_request) and bad_request.field_violations:
            return str(bad_request.field_violations[0].field)
    return ""
