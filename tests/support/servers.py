"""Looks at a running server from outside, as an operator would."""

import os
import time
from contextlib import closing
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from wearline_service.server.local import log_events


def get(server, path):
    """The status and text of a page on the metrics port."""
    with closing(HTTPConnection("127.0.0.1", server.metrics_port, timeout=10)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def total(families, name, **labels):
    """The sum of the samples that have this name and these labels."""
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def metric(server, name, **labels):
    return total(text_string_to_metric_families(get(server, "/metrics")[1]), name, **labels)


def logged(server, event, **facts):
    wanted = {"event": event, **facts}.items()
    return [line for line in log_events(server.log_path) if wanted <= line.items()]


def eventually(check, seconds=60):
    """The first true value of `check()`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"Still false after {seconds} s."
        time.sleep(0.01)
    return value


def running_first(code, folder):
    """The environment in which every Python process begins by running `code`."""
    (folder / "sitecustomize.py").write_text(code)
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {"PYTHONPATH": os.pathsep.join(paths)}
