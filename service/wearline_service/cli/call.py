"""`wearline call`."""

import click

from wearline.transport import REQUEST_TYPES
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_message
from wearline_service.cli.output import Output, json_options


@click.command()
@click.argument("rpc", type=click.Choice(list(REQUEST_TYPES)), metavar="RPC")
@click.argument("request")
@json_options
@connection_options
def call(rpc: str, request: str, output: Output, connection: Connection) -> None:
    """Send REQUEST, a file of protobuf JSON (- for standard input), and print the response's JSON.

    \b
    Example:
      wearline call OptimizePolicy request.json --target 127.0.0.1:50051
    """
    message = read_message(request, REQUEST_TYPES[rpc])
    with connection.open() as client:
        response = client.call(message)
    output.write(response)
