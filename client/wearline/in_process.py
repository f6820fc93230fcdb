"""The client's one way into the service's package, which need not be installed."""

from wearline.transport import AsyncTransport, Transport


def transports() -> tuple[type[Transport], type[AsyncTransport]]:
    """The blocking and the asyncio transport that compute in this process."""
    try:
        from wearline_service.rpc.in_process import AsyncInProcessTransport, InProcessTransport
    except ModuleNotFoundError as error:
        if error.name != "wearline_service":
            raise
        raise ModuleNotFoundError(
            "Computing in process needs the models, and only `wearline-client` is installed. "
            'Install `wearline` in its place, or call a server with Client("host:port").',
            name=error.name,
        ) from None
    return InProcessTransport, AsyncInProcessTransport
