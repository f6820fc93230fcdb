"""Runs the manual's commands, with a server on free ports in place of the ports that it names."""

import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from tests.support.tools import run
from wearline_service.cli.main import main
from wearline_service.server.local import local_server

_NEEDS_A_SERVER = re.compile(r"^wearline (serve|load|demo)\b| --target\b")
_SERVE = re.compile(r"wearline serve (?P<flags>.*?)(?: 2> (?P<log>\S+) &)?")
_SHARED_SERVERS_FLAGS = "--http-port 0"


class Terminal:
    """Runs every line if `whole`, or else only the `wearline` commands that need no server."""

    def __init__(self, server, cleanup, whole):
        self._server, self._cleanup, self._whole = server, cleanup, whole

    def run(self, script):
        """What the script prints."""
        return "".join(map(self._run_line, script.replace("\\\n", " ").splitlines()))

    def _run_line(self, line):
        is_ours = line.startswith("wearline ")
        if not self._whole and (not is_ours or _NEEDS_A_SERVER.search(line)):
            return ""
        if serve := _SERVE.fullmatch(line):
            self._serve(serve["flags"].replace("8080", "0"), serve["log"])
            return ""
        server = self._server
        ports = {"50051": server.port, "8080": server.http_port, "9464": server.metrics_port}
        line = re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda named: str(ports[named[0]]), line)
        return _run_in_process(line) if is_ours else run("sh", "-c", line, cwd=Path.cwd()) + "\n"

    def _serve(self, flags, log):
        if flags != _SHARED_SERVERS_FLAGS:
            self._server = self._cleanup.enter_context(local_server(arguments=shlex.split(flags)))
        if log:
            Path(log).symlink_to(self._server.log_path)


def _run_in_process(line):
    piped = None
    for command in line.split(" | "):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "wearline", f"Only wearline can be piped into: {line}"
        result = CliRunner().invoke(main, arguments, piped, catch_exceptions=False)
        assert result.exit_code == 0, f"{command}\n{result.output}"
        piped = result.stdout
    return result.output
