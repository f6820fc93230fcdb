"""The one mapping from errors to gRPC statuses, for the server and for calls in process."""

from dataclasses import dataclass

import grpc

from wearline_service.errors import (
    AbandonedError,
    InvalidInputError,
    TooCostlyError,
    UnidentifiableError,
)


@dataclass(frozen=True)
class Status:
    code: grpc.StatusCode
    message: str
    field: str = ""


def status_of(error: Exception, request_id: str) -> Status:
    """What the caller is told. An unexpected error's text stays in the log."""
    match error:
        case InvalidInputError():
            return Status(grpc.StatusCode.INVALID_ARGUMENT, str(error), error.field)
        case UnidentifiableError():
            return Status(grpc.StatusCode.FAILED_PRECONDITION, str(error), error.field)
        case TooCostlyError():
            return Status(grpc.StatusCode.RESOURCE_EXHAUSTED, str(error), error.field)
        case AbandonedError():
            return Status(grpc.StatusCode.CANCELLED, "The call was cancelled or its time ran out.")
    return Status(
        grpc.StatusCode.INTERNAL,
        f"This is a bug in Wearline. Its log has the details under request id {request_id}.",
    )
