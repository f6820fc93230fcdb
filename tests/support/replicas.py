"""A stand-in server with gRPC's default options, for tests of the client."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc


@contextmanager
def replica(answer=lambda context: None, place="127.0.0.1:0"):
    """Yields the server, its target, and the connection of each call that it has had."""
    peers = []

    def handle(_, context):
        peers.append(context.peer())
        answer(context)
        return b""

    methods = {"OptimizePolicy": grpc.unary_unary_rpc_method_handler(handle)}
    handler = grpc.method_handlers_generic_handler("wearline.v1.MaintenanceService", methods)
    with ThreadPoolExecutor(6) as pool:
        server = grpc.server(pool, [handler])
        port = server.add_insecure_port(place)
        server.start()
        try:
            yield server, f"{place.partition(':')[0]}:{port}", peers
        finally:
            server.stop(None).wait()
