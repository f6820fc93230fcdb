"""A client transport that calls the handlers directly, with no server and no socket."""

from google.protobuf.message import Message

from wearline.errors import error_for
from wearline_service.errors import RefusalError
from wearline_service.rpc.methods import METHODS
from wearline_service.rpc.status import status_of


class InProcessTransport:
    """Refuses what a server would, with the same exceptions.

    There is no timeout, as there is no peer to wait for. A bug keeps its traceback, as there is
    no log to hold it.
    """

    def send(self, rpc: str, request: Message, timeout: float | None) -> Message:
        try:
            response: Message = METHODS[rpc].handle(request)
        except RefusalError as refusal:
            status = status_of(refusal, request_id="")
            raise error_for(status.code, status.message, status.field, request_id="") from None
        return response

    def close(self) -> None:
        pass
